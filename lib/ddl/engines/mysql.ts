import { STRING_LITERALS, unpadded } from "../../catalog/compare/literals.ts";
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

// By code point, with case and trailing spaces counted. Each server skips the other's name for that.
const COLLATION = "/*M! COLLATE utf8mb4_nopad_bin */ /*!80017 COLLATE utf8mb4_0900_bin */";

type Part = IndexSql["columns"][number];

const isString = ({ type }: Part): boolean => /^(\w*char|\w*binary|\w*text|\w*blob)\b/i.test(type);
const isJson = ({ type }: Part): boolean => /^json/i.test(type);

/** Text that does not fit in a key is indexed by its beginning, and JSON not at all. Gives the parts that are cut. */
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
 * A unique index that is partial or too long ends in a hidden column. That holds a digest of what was cut, and is
 * NULL, and so never a duplicate, in the rows that the index is not for. Other indexes just hold every row.
 */
function index(wanted: IndexSql): string {
  const { name, unique, columns, helper } = wanted;
  const table = wanted.qualifier + wanted.table;
  const condition = unique ? wanted.condition : "";
  const plain = fit(columns, MAX_KEY_BYTES);
  if (!condition && (unique ? plain.cut.length === 0 : !columns.some(isJson))) {
    return createIndex({ ...wanted, table, condition, columns: plain.parts.map((part) => ({ name: part, type: "" })) });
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
  partialIndexes: false,
  indexNamesPerTable: true,
  counter: "AUTO_INCREMENT",
  tableOptions: ` ENGINE = InnoDB ROW_FORMAT = DYNAMIC CHARACTER SET utf8mb4 ${COLLATION}`,
  // The table may have been made with another character set.
  addedType: (type) =>
    /^\w*(char|text)\b(?!.*collate)/i.test(type) ? `${type} CHARACTER SET utf8mb4 ${COLLATION}` : type,

  types: mysqlTypes,

  // A counter must begin an index.
  keys: (primaryKey, counter) => [
    ...primaryKeyClause(primaryKey),
    ...(counter && counter !== primaryKey[0] ? [`KEY (${counter})`] : []),
  ],

  literal: STRING_LITERALS.mysql,

  // MySQL 8 takes the default of a long column only as an expression.
  defaultOf(literal, column, type) {
    const isBytes = column.type === "blob" && !column.array;
    if (literal.startsWith("X") && !isBytes) return `(CONVERT(${literal} USING utf8mb4))`;
    return bytesOf(type) === Infinity ? `(${literal})` : literal;
  },

  // CURRENT_TIMESTAMP would be in the time zone of whoever inserts.
  now: () => "(UTC_TIMESTAMP(3))",

  check(column, name, values, { foreignKeys }) {
    // A column that a foreign key may set cannot have a check.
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
      return "has a name with an emoji or a last space, which MySQL refuses.";
    return name.length > MAX_NAME_LENGTH
      ? `has a name of over ${MAX_NAME_LENGTH} characters, which MySQL refuses.`
      : undefined;
  },

  columnFault(column) {
    if (column.array) return undefined;
    if ((column.scale ?? 0) > MAX_SCALE) return `has a "scale" of over ${MAX_SCALE}, which MySQL cannot store.`;
    const type = declaredType(column);
    if (type && isOversized(type)) return lacksType(column, "MySQL");
    return missingTypeFault(column, type !== undefined, "MySQL");
  },

  keyFault: (types) =>
    sum(types.map(bytesOf)) > MAX_KEY_BYTES
      ? `is too long for MySQL, whose keys hold ${MAX_KEY_BYTES / CHAR_BYTES} characters in all, and no JSON or LONGTEXT.`
      : undefined,

  // MySQL would look for the parent in the child's database.
  foreignKeyFault: (child, { parent }) =>
    child.sqlSchema && !parent.sqlSchema ? 'refers to another database. Give that table a "sqlSchema" too.' : undefined,
};
