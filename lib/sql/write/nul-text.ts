// Text with NUL is never written, since some databases refuse it and some clients truncate it. But another program may
// have stored some, and it must be possible to save that row. So an update accepts such text if it is already stored.
import { hex } from "../../schema/bytes.ts";
import { encodeCustom } from "../../schema/values.ts";
import { type Node, node } from "../filter/operators.ts";
import type { Field } from "../model/field.ts";
import type { SqlTable } from "../model/sql-table.ts";
import { marker } from "./raised-errors.ts";

const fragments = new WeakSet<object>();

/** For text with NUL, returns a fragment that leaves the column unchanged, and fails if the column holds other text. */
export function unchangedNulText({ model }: SqlTable, { column, read, ref }: Field, given: unknown): Node | undefined {
  if (column.type !== "text" || column.array) return undefined;
  const text = encodeCustom(column, given);
  if (typeof text !== "string" || !text.includes("\0") || !text.isWellFormed()) return undefined;
  const stored = model.dialect.utf8Hex?.(read);
  const check = model.dialect.failUnless?.(marker("NEW_NUL_TEXT"));
  if (!stored || !check) return undefined;
  // Bytes are compared, since a collation may ignore both letter case and NUL.
  const bytes = hex(new TextEncoder().encode(text)).toUpperCase();
  const fragment: Node = node("sql", [`CASE WHEN ${check[0]}${stored} = `, bytes, `${check[1]} THEN ${ref} END`]);
  fragments.add(fragment);
  return fragment;
}

export const isNulText = (cell: unknown): boolean => fragments.has(cell as object);
