import { invalidQuery } from "../../errors.ts";
import type { Isolation } from "../../sql/dialects/dialect.ts";
import { ignore, sleep } from "./awaitable.ts";
import type { Awaitable, Connection } from "./driver.ts";
import { control } from "./driver.ts";
import { commitUnknown, connectFailed, hasCode } from "./failures.ts";
import { OpenTransaction } from "./open-transaction.ts";
import { Session } from "./session.ts";
import { SharedConnection } from "./shared-connection.ts";

export interface TransactionOptions {
  isolation?: Isolation;
  readOnly?: boolean;
  /** How many more times to run the callback after a deadlock or a serialization failure. */
  retries?: number;
}

type Work<T> = (inner: Session) => Awaitable<T>;

interface Outcome<T> {
  readonly value: T;
  readonly afterCommit: readonly (() => unknown)[];
}

/** Where a transaction runs: on a connection that has been borrowed for it, and perhaps inside another. */
interface Place {
  readonly session: Session;
  readonly connection: Connection;
  readonly parent: OpenTransaction | undefined;
}

const FIRST_BACKOFF_MS = 10;
const MAX_BACKOFF_MS = 500;

const OWNERS = "The connection's owner has a transaction open, which the mapper joins under a savepoint.";

/** Runs `work` in a transaction, or under a savepoint if the session or its connection is already in one. */
export async function transact<T>(session: Session, work: Work<T>, options: TransactionOptions = {}): Promise<T> {
  const { lender, signal } = session;
  if (lender.noTransactions) invalidQuery(`This call needs a transaction. ${lender.noTransactions}`);
  for (let attempt = 0; ; attempt++) {
    const connection = await lender.enter(signal);
    let parent = session.transaction;
    if (connection.inTransaction) parent ??= await ownersTransaction(session, connection, options);
    let outcome: Outcome<T>;
    try {
      outcome = await attemptOnce({ session, connection, parent }, work, options);
    } catch (error) {
      // Only the whole of a transaction can be run again.
      const retries = parent ? 0 : (options.retries ?? 0);
      if (attempt >= retries || !hasCode(error, "DEADLOCK", "SERIALIZATION_FAILURE")) throw error;
      // At random, so that the two sides of a deadlock do not meet again.
      await sleep(Math.random() * Math.min(FIRST_BACKOFF_MS * 2 ** attempt, MAX_BACKOFF_MS));
      continue;
    }
    for (const callback of outcome.afterCommit) await notify(session, callback);
    return outcome.value;
  }
}

/** Stands for the transaction that the owner of a lone connection has open, if any. A refusal frees the connection. */
async function ownersTransaction(
  { settings, lender }: Session,
  connection: Connection,
  { isolation, readOnly }: TransactionOptions,
): Promise<OpenTransaction | undefined> {
  try {
    const ask = async (): Promise<boolean | undefined> => connection.inTransaction?.();
    if (!(await ask().catch(connectFailed))) return undefined;
    // The mapper's own calls ask for "read committed" only to take fewer locks, and are right at any level.
    if (readOnly || (isolation && !isolation.startsWith("read"))) invalidQuery(`${OWNERS} That takes no options.`);
    return new OpenTransaction(connection, lender, undefined, settings.waitTimeoutMs);
  } catch (error) {
    lender.leave(connection, false);
    throw error;
  }
}

/** The work is stored by now, so a callback's error is reported and does not reject the transaction. */
async function notify({ settings }: Session, callback: () => unknown): Promise<void> {
  try {
    await callback();
  } catch (err) {
    (settings.logger ?? console).error({ err }, "An afterCommit callback failed. The transaction is committed.");
  }
}

async function attemptOnce<T>(
  { session, connection, parent }: Place,
  work: Work<T>,
  options: TransactionOptions,
): Promise<Outcome<T>> {
  const { settings, lender, signal } = session;
  const transaction = new OpenTransaction(connection, lender, parent, settings.waitTimeoutMs);
  transaction.isolation = parent ? parent.isolation : options.isolation;
  const savepoint = `SAVEPOINT plainmeta_${transaction.depth}`;
  // Only BEGIN obeys the signal: a transaction that has begun must be ended.
  const run = async (sql: string, until?: AbortSignal): Promise<unknown[][]> =>
    (await session.send(connection, control(sql), until)).rows;
  const succeeds = (sql: string): Promise<boolean> => run(sql).then(Boolean, () => false);
  /** Waits for calls that the callback began and did not await. */
  const drain = async (): Promise<void> => transaction.lender.leave(await transaction.lender.enter(), false);

  let stage: "begin" | "work" | "commit" = "begin";
  let cleanUp: string | undefined;
  let broken = false;
  try {
    if (parent) await run(savepoint);
    else cleanUp = await settings.model.dialect.begin((sql) => run(sql, signal), options);
    stage = "work";
    const value = await work(new Session(settings, transaction.lender, signal, transaction));
    await drain();
    transaction.check();
    signal?.throwIfAborted();
    if (parent !== session.transaction && transaction.afterCommit.length > 0)
      invalidQuery(`${OWNERS} It never learns of the commit, so it cannot run afterCommit.`);
    transaction.closed = true;
    stage = "commit";
    await run(parent ? `RELEASE ${savepoint}` : "COMMIT");
    parent?.afterCommit.push(...transaction.afterCommit);
    return { value, afterCommit: parent ? [] : transaction.afterCommit };
  } catch (thrown) {
    // Whatever was refused because of an earlier failure, that failure is what the caller needs to see.
    const error = (hasCode(thrown, "TRANSACTION_CLOSED") && transaction.failure) || thrown;
    transaction.closed = true;
    await drain().catch(ignore);
    if (parent) {
      const undone =
        stage !== "begin" && (await succeeds(`ROLLBACK TO ${savepoint}`)) && (await succeeds(`RELEASE ${savepoint}`));
      if (!undone) parent.fail(transaction.failure ?? error);
      throw error;
    }
    let lost = hasCode(error, "CONNECTION_FAILED");
    // SQLite refuses BEGIN when the connection's owner has a transaction open, which is not ours to undo.
    if (stage === "begin" && !signal?.aborted) broken = lost || !(connection instanceof SharedConnection);
    else {
      await run("ROLLBACK").catch((second) => {
        broken = true;
        // A COMMIT that is cut short by the end of its connection can give any error.
        lost ||= hasCode(error, "DATABASE_ERROR") && hasCode(second, "CONNECTION_FAILED");
      });
    }
    if (stage === "commit" && lost) throw commitUnknown("The commit", (error as Error).message, (error as Error).cause);
    throw error;
  } finally {
    if (cleanUp) await succeeds(cleanUp);
    lender.leave(connection, broken);
  }
}
