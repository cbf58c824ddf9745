// A list of keys as a table, for MySQL and MariaDB.
import { hex } from "../../../schema/bytes.ts";
import type { ColumnType } from "../../../schema/descriptor.ts";
import type { Bind, KeyColumn, Param } from "../dialect.ts";
import { jsonItem } from "../standard.ts";

type Tuples = readonly (readonly Param[])[];

// Each placeholder costs the server memory for as long as its statement stays prepared.
const MAX_BOUND_VALUES = 8192;

export const NO_LIMIT = "18446744073709551615";

// A string compared with a number column would otherwise be compared as a float.
export const EXACT: Partial<Record<ColumnType, string>> = { bigint: "DECIMAL(20)", decimal: "DECIMAL(65, 30)" };

const LISTED: Partial<Record<ColumnType, string>> = {
  ...EXACT,
  integer: "DECIMAL(20)",
  real: "DOUBLE",
  boolean: "DECIMAL(1)",
  timestamp: "DATETIME(6)",
  date: "DATE",
};

/** The keys as rows: what follows FROM, which has their position from 1 as `n`, and the SQL of each value. */
interface KeyRows {
  readonly values: readonly string[];
  /** Call it after everything else that binds parameters. */
  source(): string;
}

const isNonAscii = (value: unknown): boolean => typeof value === "string" && /\P{ASCII}/u.test(value);

/** The numbers from 1 to `count`, a power of four, as the sum of a few short tables. */
function counter(count: number): string {
  const tables: string[] = [];
  for (let unit = 1; unit < count; unit *= 16) {
    const digits = Array.from({ length: Math.min(16, count / unit) }, (_, digit) => `SELECT ${digit * unit} AS d`);
    tables.push(`(${digits.join(" UNION ALL ")}) AS _d${tables.length}`);
  }
  return `SELECT 1 + ${tables.map((_, i) => `_d${i}.d`).join(" + ")} AS n FROM ${tables.join(", ")}`;
}

/** Binds each value. The list is padded to `size`, so that lists of many lengths share a prepared statement. */
function boundRows(keys: readonly KeyColumn[], tuples: Tuples, size: number, bind: Bind): KeyRows {
  const nonAscii = keys.map((_, i) => tuples.some((tuple) => isNonAscii(tuple[i])));
  const values = keys.map(({ column: { type } }, i) => {
    if (LISTED[type]) return `CAST(v${i} AS ${LISTED[type]})`;
    if (type === "blob") return `UNHEX(v${i})`;
    // These are the only two kinds of text that the server will convert to a column's narrower character set.
    return nonAscii[i] ? `JSON_UNQUOTE(v${i})` : `CONVERT(v${i} USING ascii)`;
  });
  const serialize = (value: Param | undefined, i: number): Param => {
    if (value === undefined || value === null) return null;
    if (value instanceof Uint8Array) return hex(value);
    return nonAscii[i] ? JSON.stringify(value) : `${value}`;
  };
  const pick = (i: number): string =>
    `ELT(n, ${Array.from({ length: size }, (_, n) => bind(serialize(tuples[n]?.[i], i))).join(", ")}) AS v${i}`;
  return {
    values,
    source: () =>
      `(SELECT n, ${keys.map((_, i) => pick(i)).join(", ")} FROM (${counter(size)}) AS _n WHERE n <= ${bind(tuples.length)}) AS k`,
  };
}

/** Binds one JSON text, for a list of any length. */
function jsonRows(keys: readonly KeyColumn[], tuples: Tuples, bind: Bind): KeyRows {
  const values = keys.map(({ column: { type } }, i) => {
    if (LISTED[type]) return `v${i}`;
    return type === "blob" ? `UNHEX(JSON_UNQUOTE(v${i}))` : `JSON_UNQUOTE(v${i})`;
  });
  const columns = keys.map(({ column }, i) => `v${i} ${LISTED[column.type] ?? "JSON"} PATH '$[${i}]'`).join(", ");
  // MySQL's JSON parser can change the last digit of a float. Its conversion from a string is exact.
  const item = (value: Param, i: number): string =>
    keys[i]?.column.type === "real" && value !== null ? `"${value}"` : jsonItem(value);
  const list = `[${tuples.map((tuple) => `[${tuple.map(item)}]`)}]`;
  return { values, source: () => `JSON_TABLE(${bind(list)}, '$[*]' COLUMNS (n FOR ORDINALITY, ${columns})) AS k` };
}

// Counts question marks. The SQL holds none, because a client that fills in parameters would take it for a placeholder.
const questionMarks = (sql: string): string =>
  `CHAR_LENGTH(${sql}) - CHAR_LENGTH(REPLACE(${sql}, CHAR(63 USING ascii), ''))`;

/**
 * The first branch of the union has no rows. It gives the keys each column's collation. LEFT bounds their length,
 * so that the server can index them.
 */
export function keyTable(keys: readonly KeyColumn[], tuples: Tuples, bind: Bind): string {
  let size = 4;
  while (size < tuples.length) size *= 4;
  const rows =
    size * keys.length <= MAX_BOUND_VALUES ? boundRows(keys, tuples, size, bind) : jsonRows(keys, tuples, bind);
  const values = rows.values.map((sql, i) => {
    if (LISTED[(keys[i] as KeyColumn).column.type]) return sql;
    let longest = 64;
    for (const tuple of tuples) while (longest < (tuple[i] as string | Uint8Array).length) longest *= 2;
    return `LEFT(${sql}, ${longest})`;
  });
  const columns = keys.map(({ table, name }, i) => `${table}.${name} AS v${i}`).join(", ");
  const tables = [...new Set(keys.map(({ table }) => table))].join(", ");
  const union = (ownExtra: string, keyExtra: string): string =>
    `SELECT 0 AS n, ${columns}${ownExtra} FROM ${tables} WHERE FALSE ` +
    `UNION ALL SELECT n - 1, ${values.join(", ")}${keyExtra} FROM ${rows.source()}`;

  // A column in a narrower character set turns what it cannot hold into question marks, which may be another key.
  const nonAscii = [...keys.keys()].filter((i) => tuples.some((tuple) => isNonAscii(tuple[i])));
  if (nonAscii.length === 0) return union("", "");
  const marks = (sql: (i: number) => unknown): string => nonAscii.map((i) => questionMarks(`${sql(i)}`)).join(" + ");
  const counted = union(", 0 AS marks", `, ${marks((i) => values[i])}`);
  // The LIMIT stops MySQL from moving the test into the union, where it would see each key before the conversion.
  return `SELECT * FROM (${counted} LIMIT ${NO_LIMIT}) AS _counted WHERE marks = ${marks((i) => `v${i}`)}`;
}
