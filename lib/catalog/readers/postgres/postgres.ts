import type { Fragment } from "../../../schema/row-types.ts";
import { sql } from "../../../sql/filter/fragment.ts";
import { type CatalogColumn, type CatalogTable, type ForeignKey, groupBy, type Reader } from "../../catalog.ts";
import { allLimitsOf, conditionOf } from "../expressions.ts";
import { parsesAll, sampleRows } from "../samples.ts";
import { tokensOf } from "../tokens.ts";
import { type ColumnRow, columnsOf, type ReaderSettings } from "./columns.ts";

type OfTable<Row> = Row & { oid: number };

interface TableRow extends Pick<CatalogTable, "schema" | "name" | "view" | "internal"> {
  permitted: boolean;
  populated: boolean;
}

interface IndexRow {
  name: string;
  isPrimary: boolean;
  unique: boolean;
  columns: string | null;
  descending: string | null;
  caseless: string | null;
  condition: string | null;
  deferrable: boolean;
}

interface CheckRow {
  name: string;
  clause: string;
  validated: boolean;
  uses: string | null;
}

interface ForeignKeyRow
  extends Pick<ForeignKey, "name" | "schema" | "table" | "onDelete" | "onUpdate" | "deferrable" | "temporal"> {
  columns: string;
  referred: string;
}

/** The names of a table's columns, from a list of their numbers, as JSON. `filter` may test the position `k.n`. */
const names = (table: string, numbers: string, filter = "true") =>
  sql.raw(`(SELECT json_agg(a.attname ORDER BY k.n) FROM unnest(${numbers}) WITH ORDINALITY AS k(attnum, n)
    JOIN pg_attribute a ON a.attrelid = ${table} AND a.attnum = k.attnum WHERE ${filter})::text`);

const KEY_COLUMNS = "(i.indkey::int2[])[0:i.indnkeyatts - 1]";
const IGNORES_CASE = `EXISTS (SELECT FROM pg_collation WHERE oid = i.indcollation[k.n - 1] AND NOT collisdeterministic)
  OR EXISTS (SELECT FROM pg_opclass WHERE oid = i.indclass[k.n - 1] AND opcname = 'citext_ops')`;

const action = (letter: string) =>
  sql.raw(
    `CASE ${letter} WHEN 'c' THEN 'cascade' WHEN 'n' THEN 'set null' WHEN 'd' THEN 'set default' ELSE 'restrict' END`,
  );

/** Names the objects that an expression depends on, other than its own table. Built-in ones have oids below 16384. */
const usedBy = (catalog: string, oid: string) =>
  sql.raw(`(SELECT string_agg(DISTINCT pg_describe_object(u.refclassid, u.refobjid, 0), ', ') FROM pg_depend u
    WHERE u.classid = '${catalog}'::regclass AND u.objid = ${oid} AND u.refobjid >= 16384 AND u.refobjid <> c.oid)`);

const SESSION = sql`
  SELECT current_setting('TimeZone') AS zone, current_setting('standard_conforming_strings') = 'off' AS backslashes,
    extract(timezone FROM now()) = 0 AND extract(timezone FROM now() + interval '6 months') = 0 AS utc`;

const tablesIn = (scope: Fragment) => sql`
  SELECT c.oid, n.nspname AS schema, c.relname AS name, c.relkind NOT IN ('r', 'p') AS view,
    c.relispartition OR c.relpersistence = 't' OR EXISTS (
      SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e') AS internal,
    has_schema_privilege(n.oid, 'USAGE') AND NOT EXISTS (
      SELECT FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped
      AND NOT has_column_privilege(c.oid, attnum, 'SELECT')) AS permitted,
    c.relispopulated AS populated
  FROM ${scope}`;

// The recursive query follows each domain to its base type, and at most one array to its element type. A domain's NOT
// NULL is ignored in a view, where an outer join can produce NULL.
const columnsIn = (scope: Fragment) => sql`
  SELECT c.oid, a.attname AS name, format_type(a.atttypid, a.atttypmod) AS declared,
    t.typname AS base, format_type(t.oid, t.typmod) AS "baseDeclared",
    (SELECT json_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = t.oid)::text AS labels,
    CASE WHEN t.in_array THEN greatest(a.attndims::int, 1) ELSE 0 END AS dimensions,
    a.attnotnull OR t.required AND c.relkind IN ('r', 'p') AS required,
    EXISTS (SELECT FROM pg_constraint
      WHERE conrelid = c.oid AND contype = 'n' AND NOT convalidated AND conkey[1] = a.attnum) AS "notValidated",
    a.atthasdef OR t.defaulted AS defaulted, COALESCE(pg_get_expr(d.adbin, d.adrelid), t.default_sql) AS "defaultText",
    ${usedBy("pg_attrdef", "d.oid")} AS "defaultUses",
    a.attidentity::text AS identity, a.attgenerated <> '' AS generated
  FROM ${scope}
  JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
  LEFT JOIN pg_attrdef d ON d.adrelid = c.oid AND d.adnum = a.attnum
  CROSS JOIN LATERAL (
    WITH RECURSIVE chain AS (
      SELECT oid, typname, typbasetype, typtypmod, a.atttypmod AS typmod, typnotnull AS required,
        typdefault IS NOT NULL AS defaulted, pg_get_expr(typdefaultbin, 0) AS default_sql, false AS in_array, 0 AS depth
      FROM pg_type WHERE oid = a.atttypid
      UNION ALL
      SELECT b.oid, b.typname, b.typbasetype, b.typtypmod,
        CASE WHEN chain.typbasetype = 0 THEN typmod ELSE chain.typtypmod END,
        required OR b.typnotnull AND NOT in_array AND chain.typbasetype <> 0,
        defaulted, default_sql, in_array OR chain.typbasetype = 0, depth + 1
      FROM chain JOIN pg_type own ON own.oid = chain.oid
      JOIN pg_type b ON b.oid = COALESCE(NULLIF(own.typbasetype, 0), own.typelem)
      WHERE own.typbasetype <> 0 OR b.typarray = own.oid AND NOT in_array)
    SELECT * FROM chain ORDER BY depth DESC LIMIT 1) t
  ORDER BY c.oid, a.attnum`;

const indexesIn = (scope: Fragment) => sql`
  SELECT c.oid, x.relname AS name, i.indisprimary AS "isPrimary", i.indisunique AS unique,
    pg_get_expr(i.indpred, c.oid) AS condition, NOT i.indimmediate AS deferrable,
    ${names("c.oid", KEY_COLUMNS, "i.indoption[k.n - 1] & 1 = 1")} AS descending,
    ${names("c.oid", KEY_COLUMNS, IGNORES_CASE)} AS caseless,
    CASE WHEN i.indisvalid AND i.indexprs IS NULL AND (i.indisunique OR m.amname IN ('btree', 'hash') AND NOT i.indisexclusion)
      THEN ${names("c.oid", KEY_COLUMNS)} END AS columns
  FROM ${scope}
  JOIN pg_index i ON i.indrelid = c.oid JOIN pg_class x ON x.oid = i.indexrelid JOIN pg_am m ON m.oid = x.relam`;

const foreignKeysIn = (scope: Fragment) => sql`
  SELECT c.oid, f.conname AS name, fn.nspname AS schema, fc.relname AS table,
    ${names("f.conrelid", "f.conkey")} AS columns, ${names("f.confrelid", "f.confkey")} AS referred,
    ${action("f.confdeltype")} AS "onDelete", ${action("f.confupdtype")} AS "onUpdate", f.condeferrable AS deferrable,
    COALESCE(to_jsonb(f) -> 'conperiod' = 'true', false) AS temporal
  FROM ${scope}
  JOIN pg_constraint f ON f.conrelid = c.oid AND f.contype = 'f' AND f.conparentid = 0
  JOIN pg_class fc ON fc.oid = f.confrelid JOIN pg_namespace fn ON fn.oid = fc.relnamespace`;

const checksIn = (scope: Fragment) => sql`
  SELECT c.oid, k.conname AS name, pg_get_expr(k.conbin, c.oid) AS clause, k.convalidated AS validated,
    ${usedBy("pg_constraint", "k.oid")} AS uses
  FROM ${scope} JOIN pg_constraint k ON k.conrelid = c.oid AND k.contype = 'c'
  ORDER BY k.conname`;

function caveatOf({ permitted, populated }: TableRow): string | undefined {
  if (!permitted) return "has columns that this user may not read. Grant SELECT on it.";
  return populated ? undefined : "cannot be read until REFRESH MATERIALIZED VIEW has filled it.";
}

/** These types can hold values that their descriptor types cannot: NaN, infinity, and huge JSON numbers. */
const needsSampling = ({ shapes, keepsOldNulls }: CatalogColumn): boolean =>
  keepsOldNulls || ["real", "decimal", "json"].includes(`${shapes[0]?.type}`);

function sampleExpression({ name, shapes, element }: CatalogColumn): Fragment {
  const value = sql.id(name);
  if (element) {
    const items = sql`to_json(${value}[:100]::text[])::text`;
    return sql`CASE WHEN array_lower(${value}, 1) <> 1 THEN 'no list' ELSE ${items} END`;
  }
  const type = shapes[0]?.type;
  if (type === "json") return sql`CASE WHEN length(${value}::text) > 10000 THEN '[]' ELSE ${value}::text END`;
  return type === "blob" ? sql`substr(${value}, 1, 1)` : sql`to_json(${value}) #>> '{}'`;
}

/** Reads pg_catalog, since information_schema hides keys from a user who may only SELECT. */
export const postgresReader: Reader = {
  engine: "postgres",
  nativeArrays: true,

  async tables(query, schema) {
    const scope = sql`pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace AND c.relkind IN ('r', 'p', 'v', 'm', 'f')
      AND ${schema === undefined ? sql`n.nspname <> 'pg_catalog' AND pg_table_is_visible(c.oid)` : sql`n.nspname = ${schema}`}`;
    const byTable = async <Row>(select: (scope: Fragment) => Fragment): Promise<(oid: number) => Row[]> => {
      const groups = groupBy(await query<OfTable<Row>>(select(scope)), ({ oid }) => oid);
      return (oid) => groups.get(oid) ?? [];
    };

    const [session] = (await query<ReaderSettings>(SESSION)) as [ReaderSettings];
    const tables = await query<OfTable<TableRow>>(tablesIn(scope));
    const rowsOf = await byTable<ColumnRow>(columnsIn);
    const indexesOf = await byTable<IndexRow>(indexesIn);
    const foreignKeysOf = await byTable<ForeignKeyRow>(foreignKeysIn);
    const clausesOf = await byTable<CheckRow>(checksIn);
    return tables.map((table) => {
      const { oid, schema, name, view, internal } = table;
      const clauses = clausesOf(oid).map((row) => ({ ...row, tokens: tokensOf(row.clause, session) }));
      return {
        schema,
        name,
        view,
        internal,
        caveat: caveatOf(table),
        checks: clauses.map(({ name, clause, tokens, uses }) => ({
          name,
          sql: clause,
          limits: allLimitsOf(tokens),
          caveat: uses ? `uses ${uses}, which no descriptor creates` : undefined,
        })),
        columns: columnsOf(rowsOf(oid), clauses, session),
        primaryKey: JSON.parse(indexesOf(oid).find(({ isPrimary }) => isPrimary)?.columns ?? "[]"),
        indexes: indexesOf(oid).map(({ name, unique, columns, descending, caseless, condition, deferrable }) => ({
          name,
          unique,
          columns: JSON.parse(columns ?? "[]"),
          desc: JSON.parse((columns && descending) ?? "[]"),
          ignoresCase: JSON.parse(caseless ?? "[]"),
          deferrable,
          partial: condition !== null,
          where: condition === null ? undefined : conditionOf(tokensOf(condition, session)),
        })),
        foreignKeys: foreignKeysOf(oid).map(({ columns, referred, ...key }) => ({
          ...key,
          columns: JSON.parse(columns),
          references: JSON.parse(referred),
        })),
      };
    });
  },

  /** Views are not sampled, because they may be slow. */
  async samples(query, table, asked = []) {
    const skipped = table.view || table.caveat;
    const columns = skipped ? [] : table.columns.filter((column) => needsSampling(column) || asked.includes(column));
    return sampleRows(query, { ...table, columns }, sampleExpression);
  },

  holds(shape, samples, column) {
    // The dialect can read any date or timestamp, and the bytes in an array, whatever the session's output format is.
    const isAlwaysRead = shape.type === "timestamp" || shape.type === "date" || (shape.array && shape.type === "blob");
    return parsesAll(isAlwaysRead ? { ...shape, type: "text" } : shape, samples, column);
  },
  tableFolding: async () => (name) => name,
  foldColumn: (name) => name,
};
