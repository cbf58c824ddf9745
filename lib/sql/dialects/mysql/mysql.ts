import { invalidQuery, invalidValue, PlainmetaError } from "../../../errors.ts";
import type { Column } from "../../../schema/descriptor.ts";
import { formatTimestamp } from "../../../schema/time.ts";
import { named } from "../../../schema/values.ts";
import type { Dialect } from "../dialect.ts";
import { tagBuiltIn } from "../engines.ts";
import { anyCaseRegex, backtick, isForeignText, limitClause, takesSavepoint, withDeclaredDigits } from "../standard.ts";
import { declared } from "./computed.ts";
import { explainMysql } from "./errors.ts";
import { literal, mysqlJson } from "./json.ts";
import { EXACT, keyTable, NO_LIMIT } from "./keys.ts";
import { mysqlWrites } from "./writes.ts";

const MAX_PLACEHOLDER_LIST = 1000;

/** A JSON list in the server's own spacing, to be compared byte by byte. */
const normalizedList = (sql: string): string => `CAST(JSON_EXTRACT(${sql}, '$') AS BINARY)`;

const isBits = (column: Column): boolean => isForeignText(column) && /^bit/i.test(column.sqlType as string);

const isGeometry = (column: Column): boolean =>
  isForeignText(column) && /^(multi)?(geom|point|line|polygon)/i.test(column.sqlType as string);

/** Well-known text, after `SRID=n;` unless that is 0. Without the SRID, writing the text back would move the shape. */
const geometryText = (sql: string): string =>
  `CONCAT(IF(ST_SRID(${sql}) = 0, '', CONCAT('SRID=', ST_SRID(${sql}), ';')), ST_AsText(${sql}))`;

/**
 * MariaDB returns NULL for text that it cannot parse. The text itself is then assigned, so that the column refuses it.
 */
function geometryOf(placeholder: string): string {
  const srid = "IF(_text LIKE 'SRID=%', CAST(SUBSTRING(SUBSTRING_INDEX(_text, ';', 1), 6) AS UNSIGNED), 0)";
  const shape = `ST_GeomFromText(SUBSTRING_INDEX(_text, ';', -1), ${srid})`;
  return `(SELECT COALESCE(${shape}, CAST(_text AS BINARY)) FROM (SELECT ${placeholder} AS _text) AS _given)`;
}

const operand: Dialect["operand"] = (column, placeholder, use) => {
  if (column.array) return use === "write" ? placeholder : normalizedList(placeholder);
  if (use === "write") {
    if (isBits(column)) return `CAST(CONV(${placeholder}, 2, 10) AS UNSIGNED)`;
    return isGeometry(column) ? geometryOf(placeholder) : placeholder;
  }
  return EXACT[column.type] ? `CAST(${placeholder} AS ${EXACT[column.type]})` : placeholder;
};

/** MySQL 8 and MariaDB 10.6 and later, in SQL that both accept. */
export const mysql: Dialect = {
  ...mysqlWrites,
  ...mysqlJson,
  name: "mysql",
  maxParams: 65535,
  maxSortLength: 4096,
  rowComparison: false,
  sharesWithQueries: false,
  byteLength: (sql) => `OCTET_LENGTH(${sql})`,

  quote: (name) => backtick(name),
  placeholder: () => "?",

  encode(value, column) {
    if (column.type === "decimal" && /\d{36}|\.\d{31}/.test(`${value}`)) {
      // The cast that compares it would silently change it.
      throw new PlainmetaError(
        "LIMIT_EXCEEDED",
        "On MySQL, a decimal has at most 35 digits before the point and 30 after.",
      );
    }
    if (value instanceof Date) return withDeclaredDigits(formatTimestamp(value), column);
    return typeof value === "boolean" ? Number(value) : typeof value === "bigint" ? `${value}` : value;
  },

  conversion(column, usual) {
    if (!isBits(column)) return usual;
    // CONV would stop at the first other character, with no error.
    const refuse = (): never => invalidValue(`The value for ${named(column)} must be 1 to 64 binary digits.`);
    return {
      ...usual,
      encode: (value) => (/^[01]{1,64}$/.test(usual.encode(value) as string) ? (value as string) : refuse()),
    };
  },

  literal,

  expression(column, sql, use) {
    if (column.array) return use === "read" ? `CAST(${sql} AS CHAR)` : normalizedList(sql);
    // These two are bytes, which a cast would garble.
    if (isBits(column)) return `BIN(${sql})`;
    if (isGeometry(column)) return geometryText(sql);
    if (use === "read") {
      const asText = ["bigint", "decimal", "timestamp", "date", "json"].includes(column.type) || isForeignText(column);
      return asText ? `CAST(${sql} AS CHAR)` : sql;
    }
    // An ENUM or SET sorts by position but compares by text, which would make paging skip rows.
    return use === "sort" && (column.values || /^(enum|set)/i.test(column.sqlType ?? "")) ? `CONCAT(${sql})` : sql;
  },

  operand,
  // A bigint is sent as text, which arithmetic would take for a float. A limit must be a bare placeholder.
  wholeNumber(value, placeholder, before) {
    if (/\b(limit|offset|first|next)\s*(\S+\s*,\s*)?$/i.test(before.slice(-60))) return placeholder;
    return `CAST(${placeholder} AS ${value < 2n ** 63n ? "SIGNED" : "UNSIGNED"})`;
  },
  declared,
  period(_column, sql, unit) {
    if (unit === "year") return `DATE(DATE_FORMAT(${sql}, '%Y-01-01'))`;
    return unit === "day" ? `DATE(${sql})` : `(DATE(${sql}) - INTERVAL (DAYOFMONTH(${sql}) - 1) DAY)`;
  },
  ilike: (sql, pattern, bind) => `LOWER(${sql}) LIKE LOWER(${bind(pattern)}) ESCAPE '!'`,
  // The column's own collation may ignore accents too.
  findAnyCase: (sql, kind, letters, bind) =>
    `CONVERT(${sql} USING utf8mb4) COLLATE utf8mb4_bin REGEXP ${bind(anyCaseRegex(kind, letters, "\\z"))}`,

  inList(sql, key, values, bind, negated) {
    if (values.length <= MAX_PLACEHOLDER_LIST) {
      return `${sql} IN (${values.map((value) => operand(key.column, bind(value), "equal")).join(", ")})`;
    }
    const tuples = values.map((value) => [value]);
    const from = `FROM (${keyTable([key], tuples, bind)}) AS _keys`;
    // In an UPDATE or DELETE, MariaDB would search the whole list of a NOT IN once for each row.
    if (negated) return `(EXISTS (SELECT 1 ${from} WHERE ${sql} = v0) OR ${sql} IS NULL AND NULL)`;
    return `${sql} IN (SELECT v0 ${from})`;
  },

  keyTable,

  orderBy(sql, desc, nulls) {
    const moved = nulls === (desc ? "first" : "last");
    return `${moved ? `${sql} IS NULL${desc ? " DESC" : ""}, ` : ""}${sql}${desc ? " DESC" : ""}`;
  },

  // MySQL 8 refuses an offset that is sent as a float, and a client that fills in parameters quotes a string.
  limit: (limit, offset) => limitClause(NO_LIMIT, limit, offset, String),

  lock(mode, skipLocked) {
    if (mode === "update") return ` FOR UPDATE${skipLocked ? " SKIP LOCKED" : ""}`;
    if (skipLocked)
      invalidQuery('MySQL and MariaDB have no common form of skipLocked with lock "share". Use "update".');
    return " LOCK IN SHARE MODE";
  },

  // MySQL 8 lets a write read its own table only through a derived table, and the LIMIT stops that from being merged
  // away. A `*` would leave out invisible columns.
  reread(table, columns = ["*"], picksRows = false) {
    const [before, after] = [`(SELECT ${columns.join(", ")} FROM`, `LIMIT ${NO_LIMIT})`];
    // That copies and locks the whole table. MariaDB can do without it, and skips comments that are meant for MySQL 8.
    const fitsInComment = !/\*\/|\/\*/.test(before);
    return picksRows && fitsInComment
      ? `/*!80000 ${before} */ ${table} /*!80000 ${after} */`
      : `${before} ${table} ${after}`;
  },

  async begin(run, { isolation, readOnly }) {
    if (isolation) await run(`SET TRANSACTION ISOLATION LEVEL ${isolation.toUpperCase()}`);
    await run(`START TRANSACTION${readOnly ? " READ ONLY" : ""}`);
    return undefined;
  },
  survived: takesSavepoint,

  explain: explainMysql,
};

tagBuiltIn(mysql);
