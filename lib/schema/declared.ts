// Values that a descriptor holds: a column's `default`, and those of an index's `where`.
import { fromHex } from "./bytes.ts";
import type { Column } from "./descriptor.ts";
import { parseTimestamp } from "./time.ts";
import { sizeProblem, VALUE_TYPES } from "./values.ts";

/** A descriptor may have come through JSON, where a bigint is digits, a timestamp is ISO 8601 and bytes are hex. */
function fromJsonForm(column: Column, given: unknown): unknown {
  if (column.type === "bigint") return VALUE_TYPES.bigint.parse(given, column);
  if (typeof given !== "string") return given;
  if (column.type === "timestamp") return parseTimestamp(given);
  return column.type === "blob" ? fromHex(given) : given;
}

function declaredItem(column: Column, given: unknown): unknown {
  const value = fromJsonForm(column, given);
  const checked = VALUE_TYPES[column.type].check(value, column);
  return checked === undefined || sizeProblem(column, checked) ? undefined : value;
}

/** Converts `given` to a value of the column's type, without applying a codec. Returns undefined if it is invalid. */
export function declaredValue(column: Column, given: unknown): unknown {
  if (given === null && column.nullable) return null;
  if (!column.array) return declaredItem(column, given);
  const items = Array.isArray(given) ? Array.from(given, (item) => declaredItem(column, item)) : undefined;
  return items?.includes(undefined) ? undefined : items;
}

/** Whether the column's default is the time of the insert. */
export const defaultsToNow = (column: Column): boolean =>
  column.default === "now" && column.type === "timestamp" && !column.array;
