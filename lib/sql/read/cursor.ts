import { PlainmetaError } from "../../errors.ts";
import { fromHex, hex, shortHash, utf8String } from "../../schema/bytes.ts";
import { isText } from "../../schema/values.ts";
import type { Param } from "../dialects/dialect.ts";
import type { Tuple } from "../filter/keys.ts";
import type { SqlTable } from "../model/sql-table.ts";
import type { ColumnTerm } from "./order.ts";

// A cursor is the format's version, eight hex digits of checksum, and the last row's sort values as a JSON list
// in base64url. The checksum also covers the table and the ordering. It catches accidents; it is not a signature.
const VERSION = "1";
const MAX_CURSOR_LENGTH = 65_536;

function withChecksum(table: SqlTable, terms: readonly ColumnTerm[], body: string): string {
  const ordering = terms.map(({ field, desc, nullsLast }) => [field.key, desc, nullsLast]);
  return VERSION + shortHash(JSON.stringify([table.definition.name, ordering, body])) + body;
}

export function encodeCursor(table: SqlTable, terms: readonly ColumnTerm[], last: Tuple): string {
  const items = last.map((value) =>
    value instanceof Uint8Array ? hex(value) : typeof value === "bigint" ? `${value}` : value,
  );
  const base64 = btoa(utf8String(JSON.stringify(items)));
  const cursor = withChecksum(table, terms, base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", ""));
  if (cursor.length <= MAX_CURSOR_LENGTH) return cursor;
  throw new PlainmetaError("LIMIT_EXCEEDED", `A row's sort values ${table.place} are too long for a cursor.`);
}

/** Returns undefined for a cursor with no values, which stands for either end. `path` is the option that held it. */
export function decodeCursor(
  table: SqlTable,
  terms: readonly ColumnTerm[],
  cursor: unknown,
  path: string,
): Tuple | undefined {
  try {
    if (
      typeof cursor === "string" &&
      cursor.length <= MAX_CURSOR_LENGTH &&
      cursor === withChecksum(table, terms, cursor.slice(9))
    ) {
      const bytes = Uint8Array.from(atob(cursor.slice(9).replaceAll("-", "+").replaceAll("_", "/")), (c) =>
        c.charCodeAt(0),
      );
      const items: unknown[] = JSON.parse(new TextDecoder().decode(bytes));
      if (Array.isArray(items) && items.length === 0) return undefined;
      if (items.length === terms.length && items.every((item) => typeof item !== "string" || isText(item))) {
        return terms.map((term, i) => restore(term, items[i]));
      }
    }
  } catch {
    // Anyone can compute the checksum, so the body may still be malformed. That gets the same error, below.
  }
  const message = `The cursor is damaged, or was made for another table or ordering than this one ${table.place}.`;
  throw new PlainmetaError("INVALID_CRITERIA", message, { path });
}

function restore({ field }: ColumnTerm, item: unknown): Param {
  const { type, format } = field.column;
  if (typeof item === "string" && type === "blob") return field.restore(fromHex(item));
  // Some clients read a Unix time as a bigint, which the cursor holds as digits.
  return field.restore(format && /^-?\d+$/.test(`${item}`) ? Number(item) : item);
}
