import type { RunQuery } from "../catalog/catalog.ts";
import { openCatalog, readerOfDialect } from "../catalog/open.ts";
import { invalidQuery, quoted } from "../errors.ts";
import type { Driver } from "../mapper/connection/driver.ts";
import { refuseProblems } from "../schema/check-descriptor.ts";
import type { Descriptors, Schema } from "../schema/schema.ts";
import type { Dialect } from "../sql/dialects/dialect.ts";
import { type Plan, Planner } from "./planner.ts";
import { NOTHING, readStored } from "./stored.ts";
import { type DdlTarget, targetOf } from "./target.ts";
import { type WantedTable, wantedTables } from "./wanted.ts";

/** The plan's statements. With any problem it throws `INVALID_SCHEMA`. */
export function statementsOf({ statements, problems }: Plan): string[] {
  refuseProblems(problems.map(({ table, problem }) => `Table ${quoted(table)}: ${problem}`));
  return statements;
}

/** Compares tables with the database. It only reads. */
export async function readPlan(target: DdlTarget, wanted: readonly WantedTable[], query: RunQuery): Promise<Plan> {
  return new Planner(target, wanted, await readStored(wanted, target.reader, query)).plan();
}

/** The SQL that creates every table, link table, key, check and index of a schema in an empty database. */
export function tableStatements<S extends Descriptors>(schema: Schema<S>, dialect: Dialect): string[] {
  const wanted = wantedTables(schema);
  if (!dialect?.placeholder) invalidQuery("tableStatements needs a dialect, such as sqlite.");
  const target = targetOf(readerOfDialect(dialect, "tableStatements"), dialect);
  return statementsOf(new Planner(target, wanted, NOTHING).plan());
}

/** The SQL that adds what the database lacks, and the differences that adding cannot mend. It writes nothing. */
export async function planTables<S extends Descriptors>(schema: Schema<S>, driver: Driver): Promise<Plan> {
  const wanted = wantedTables(schema);
  const { reader, query } = openCatalog(driver, "planTables");
  return readPlan(targetOf(reader, driver.dialect), wanted, query);
}
