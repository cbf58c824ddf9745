// On SQLite and PostgreSQL, a migration runs in one transaction together with its entry in the ledger.
import type { RunQuery } from "../../catalog/catalog.ts";
import { type Database, inLockedTransaction, lockIsTaken, retryWhileBusy } from "../../ddl/locking.ts";
import { PlainmetaError } from "../../errors.ts";
import { ignore } from "../../mapper/connection/awaitable.ts";
import { hex } from "../../schema/bytes.ts";
import { sql } from "../../sql/filter/fragment.ts";
import type { Migration } from "../format.ts";
import { groupEnd } from "../plan/change.ts";
import { itemsOf, planGroup } from "../plan/plan.ts";
import { entryOf, hasOwnSql, historyOf, readDefinitions, verifyOwnSql } from "./backlog.ts";
import { dropInvalidIndexes, fingerprintOf, settleStarted } from "./fingerprint.ts";
import { Ledger } from "./ledger.ts";
import { execute, type Run } from "./run.ts";
import { BrokenForeignKey, checkForeignKeys, mayTurnKeysOff, withKeysOff } from "./sqlite-keys.ts";

/** How long another process's claim is respected while that process shows no sign of life. */
const CLAIM_MS = 3000;

/** What one transaction achieved. */
interface Outcome {
  readonly finished?: Migration;
  /** A statement that must now run outside any transaction. */
  readonly autocommit?: string;
}

const refusesTransactions = (error: unknown): boolean =>
  error instanceof PlainmetaError && /SQLSTATE (25001|2D000)|(from within|inside) a transaction/.test(error.message);

/**
 * The lock ends with each transaction, as it must behind PgBouncer. In between, a claim in the ledger asks other
 * processes to leave the remaining work to this one.
 */
export class TransactionRunner {
  readonly #run: Run;
  readonly #owner = hex(crypto.getRandomValues(new Uint8Array(8)));
  #claims = 0;
  #otherClaim = { claim: "", since: 0 };
  /** Whether the next step has turned out not to run in a transaction. */
  #needsAutocommit = false;
  /** The statement that has just succeeded outside a transaction. */
  #succeeded: string | undefined = undefined;

  constructor(run: Run) {
    this.#run = run;
  }

  async runAll(): Promise<void> {
    const { database } = this.#run;
    try {
      while (await retryWhileBusy(database.limits, () => this.#advance()));
    } finally {
      if (this.#claims > 0) await Ledger.release(database.query, this.#owner).catch(ignore);
    }
  }

  /** Runs one transaction. Returns false if there was nothing left to do. */
  async #advance(): Promise<boolean> {
    const run = this.#run;
    const [migration] = (await run.read(run.database.query))[1].pending;
    if (!migration) return false;
    const attempt = (database: Database, enforcesKeys: boolean): Promise<Outcome> =>
      inLockedTransaction(database, (query) => this.#locked(query, migration, enforcesKeys));
    let outcome: Outcome | undefined;
    try {
      if (mayTurnKeysOff(run.database, migration)) {
        outcome = await withKeysOff(run.database, attempt).catch((error) =>
          error instanceof BrokenForeignKey ? undefined : Promise.reject(error),
        );
      }
      outcome ??= await attempt(run.database, true);
    } catch (error) {
      if (!refusesTransactions(error) || this.#needsAutocommit) throw error;
      const message = `${(error as Error).message} Set "transaction" to false in the migration.`;
      if (migration.transaction !== false)
        throw new PlainmetaError("INVALID_SCHEMA", message, { cause: (error as Error).cause });
      this.#needsAutocommit = true;
      return true;
    }
    this.#needsAutocommit = false;
    this.#succeeded = undefined;
    if (outcome.finished) run.finish(outcome.finished);
    if (outcome.autocommit) await this.#runInAutocommit(outcome.autocommit);
    return true;
  }

  async #runInAutocommit(statement: string): Promise<void> {
    const { database } = this.#run;
    const { target, query } = database;
    const cleanUp = async () => target.engine.key === "postgres" && dropInvalidIndexes(query, statement);
    await cleanUp();
    try {
      await execute(query, [statement]);
      this.#succeeded = statement;
    } catch (error) {
      const settle = async (inner: RunQuery) => settleStarted(target, inner, await Ledger.read(target, inner));
      await cleanUp()
        .then(() => inLockedTransaction(database, settle))
        .catch(ignore);
      throw error;
    }
  }

  /** Throws `BUSY` while another process is at work between two of its transactions. */
  async #respectClaim(query: RunQuery, ledger: Ledger): Promise<void> {
    const { claim, progress } = ledger.entries.at(-1) ?? {};
    // The server goes on building an index after its client has died.
    const isRunning = async (statement: string): Promise<boolean> => {
      const active = sql`SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND state = 'active'
        AND query <> '' AND starts_with(${statement}, query)`;
      return this.#run.database.target.engine.key === "postgres" && (await query(active)).length > 0;
    };
    const isBusy = progress?.started && (await isRunning(progress.started.sql));
    if (!isBusy && (!claim || claim.startsWith(this.#owner))) return;
    if (isBusy || claim !== this.#otherClaim.claim) this.#otherClaim = { claim: `${claim}`, since: Date.now() };
    if (Date.now() - this.#otherClaim.since < CLAIM_MS) throw lockIsTaken();
  }

  async #locked(query: RunQuery, migration: Migration, enforcesKeys: boolean): Promise<Outcome> {
    const run = this.#run;
    const { target } = run.database;
    const ledger = await Ledger.read(target, query);
    await this.#respectClaim(query, ledger);
    await settleStarted(target, query, ledger, ledger.entries.at(-1)?.progress?.started?.sql === this.#succeeded);
    const backlog = await run.backlog(ledger);
    if (backlog.pending[0] !== migration) return {};

    const history = historyOf(backlog);
    const claim = `${this.#owner}-${++this.#claims}`;
    for (let { steps } = backlog.progress; steps < migration.steps.length; ) {
      run.at(migration, steps);
      const definitions = await readDefinitions(target, query, backlog);
      const { checks, actions } = planGroup(
        { target, history, definitions, enforcesKeys, isOneBatch: false },
        migration,
        steps,
      );
      const done = { steps: groupEnd(migration, steps) };
      const autocommit = this.#needsAutocommit && "sql" in (migration.steps[steps] as object) && actions[0]?.sql;
      if (autocommit) {
        const started = {
          sql: autocommit,
          fingerprint: await fingerprintOf(target, query, autocommit),
          next: await entryOf(migration, done),
        };
        await ledger.write(query, { ...(await entryOf(migration, { steps, started })), claim });
        return { autocommit };
      }
      await execute(query, itemsOf({ checks, actions }));
      if (migration.transaction === false) {
        await ledger.write(query, { ...(await entryOf(migration, done)), claim });
        return {};
      }
      steps = done.steps;
    }

    run.at(migration);
    if (hasOwnSql(migration)) {
      if (!enforcesKeys) await checkForeignKeys(query);
      await verifyOwnSql(target, query, history);
    }
    await ledger.write(query, { ...(await entryOf(migration)), claim: backlog.pending.length > 1 ? claim : undefined });
    return { finished: migration };
  }
}
