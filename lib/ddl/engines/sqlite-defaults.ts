// A workaround for a bug in SQLite 3.42 to 3.45, which libSQL is based on. Adding a column leaves the existing rows
// without a value for it. If the column is NOT NULL and its default has a fraction, those versions' integrity check
// takes the missing value for NULL. SQLite runs that check when a column with a CHECK is added, which then fails.
// Rewriting the rows stores the default in them.
import type { CatalogTable, RunQuery } from "../../catalog/catalog.ts";
import { orNothing } from "../../catalog/readers/samples.ts";
import type { Column } from "../../schema/descriptor.ts";
import type { Dialect } from "../../sql/dialects/dialect.ts";
import { sql } from "../../sql/filter/fragment.ts";

const AFFECTED_VERSION = /^3\.4[2-5]\./;

const addsCheck = ({ type, array, values }: Column): boolean => Boolean(type === "json" || array || values);

const mayDefaultToFloat = ({ type, array, nullable, defaultSql }: Column): boolean =>
  !nullable && !array && (type === "real" || type === "decimal" || defaultSql !== undefined);

/** Whether a column that was added earlier already makes the integrity check fail. */
async function failsCheck(query: RunQuery, { schema, name, columns }: CatalogTable): Promise<boolean> {
  if (!columns.some(({ nullable, default: constant }) => !nullable && /^-?\.?\d/.test(constant ?? ""))) return false;
  const failures = await query(
    sql`SELECT 1 AS failed FROM pragma_quick_check(${name}, ${schema}) WHERE quick_check GLOB 'NULL*' LIMIT 1`,
  );
  return failures.length > 0;
}

/** No value changes, so the table's triggers must not fire. They are dropped and recreated in the same transaction. */
async function rewriteRows(
  query: RunQuery,
  { quote }: Dialect,
  { schema, name, columns }: CatalogTable,
): Promise<string[]> {
  const triggers = await query<{ name: string; sql: string }>(sql`
    SELECT name, sql FROM ${sql.id(schema, "sqlite_master")}
    WHERE type = 'trigger' AND tbl_name = ${name} COLLATE NOCASE ORDER BY rowid`);
  const qualifier = schema === "main" ? "" : `${quote(schema)}.`;
  // A table's last column is the least likely to be in an index.
  const column = quote(columns.findLast(({ generated }) => !generated)?.name as string);
  return [
    ...triggers.map((trigger) => `DROP TRIGGER ${qualifier}${quote(trigger.name)}`),
    `UPDATE ${qualifier}${quote(name)} SET ${column} = ${column}`,
    ...triggers.map((trigger) => trigger.sql.replace(/^CREATE TRIGGER /, (start) => start + qualifier)),
  ];
}

/** For each of the columns, which will be added in this order, any statements that must run just before. */
export async function beforeAdding(
  query: RunQuery,
  dialect: Dialect,
  table: CatalogTable,
  added: readonly Column[],
): Promise<Map<Column, string[]>> {
  const statements = new Map<Column, string[]>();
  if (!added.some(addsCheck)) return statements;
  // Cloudflare does not allow this function, and runs a later version.
  const [row] = await orNothing(query<{ version: string }>(sql`SELECT sqlite_version() AS version`));
  if (!AFFECTED_VERSION.test(row?.version ?? "")) return statements;

  let wouldFail = await failsCheck(query, table);
  for (const column of added) {
    if (wouldFail && addsCheck(column)) {
      statements.set(column, await rewriteRows(query, dialect, table));
      wouldFail = false;
    }
    wouldFail ||= mayDefaultToFloat(column);
  }
  return statements;
}
