// Text that holds NUL is never written, since some databases refuse it and some clients cut it. Another program may
// have stored some, though, and its row must still be saved. So an update accepts such text if the column has it already.
import { hex } from "../../schema/bytes.ts";
import { encodeCustom } from "../../schema/values.ts";
import { type Node, node } from "../filter/operators.ts";
import type { Field } from "../model/field.ts";
import type { SqlTable } from "../model/sql-table.ts";
import { marker } from "./raised-errors.ts";

const kept = new WeakSet<object>();

/** For text with NUL, returns a fragment that leaves the column as it is, and fails if it holds anything else. */
export function keptText({ model }: SqlTable, { column, read, ref }: Field, given: unknown): Node | undefined {
  if (column.type !== "text" || column.array) return undefined;
  const text = encodeCustom(column, given);
  if (typeof text !== "string" || !text.includes("\0") || !text.isWellFormed()) return undefined;
  const stored = model.dialect.utf8Hex?.(read);
  const check = model.dialect.failUnless?.(marker("NEW_NUL_TEXT"));
  if (!stored || !check) return undefined;
  // Bytes are compared, since a collation may ignore case, and NUL itself.
  const bytes = hex(new TextEncoder().encode(text)).toUpperCase();
  const fragment: Node = node("sql", [`CASE WHEN ${check[0]}${stored} = `, bytes, `${check[1]} THEN ${ref} END`]);
  kept.add(fragment);
  return fragment;
}

export const isKeptText = (cell: unknown): boolean => kept.has(cell as object);
