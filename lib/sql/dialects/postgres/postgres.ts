import { hex } from "../../../schema/bytes.ts";
import type { Column } from "../../../schema/descriptor.ts";
import { isoTimestamp } from "../../../schema/time.ts";
import { isWhole } from "../../../schema/values.ts";
import type { Bind, Dialect, KeyColumn, Param } from "../dialect.ts";
import { tagBuiltIn } from "../engines.ts";
import { type JsonPath, pathText } from "../json-syntax.ts";
import {
  anyCaseRegex,
  doubleQuote,
  isForeignText,
  limitClause,
  orderTerm,
  singleQuote,
  takesSavepoint,
  withDeclaredDigits,
} from "../standard.ts";
import { declared } from "./computed.ts";
import { explainPostgres } from "./errors.ts";
import { fragmentValue } from "./parameters.ts";
import { arrayItems, arrayLiteral, exactFloat, postgresConversion } from "./values.ts";
import { postgresWrites } from "./writes.ts";

// `= ANY` searches its list once for each row that no index has ruled out. Longer lists are joined.
const MAX_ANY_LIST = 1000;

const MADE_OF_FLOATS = /^_?(float|real|double|point|line|lseg|box|path|polygon|circle|cube)/i;
// These have no `=`, or one that compares areas.
const EQUAL_AS_TEXT = /^(point|line|lseg|box|path|polygon|circle|xml|json|jsonpath|\w+_snapshot)(\[\])*$/i;

/** Floats inside another type are printed in full only under this setting, which ends with the transaction. */
const withAllDigits = (sql: string): string =>
  `CASE WHEN (SELECT set_config('extra_float_digits', '3', true)) <> '' THEN ${sql} END`;

/** As the database prints it. A cast differs from that for `inet`, to which it adds a mask. */
function printed({ sqlType = "" }: Column, sql: string): string {
  if (MADE_OF_FLOATS.test(sqlType)) return withAllDigits(`${sql}::text`);
  return /^bool/i.test(sqlType) ? `${sql}::text` : `CASE WHEN num_nulls(${sql}) = 0 THEN concat(${sql}) END`;
}

function readable(column: Column, sql: string): string {
  const { type, array } = column;
  // JSON formats times as ISO 8601 with every digit, whatever DateStyle says.
  if (type === "timestamp") return `to_json(${sql})::text`;
  if (type === "date") return `to_json(${sql}) #>> '{}'`;
  if (type === "real") return array ? withAllDigits(`${sql}::text`) : exactFloat(sql);
  if (type === "json" || array) return `${sql}::text`;
  return isForeignText(column) ? printed(column, sql) : sql;
}

const equalsAsText = (column: Column): boolean => isForeignText(column) && EQUAL_AS_TEXT.test(column.sqlType as string);
const isArrayAsText = (column: Column): boolean => isForeignText(column) && /\]$|^_/.test(column.sqlType as string);

const literal = (text: string): string => `E${singleQuote(text.replaceAll("\\", "\\\\"))}`;

/**
 * Binds an array of the column's own type, such as an enum or citext. An empty subquery supplies the type, so its name
 * is not needed. The inner COALESCE turns a domain into its base type, since a key to look for or an amount to add need
 * not pass the domain's checks.
 */
function typedArray(key: KeyColumn, values: readonly Param[], bind: Bind): string {
  const list = bind(arrayLiteral(values));
  if (equalsAsText(key.column) || isArrayAsText(key.column)) return `${list}::text[]`;
  return isWhole(key)
    ? `${list}::int8[]`
    : `COALESCE(${list}, ARRAY(SELECT COALESCE(${key.name}, NULL) FROM ${key.table} LIMIT 0))`;
}

/** In lax mode, a key would be looked up in each item of an array, and `[0]` of any other value would be that value. */
const jsonAt = (sql: string, path: JsonPath): string =>
  `jsonb_path_query_first(${sql}::jsonb, ${literal(`strict ${pathText(path)}`)}, '{}', true)`;

/** PostgreSQL 12 and later. Parameters are left untyped, so that each takes the type of its column. */
export const postgres: Dialect = {
  ...postgresWrites,
  name: "postgres",
  // The protocol allows 65,535, but older PGlite fails silently past this.
  maxParams: 32767,
  maxSortLength: Infinity,
  rowComparison: true,
  sharesWithQueries: true,
  byteLength: (sql) => `octet_length(${sql}::text)`,

  quote: (name) => doubleQuote(name),
  placeholder: (position) => `$${position}`,
  // A column without a time zone ignores the Z, and so stores UTC too.
  encode(value, column) {
    if (value instanceof Date) return withDeclaredDigits(isoTimestamp(value), column);
    return typeof value === "bigint" ? `${value}` : value;
  },
  conversion: postgresConversion,
  arrays: {
    join: arrayLiteral,
    split: arrayItems,
    test: (sql, quantity, placeholder) => `${sql} ${quantity === "all" ? "@>" : "&&"} ${placeholder}`,
  },
  literal,
  indexLiteral: (value) => literal(typeof value === "string" ? value : `\\x${hex(value)}`),

  expression(column, sql, use) {
    if (use === "read") return readable(column, sql);
    if (column.array) return sql;
    if (use === "like" ? isForeignText(column) : use === "equal" && equalsAsText(column)) return printed(column, sql);
    // An enum orders by its text, as on the other databases.
    return (use === "like" && column.type === "uuid") || (column.values && use !== "equal") ? `${sql}::text` : sql;
  },

  // A number that is too large for a narrower column should match no row, instead of failing.
  operand: (column, placeholder, use) =>
    use !== "write" && isWhole({ column }) ? `${placeholder}::int8` : placeholder,

  // Beside a composite type, a parameter would be taken for a record of no type, which cannot be read.
  specialTest({ column, ref }, sign, value, bind) {
    if (!ref || !isForeignText(column) || column.values) return undefined;
    // This dialect, or one made from it, may compare the column in a way of its own.
    const use = sign === " = " || sign === " <> " ? "equal" : "range";
    if (this.expression(column, ref, use) !== ref || this.operand(column, "?", use) !== "?") return undefined;
    return `${ref}${sign}COALESCE(${bind(value)}, CASE WHEN FALSE THEN ${ref} END)`;
  },

  computed: ({ type }, sql) => (type === "real" ? `CAST(${sql} AS float8)` : sql),
  declared,
  fragmentValue,

  // The literal takes the column's type, with a time zone or without, so the session's zone does not matter.
  period({ type }, sql, unit) {
    const inUtc = type === "date" ? `${sql}::timestamp` : `${sql} - '1970-01-01 00:00Z' + timestamp '1970-01-01'`;
    const first = `date_trunc('${unit}', ${inUtc})::date`;
    // Infinity cannot be subtracted from.
    return type === "date" ? first : `CASE WHEN isfinite(${sql}) THEN ${first} ELSE ${sql}::date END`;
  },

  ilike: (sql, pattern, bind) => `${sql} ILIKE ${bind(pattern)} ESCAPE '!'`,
  // ILIKE follows the locale, and in the C locale knows only ASCII.
  findAnyCase: (sql, kind, letters, bind) => `${sql} ~ ${bind(anyCaseRegex(kind, letters, "$"))}`,

  inList(column, key, values, bind, negated) {
    // A list of arrays cannot be bound as one array, so they are compared as text.
    const sql = isArrayAsText(key.column) ? printed(key.column, column) : column;
    if (values.length <= MAX_ANY_LIST) {
      const needsType = isWhole(key) || (isForeignText(key.column) && key.table !== "");
      return `${sql} = ANY(${needsType ? typedArray(key, values, bind) : bind(arrayLiteral(values))})`;
    }
    const array = typedArray(key, values, bind);
    // The planner stops hashing a NOT IN that it knows to be long, so a subquery hides the length.
    return `${sql} IN (SELECT unnest(${negated ? `(SELECT ${array})` : array}))`;
  },

  keyTable(keys, tuples, bind) {
    const column = (i: number): Param[] => tuples.map((tuple) => tuple[i] as Param);
    const arrays = keys.map((key, i) => typedArray(key, column(i), bind)).join(", ");
    const names = keys.map((_, i) => `v${i}`).join(", ");
    return `SELECT n - 1 AS n, ${names} FROM unnest(${arrays}) WITH ORDINALITY AS k(${names}, n)`;
  },

  jsonValue(sql, path, kind) {
    const type = kind === "pattern" ? "string" : kind;
    const found = jsonAt(sql, path);
    const value = `CASE jsonb_typeof(${found}) WHEN '${type}' THEN ${found} #>> '{}' END`;
    if (type === "string") return kind === "string" ? `${value} COLLATE "C"` : value;
    return `(${value})::${type === "number" ? "float8" : "boolean"}`;
  },

  jsonList: (sql, path) => ({
    isArray: `jsonb_typeof(${jsonAt(sql, path)}) = 'array'`,
    source: `jsonb_array_elements(${jsonAt(sql, path)}) AS _items (item)`,
    item: "_items.item",
  }),

  orderBy: (sql, desc, nulls) => orderTerm(false, sql, desc, nulls),
  limit: (limit, offset, bind) => limitClause("ALL", limit, offset, bind),
  lock: (mode, skipLocked) => ` FOR ${mode.toUpperCase()}${skipLocked ? " SKIP LOCKED" : ""}`,
  reread: (table) => table,

  async begin(run, { isolation, readOnly }) {
    await run(`BEGIN${isolation ? ` ISOLATION LEVEL ${isolation.toUpperCase()}` : ""}${readOnly ? " READ ONLY" : ""}`);
    return undefined;
  },
  survived: takesSavepoint,

  explain: explainPostgres,
};

tagBuiltIn(postgres);
