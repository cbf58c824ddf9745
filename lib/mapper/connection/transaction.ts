import { invalidQuery } from "../../errors.ts";
import type { Isolation } from "../../sql/dialects/dialect.ts";
import { ignore, sleep } from "./awaitable.ts";
import type { Awaitable, Connection, RunResult, Statement } from "./driver.ts";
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

/** The options of the mapper's own transactions. */
interface OwnOptions extends TransactionOptions {
  /** May return a statement that begins the transaction. It runs in place of BEGIN, and the work gets its result. */
  opening?(connection: Connection): Statement | undefined;
}

type Work<T> = (inner: Session, opened: RunResult | undefined) => Awaitable<T>;

interface AttemptOutcome<T> {
  readonly value: T;
  readonly afterCommit: readonly (() => unknown)[];
}

/** The connection borrowed for a transaction, and the transaction that it is nested in, if any. */
interface AttemptContext {
  readonly session: Session;
  readonly connection: Connection;
  /** When the connection was asked for. */
  readonly asked: number;
  readonly parent: OpenTransaction | undefined;
}

const FIRST_BACKOFF_MS = 10;
const MAX_BACKOFF_MS = 500;

const JOINED = "The connection's owner has a transaction open, which the mapper joins with a savepoint.";

/** Runs `work` in a transaction, or under a savepoint if the session or its connection is already in one. */
export async function transact<T>(session: Session, work: Work<T>, options: OwnOptions = {}): Promise<T> {
  const { lender, signal } = session;
  if (lender.noTransactions) invalidQuery(`This call needs a transaction. ${lender.noTransactions}`);
  for (let attempt = 0; ; attempt++) {
    const asked = session.now();
    const connection = await lender.enter(signal);
    let parent = session.transaction;
    if (connection.inTransaction) parent ??= await ownersTransaction(session, connection, options);
    let outcome: AttemptOutcome<T>;
    try {
      outcome = await attemptOnce({ session, connection, asked, parent }, work, options);
    } catch (error) {
      // Only an outermost transaction can be retried.
      const retries = parent ? 0 : (options.retries ?? 0);
      if (attempt >= retries || !hasCode(error, "DEADLOCK", "SERIALIZATION_FAILURE")) throw error;
      // The delay is random, so that the two sides of a deadlock do not collide again.
      await sleep(Math.random() * Math.min(FIRST_BACKOFF_MS * 2 ** attempt, MAX_BACKOFF_MS));
      continue;
    }
    for (const callback of outcome.afterCommit) await runAfterCommit(session, callback);
    return outcome.value;
  }
}

/**
 * Returns an object for the transaction that the application has opened on a single connection, if there is one. If
 * this throws, it releases the connection.
 */
async function ownersTransaction(
  { settings, lender }: Session,
  connection: Connection,
  { isolation, readOnly }: TransactionOptions,
): Promise<OpenTransaction | undefined> {
  try {
    const ask = async (): Promise<boolean | undefined> => connection.inTransaction?.();
    if (!(await ask().catch(connectFailed))) return undefined;
    // The mapper's own calls request "read committed" only to take fewer locks. They are correct at any level.
    if (readOnly || (isolation && !isolation.startsWith("read")))
      invalidQuery(`${JOINED} A savepoint takes no options.`);
    return new OpenTransaction(connection, lender, undefined, settings.waitTimeoutMs);
  } catch (error) {
    lender.leave(connection, false);
    throw error;
  }
}

/** The transaction has committed by now, so a callback's error is logged and does not reject it. */
async function runAfterCommit({ settings }: Session, callback: () => unknown): Promise<void> {
  try {
    await callback();
  } catch (err) {
    (settings.logger ?? console).error({ err }, "An afterCommit callback failed. The transaction is committed.");
  }
}

async function attemptOnce<T>(
  { session, connection, asked, parent }: AttemptContext,
  work: Work<T>,
  options: OwnOptions,
): Promise<AttemptOutcome<T>> {
  const { settings, lender, signal } = session;
  const transaction = new OpenTransaction(connection, lender, parent, settings.waitTimeoutMs);
  transaction.isolation = parent ? parent.isolation : options.isolation;
  const savepoint = `SAVEPOINT plainmeta_${transaction.depth}`;
  let statements = 0;
  // Only BEGIN can be aborted, because a transaction that has begun must be ended.
  const run = async (sql: string, until?: AbortSignal): Promise<unknown[][]> =>
    (await session.send(connection, control(sql), until, statements++ === 0 ? asked : undefined)).rows;
  const succeeds = (sql: string): Promise<boolean> => run(sql).then(Boolean, () => false);
  /** Waits for calls that the callback began and did not await. */
  const drain = async (): Promise<void> => transaction.lender.leave(await transaction.lender.enter(), false);

  let stage: "begin" | "work" | "commit" = "begin";
  let cleanUp: string | undefined;
  let broken = false;
  try {
    const opening = parent ? undefined : options.opening?.(connection);
    if (parent) await run(savepoint);
    else if (!opening) cleanUp = await settings.model.dialect.begin((sql) => run(sql, signal), options);
    stage = "work";
    const inner = new Session(settings, transaction.lender, signal, transaction);
    if (opening) statements++;
    const value = await work(inner, opening && (await inner.send(connection, opening, signal, asked)));
    await drain();
    transaction.check();
    signal?.throwIfAborted();
    if (parent !== session.transaction && transaction.afterCommit.length > 0)
      invalidQuery(`${JOINED} The mapper cannot tell when it commits, so it cannot run afterCommit.`);
    transaction.closed = true;
    stage = "commit";
    await run(parent ? `RELEASE ${savepoint}` : "COMMIT");
    parent?.afterCommit.push(...transaction.afterCommit);
    return { value, afterCommit: parent ? [] : transaction.afterCommit };
  } catch (thrown) {
    // If a call was rejected because of an earlier failure, the caller needs to see that earlier failure.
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
    // SQLite rejects BEGIN when the application has its own transaction open, which the mapper must not roll back.
    if (stage === "begin" && !signal?.aborted) broken = lost || !(connection instanceof SharedConnection);
    else {
      await run("ROLLBACK").catch((second) => {
        broken = true;
        // A COMMIT that is interrupted by the loss of its connection can fail with any error.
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
