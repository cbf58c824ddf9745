// Converts the constants in defaults and index conditions to the values that a descriptor holds.
import { isPlain } from "../options.ts";
import { fromHex, hex, isBytes } from "../schema/bytes.ts";
import { normalizeDecimal } from "../schema/decimal.ts";
import { declaredValue } from "../schema/declared.ts";
import type { Column } from "../schema/descriptor.ts";
import { parseJson } from "../schema/json.ts";
import { VALUE_TYPES } from "../schema/values.ts";
import { splitLiteral } from "../sql/dialects/postgres/values.ts";
import type { Shape } from "./catalog.ts";

const BOOLEANS = new Map(Object.entries({ t: "1", true: "1", f: "0", false: "0" }));

/** The items of a list, which is written as JSON or as PostgreSQL's `{a,"b c"}`. */
const itemsOf = (text: string): unknown => splitLiteral(text) ?? parseJson(text);

/** Parses a constant as a value of this shape. Returns undefined if it is not one. */
export function typedValue(shape: Shape, text: string): unknown {
  const { type, format } = shape;
  if (shape.array) {
    const items = itemsOf(text);
    if (!Array.isArray(items) || items.some((item) => typeof item === "object")) return undefined;
    const values = items.map((item) => typedValue({ ...shape, array: false }, `${item}`));
    return values.includes(undefined) ? undefined : values;
  }
  const bytes = text.startsWith("\\x") ? fromHex(text.slice(2)) : undefined;
  if (bytes || type === "blob") return type === "blob" ? bytes : undefined;
  const isUnixTime = (format === "unix" || format === "unixMs") && normalizeDecimal(text) !== undefined;
  const stored = isUnixTime ? Number(text) : type === "boolean" ? (BOOLEANS.get(text) ?? text) : text;
  return VALUE_TYPES[type].parse(stored, shape as Column) ?? undefined;
}

/** Serializes a value with its keys sorted, so that equal values produce equal text. */
const jsonOf = (value: unknown): string =>
  JSON.stringify(value, (_, item) => {
    if (isPlain(item)) return Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1)));
    return typeof item === "bigint" ? `${item}` : isBytes(item) ? hex(item) : item;
  });

/** Converts a constant to the JSON form that a descriptor holds. Returns undefined if `defineTable` would refuse it. */
export function declaredConstant(column: Shape, text: string): unknown {
  const value = typedValue(column, text);
  const json = value === undefined ? undefined : JSON.parse(jsonOf(value));
  return json === undefined || declaredValue(column as Column, json) === undefined ? undefined : json;
}

/** Whether a constant is known to differ from the value in a descriptor. One that cannot be parsed is not. */
export function isOtherValue(column: Column, text: string, given: unknown): boolean {
  const normalize = (item: unknown): unknown => {
    if (column.type === "decimal") return normalizeDecimal(`${item}`, 0);
    return column.type === "uuid" ? `${item}`.toLowerCase() : item;
  };
  const serialize = (value: unknown): string => jsonOf(Array.isArray(value) ? value.map(normalize) : normalize(value));
  const actual = typedValue(column, text);
  return actual !== undefined && serialize(actual) !== serialize(declaredValue(column, given));
}
