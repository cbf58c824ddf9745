import type { RunQuery } from "../catalog/catalog.ts";
import {
  inLockedTransaction,
  openDatabase,
  retryWhileBusy,
  underNamedLock,
  WAIT_RULES,
  type WaitOptions,
} from "../ddl/locking.ts";
import { invalidQuery, quoted, unknownName } from "../errors.ts";
import type { Driver } from "../mapper/connection/driver.ts";
import { checkOptions, rules } from "../options.ts";
import { checkMigrations, MIGRATION_NAME, type Migration, type MigrationInput } from "./format.ts";
import { History } from "./history.ts";
import { groupEnd, type RowCheck } from "./plan/change.ts";
import { itemsOf, planGroup } from "./plan/plan.ts";
import { type Backlog, checkConflicts, entryOf, historyOf, readDefinitions, verify } from "./run/backlog.ts";
import { runByStatement } from "./run/by-statement.ts";
import { runBatch, runInBatches } from "./run/in-batches.ts";
import { TransactionRunner } from "./run/in-transactions.ts";
import { type Observer, Run } from "./run/run.ts";
import { mayTurnKeysOff } from "./run/sqlite-keys.ts";

export interface MigrateOptions extends WaitOptions {
  /** The last migration that the database already matches. It and those before it are recorded, and not run. */
  baseline?: string;
}

const OPTIONS = /* @__PURE__ */ rules({ ...WAIT_RULES, baseline: MIGRATION_NAME });

function open(
  caller: string,
  given: unknown,
  driver: Driver,
  options: MigrateOptions | undefined,
  observer?: Observer,
): Run {
  const migrations = checkMigrations(given);
  checkOptions(options, OPTIONS, `of ${caller}`);
  const { baseline, ...limits } = options ?? {};
  const names = migrations.map(({ name }) => name);
  if (baseline !== undefined && !names.includes(baseline))
    invalidQuery(unknownName("migration", baseline, names, 'as "baseline"'));
  return new Run(openDatabase(driver, caller, limits), migrations, observer);
}

/** The pending migrations up to the baseline. It throws unless the database matches them. */
async function adoptable(
  run: Run,
  query: RunQuery,
  { finished, pending }: Backlog,
  baseline: string | undefined,
): Promise<Migration[]> {
  if (!pending.some(({ name }) => name === baseline)) return [];
  const adopted = pending.filter(({ name }) => name <= `${baseline}`);
  const subject = `The database does not match the migrations up to ${quoted(baseline)}`;
  await verify(run.database.target, query, new History([...finished, ...adopted]), subject);
  return adopted;
}

function adopt(run: Run, baseline: string): Promise<void> {
  const { database } = run;
  async function record(query: RunQuery): Promise<void> {
    const [ledger, backlog] = await run.read(query);
    const entries = await Promise.all(
      (await adoptable(run, query, backlog, baseline)).map((migration) => entryOf(migration)),
    );
    if (database.driver.noTransactions) await runBatch(run, ledger, entries, []);
    else for (const entry of entries) await ledger.write(query, entry);
  }
  if (database.driver.noTransactions) {
    // A concurrent process may have recorded them first.
    return record(database.query).catch(() => record(database.query));
  }
  return (database.target.engine.key === "mysql" ? underNamedLock : inLockedTransaction)(database, record);
}

/** `migrate`, with an observer for the command. */
export async function runMigrations(
  migrations: readonly MigrationInput[],
  driver: Driver,
  options?: MigrateOptions,
  observer?: Observer,
): Promise<string[]> {
  const run = open("migrate", migrations, driver, options, observer);
  const { limits, query, target } = run.database;
  // Most starts find nothing to do, and take no lock.
  const [, backlog] = await retryWhileBusy(limits, () => run.read(query));
  if (backlog.pending.length === 0) return [];
  checkConflicts(run.migrations, backlog);
  const baseline = options?.baseline;
  if (backlog.pending.some(({ name }) => name === baseline))
    await retryWhileBusy(limits, () => adopt(run, `${baseline}`));
  try {
    if (driver.noTransactions) await retryWhileBusy(limits, () => runInBatches(run));
    else if (target.engine.key === "mysql") await retryWhileBusy(limits, () => runByStatement(run));
    else await new TransactionRunner(run).runAll();
  } catch (error) {
    throw run.explain(error);
  }
  return run.finished;
}

/** Runs the migrations that the database has not run yet, in order of name, and returns their names. */
export function migrate(
  migrations: readonly MigrationInput[],
  driver: Driver,
  options?: MigrateOptions,
): Promise<string[]> {
  return runMigrations(migrations, driver, options);
}

const isChange = (item: string | RowCheck): item is string =>
  typeof item === "string" && !/^(UN)?LOCK TABLE/.test(item);

/** Returns the SQL with which `migrate` would change the database, without its locks and row checks. It only reads. */
export async function planMigrations(
  migrations: readonly MigrationInput[],
  driver: Driver,
  options?: MigrateOptions,
): Promise<{ name: string; statements: string[] }[]> {
  const run = open("planMigrations", migrations, driver, options);
  const { target, query } = run.database;
  let [, backlog] = await run.read(query);
  if (backlog.pending.length === 0) return [];
  checkConflicts(run.migrations, backlog);
  const adopted = await adoptable(run, query, backlog, options?.baseline);
  if (adopted.length > 0) {
    const pending = backlog.pending.filter((migration) => !adopted.includes(migration));
    backlog = { finished: [...backlog.finished, ...adopted], pending, progress: { steps: 0 } };
  }

  const history = historyOf(backlog);
  const definitions = await readDefinitions(target, query, backlog);
  return backlog.pending.map((migration, i) => {
    const planning = {
      target,
      history,
      definitions,
      enforcesKeys: !mayTurnKeysOff(run.database, migration),
      isOneBatch: false,
    };
    const progress = i === 0 ? backlog.progress : { steps: 0 };
    const statements: string[] = [];
    run.at(migration);
    try {
      for (let { steps } = progress; steps < migration.steps.length; steps = groupEnd(migration, steps)) {
        const { checks, actions } = planGroup(planning, migration, steps);
        const done = steps === progress.steps ? progress.group?.statements : 0;
        statements.push(...itemsOf({ checks, actions: actions.slice(done) }).filter(isChange));
      }
    } catch (error) {
      throw run.explain(error);
    }
    // Whoever runs these by hand must not drop a table while foreign keys are on.
    const needsKeysOff = !planning.enforcesKeys && statements.some((statement) => statement.startsWith("DROP TABLE"));
    return {
      name: migration.name,
      statements: needsKeysOff ? ["PRAGMA foreign_keys = OFF", ...statements, "PRAGMA foreign_keys = ON"] : statements,
    };
  });
}
