// MySQL commits each DDL statement, so the ledger follows a migration statement by statement.
import type { RunQuery } from "../../catalog/catalog.ts";
import { queryOn } from "../../catalog/open.ts";
import { underNamedLock } from "../../ddl/locking.ts";
import { ignore } from "../../mapper/connection/awaitable.ts";
import { type Connection, control } from "../../mapper/connection/driver.ts";
import { invalidSchema, type Migration } from "../format.ts";
import type { History } from "../history.ts";
import { type Action, groupEnd } from "../plan/change.ts";
import { planGroup } from "../plan/plan.ts";
import { type Backlog, entryOf, hasOwnSql, historyOf, readDefinitions, verifyOwnSql } from "./backlog.ts";
import { fingerprintOf, settleStarted } from "./fingerprint.ts";
import { type Entry, hashOf, Ledger, type Progress } from "./ledger.ts";
import { execute, type Run } from "./run.ts";

interface Locked {
  readonly run: Run;
  readonly query: RunQuery;
  readonly connection: Connection;
  readonly ledger: Ledger;
}

/** A hand-written statement commits together with its record, unless it is DDL. */
async function runOwnSql({ run, connection, ledger }: Locked, action: Action, done: Entry): Promise<void> {
  const { session } = run.database;
  const inside = queryOn(session, { run: (statement) => connection.run(statement, true) });
  await session.send(connection, control("START TRANSACTION"));
  try {
    await execute(inside, [action.sql]);
    await ledger.write(inside, done);
  } catch (error) {
    await Promise.resolve(session.send(connection, control("ROLLBACK"))).catch(ignore);
    throw error;
  }
  await session.send(connection, control("COMMIT"));
}

async function runGroup(locked: Locked, backlog: Backlog, history: History): Promise<Progress> {
  const { run, query, ledger } = locked;
  const { target } = run.database;
  const migration = backlog.pending[0] as Migration;
  const { steps, group } = backlog.progress;
  const definitions = await readDefinitions(target, query, backlog);
  const { checks, actions } = planGroup(
    { target, history, definitions, enforcesKeys: true, isOneBatch: false },
    migration,
    steps,
  );
  const statements = actions.map(({ sql }) => sql);
  if (!group) await execute(query, checks);
  else if (group.hash !== (await hashOf(statements.slice(0, group.statements)))) {
    invalidSchema(
      `It was edited after ${group.statements} of its statements had run, and no longer begins with those. Restore it, and correct only what had not run.`,
    );
  }

  const end: Progress = { steps: groupEnd(migration, steps) };
  const originals = [...definitions.originals.values()];
  const after = async (count: number): Promise<Progress> => {
    if (count === 0 || count === actions.length) return count === 0 ? { steps } : end;
    return { steps, group: { statements: count, hash: await hashOf(statements.slice(0, count)), originals } };
  };
  for (const [i, action] of actions.entries()) {
    if (i < (group?.statements ?? 0)) continue;
    const next = await entryOf(migration, await after(i + 1));
    const started = { sql: action.sql, fingerprint: await fingerprintOf(target, query, action.sql), next };
    await ledger.write(query, await entryOf(migration, { ...(await after(i)), started }));
    if ("sql" in (migration.steps[steps] as object)) return runOwnSql(locked, action, next).then(() => end);
    try {
      await execute(query, [...(action.before ?? []), action.sql]);
    } finally {
      await execute(query, action.after ? [action.after] : []);
    }
  }
  await ledger.write(query, await entryOf(migration, end));
  return end;
}

export function runByStatement(run: Run): Promise<void> {
  const { target } = run.database;
  return underNamedLock(run.database, async (query, connection) => {
    const ledger = await Ledger.read(target, query);
    await settleStarted(target, query, ledger);
    try {
      for (;;) {
        const backlog = await run.backlog(ledger);
        const [migration] = backlog.pending;
        if (!migration) return;
        const history = historyOf(backlog);
        for (let { progress } = backlog; progress.steps < migration.steps.length; ) {
          run.at(migration, progress.steps);
          progress = await runGroup({ run, query, connection, ledger }, { ...backlog, progress }, history);
        }
        run.at(migration);
        if (hasOwnSql(migration)) await verifyOwnSql(target, query, history);
        await ledger.write(query, await entryOf(migration));
        run.finish(migration);
      }
    } catch (error) {
      // Record the failure now. A later run would take a person's repair of the table as a sign that the statement ran.
      await Ledger.read(target, query)
        .then((stored) => settleStarted(target, query, stored))
        .catch(ignore);
      throw error;
    }
  });
}
