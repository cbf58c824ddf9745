import { STRING_LITERALS, unpadded } from "../../catalog/compare/literals.ts";
import { isLabelList } from "../../catalog/shapes.ts";
import { sql } from "../../sql/filter/fragment.ts";
import { createIndex, type Engine, type IndexSql, primaryKeyClause } from "../engine.ts";
import { lacksType, missingTypeFault } from "../sql-type.ts";
import {
  bytesOf,
  CHAR_BYTES,
  declaredType,
  isOversized,
  MAX_KEY_BYTES,
  MAX_SCALE,
  mysqlTypes,
  SHORT_LENGTH,
  sum,
} from "./mysql-types.ts";

const MAX_NAME_LENGTH = 64;
const DIGEST_BYTES = 32;

// Compares by code point, so case and trailing spaces matter. MariaDB and MySQL have different names for this
// collation, and each ignores the other's conditional comment.
const COLLATION = "/*M! COLLATE utf8mb4_nopad_bin */ /*!80017 COLLATE utf8mb4_0900_bin */";

type Part = IndexSql["columns"][number];

const isString = ({ type }: Part): boolean => /^(\w*char|\w*binary|\w*text|\w*blob)\b/i.test(type);
const isJson = ({ type }: Part): boolean => /^json/i.test(type);

/**
 * Fits columns into a key of `room` bytes. Text that is too long is indexed by a prefix, and JSON is left out.
 * `cut` lists the columns that are therefore not indexed in full.
 */
function fit(columns: readonly Part[], room: number): { parts: string[]; cut: Part[] } {
  const kept = columns.filter((part) => !isJson(part));
  const bytes = (parts: readonly Part[]): number => sum(parts.map(({ type }) => bytesOf(type)));
  const strings = kept.filter(isString);
  const share = (room - bytes(kept.filter((part) => !isString(part)))) / strings.length;
  const long = bytes(kept) > room ? strings.filter(({ type }) => bytesOf(type) > share) : [];
  const prefix = Math.min(Math.floor(share / CHAR_BYTES), SHORT_LENGTH);
  return {
    parts: kept.map(
      (part) => (long.includes(part) ? `${part.name}(${prefix})` : part.name) + (part.desc ? " DESC" : ""),
    ),
    cut: columns.filter((part) => long.includes(part) || isJson(part)),
  };
}

/**
 * A unique index that is partial or too long gets a hidden generated column as its last part. That column holds a
 * digest of the values that were cut. In rows that do not meet the condition it is NULL, which is never a duplicate.
 * An index that is not unique ignores its condition and covers every row.
 */
function index(wanted: IndexSql): string {
  const { name, unique, columns, helper } = wanted;
  const table = wanted.qualifier + wanted.table;
  const condition = unique ? wanted.condition : "";
  const whole = fit(columns, MAX_KEY_BYTES);
  if (!condition && (unique ? whole.cut.length === 0 : !columns.some(isJson))) {
    return createIndex({ ...wanted, table, condition, columns: whole.parts.map((part) => ({ name: part, type: "" })) });
  }
  const { parts, cut } = fit(columns, MAX_KEY_BYTES - DIGEST_BYTES);
  const digests = cut.map((part) => `SHA2(${unpadded(part.name, part.type)}, 256)`).join(", ");
  const [type, value] = digests
    ? [`BINARY(${DIGEST_BYTES})`, `UNHEX(SHA2(CONCAT(${digests}), 256))`]
    : ["TINYINT", "1"];
  const computed = condition ? `IF(${condition}, ${value}, NULL)` : value;
  return `ALTER TABLE ${table} ADD COLUMN ${helper} ${type} AS (${computed}) VIRTUAL INVISIBLE, ADD ${unique ? "UNIQUE " : ""}INDEX ${name} (${[...parts, helper].join(", ")})`;
}

export const mysqlEngine: Engine = {
  key: "mysql",
  name: "MySQL",
  addsConstraints: true,
  indexNamesPerTable: true,
  counter: "AUTO_INCREMENT",
  tableOptions: ` ENGINE = InnoDB ROW_FORMAT = DYNAMIC CHARACTER SET utf8mb4 ${COLLATION}`,
  // The table may have been created with another character set.
  addedType: (type) =>
    /^\w*(char|text)\b(?!.*collate)/i.test(type) ? `${type} CHARACTER SET utf8mb4 ${COLLATION}` : type,

  types: mysqlTypes,

  // An AUTO_INCREMENT column must be the first column of some index.
  keys: (primaryKey, counter) => [
    ...primaryKeyClause(primaryKey),
    ...(counter && counter !== primaryKey[0] ? [`KEY (${counter})`] : []),
  ],

  literal: STRING_LITERALS.mysql,

  // MySQL 8 accepts the default of a TEXT, BLOB or JSON column only as an expression.
  defaultOf(literal, column, type) {
    const isBytes = column.type === "blob" && !column.array;
    if (literal.startsWith("X") && !isBytes) return `(CONVERT(${literal} USING utf8mb4))`;
    // In its default sql_mode, the same goes for a zero date.
    const isDateAsText = column.type === "text" && /^(date|timestamp)/i.test(type);
    return bytesOf(type) === Infinity || isDateAsText ? `(${literal})` : literal;
  },

  // CURRENT_TIMESTAMP would be in the time zone of the session that inserts.
  now: () => "(UTC_TIMESTAMP(3))",

  check(column, name, values, { foreignKeys }) {
    // MySQL allows no check on a column that ON DELETE SET NULL may change.
    const isSet = foreignKeys.some(({ columns, onDelete }) => onDelete === "set null" && columns.includes(column));
    return values && !column.array && !isSet ? `${name} IN (${values.join(", ")})` : undefined;
  },

  index,
  createSchema: (name) => `CREATE DATABASE IF NOT EXISTS ${name}`,

  declaredType,

  // Only MariaDB has types for IP addresses.
  async hasType(query, type) {
    if (!/^inet/i.test(type)) return true;
    const [server] = await query<{ version: string }>(sql`SELECT VERSION() AS version`);
    return /mariadb/i.test(`${server?.version}`);
  },

  nameFault(name) {
    if (/[\u{10000}-\u{10ffff}]|\s$/u.test(name))
      return "has a name with an emoji or a trailing space, which MySQL refuses.";
    return name.length > MAX_NAME_LENGTH
      ? `has a name of over ${MAX_NAME_LENGTH} characters, which MySQL refuses.`
      : undefined;
  },

  columnFault(column) {
    if (column.array) return undefined;
    if ((column.scale ?? 0) > MAX_SCALE) return `has a "scale" of over ${MAX_SCALE}, which MySQL cannot store.`;
    const type = declaredType(column);
    if (type && isOversized(type)) return lacksType(column, "MySQL");
    return missingTypeFault(column, type !== undefined || isLabelList(column), "MySQL");
  },

  keyFault: (types) =>
    sum(types.map(bytesOf)) > MAX_KEY_BYTES
      ? `is too long for MySQL, whose keys hold ${MAX_KEY_BYTES / CHAR_BYTES} characters in total, and no JSON or LONGTEXT.`
      : undefined,

  // MySQL would look for the parent in the child's database.
  foreignKeyFault: (child, { parent }) =>
    child.sqlSchema && !parent.sqlSchema ? 'refers to another database. Give that table a "sqlSchema" too.' : undefined,
};
