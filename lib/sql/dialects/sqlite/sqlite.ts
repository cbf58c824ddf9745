import { invalidValue } from "../../../errors.ts";
import type { Column } from "../../../schema/descriptor.ts";
import { named } from "../../../schema/values.ts";
import type { Dialect } from "../dialect.ts";
import { tagBuiltIn } from "../engines.ts";
import { type JsonPath, pathText } from "../json-syntax.ts";
import { backtick, doubleQuote, isForeignText, limitClause, orderTerm, singleQuote } from "../standard.ts";
import { declared } from "./computed.ts";
import { explainSqlite } from "./errors.ts";
import { inList, keyTable } from "./lists.ts";
import { findLongText } from "./search.ts";
import { asIso, asLongIso, encodeTime, exactIsoTest, isStandardIso, keepStoredForm } from "./times.ts";
import { sqliteWrites } from "./writes.ts";

const JSON_TYPES = { string: "'text'", pattern: "'text'", number: "'integer', 'real'", boolean: "'true', 'false'" };

/**
 * Translates one character of a LIKE pattern to GLOB. SQLite's LIKE ignores case only for ASCII, so each letter becomes
 * a class of both its cases.
 */
function globOf(token: string, escaped: string | undefined): string {
  if (token === "%" || token === "_") return token === "%" ? "*" : "?";
  const char = escaped ?? token;
  const cases = new Set([char, char.toLowerCase(), char.toUpperCase()].filter((one) => [...one].length === 1));
  return cases.size > 1 || "*?[".includes(char) ? `[${[...cases].join("")}]` : char;
}

/** In some versions, a key in a path ends at its first quote, escaped or not. */
const pathLiteral = (steps: JsonPath): string =>
  singleQuote(pathText(steps).replace(/\\./g, (pair) => (pair === '\\"' ? "\\u0022" : pair)));

/** SQLite 3.41 and later. */
export const sqlite: Dialect = {
  ...sqliteWrites,
  name: "sqlite",
  maxParams: 32766,
  maxSortLength: Infinity,
  rowComparison: true,
  sharesWithQueries: true,

  // Some builds take an unknown, unqualified "name" for a string. A name in backticks is always a name.
  quote: (name, alone) => (alone ? backtick(name) : doubleQuote(name)),
  placeholder: () => "?",

  encode(value, column) {
    if (typeof value === "boolean") return value ? 1 : 0;
    if (typeof value === "bigint" && value >= 2n ** 63n) {
      invalidValue(`A bigint${"key" in column ? ` for ${named(column as Column)}` : ""} is too large for SQLite.`);
    }
    return value instanceof Date ? encodeTime(value, column) : value;
  },

  conversion: (column, usual) => (column.type === "timestamp" ? keepStoredForm(column, usual) : usual),
  literal: (text) => `${singleQuote(text)} COLLATE BINARY`,

  expression(column, sql, use) {
    if (column.array) return use === "equal" ? `json(${sql})` : sql;
    const decimal = column.type === "decimal";
    if (isForeignText(column)) return `CAST(${sql} AS TEXT)`;
    if (use === "read") {
      // Clients round integers past 2^53.
      if (decimal) return `iif(${sql} BETWEEN -9e15 AND 9e15, ${sql}, CAST(${sql} AS TEXT))`;
      if (column.type === "json") return `iif(typeof(${sql}) = 'integer', CAST(${sql} AS TEXT), ${sql})`;
      return column.type === "bigint" ? `CAST(${sql} AS TEXT)` : sql;
    }
    // A decimal may be stored as text, which would sort "10" before "9".
    if (decimal && use === "sort" && !/num|dec|real|doub|floa/i.test(column.sqlType ?? "")) {
      return `CAST(${sql} AS NUMERIC)`;
    }
    if (column.format !== "iso") return sql;
    return column.primaryKey && use !== "equal" ? asLongIso(sql) : asIso(sql);
  },

  operand(column, placeholder, use) {
    if (column.array) return use === "equal" ? `json(${placeholder})` : placeholder;
    if (use === "range" && column.type === "decimal") return `CAST(${placeholder} AS NUMERIC)`;
    if (use !== "range" || column.format !== "iso") return placeholder;
    return column.primaryKey
      ? `(SELECT ${asLongIso("value")} FROM (SELECT ${placeholder} AS value))`
      : asIso(placeholder);
  },

  // A key is always tested in full, since its statement is built once for all values.
  specialTest({ column, ref }, sign, value, bind) {
    if (!ref || column.format !== "iso" || this.expression(column, ref, "equal") !== asIso(ref)) return undefined;
    if (isStandardIso(value) && !(column.primaryKey && sign === " = ")) return undefined;
    return exactIsoTest(ref, sign, () => `(SELECT ${bind(value)} AS value)`);
  },

  // An expression has no affinity unless it is a cast, and decimals are added as floats.
  computed({ type, scale }, sql) {
    if (type === "bigint") return `CAST(${sql} AS NUMERIC)`;
    if (type !== "decimal") return sql;
    const rounded = scale === undefined ? `CAST(printf('%.15g', ${sql}) AS REAL)` : `round(${sql}, ${scale})`;
    return `iif(typeof(${sql}) = 'real', ${rounded}, ${sql})`;
  },

  declared,

  period({ format }, sql, unit) {
    const seconds = format === "unixMs" ? `${sql} / 1000.0` : sql;
    return `date(${format?.startsWith("unix") ? `${seconds}, 'unixepoch'` : sql}, 'start of ${unit}')`;
  },

  ilike: (sql, pattern, bind) => `${sql} GLOB ${bind(pattern.replace(/!(.)|./gsu, globOf))}`,
  findAnyCase(sql, kind, letters, bind) {
    const text = letters.map((cases) => cases.join("").replace(/^(..+|[*?[])$/su, "[$1]")).join("");
    return `${sql} GLOB ${bind(`${kind === "startsWith" ? "" : "*"}${text}${kind === "endsWith" ? "" : "*"}`)}`;
  },
  findText: /* @__PURE__ */ findLongText(50_000),

  inList,
  keyTable,

  jsonValue(sql, steps, kind) {
    const path = pathLiteral(steps);
    const value = `json_extract(${sql}, ${path})`;
    const wanted = kind === "number" ? `${value} * 1.0` : value;
    return `CASE WHEN json_type(${sql}, ${path}) IN (${JSON_TYPES[kind]}) THEN ${wanted} END`;
  },

  // json_each returns true and false as numbers.
  jsonList: (sql, steps) => ({
    isArray: `json_type(${sql}, ${pathLiteral(steps)}) = 'array'`,
    source: `json_each(${sql}, ${pathLiteral(steps)}) AS _items`,
    item: `(${sql} -> ${pathLiteral(steps)} -> _items.key)`,
  }),

  jsonItems(sql, kind) {
    const text = "CAST(_items.value AS TEXT)";
    const decimal = `iif(instr(${text}, '.'), rtrim(rtrim(${text}, '0'), '.'), ${text})`;
    const item = kind === "string" ? text : kind === "decimal" ? decimal : "(_items.value * 1.0)";
    return { source: `json_each(${sql}) AS _items`, item };
  },

  orderBy: (sql, desc, nulls) => orderTerm(true, sql, desc, nulls),
  limit: (limit, offset, bind) => limitClause("-1", limit, offset, bind),
  // A transaction that can write already holds the whole database.
  lock: () => "",
  reread: (table) => table,

  // Every transaction is serializable. IMMEDIATE waits for the write lock now, where a later upgrade would fail.
  async begin(run, { readOnly }) {
    const restrict = readOnly && !Number((await run("PRAGMA query_only"))[0]?.[0]);
    await run(readOnly ? "BEGIN" : "BEGIN IMMEDIATE");
    if (!restrict) return undefined;
    await run("PRAGMA query_only = ON");
    return "PRAGMA query_only = OFF";
  },

  // BEGIN fails inside a transaction. If it succeeds, the rollback that follows ends the empty one it began.
  // Any other error, such as a server's timeout, does not show that the transaction is still open.
  survived: (run) =>
    run("BEGIN").then(
      () => false,
      (error) => /within a transaction/.test(`${error?.message ?? error} ${error?.cause?.message}`),
    ),

  explain: explainSqlite,
};

tagBuiltIn(sqlite);
