import type { Problem, RunQuery } from "../catalog/catalog.ts";
import { type Comparison, compareTables, EMPTY_DATABASE } from "../catalog/compare/compare.ts";
import { type WantedTable, wantedTables } from "../catalog/compare/wanted.ts";
import { openCatalog, readerOfDialect } from "../catalog/open.ts";
import { invalidQuery, quoted } from "../errors.ts";
import type { Driver } from "../mapper/connection/driver.ts";
import { refuseProblems } from "../schema/check-descriptor.ts";
import type { Column } from "../schema/descriptor.ts";
import type { Descriptors, Schema } from "../schema/schema.ts";
import type { Dialect } from "../sql/dialects/dialect.ts";
import { type Plan, Planner } from "./planner.ts";
import { type DdlTarget, targetOf } from "./target.ts";

export const problemText = ({ table, problem }: Problem): string => `Table ${quoted(table)}: ${problem}`;

/** Returns the plan's statements, or throws `INVALID_SCHEMA` if it has a problem. */
function statementsOf({ statements, problems }: Plan): string[] {
  refuseProblems(problems.map(problemText));
  return statements;
}

/** Plans from a comparison. It queries the database only about columns that are missing. */
export async function planFrom(
  target: DdlTarget,
  wanted: readonly WantedTable[],
  comparison: Comparison,
  query: RunQuery,
): Promise<Plan> {
  const { engine, dialect } = target;
  const unknownTypes = new Set<Column>();
  const preparations = new Map<Column, readonly string[]>();
  const knownTypes = new Map<string, boolean>();
  for (const table of wanted) {
    const actual = comparison.tables.get(table);
    if (table.view || actual?.view) continue;
    const missing = table.columns.filter((column) => !comparison.columns.has(column));
    for (const column of missing) {
      const type = engine.declaredType?.(column);
      if (!type || !engine.hasType) continue;
      if (!knownTypes.has(type)) knownTypes.set(type, await engine.hasType(query, type));
      if (!knownTypes.get(type)) unknownTypes.add(column);
    }
    const before = actual && (await engine.beforeAdding?.(query, dialect, actual, missing));
    for (const [column, statements] of before ?? []) preparations.set(column, statements);
  }
  return new Planner(target, wanted, comparison, { unknownTypes, preparations }).plan();
}

/** Compares tables with the database, and plans what to add. It only reads. */
async function readPlan(target: DdlTarget, wanted: readonly WantedTable[], query: RunQuery): Promise<Plan> {
  return planFrom(target, wanted, await compareTables(target, wanted, query, "minimal"), query);
}

/** Returns the SQL that creates every table, link table, key, check and index of a schema in an empty database. */
export function tableStatements<S extends Descriptors>(schema: Schema<S>, dialect: Dialect): string[] {
  const wanted = wantedTables(schema);
  if (!dialect?.placeholder) invalidQuery("tableStatements needs a dialect, such as sqlite.");
  const target = targetOf(readerOfDialect(dialect, "tableStatements"), dialect);
  return statementsOf(new Planner(target, wanted, EMPTY_DATABASE).plan());
}

/**
 * Returns the SQL that adds what the database lacks, the problems that adding cannot fix, and notes on the differences
 * that stop nothing. It only reads.
 */
export async function planTables<S extends Descriptors>(schema: Schema<S>, driver: Driver): Promise<Plan> {
  const wanted = wantedTables(schema);
  const { reader, query } = openCatalog(driver, "planTables");
  return readPlan(targetOf(reader, driver.dialect), wanted, query);
}
