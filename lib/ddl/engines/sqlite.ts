import { UNLIMITED_PRECISION } from "../../catalog/catalog.ts";
import { STRING_LITERALS } from "../../catalog/compare/literals.ts";
import { sqlFor } from "../../catalog/compare/wanted.ts";
import { constantOf } from "../../catalog/readers/expressions.ts";
import { TEXT_DECIMAL } from "../../catalog/readers/sqlite/types.ts";
import { tokensOf } from "../../catalog/readers/tokens.ts";
import { defaultsToNow } from "../../schema/declared.ts";
import type { Column, ColumnType } from "../../schema/descriptor.ts";
import { isForeignText } from "../../sql/dialects/standard.ts";
import { createIndex, type Engine, primaryKeyClause, rootColumns } from "../engine.ts";
import { ownSqlType, precisionOf, type TypeNames } from "../sql-type.ts";
import { beforeAdding } from "./sqlite-defaults.ts";

/** A float represents this many decimal digits exactly. */
const FLOAT_DIGITS = 15;

const TYPES: Record<ColumnType, string> = {
  text: "TEXT",
  uuid: "UUID",
  integer: "INTEGER",
  bigint: "BIGINT",
  real: "REAL",
  // This name has text affinity, which keeps every digit, and tells the catalog reader that the text is a decimal.
  decimal: TEXT_DECIMAL,
  boolean: "BOOLEAN",
  timestamp: "DATETIME",
  date: "DATE",
  // A column that is declared JSON would turn a number's text into a float.
  json: "TEXT",
  blob: "BLOB",
};

// On SQLite, a declared type only chooses the column's affinity, which is how values are converted.
const OWN: TypeNames = {
  text: /^(?!.*int).*(char|text|clob)[^[]*$/i,
  decimal: /^(numeric|decimal|real|double|float)/i,
};

/** SQLite parses only words and then up to two numbers, so not `NVARCHAR(MAX)` or `public.citext`. */
const TYPE_SYNTAX = /^(?:"[^"]+"|[^".(])+(?:\( *\d+ *(?:, *-?\d+ *)?\)(?: collate \w+)?)?$/i;

const NOW = {
  // Text is compared as it is, so a whole second must be formatted as the mapper formats it.
  text: "replace(strftime('%Y-%m-%d %H:%M:%f'), '.000', '')",
  iso: "strftime('%Y-%m-%dT%H:%M:%fZ')",
  unix: "unixepoch()",
  unixMs: "unixepoch() * 1000 + substr(strftime('%f'), 4)",
};

function typeOf(column: Column, isSoleKey: boolean): string {
  const { type, maxLength, scale, format } = column;
  if (column.array) return TYPES.json;
  if (column.autoIncrement) return "INTEGER";
  // A column with no declared type converts no value.
  if (isForeignText(column)) return "";
  const own = ownSqlType(column, OWN);
  if (own && TYPE_SYNTAX.test(own)) return own;
  // An INTEGER primary key is the rowid, which SQLite would fill in if an insert left it out.
  if (type === "integer" && isSoleKey) return "INT";
  if (maxLength) return `VARCHAR(${maxLength})`;
  if (format?.startsWith("unix")) return `${format.toUpperCase()}_TIMESTAMP`;
  if (scale === undefined) return TYPES[type];
  const digits = precisionOf(column) ?? UNLIMITED_PRECISION;
  return `${digits <= FLOAT_DIGITS ? "DECIMAL" : TEXT_DECIMAL}(${digits}, ${scale})`;
}

export const sqliteEngine: Engine = {
  key: "sqlite",
  name: "SQLite",
  addsConstraints: false,
  indexNamesPerTable: false,
  // Without AUTOINCREMENT, the id of a deleted row could be reused.
  counter: "PRIMARY KEY AUTOINCREMENT",
  tableOptions: "",

  types(tables) {
    const soleKeys = new Set(tables.flatMap(({ primaryKey }) => (primaryKey.length === 1 ? primaryKey : [])));
    const roots = rootColumns(tables);
    return (column) => {
      // UUIDs are compared without regard to case. A foreign key gets the collation of the column that it refers to.
      const { type, array } = roots.get(column) ?? column;
      const own = typeOf(column, soleKeys.has(column));
      return type === "uuid" && !array ? `${own} COLLATE NOCASE` : own;
    };
  },

  // An AUTOINCREMENT column must be the entire primary key, so any other described key becomes a UNIQUE constraint.
  keys(primaryKey, counter) {
    if (!counter) return primaryKeyClause(primaryKey);
    return primaryKey.some((name) => name !== counter) ? [`UNIQUE (${primaryKey.join(", ")})`] : [];
  },

  literal: STRING_LITERALS.sqlite,
  now: ({ format }) => `(${NOW[format ?? "text"]})`,

  check({ type, array, nullable }, name, values) {
    // Before 3.42, json_valid(NULL) is false.
    if (array || type === "json") return `json_valid(${name})${nullable ? ` OR ${name} IS NULL` : ""}`;
    return values && `${name} IN (${values.join(", ")})`;
  },

  index: (index) => createIndex({ ...index, name: index.qualifier + index.name }),

  beforeAdding,

  nameFault: () => undefined,

  additionFault(column, { foreignKeys }) {
    if (defaultsToNow(column)) {
      return 'defaults to "now", and SQLite can add only a constant default. Make it nullable, with "touch".';
    }
    const expression = sqlFor("sqlite", column.defaultSql);
    if (expression !== undefined && constantOf(tokensOf(expression, {})) === undefined) {
      return 'has a "defaultSql", and SQLite can add only a constant default without rebuilding the table.';
    }
    const refers = foreignKeys.some(({ columns }) => columns.includes(column));
    const hasValue = expression !== undefined || (column.default !== undefined && column.default !== null);
    return refers && hasValue ? "is a foreign key with a default, which SQLite cannot add." : undefined;
  },

  foreignKeyFault: (child, { parent }) =>
    (child.sqlSchema ?? "main") === (parent.sqlSchema ?? "main")
      ? undefined
      : "refers to another attached database, which SQLite cannot enforce.",
};
