import { LEDGER_TABLE, type Problem, type RunQuery } from "../catalog/catalog.ts";
import { type Comparison, compareTables } from "../catalog/compare/compare.ts";
import { classify } from "../catalog/compare/differences.ts";
import { descriptorsOf, type WantedTable, wantedTables } from "../catalog/compare/wanted.ts";
import { PlainmetaError } from "../errors.ts";
import type { Driver } from "../mapper/connection/driver.ts";
import { hasCode } from "../mapper/connection/failures.ts";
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
import { planFrom, problemText } from "./plan.ts";
import type { DdlTarget } from "./target.ts";

const NEEDS_MIGRATION =
  'ensureTables only adds. To change an existing table, write a migration with "plainmeta migration".';
const HAS_LEDGER =
  'Migrations manage this database, so ensureTables changes nothing. Write a migration with "plainmeta migration", and run it with "plainmeta migrate".';

/** What `ensureTables` must do: run the statements, unless there is an error to throw. */
interface Decision {
  readonly statements: string[];
  readonly refusal?: PlainmetaError;
}

function decided(statements: string[], found: readonly Problem[], advice: string | undefined): Decision {
  const problems = [...new Set(found.map(problemText))];
  if (problems.length === 0) return { statements };
  const list = problems.length > 1 ? `${problems.length} problems:\n- ${problems.join("\n- ")}` : `${problems[0]}`;
  const refusal = new PlainmetaError("INVALID_SCHEMA", advice ? `${list}\n${advice}` : list, { problems });
  return { statements: [], refusal };
}

async function hasLedger({ reader }: DdlTarget, { schemas }: Comparison, query: RunQuery): Promise<boolean> {
  // A MySQL connection may have no default database, and then it has no ledger either.
  const readDefault = () =>
    reader.tables(query, undefined).catch((error) => (hasCode(error, "INVALID_QUERY") ? [] : Promise.reject(error)));
  return (schemas.get(undefined) ?? (await readDefault())).some(({ name }) => name === LEDGER_TABLE);
}

async function decide(target: DdlTarget, wanted: readonly WantedTable[], query: RunQuery): Promise<Decision> {
  const comparison = await compareTables(target, wanted, query, "minimal");
  const { statements, problems } = await planFrom(target, wanted, comparison, query);
  if (statements.length + problems.length > 0 && (await hasLedger(target, comparison, query))) {
    return decided([], classify(comparison.differences, "migrated").problems, HAS_LEDGER);
  }
  // A migration does not help with a table that cannot be created.
  const existing = new Set([...comparison.tables.keys()].flatMap(descriptorsOf).map(({ name }) => name));
  return decided(statements, problems, problems.some(({ table }) => existing.has(table)) ? NEEDS_MIGRATION : undefined);
}

/** For a driver that has no transactions, and so no lock. The batch is atomic. */
async function runAsBatch(database: Database, wanted: readonly WantedTable[], first: Decision): Promise<string[]> {
  const { session, target, query } = database;
  try {
    if (first.refusal) throw first.refusal;
    await session.runBatch(first.statements.map((statement) => buildRaw(session.settings.model, sql.raw(statement))));
    return first.statements;
  } catch (error) {
    // If the plan has changed in the meantime, the failure came from a concurrent process.
    const next = await decide(target, wanted, query);
    const summary = ({ statements, refusal }: Decision): string => JSON.stringify([statements, refusal?.message]);
    if (summary(next) === summary(first)) throw error;
    return runAsBatch(database, wanted, next);
  }
}

/**
 * Adds the tables, columns, indexes, checks and foreign keys that the database lacks, and returns the statements that
 * it ran. If `planTables` would report a problem, it runs nothing and throws `INVALID_SCHEMA`. On a database that
 * migrations manage it changes nothing, and throws only if the descriptors need something that is not there.
 */
export async function ensureTables<S extends Descriptors>(
  schema: Schema<S>,
  driver: Driver,
  options?: WaitOptions,
): Promise<string[]> {
  const wanted = wantedTables(schema);
  const database = openDatabase(driver, "ensureTables", options);
  const { target } = database;
  const isMysql = target.engine.key === "mysql";
  // MySQL commits each statement, so those of an attempt that later failed have run too.
  const committed: string[] = [];

  /** Decides again under the lock, because another process may have gone first. */
  async function apply(query: RunQuery): Promise<string[]> {
    const { statements, refusal } = await decide(target, wanted, query);
    if (refusal) throw refusal;
    const ran = isMysql ? committed : [];
    for (const statement of statements) {
      await query(sql.raw(statement));
      ran.push(statement);
    }
    return ran;
  }

  return retryWhileBusy(database.limits, async () => {
    // Most starts find nothing to do, and take no lock.
    const first = await decide(target, wanted, database.query);
    if (first.statements.length === 0 && !first.refusal) return committed;
    if (driver.noTransactions) return runAsBatch(database, wanted, first);
    return isMysql ? underNamedLock(database, apply) : inLockedTransaction(database, apply);
  });
}
