import { invalidQuery } from "../../../errors.ts";
import { sql } from "../../../sql/filter/fragment.ts";
import {
  type CatalogColumn,
  type CatalogIndex,
  deleteAction,
  groupBy,
  type Reader,
  type RunQuery,
} from "../../catalog.ts";
import { allLimitsOf } from "../expressions.ts";
import { orNothing, parsesAll, sampleRows } from "../samples.ts";
import { type ColumnRow, columnsOf } from "./columns.ts";
import { exactDefault } from "./defaults.ts";
import { expressionOf, type Server } from "./expressions.ts";

interface OfTable {
  owner: string;
}

interface IndexRow extends OfTable {
  id: string;
  /** Null for an expression. */
  name: string | null;
  nonUnique: string;
  method: string;
  /** "D" for descending. */
  direction: string | null;
}

interface CheckRow extends OfTable {
  name: string;
  clause: string;
}

/** MySQL 8 returns some catalog columns as bytes, so every column is cast to text. */
function selectText(view: string, columns: Record<string, string>) {
  const list = Object.entries({ owner: "TABLE_NAME", ...columns }).map(
    ([alias, name]) => `CAST(${name} AS CHAR) AS ${alias}`,
  );
  return sql.raw(`SELECT ${list.join(", ")} FROM information_schema.${view}`);
}

async function serverOf(query: RunQuery): Promise<Server & { database: string | null }> {
  const isUtcOn = (day: string) => sql.raw(`CONVERT_TZ('${day}', @@global.time_zone, '+00:00') = '${day}'`);
  const [row] = await query<{ name: string | null; version: string; utc: unknown }>(
    sql`SELECT DATABASE() AS name, VERSION() AS version, ${isUtcOn("2024-01-15")} AND ${isUtcOn("2024-07-15")} AS utc`,
  );
  return { database: row?.name ?? null, mariadb: /mariadb/i.test(`${row?.version}`), utc: Number(row?.utc) === 1 };
}

/**
 * On MariaDB a check's name is unique within its table. On MySQL 8 it is unique within its schema, and its table comes
 * from another view.
 */
function readChecks(query: RunQuery, schema: string, { mariadb }: Server): Promise<CheckRow[]> {
  const tables = mariadb ? "" : " JOIN information_schema.TABLE_CONSTRAINTS USING (CONSTRAINT_SCHEMA, CONSTRAINT_NAME)";
  const enforced = mariadb ? "" : " AND CONSTRAINT_TYPE = 'CHECK' AND ENFORCED = 'YES'";
  const select = selectText(`CHECK_CONSTRAINTS${tables}`, { name: "CONSTRAINT_NAME", clause: "CHECK_CLAUSE" });
  // MySQL had no checks before 8.0.16.
  return orNothing(query(sql`${select} WHERE CONSTRAINT_SCHEMA = ${schema}${sql.raw(enforced)} ORDER BY name`));
}

function indexOf(parts: readonly IndexRow[], columns: readonly ColumnRow[]): CatalogIndex {
  const { id, nonUnique, method } = parts[0] as IndexRow;
  // The keys of a system-versioned table end in a column that is not listed.
  const names = parts
    .map(({ name }) => name)
    .filter((name) => name !== "row_end" || columns.some((column) => column.name === name));
  const ordinary = /btree|hash/i.test(method) && !names.includes(null);
  const indexed = ordinary ? (names as string[]) : [];
  const collationOf = (name: string) => columns.find((column) => column.name === name)?.collation;
  return {
    name: id,
    columns: indexed,
    desc: indexed.filter((name) => parts.some((part) => part.name === name && part.direction === "D")),
    ignoresCase: indexed.filter((name) => collationOf(name)?.endsWith("_ci")),
    unique: nonUnique === "0",
    partial: false,
  };
}

/**
 * In non-strict mode a TINYINT(1) can hold 2, a date can be 0000-00-00, an ENUM can be '', and MariaDB's JSON can be
 * invalid.
 */
const needsSampling = ({ sqlType, shapes }: CatalogColumn): boolean =>
  /^(tinyint\(1\)|date|timestamp|enum)/.test(sqlType) || shapes[0]?.type === "json";

function sampleExpression({ name, json, shapes }: CatalogColumn) {
  const value = sql.id(name);
  if (!json && shapes[0]?.type !== "json") return sql`CAST(${value} AS CHAR)`;
  // A long document is replaced by a short text that is equally valid or invalid.
  return sql`IF(LENGTH(${value}) > 10000, IF(JSON_VALID(${value}), '[]', 'text'), CAST(${value} AS CHAR))`;
}

export const mysqlReader: Reader = {
  engine: "mysql",
  nativeArrays: false,

  async tables(query, given) {
    const server = await serverOf(query);
    const schema =
      given ?? server.database ?? invalidQuery("The connection has no database. Name one at the end of its URL.");
    const from = (view: string, columns: Record<string, string>) =>
      sql`${selectText(view, columns)} WHERE TABLE_SCHEMA = ${schema}`;

    const tables = await query<OfTable & { kind: string; storage: string | null }>(
      from("TABLES", { kind: "TABLE_TYPE", storage: "ENGINE" }),
    );
    const columns = await query<OfTable & ColumnRow>(
      sql`${from("COLUMNS", {
        name: "COLUMN_NAME",
        declared: "COLUMN_TYPE",
        collation: "COLLATION_NAME",
        nullable: "IS_NULLABLE",
        defaultText: "COLUMN_DEFAULT",
        extra: "EXTRA",
      })} ORDER BY ORDINAL_POSITION`,
    );
    const indexed = await query<IndexRow>(
      sql`${from("STATISTICS", {
        id: "INDEX_NAME",
        name: "COLUMN_NAME",
        nonUnique: "NON_UNIQUE",
        method: "INDEX_TYPE",
        direction: "COLLATION",
      })} ORDER BY SEQ_IN_INDEX`,
    );
    const foreign = await query<OfTable & Record<"id" | "name" | "targetSchema" | "target" | "referred", string>>(
      sql`${from("KEY_COLUMN_USAGE", {
        id: "CONSTRAINT_NAME",
        name: "COLUMN_NAME",
        targetSchema: "REFERENCED_TABLE_SCHEMA",
        target: "REFERENCED_TABLE_NAME",
        referred: "REFERENCED_COLUMN_NAME",
      })} AND REFERENCED_TABLE_NAME IS NOT NULL ORDER BY ORDINAL_POSITION`,
    );
    const actions = await query<OfTable & Record<"id" | "onDelete" | "onUpdate", string>>(
      sql`${selectText("REFERENTIAL_CONSTRAINTS", { id: "CONSTRAINT_NAME", onDelete: "DELETE_RULE", onUpdate: "UPDATE_RULE" })}
        WHERE CONSTRAINT_SCHEMA = ${schema}`,
    );
    const checks = await readChecks(query, schema, server);

    const byTable = <T extends OfTable>(rows: T[]) => groupBy(rows, ({ owner }) => owner);
    const byId = <T extends { id: string }>(rows: T[] = []) => [...groupBy(rows, ({ id }) => id).values()];
    const [rowsOf, indexedOf, foreignOf] = [byTable(columns), byTable(indexed), byTable(foreign)];
    const [actionsOf, checksOf] = [byTable(actions), byTable(checks)];
    return tables.map(({ owner, kind, storage }) => {
      const own = rowsOf.get(owner) ?? [];
      const indexes = byId(indexedOf.get(owner)).map((parts) => indexOf(parts, own));
      const clauses = (checksOf.get(owner) ?? []).map(({ name, clause }) => ({
        name,
        ...expressionOf(clause, server),
      }));
      return {
        schema,
        name: owner,
        view: kind.includes("VIEW"),
        internal: kind === "SEQUENCE",
        columns: columnsOf(own, clauses, server),
        primaryKey: indexes.find(({ name }) => name === "PRIMARY")?.columns ?? [],
        indexes,
        checks: clauses.map(({ name, sql, tokens, lossy }) => ({
          name,
          sql,
          limits: allLimitsOf(tokens),
          caveat: lossy ? 'has a character that the catalog shows as "?"' : undefined,
        })),
        storageEngine: storage ?? undefined,
        foreignKeys: byId(foreignOf.get(owner)).map((parts) => {
          const { id, targetSchema, target } = parts[0] as (typeof foreign)[number];
          const rules = actionsOf.get(owner)?.find((key) => key.id === id);
          return {
            name: id,
            columns: parts.map(({ name }) => name),
            schema: targetSchema,
            table: target,
            references: parts.map(({ referred }) => referred),
            onDelete: deleteAction(rules?.onDelete ?? ""),
            onUpdate: deleteAction(rules?.onUpdate ?? ""),
          };
        }),
      };
    });
  },

  /** Views are not sampled, because they may be slow. */
  async samples(query, table, asked = []) {
    const columns = table.view ? [] : table.columns.filter((column) => needsSampling(column) || asked.includes(column));
    return sampleRows(query, { ...table, columns }, sampleExpression);
  },

  exactDefault,
  holds: parsesAll,

  fault: ({ values }, { sqlType }) =>
    sqlType === "enum" && !values ? 'is an enum in the database, and needs "values" for paging to work.' : undefined,

  async tableFolding(query) {
    const [row] = await query<{ folds: number }>(sql`SELECT @@lower_case_table_names AS folds`);
    return (name) => (row?.folds ? name.toLowerCase() : name);
  },
  foldColumn: (name) => name.toLowerCase(),
};
