// Converts a value to an integer, a boolean, a decimal or a float. Each goes through its text, which is exact.
import type { Engine } from "../../ddl/engine.ts";
import { MAX_SCALE } from "../../ddl/engines/mysql-types.ts";
import { precisionOf } from "../../ddl/sql-type.ts";
import type { Column } from "../../schema/descriptor.ts";
import { anyOf, type Conversion, matches, type Source } from "./source.ts";

/** A float holds this many decimal digits exactly. */
const FLOAT_DIGITS = 15;
const INTEGER_BITS: readonly (readonly [RegExp, bigint])[] = [
  [/^tinyint/i, 8n],
  [/^(smallint|int2)/i, 16n],
  [/^mediumint/i, 24n],
  [/^(integer|int4?)\b/i, 32n],
];

/** The text of a float, without the exponent that databases use for small and large ones, as in 1e-05. */
export function withoutExponent({ engine, sql, to }: Source, text: string): string {
  if (engine.key === "postgres") return `${text}::numeric::text`;
  const scale = to.type === "decimal" ? (to.scale ?? FLOAT_DIGITS) : 0;
  const expanded =
    engine.key === "mysql"
      ? `CAST(CAST(${text} AS DECIMAL(65, ${MAX_SCALE})) AS CHAR)`
      : `printf('%.${scale}f', ${sql})`;
  return `CASE WHEN ${text} LIKE '%e%' THEN ${expanded} ELSE ${text} END`;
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

export function toInteger(source: Source, text: string): Conversion {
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

export function toDecimal(source: Source, text: string): Conversion {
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

export function toReal(source: Source, text: string): Conversion {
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
