// D1 has no transactions, but runs a list of statements atomically. So a migration is planned in full, and sent as one.
import { PlainmetaError } from "../../errors.ts";
import type { Step } from "../../mapper/connection/driver.ts";
import { buildRaw } from "../../mapper/raw.ts";
import { sql } from "../../sql/filter/fragment.ts";
import type { Migration } from "../format.ts";
import { groupEnd, type RowCheck } from "../plan/change.ts";
import { itemsOf, planGroup } from "../plan/plan.ts";
import { type Backlog, entryOf, hasOwnSql, historyOf, readDefinitions, verifyOwnSql } from "./backlog.ts";
import type { Entry, Ledger } from "./ledger.ts";
import { execute, type Run } from "./run.ts";

/** Stores ledger entries and runs the statements, all or none. It fails if another process got there first. */
export async function runBatch(
  run: Run,
  ledger: Ledger,
  entries: readonly Entry[],
  items: readonly (string | RowCheck)[],
): Promise<void> {
  const { session } = run.database;
  const { model } = session.settings;
  const lostRace = { rows: 1, error: () => new PlainmetaError("BUSY", "Another process is running the migrations.") };
  const records = entries.flatMap((entry) =>
    ledger.record(entry).map(
      (fragment, i, all): Step => ({
        ...buildRaw(model, fragment),
        must: i === all.length - 1 ? lostRace : undefined,
      }),
    ),
  );
  const steps = items.map((item): Step => {
    if (typeof item === "string") return buildRaw(model, sql.raw(item));
    const error = () => new PlainmetaError(item.code, item.message("some rows"));
    return { ...buildRaw(model, sql.raw(`SELECT 1 ${item.rows} LIMIT 1`)), must: { rows: 0, error } };
  });
  await session.runBatch([...records, ...steps]);
}

async function advance(run: Run, ledger: Ledger, backlog: Backlog, migration: Migration): Promise<void> {
  const { target, query } = run.database;
  const history = historyOf(backlog);
  const items: (string | RowCheck)[] = [];
  let { steps } = backlog.progress;
  run.at(migration);
  if (steps < migration.steps.length) {
    const definitions = await readDefinitions(target, query, backlog);
    do {
      const { checks, actions } = planGroup(
        { target, history, definitions, enforcesKeys: true, isOneBatch: true },
        migration,
        steps,
      );
      // A check inside the batch cannot report how many rows it found.
      if (items.length === 0) await execute(query, checks);
      items.push(...itemsOf({ checks, actions }));
      steps = groupEnd(migration, steps);
    } while (steps < migration.steps.length && migration.transaction !== false);
  } else await verifyOwnSql(target, query, history);

  const isFinished = !hasOwnSql(migration) || steps === backlog.progress.steps;
  await runBatch(run, ledger, [await entryOf(migration, isFinished ? undefined : { steps })], items);
  if (isFinished) run.finish(migration);
}

export async function runInBatches(run: Run): Promise<void> {
  const { query } = run.database;
  for (;;) {
    const [ledger, backlog] = await run.read(query);
    const [migration] = backlog.pending;
    if (!migration) return;
    const before = JSON.stringify(ledger.entries);
    try {
      await advance(run, ledger, backlog, migration);
    } catch (error) {
      // There is no lock. If the ledger has changed, the failure came from a concurrent process.
      const [now] = await run.read(query);
      if (JSON.stringify(now.entries) === before || (error as PlainmetaError).commitUnknown) throw error;
    }
  }
}
