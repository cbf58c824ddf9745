// The errors of writes that the database accepted, but whose result is not the one asked for.
import { invalidValue, PlainmetaError } from "../../errors.ts";
import type { AnyRow } from "../../schema/objects.ts";
import type { SqlTable } from "../../sql/model/sql-table.ts";
import { leftOutside } from "../../sql/write/raised-errors.ts";

/** Decodes a row whose write cannot be undone any more. If that fails, the error says that the row was written. */
export function decodeWritten(table: SqlTable, raw: unknown[]): AnyRow {
  try {
    return table.all.read(raw);
  } catch (cause) {
    return invalidValue(`The row was written, but cannot be read back. ${(cause as Error).message}`, cause);
  }
}

/** The error of a write that matched no row. `index` is the row's position in a bulk write. */
export function notFoundOrStale(table: SqlTable, isStale: boolean, index?: number): PlainmetaError {
  const message = isStale
    ? `The row ${table.place} has changed since it was read. Read it again.`
    : `No row ${table.place} has that key.`;
  const code = isStale ? "STALE_VERSION" : "NOT_FOUND";
  if (index === undefined) return new PlainmetaError(code, message);
  return new PlainmetaError(code, `At rows[${index}]: ${message} No row was updated.`, { path: `[${index}]` });
}

export function notReturned(table: SqlTable, isUndone: boolean): PlainmetaError {
  return new PlainmetaError(
    "DATABASE_ERROR",
    `A row written ${table.place} did not come back as stored. ${isUndone ? "The write was undone" : "It may be stored all the same"}. ` +
      "A trigger or rule may drop or redirect it, the table may be virtual, or the database changed its key (a time cut to seconds, an id of 0). " +
      "Give the key as it is stored, write to the table that holds the row, or use exec.",
  );
}

/**
 * Throws for a row that was written in this transaction, and that a lookup under the scope then did not find. Unless
 * the row is known to be in the scope, the cause is that the write moved it out.
 */
export function notReadBack(table: SqlTable, isInScope: boolean): never {
  throw isInScope ? notReturned(table, true) : leftOutside(table);
}
