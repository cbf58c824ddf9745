import { quoted } from "../errors.ts";
import { sortOf } from "../options.ts";
import { normalizeDecimal } from "../schema/decimal.ts";
import type { Column, ColumnType } from "../schema/descriptor.ts";
import { parseTimestamp } from "../schema/time.ts";
import { VALUE_TYPES, type Value } from "../schema/values.ts";
import { invalidCriteria } from "./client-input.ts";

const BOOLEANS = new Map<unknown, boolean>([
  ["true", true],
  ["1", true],
  ["false", false],
  ["0", false],
]);

/** Converts a JSON primitive to the column's type. Returns undefined if that would require guessing. */
function converted({ type }: Column, value: string | number | boolean): unknown {
  // JSON.parse has already rounded a larger whole number.
  const exact = typeof value !== "number" || Math.abs(value) <= Number.MAX_SAFE_INTEGER;
  const text = `${value}`;
  switch (type) {
    case "integer":
      return /^[+-]?\d+$/.test(text) ? Number(text) : undefined;
    case "bigint":
      return exact && /^[+-]?\d{1,20}$/.test(text) && BigInt(text) < 2n ** 63n ? BigInt(text) : undefined;
    case "real":
      return normalizeDecimal(text) && Number(text);
    case "decimal":
      return exact ? normalizeDecimal(text) : undefined;
    case "boolean":
      return BOOLEANS.get(text.toLowerCase());
    case "timestamp":
      return parseTimestamp(text);
    case "text":
      return typeof value === "string" || Number.isSafeInteger(value) ? text : undefined;
    case "blob":
      // Base64, as Go writes bytes in JSON.
      return typeof value === "string" ? Uint8Array.from(atob(value), (char) => char.charCodeAt(0)) : undefined;
    default:
      return value;
  }
}

/** Converts a client's value to the column's type and validates it. Returns undefined if it is invalid. */
export function checkedValue(column: Column, given: unknown): Value | undefined {
  try {
    const value = ["string", "number", "boolean"].includes(typeof given) ? converted(column, given as string) : given;
    return value === undefined ? undefined : VALUE_TYPES[column.type].check(value, column);
  } catch {
    // Bad base64.
    return undefined;
  }
}

// How error messages describe the types whose JSON form differs from their JavaScript value.
const JSON_FORMS: Partial<Record<ColumnType, string>> = {
  timestamp: "an ISO 8601 time",
  bigint: "a whole number of 64 bits",
  blob: "base64",
};

/** The end of the error message for an invalid value. The caller puts the field's name before it. */
export function mismatch({ type, values }: Column, given: unknown): string {
  const wanted = JSON_FORMS[type] ?? values?.map(quoted).join(" or ") ?? VALUE_TYPES[type].expected;
  return `takes ${wanted}, and was given ${sortOf(given)} that is not.`;
}

/** Describes the column's contents if they cannot be compared or sorted. Otherwise returns undefined. */
export function opaqueContent({ type, array }: Column): string | undefined {
  if (array) return "a list";
  return type === "json" ? "JSON" : undefined;
}

/** Converts a value in criteria to the column's type, and then decodes it if the column has a codec. */
export function clientValue(column: Column, given: unknown, path: string): unknown {
  if (given === null) return null;
  const content = opaqueContent(column);
  if (content) invalidCriteria(path, `field ${quoted(column.key)} holds ${content}, and compares only with null.`);
  const checked = checkedValue(column, given);
  try {
    if (checked !== undefined) return column.codec ? column.codec.decode(checked) : checked;
  } catch {
    // The codec rejected the value, which is reported below.
  }
  return invalidCriteria(path, `field ${quoted(column.key)} ${mismatch(column, given)}`);
}
