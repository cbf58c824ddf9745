// SQL that converts a stored value to a column's new type, and SQL that finds the values that would not survive.
// Databases round, truncate or invent values in ALTER TABLE without an error, so nothing is left to them.
import type { Column, ColumnType } from "../../schema/descriptor.ts";
import { toDecimal, toInteger, toReal, withoutExponent } from "./numbers.ts";
import { anyOf, asText, type Conversion, matches, type Source } from "./source.ts";
import { sqliteTime } from "./sqlite-times.ts";
import { exceedsBytes, toText } from "./text.ts";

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

const YEAR = "(?!0000)[0-9]{4}";
const LEAP_YEAR = "([0-9]{2}(0[48]|[2468][048]|[13579][26])|(0[48]|[2468][048]|[13579][26])00)";
const DATE = `${YEAR}-((0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31)|${LEAP_YEAR}-02-29`;
// PostgreSQL before 16 has no test for JSON, so this checks just the tokens. The cast then refuses what is left.
const JSON_TOKENS = String.raw`(\s*([][{}:,]|"([^"\\]|\\.)*"|-?[0-9][-+.eE0-9]*|true|false|null))+\s*`;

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
    const toNumber = to.type === "decimal" ? toDecimal : toInteger;
    if (from?.type !== "real") return toNumber(source, text);
    const digits = withoutExponent(source, text);
    const { value, misfit } = toNumber(source, digits);
    // Only on PostgreSQL is that text sure to have every digit.
    const losesDigits = {
      sqlite: `CAST(${digits} AS REAL) <> ${sql}`,
      postgres: undefined,
      mysql: `${digits} + 0e0 <> ${text} + 0e0`,
    }[engine.key];
    return { value, misfit: anyOf(misfit, losesDigits) };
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
