// Helpers shared by the parsers of client input: parsing a client's JSON, and checking which fields it may use.
import { invalidQuery, onTable, PlainmetaError, unknownName } from "../errors.ts";
import { isPlain, sortOf } from "../options.ts";
import type { Column } from "../schema/descriptor.ts";
import type { AnyRow } from "../schema/objects.ts";
import type { AnyTable } from "../schema/table.ts";

export const MAX_INPUT_LENGTH = 65_536;

export function invalidCriteria(path: string, problem: string): never {
  throw new PlainmetaError("INVALID_CRITERIA", `At ${path}: ${problem}`, { path });
}

export function limitExceeded(path: string, problem: string): never {
  throw new PlainmetaError("LIMIT_EXCEEDED", `At ${path}: ${problem}`, { path });
}

/** Parses a string as JSON, and returns anything else unchanged. A blank string (an empty query parameter) is null. */
export function parseInput(input: unknown): unknown {
  if (typeof input !== "string") return input;
  if (input.length > MAX_INPUT_LENGTH) limitExceeded("$", `the text is longer than ${MAX_INPUT_LENGTH} characters.`);
  // trim() also removes a byte-order mark.
  const text = input.trim();
  try {
    return text === "" ? null : JSON.parse(text);
  } catch {
    return invalidCriteria("$", "the text is not valid JSON.");
  }
}

export function checkEntry(entry: unknown, keys: readonly string[], path: string): asserts entry is AnyRow {
  if (!isPlain(entry)) invalidCriteria(path, `expected an object, not ${sortOf(entry)}.`);
  for (const key in entry) if (!keys.includes(key)) invalidCriteria(path, unknownName("key", key, keys));
}

export function flag(value: unknown, path: string): boolean {
  return value === undefined || value === null || typeof value === "boolean"
    ? value === true
    : invalidCriteria(path, "expected true or false.");
}

/** Checks the application's list of fields. A mistake there is the programmer's, so it throws `INVALID_QUERY`. */
export function allowedColumns(table: AnyTable, fields: unknown): Map<unknown, Column> {
  if (!table?.columns) invalidQuery("The first argument must be a table, such as schema.table(name).");
  if (!Array.isArray(fields)) invalidQuery('"fields" must list the columns that clients may use.');
  const keys = Object.keys(table.columns);
  const unknown = fields.filter((key) => !keys.includes(key));
  if (unknown.length > 0) invalidQuery(unknownName("column", unknown[0], keys, onTable(table.name)));
  return new Map(fields.map((key) => [key, table.columns[key] as Column]));
}

/** Checks a field name. The error suggests only allowed fields, so that it reveals no others to the client. */
export function allowedName(allowed: Pick<ReadonlySet<unknown>, "has" | "keys">, field: unknown, path: string): string {
  if (typeof field !== "string") invalidCriteria(path, `expected the name of a field, not ${sortOf(field)}.`);
  return allowed.has(field)
    ? field
    : invalidCriteria(path, unknownName("field", field, allowed.keys() as Iterable<string>));
}
