import type { RunQuery } from "../catalog/catalog.ts";
import type { Driver } from "../mapper/connection/driver.ts";
import { buildRaw } from "../mapper/raw.ts";
import type { Descriptors, Schema } from "../schema/schema.ts";
import { sql } from "../sql/filter/fragment.ts";
import {
  type Database,
  inLockedTransaction,
  openDatabase,
  retryWhileBusy,
  underNamedLock,
  type WaitOptions,
} from "./locking.ts";
import { readPlan, statementsOf } from "./plan.ts";
import type { Plan } from "./planner.ts";
import { wantedTables } from "./wanted.ts";

type ReadPlan = (query: RunQuery) => Promise<Plan>;

/** For a driver with no transactions, and so no lock. If a batch fails and the plan has changed, another process won. */
async function runAsBatch(database: Database, plan: ReadPlan, first: Plan): Promise<string[]> {
  const { session, query } = database;
  try {
    const statements = statementsOf(first);
    await session.runBatch(statements.map((statement) => buildRaw(session.settings.model, sql.raw(statement))));
    return statements;
  } catch (error) {
    const next = await plan(query);
    if (JSON.stringify(next) === JSON.stringify(first)) throw error;
    return runAsBatch(database, plan, next);
  }
}

/**
 * Adds the tables, columns, indexes and foreign keys that the database lacks, and returns the statements that it ran.
 * If the database differs in a way that breaks the descriptors, it runs nothing and throws `INVALID_SCHEMA`.
 * It never drops anything.
 */
export async function ensureTables<S extends Descriptors>(
  schema: Schema<S>,
  driver: Driver,
  options?: WaitOptions,
): Promise<string[]> {
  const wanted = wantedTables(schema);
  const database = openDatabase(driver, "ensureTables", options);
  const plan: ReadPlan = (query) => readPlan(database.target, wanted, query);
  const isMysql = database.target.engine.key === "mysql";
  // MySQL commits each statement, so those of an attempt that later failed have run too.
  const committed: string[] = [];

  /** Plans again under the lock, because another process may have gone first. */
  async function apply(query: RunQuery): Promise<string[]> {
    const ran = isMysql ? committed : [];
    for (const statement of statementsOf(await plan(query))) {
      await query(sql.raw(statement));
      ran.push(statement);
    }
    return ran;
  }

  return retryWhileBusy(database.limits, async () => {
    // Most starts find nothing to do, and take no lock.
    const first = await plan(database.query);
    if (first.statements.length + first.problems.length === 0) return committed;
    if (driver.noTransactions) return runAsBatch(database, plan, first);
    return isMysql ? underNamedLock(database, apply) : inLockedTransaction(database, apply);
  });
}
