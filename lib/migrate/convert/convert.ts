// SQL that converts a stored value to a column's new type, and SQL that finds the values that would not survive.
// Databases round, truncate or invent values in ALTER TABLE without an error, so nothing is left to them.
import type { Engine } from "../../ddl/engine.ts";
import { MAX_SCALE } from "../../ddl/engines/mysql-types.ts";
import { precisionOf } from "../../ddl/sql-type.ts";
import type { Column, ColumnType } from "../../schema/descriptor.ts";
import { sqliteTime } from "./sqlite-times.ts";

/** One value to convert. */
export interface Source {
  readonly engine: Engine;
  readonly sql: string;
  /** The column that holds it. A `fill` has none, and may be rounded. */
  readonly from: Column | undefined;
  /** The SQL type of `from` in the database, which may allow more than the descriptor does. */
  readonly storedType?: string;
  readonly to: Column;
  /** The SQL type of `to`. */
  readonly type: string;
}

export interface Conversion {
  readonly value: string;
  /** A condition for the values that do not fit, if there can be any. It is not meant for NULL. */
  readonly misfit?: string;
}

const NUMBERS: readonly ColumnType[] = ["integer", "bigint", "real", "decimal", "boolean"];

/** The other types that convert to each type. Any other change of type needs a `fill`. */
const CONVERTS_FROM: Partial<Record<ColumnType, readonly ColumnType[]>> = {
  ...Object.fromEntries(NUMBERS.map((type) => [type, [...NUMBERS, "text"]])),
  text: ["integer", "bigint", "decimal", "uuid", "date", "json"],
  uuid: ["text"],
  date: ["text"],
  json: ["text"],
};

export const canConvert = (from: Column, to: Column): boolean =>
  from.type === to.type
    ? Boolean(from.array) === Boolean(to.array)
    : !from.array && !to.array && Boolean(CONVERTS_FROM[to.type]?.includes(from.type));

/** A float holds this many decimal digits exactly. */
const FLOAT_DIGITS = 15;
const INTEGER_BITS: readonly (readonly [RegExp, bigint])[] = [
  [/^tinyint/i, 8n],
  [/^(smallint|int2)/i, 16n],
  [/^mediumint/i, 24n],
  [/^(integer|int4?)\b/i, 32n],
];
const YEAR = "(?!0000)[0-9]{4}";
const LEAP_YEAR = "([0-9]{2}(0[48]|[2468][048]|[13579][26])|(0[48]|[2468][048]|[13579][26])00)";
const DATE = `${YEAR}-((0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31)|${LEAP_YEAR}-02-29`;
// PostgreSQL before 16 has no test for JSON, so this checks just the tokens. The cast then refuses what is left.
const JSON_TOKENS = String.raw`(\s*([][{}:,]|"([^"\\]|\\.)*"|-?[0-9][-+.eE0-9]*|true|false|null))+\s*`;

const anyOf = (...conditions: (string | false | undefined)[]): string | undefined =>
  conditions.filter(Boolean).join(" OR ") || undefined;

/** A regular expression for the whole text, on PostgreSQL or MySQL. */
const matches = (engine: Engine, text: string, pattern: string): string =>
  engine.key === "mysql"
    ? `${text} REGEXP ${engine.literal(`(?s-i)^(${pattern})(?!.)`)}`
    : `${text} ~ ${engine.literal(`^(${pattern})$`)}`;

/** The value as text, in the form in which the mapper returns it. */
function asText({ engine, sql, from, to }: Source): string {
  // A boolean may be stored as a BIT, whose text is a raw byte.
  if (engine.key === "mysql") return `CAST(${sql}${from?.type === "boolean" ? " + 0" : ""} AS CHAR)`;
  if (engine.key === "postgres") {
    if (from?.type === "date") return `to_char(${sql}, 'YYYY-MM-DD')`;
    return from?.type === "boolean" ? `(${sql})::int::text` : `(${sql})::text`;
  }
  const scale = from ? from.scale : to.type === "integer" || to.type === "bigint" ? 0 : to.scale;
  if (scale === undefined) return `CAST(${sql} AS TEXT)`;
  const zeros = scale > 0 ? `.${"0".repeat(scale)}` : "";
  const float = `printf('%.${scale}f', ${from ? sql : `round(${sql}, ${scale}) + 0`})`;
  return `CASE typeof(${sql}) WHEN 'real' THEN ${float} WHEN 'integer' THEN ${sql} || '${zeros}' ELSE ${sql} END`;
}

const sqliteWhole = (text: string): string => `substr(${text}, 1, instr(${text} || '.', '.') - 1)`;
const sqliteFraction = (text: string): string => `substr(${text}, instr(${text} || '.', '.') + 1)`;

/** Whether text is a number in the usual form, with at most so many digits before and after the point. */
function isNumber({ engine, from }: Source, text: string, whole: number, scale: number): string {
  if (engine.key !== "sqlite") {
    const digits = (most: number): string => (most > 255 ? "[0-9]*" : `[0-9]{0,${most}}`);
    if (!from) return matches(engine, text, `[-+]?0*${digits(whole)}([.][0-9]*)?(e-[0-9]+)?(?<=[0-9])`);
    return matches(
      engine,
      text,
      `-?(0${whole > 0 ? `|[1-9]${digits(whole - 1)}` : ""})([.](?=[0-9])${digits(scale)}0*)?`,
    );
  }
  const digits = `ltrim(${text}, '-')`;
  const wrong = ["--*", "?*-*", "*[^-0-9.]*", "*.*.*", "*.", ...(from ? ["0[0-9]*", "-0[0-9]*"] : [])];
  return [
    `${digits} GLOB '[0-9]*'`,
    ...wrong.map((pattern) => `${text} NOT GLOB '${pattern}'`),
    `length(ltrim(${sqliteWhole(digits)}, '0')) <= ${whole}`,
    `length(rtrim(${sqliteFraction(text)}, '0')) <= ${scale}`,
  ].join(" AND ");
}

function integerRange(engine: Engine, { type: kind }: Column, type: string): [bigint, bigint] {
  if (kind === "boolean") return [0n, 1n];
  const bits = (engine.key !== "sqlite" && INTEGER_BITS.find(([name]) => name.test(type))?.[1]) || 64n;
  const [min, max] = /unsigned/i.test(type) ? [0n, 2n ** bits - 1n] : [-(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n];
  const safe = BigInt(Number.MAX_SAFE_INTEGER);
  return kind === "integer" && max > safe ? [min && -safe, safe] : [min, max];
}

function toInteger(source: Source, text: string): Conversion {
  const { engine, sql, from, to, type } = source;
  const [min, max] = integerRange(engine, to, type);
  const number = {
    sqlite: `CAST(${text} AS INTEGER)`,
    postgres: `(${text})::numeric`,
    mysql: `CAST(${text} AS DECIMAL(65, 0))`,
  }[engine.key];
  const value = {
    sqlite: number,
    postgres: to.type === "boolean" ? `(${number} <> 0)` : `CAST(${number} AS ${type})`,
    mysql: number,
  }[engine.key];
  if (from?.type === "integer" && to.type === "bigint" && max >= Number.MAX_SAFE_INTEGER && min < 0) {
    return { value: engine.key === "postgres" ? `CAST(${sql} AS ${type})` : sql };
  }
  if (engine.key === "sqlite" && from?.type === "text") {
    return {
      value,
      misfit: `CAST(${number} AS TEXT) <> ${text} COLLATE BINARY OR ${number} NOT BETWEEN ${min} AND ${max}`,
    };
  }
  const misfit = anyOf(
    `${number} NOT BETWEEN ${min} AND ${max}`,
    // SQLite's cast returns the nearest integer that it has.
    engine.key === "sqlite" && `ltrim(${number}, '-0') <> ltrim(${sqliteWhole(text)}, '-0')`,
    from?.type === "text" && `${text} LIKE '%.%' OR ${text} = '-0'`,
  );
  // The tests on text evaluate the SQL several times, which would refuse a fill that uses random().
  const ifInteger =
    engine.key === "sqlite" ? `WHEN typeof(${sql}) = 'integer' THEN ${sql} NOT BETWEEN ${min} AND ${max} ` : "";
  return { value, misfit: `CASE ${ifInteger}WHEN ${isNumber(source, text, 20, 0)} THEN ${misfit} ELSE 1 = 1 END` };
}

function toDecimal(source: Source, text: string): Conversion {
  const { engine, to, type } = source;
  const [, digits, places] = /\((\d+)(?:, ?(\d+))?\)/.exec(type) ?? [];
  const scale = to.scale ?? (places === undefined ? 1000 : Number(places));
  const precision = Math.min(precisionOf(to) ?? Infinity, Number(digits ?? 2000));
  const misfit = anyOf(
    `NOT (${isNumber(source, text, precision - scale, scale)})`,
    to.scale === undefined && to.precision !== undefined && `${significantDigits(engine, text)} > ${to.precision}`,
  );
  if (engine.key === "mysql") return { value: `CAST(${text} AS DECIMAL(65, ${Math.min(scale, MAX_SCALE)}))`, misfit };
  if (engine.key === "postgres") return { value: `CAST(${text} AS ${type})`, misfit };
  if (to.scale === undefined) return { value: text, misfit };
  // A decimal that is stored as text is compared as text, so it needs exactly `scale` digits after the point.
  const fraction = scale > 0 ? ` || '.' || substr(${sqliteFraction(text)} || '${"0".repeat(scale)}', 1, ${scale})` : "";
  const padded = `(${sqliteWhole(text)}${fraction})`;
  return { value: /^text/i.test(type) ? padded : `CAST(${padded} AS NUMERIC)`, misfit };
}

function significantDigits(engine: Engine, text: string): string {
  const digits = `replace(replace(${text}, '.', ''), '-', '')`;
  return `length(${engine.key === "sqlite" ? `trim(${digits}, '0')` : `trim(BOTH '0' FROM ${digits})`})`;
}

function toReal(source: Source, text: string): Conversion {
  const { engine, sql, from, type } = source;
  const value = {
    sqlite: `CAST(${sql} AS REAL)`,
    postgres: `CAST(${text} AS ${type})`,
    mysql: from?.type === "real" ? sql : `(${text} + 0e0)`,
  }[engine.key];
  const isSingle = engine.key !== "sqlite" && /^(real|float4?)$/i.test(type);
  if (!from) {
    const isFloat =
      engine.key === "sqlite" ? `typeof(${sql}) = 'real'` : matches(engine, text, "-?[0-9.]+e[-+]?[0-9]+");
    return { value, misfit: `NOT (${isFloat} OR ${isNumber(source, text, 300, 1000)})` };
  }
  if (from.type === "real") return { value, misfit: isSingle ? `CAST(${sql} AS ${type}) <> ${sql}` : undefined };
  if (from.type === "integer" || from.type === "bigint") {
    const limit = 2n ** (isSingle ? 24n : 53n);
    return { value, misfit: `${sql} NOT BETWEEN -${limit} AND ${limit}` };
  }
  const isLong = `${significantDigits(engine, text)} > ${isSingle ? 6 : FLOAT_DIGITS}`;
  return { value, misfit: `NOT (${isNumber(source, text, FLOAT_DIGITS, 200)}) OR ${isLong}` };
}

const lengthOf = (type: string): number => Number(/char[a-z ]*\((\d+)\)/i.exec(type)?.[1] ?? Infinity);

/** A condition for the values that are too long for one of MySQL's smaller text and blob types. */
function exceedsBytes({ engine, sql, type }: Source): string | undefined {
  const bytes = /^tiny/i.test(type) ? 2 ** 8 : /^medium/i.test(type) ? 2 ** 24 : undefined;
  return engine.key === "mysql" && bytes ? `length(${sql}) >= ${bytes}` : undefined;
}

/** A condition for the text that would read differently once it is stored in the column's own `sqlType`. */
function readsDifferently({ engine, sql, from, storedType = "", to, type }: Source, text: string): string | undefined {
  if (!from || to.sqlType === undefined) return undefined;
  if (engine.key === "postgres") {
    // CHAR pads a value with spaces, which a cast to text hides.
    const gainsPadding = /^(bp)?char(acter)?( ?\(|$)/i.test(type) && !storedType.startsWith("character(");
    const stored = `CAST(${text} AS ${type})`;
    return `${gainsPadding ? `concat(${stored})` : `${stored}::text`} <> ${text}`;
  }
  if (engine.key === "sqlite" || !/^(date|time)/i.test(type)) return undefined;
  return `NOT (CAST(CAST(${sql} AS ${type.replace(/^timestamp/i, "DATETIME")}) AS CHAR) <=> ${text})`;
}

function toText(source: Source, text: string): Conversion {
  const { engine, sql, from, storedType, to, type } = source;
  const most = Math.min(to.maxLength ?? Infinity, engine.key === "sqlite" ? Infinity : lengthOf(type));
  const wasText = from?.type === "text";
  // An adopted column can hold more than its old descriptor allows, and a server would cut that.
  const trustsDescriptor = engine.key === "sqlite" || storedType === undefined;
  const oldMost = trustsDescriptor ? (wasText && from.maxLength) || Infinity : lengthOf(storedType);
  const keepsValues = trustsDescriptor && wasText && from.values?.every((one) => to.values?.includes(one));
  const exact = { sqlite: `${text} COLLATE BINARY`, postgres: text, mysql: `CAST(${text} AS BINARY)` }[engine.key];
  const value = { sqlite: wasText ? sql : text, postgres: `CAST(${text} AS ${type})`, mysql: sql }[engine.key];
  const misfit = anyOf(
    most < oldMost && `${engine.key === "sqlite" ? "length" : "char_length"}(${text}) > ${most}`,
    to.values && !keepsValues && `${exact} NOT IN (${to.values.map(engine.literal).join(", ")})`,
    // CHAR drops spaces at the end.
    engine.key !== "sqlite" && /^char(acter)? ?\(/i.test(type) && `${text} LIKE '% '`,
    exceedsBytes(source),
    readsDifferently(source, text),
  );
  return { value, misfit };
}

/** Whether text is a valid UUID, date or JSON document. PostgreSQL would change a UUID in upper case. */
function isValid({ engine, from, to }: Source, text: string): string {
  if (to.type === "uuid") {
    const digit = from ? "[0-9a-f]" : "[0-9a-fA-F]";
    if (engine.key !== "sqlite") return matches(engine, text, `${digit}{8}(-${digit}{4}){4}${digit}{8}`);
    // Cloudflare allows patterns of 50 bytes.
    const digits = `replace(${text}, '-', '')`;
    return `${text} LIKE '________-____-____-____-____________' AND length(${digits}) = 32 AND ${digits} NOT GLOB '*[^${digit.slice(1)}*'`;
  }
  if (to.type === "date") {
    return engine.key === "sqlite"
      ? `date(${text}, '+0 days') IS ${text} AND ${text} >= '0001'`
      : matches(engine, text, DATE);
  }
  const isJson = engine.key === "postgres" ? matches(engine, text, JSON_TOKENS) : `json_valid(${text})`;
  // The mapper would return the document `null` as NULL.
  return from ? `${isJson} AND trim(${text}) <> 'null'` : isJson;
}

function toTimestamp({ engine, sql, from, to, type }: Source): Conversion {
  if (engine.key === "sqlite") return sqliteTime(sql, from, to);
  const isMysql = engine.key === "mysql";
  const value = isMysql ? sql : `CAST(${sql} AS ${type})`;
  const isOutOfRange =
    isMysql &&
    /^timestamp/i.test(type) &&
    `CAST(${sql} AS DATETIME(6)) NOT BETWEEN '1970-01-01 00:00:01' AND '2038-01-19 03:14:07.999999'`;
  if (!from) return { value, misfit: anyOf(`CAST(${sql} AS DATETIME) IS NULL`, isOutOfRange) };
  const unit = 10 ** (6 - Number(/\((\d)\)/.exec(type)?.[1] ?? 6));
  const losesDigits = unit > 1 && `mod(extract(microsecond FROM ${sql})${isMysql ? "" : "::int"}, ${unit}) <> 0`;
  return { value, misfit: anyOf(losesDigits, isOutOfRange) };
}

/** The items of a list stay as they are, and are checked one by one. */
function toArray(source: Source): Conversion {
  const { engine, sql, from, storedType, to, type } = source;
  const isNative = engine.key === "postgres";
  const items = {
    sqlite: `json_each(${sql}) AS _item`,
    postgres: `unnest(${from ? sql : `CAST(${sql} AS ${to.type === "text" ? "text[]" : type})`}) AS _item(value)`,
    mysql: `JSON_TABLE(${sql}, '$[*]' COLUMNS (value LONGTEXT CHARACTER SET utf8mb4 PATH '$')) AS _item`,
  }[engine.key];
  const single = (column: Column): Column => ({ ...column, array: false });
  const itemType = isNative ? type.replace(/\[]$/, "") : "";
  const item = convert({
    engine,
    sql: "_item.value",
    from: single(from ?? { ...to, maxLength: undefined, values: undefined }),
    storedType,
    to: single(to),
    type: itemType,
  });
  // MySQL 8 finds no rows if JSON_TABLE is inside EXISTS.
  const hasMisfit = item.misfit && `(SELECT COUNT(*) FROM ${items} WHERE ${item.misfit}) > 0`;
  if (isNative) return { value: `CAST(${sql} AS ${type})`, misfit: hasMisfit };
  if (from) return { value: sql, misfit: hasMisfit };
  const isList = `json_valid(${sql}) AND ltrim(${sql}) LIKE '[%'`;
  return { value: sql, misfit: `CASE WHEN ${isList} THEN ${hasMisfit ?? "1 = 0"} ELSE 1 = 1 END` };
}

export function convert(source: Source): Conversion {
  const { engine, sql, from, to, type } = source;
  if (to.array) return toArray(source);
  const text = asText(source);
  if (to.type === "text") return toText(source, text);
  const isPostgres = engine.key === "postgres";
  // PostgreSQL refuses a fill of the wrong type by itself, and then undoes the migration.
  if (isPostgres && !from) {
    const value = `CAST(${sql} AS ${type})`;
    return { value, misfit: to.type === "integer" ? `abs(${value}) > ${Number.MAX_SAFE_INTEGER}` : undefined };
  }
  if (to.type === "timestamp") return toTimestamp(source);
  if (to.type === "real") return toReal(source, text);
  if (NUMBERS.includes(to.type)) {
    const { value, misfit } = to.type === "decimal" ? toDecimal(source, text) : toInteger(source, text);
    // Some versions of SQLite print only 15 digits of a float.
    return {
      value,
      misfit: anyOf(misfit, engine.key === "sqlite" && from?.type === "real" && `CAST(${text} AS REAL) <> ${sql}`),
    };
  }
  const value = isPostgres ? `CAST(${text} AS ${type})` : engine.key === "mysql" ? sql : text;
  if (to.type !== "blob")
    return { value, misfit: from?.type === to.type ? undefined : `NOT (${isValid(source, text)})` };
  const [, varies, bytes] = /^(var)?binary ?\((\d+)\)/i.exec(type) ?? [];
  return {
    value: engine.key === "sqlite" ? `CAST(${sql} AS BLOB)` : sql,
    misfit: bytes ? `length(${sql}) ${varies ? ">" : "<>"} ${bytes}` : exceedsBytes(source),
  };
}
