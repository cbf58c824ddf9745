// SQLite accepts any type name and any value, so a type name only suggests shapes, and sampled values choose among
// them.
import type { ColumnType } from "../../../schema/descriptor.ts";
import { formatTimestamp, parseTimestamp } from "../../../schema/time.ts";
import { VALUE_TYPES } from "../../../schema/values.ts";
import { type CatalogColumn, type Shape, TIME_FORMATS, type Typing } from "../../catalog.ts";

const shapes = (...types: ColumnType[]): Shape[] => types.map((type) => ({ type }));
const NUMBERS = shapes("integer", "bigint", "real");

/** Whether a declared type has TEXT affinity, under which SQLite converts numbers to text. */
export const keepsText = (declared: string): boolean => !/int/i.test(declared) && /char|clob|text/i.test(declared);

/** The type names that `plainmeta/ddl` uses for Unix times, so that their format need not be guessed. */
const NAMED_FORMATS = new Map<string, Shape["format"]>([
  ["UNIX_TIMESTAMP", "unix"],
  ["UNIXMS_TIMESTAMP", "unixMs"],
]);

/** The type name that `plainmeta/ddl` uses for decimals that are stored as text. */
export const TEXT_DECIMAL = "TEXT_DECIMAL";

function declaredScale(declared: string): number | undefined {
  const [sized, digits = 0] = /\(\s*\d+\s*(?:,\s*(\d{1,3})\s*)?\)/.exec(declared) ?? [];
  return sized ? Number(digits) : undefined;
}

/**
 * Every timestamp shape. The format that the default writes comes first, so it is chosen if the column has no values.
 */
function times(defaultText: string): Shape[] {
  const unixFormat = /unixepoch\s*\(|%s/i.test(defaultText) && (/\b1000\b/.test(defaultText) ? "unixMs" : "unix");
  const first: Shape["format"] = unixFormat || (/%[dF]T/.test(defaultText) ? "iso" : undefined);
  return [...new Set([first, ...TIME_FORMATS])].map((format) => ({ type: "timestamp", format }));
}

/** `checked` is the shape that a CHECK constraint implies, and `defaultText` is the SQL of the column's default. */
export function typingOf(declared: string, defaultText: string, checked: Shape | undefined): Typing {
  const is = (pattern: RegExp): boolean => pattern.test(declared.toLowerCase());
  const first = checked ? [checked] : [];
  if (is(/bool|^bit( ?\(1\))?$|^tinyint ?\(1\)/))
    return { shapes: [...shapes("boolean"), ...NUMBERS], also: ["integer"] };
  const format = NAMED_FORMATS.get(declared);
  if (format) return { shapes: [{ type: "timestamp", format }, ...NUMBERS] };
  if (is(/datetime|timestamp/)) return { shapes: [...times(defaultText), ...NUMBERS], also: ["date"] };
  if (is(/^date\b/)) return { shapes: [...shapes("date"), ...times(defaultText), ...NUMBERS] };
  if (is(/^json/)) return { shapes: shapes("json", "blob") };
  if (is(/^(uuid|guid|uniqueidentifier)/)) return { shapes: shapes("uuid", "text", "blob"), also: ["text", "blob"] };
  if (is(/\bbig ?int|\bint(8|64)\b/)) return { shapes: shapes("bigint", "real"), also: ["integer", "timestamp"] };
  if (is(/\b(tiny|small|medium|u)?int(eger|\d+)?\b/))
    return { shapes: NUMBERS, also: ["bigint", "boolean", "timestamp"] };
  if (declared.startsWith(TEXT_DECIMAL))
    return { shapes: [{ type: "decimal", scale: declaredScale(declared) }, ...shapes("text")] };
  if (keepsText(declared)) {
    return {
      shapes: [...first, ...shapes("text", "blob")],
      also: ["text", "uuid", "date", "timestamp", "json", "decimal"],
    };
  }
  if (is(/blob|binary|bytea/)) return { shapes: shapes("blob") };
  if (is(/real|floa|doub/)) return { shapes: shapes("real"), also: ["decimal", "timestamp"] };
  if (is(/^(dec|num|money)/)) {
    const scale = declaredScale(declared);
    // The type's name tells the dialect that it can sort without a cast, and so by an index.
    const also: ColumnType[] = scale ? ["real"] : ["real", "integer", "bigint", "boolean", "timestamp"];
    return { shapes: [{ type: "decimal", scale, sqlType: declared }], also };
  }
  if (!is(/^(any)?$/)) return { shapes: first, also: ["text", "blob"] };
  return { shapes: [...first, ...shapes("text"), ...NUMBERS, ...shapes("blob")], also: Object.keys(VALUE_TYPES) as [] };
}

export function fault({ type, format, sqlType = "" }: Shape, { sqlType: declared }: CatalogColumn): string | undefined {
  if (type === "decimal" && keepsText(declared) && /num|dec|real|doub|floa/i.test(sqlType)) {
    return `is ${declared} in the database, but ${sqlType} in the descriptor, and would sort as text.`;
  }
  const named = type === "timestamp" && NAMED_FORMATS.get(declared);
  if (named && named !== format) return `is ${declared} in the database, and needs the format "${named}".`;
  if (type !== "timestamp" || /date|time/i.test(declared)) return undefined;
  const isUnixTime = format === "unix" || format === "unixMs";
  if (isUnixTime && keepsText(declared))
    return `is ${declared} in the database, which does not fit format "${format}".`;
  if (isUnixTime || !/int|real|floa|doub/i.test(declared)) return undefined;
  return `is ${declared} in the database, so a timestamp needs the format "unix" or "unixMs".`;
}

const SPACED = /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(\.\d+)?$/;
/** The forms that strftime can parse. Format "iso" uses it to compare. */
const ISO = /^\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)? ?(Z|[+-]\d\d:\d\d)?)?$/;
/** The last second of the year 9999. Read as milliseconds, the same number is in 1978. */
const LAST_SECOND = 253_402_300_799;

function holdsTimes(format: Shape["format"], samples: readonly unknown[]): boolean {
  if (format === "iso") return samples.every((value) => ISO.test(`${value}`));
  if (!format) {
    const texts = samples.map(String);
    if (!texts.every((text) => SPACED.test(text))) return false;
    // Text is compared as written, so a stored ".000" would not match the Date read from it. Microseconds match in no
    // format, so they are no reason to reject this one.
    const finer = texts.some((text) => /\.\d{3}0*[1-9]/.test(text));
    return finer || texts.every((text) => text === formatTimestamp(parseTimestamp(text) as Date));
  }
  if (samples.some((value) => typeof value !== "number")) return false;
  const sizes = (samples as number[]).map(Math.abs).filter((size) => size > 1e6);
  // At least one value must be in a plausible year. Julian days, numbers such as 20240131, and the wrong unit all fail
  // that test.
  const [least, most] = format === "unix" ? [1e8, 1e10] : [1e10, 1e13];
  const mixed = sizes.some((size) => size > 1e9 && size < 2e9) && sizes.some((size) => size > LAST_SECOND);
  return sizes.length === 0 || (!mixed && sizes.some((size) => size > least && size < most));
}

export function holds(shape: Shape, samples: readonly unknown[], { sqlType }: CatalogColumn): boolean {
  const { type } = shape;
  // The mapper would read "7" as a number, but SQLite would not compare or sort it as one.
  const numeric = ["integer", "bigint", "real", "boolean"].includes(type);
  const fits = (value: unknown): boolean =>
    !(numeric && typeof value === "string") &&
    !(type === "real" && typeof value === "bigint") &&
    VALUE_TYPES[type].parse(value, shape as never) !== undefined;
  if (!samples.every(fits)) return false;
  if (type !== "timestamp") return true;
  const isNamed = NAMED_FORMATS.has(sqlType);
  return isNamed ? samples.every((value) => typeof value === "number") : holdsTimes(shape.format, samples);
}
