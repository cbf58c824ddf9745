import { invalidQuery, type PlainmetaError } from "../../errors.ts";
import type { Model } from "../../sql/model/model.ts";
import type { Scope } from "../../sql/model/scope.ts";
import { ignore, isPromise, sleep, then } from "./awaitable.ts";
import type { Awaitable, Connection, RunResult, Statement, Step } from "./driver.ts";
import { control, rowCountOf } from "./driver.ts";
import { hasCode, statementFailed } from "./failures.ts";
import type { Lender } from "./lender.ts";
import type { LogEntry, Logger } from "./logger.ts";
import type { OpenTransaction } from "./open-transaction.ts";
import { SharedConnection } from "./shared-connection.ts";

/** The settings that a mapper shares with those derived from it. Only `scope` differs between them. */
export interface Settings {
  readonly model: Model;
  readonly scope?: Scope;
  readonly logger: Logger | undefined;
  readonly logValues: boolean;
  readonly mergeReads?: boolean;
  readonly waitTimeoutMs: number;
}

const CANCEL_AGAIN_MS = 100;
const KEEPS_TRANSACTION = /^\s*(select|insert|update|delete|with)\b/i;
export const PING = /* @__PURE__ */ control("SELECT 1");

/** Whether a statement is a read that the library wrote in full, so that sending it twice can do no harm. */
function isRepeatable(statement: Statement): boolean {
  const { expect, writes, hasFragment } = statement;
  return statement === PING || (!writes && !hasFragment && (expect === "row" || expect === "rows"));
}

/** Where statements run: on which connections, inside which transaction, and under which signal. */
export class Session {
  readonly settings: Settings;
  readonly lender: Lender;
  readonly signal: AbortSignal | undefined;
  readonly transaction: OpenTransaction | undefined;
  /** Whether its reads by key may share statements with those of other calls. */
  readonly merges: boolean;

  constructor(settings: Settings, lender: Lender, signal?: AbortSignal, transaction?: OpenTransaction, merges = false) {
    this.settings = settings;
    this.lender = lender;
    this.signal = signal;
    this.transaction = transaction;
    this.merges = merges;
  }

  /** The time, for a log entry. The clock is not read if there is no logger. */
  now(): number {
    return this.settings.logger ? performance.now() : 0;
  }

  /** Whether an INSERT can return its rows. This connects only if the answer is not known yet. */
  insertReturning(): Awaitable<boolean> {
    if (this.settings.model.dialect.returning) return true;
    const { latest } = this.transaction?.source ?? this.lender;
    if (latest) return latest.insertReturning === true;
    return then(this.lender.enter(this.signal), (connection) => {
      this.lender.leave(connection, false);
      return this.insertReturning();
    });
  }

  /** Borrows a connection and runs one statement on it. If a synchronous driver is free, no promise is created. */
  run(statement: Statement): Awaitable<RunResult> {
    const asked = this.now();
    const connection = this.lender.enter(this.signal, isRepeatable(statement));
    if (isPromise(connection) || this.transaction) return this.#finish(connection, statement, asked);
    let result: Awaitable<RunResult> | undefined;
    try {
      result = this.send(connection, statement, this.signal, asked);
      return isPromise(result) ? this.#finish(connection, statement, asked, result) : result;
    } finally {
      if (!result || !isPromise(result)) this.lender.leave(connection, false);
    }
  }

  async #finish(
    pending: Awaitable<Connection>,
    statement: Statement,
    asked: number,
    sent?: PromiseLike<RunResult>,
    mayResend = true,
  ): Promise<RunResult> {
    const { transaction, signal } = this;
    const { dialect } = this.settings.model;
    const connection = isPromise(pending) ? await pending : pending;
    let broken = false;
    try {
      const result = await (sent ?? this.send(connection, statement, signal, asked));
      if (transaction && statement.expect === "any" && !KEEPS_TRANSACTION.test(statement.sql))
        await transaction.probe(dialect);
      return result;
    } catch (error) {
      // A single connection is never marked broken here. That would cause a rollback, and a transaction that is open on
      // it by now belongs to another caller.
      broken = !(connection instanceof SharedConnection) && hasCode(error, "CONNECTION_FAILED");
      await transaction?.probe(dialect, error);
      const resend = broken && mayResend && isRepeatable(statement) && !signal?.aborted && connection.wasStale?.();
      if (!resend) throw error;
    } finally {
      this.lender.leave(connection, broken);
    }
    const askedAgain = this.now();
    return this.#finish(this.#liveConnection(), statement, askedAgain, undefined, false);
  }

  /**
   * Borrows a connection that answers a ping. Whatever closed one idle connection has usually closed the others too.
   */
  async #liveConnection(): Promise<Connection> {
    const deadline = performance.now() + this.settings.waitTimeoutMs;
    for (;;) {
      const connection = await this.lender.enter(this.signal);
      try {
        await this.send(connection, PING, this.signal);
        return connection;
      } catch (error) {
        const lost = hasCode(error, "CONNECTION_FAILED");
        const tryNext = lost && connection.wasStale?.() && performance.now() < deadline;
        this.lender.leave(connection, lost);
        if (!tryNext) throw error;
      }
    }
  }

  /** Borrows a connection and runs the steps with its `batch` method. */
  async runBatch(steps: readonly Step[]): Promise<RunResult[]> {
    const subject = steps.find((step) => step.writes) ?? steps[0];
    if (!subject) return [];
    const asked = this.now();
    const connection = await this.lender.enter(this.signal);
    const started = this.now();
    try {
      const results = await (connection.batch?.(steps) ??
        invalidQuery("This driver has no transactions, and no batch."));
      return results.map((result, i) => this.#done(steps[i] as Step, asked, started, result));
    } catch (cause) {
      throw this.#failed(subject, asked, started, cause);
    } finally {
      this.lender.leave(connection, false);
    }
  }

  /**
   * Runs a statement on a connection that the caller holds, logs it, and translates its error. `askedAt` is when the
   * caller asked for the connection, if it did so for this statement.
   */
  send(connection: Connection, statement: Statement, signal?: AbortSignal, askedAt?: number): Awaitable<RunResult> {
    signal?.throwIfAborted();
    const started = this.now();
    const asked = askedAt ?? started;
    let result: Awaitable<RunResult>;
    try {
      result = connection.run(statement, false);
    } catch (cause) {
      throw this.#failed(statement, asked, started, cause);
    }
    if (!isPromise(result)) return this.#done(statement, asked, started, result);
    const logged = result.then(
      (value) => this.#done(statement, asked, started, value),
      (cause) => Promise.reject(this.#failed(statement, asked, started, cause)),
    );
    return signal ? abortable(logged, connection, signal, statement.writes) : logged;
  }

  #done(statement: Statement, asked: number, started: number, result: RunResult): RunResult {
    if (this.settings.logger) this.#log(statement, asked, started, { rowCount: rowCountOf(result) });
    return result;
  }

  #failed(statement: Statement, asked: number, started: number, cause: unknown): PlainmetaError {
    const error = statementFailed(this.settings, cause, statement, this.transaction !== undefined);
    if (this.settings.logger) this.#log(statement, asked, started, { code: error.code }, error.message);
    return error;
  }

  #log(
    { sql, params, table }: Statement,
    asked: number,
    started: number,
    outcome: Partial<LogEntry>,
    problem?: string,
  ): void {
    const { logger, logValues } = this.settings;
    const entry = {
      sql,
      ...(logValues && { params }),
      ...(table && { table }),
      waitMs: started - asked,
      durationMs: performance.now() - started,
      ...outcome,
    };
    try {
      logger?.[problem ? "error" : "debug"](entry, problem ?? "plainmeta");
    } catch {
      // A broken logger must not make a write that was stored look as if it failed.
    }
  }
}

/**
 * Cancels a statement on the server when the signal fires, and waits until it has stopped. The connection can then be
 * reused, and a late cancel request cannot stop another statement.
 */
async function abortable(
  running: PromiseLike<RunResult>,
  connection: Connection,
  signal: AbortSignal,
  writes: boolean,
): Promise<RunResult> {
  let finished = false;
  let cancelling: Promise<void> | undefined;
  const cancel = async (): Promise<void> => {
    // A cancel request that arrives before its statement has no effect, so it is repeated.
    for (; !finished; await sleep(CANCEL_AGAIN_MS)) {
      cancelling = connection.cancel?.()?.catch(ignore);
      await cancelling;
    }
  };
  signal.addEventListener("abort", cancel);
  try {
    const result = await running;
    // A write that finished before it was cancelled has taken effect, so it must not reject.
    if (!writes) signal.throwIfAborted();
    return result;
  } catch (error) {
    throw signal.aborted && !hasCode(error, "CONNECTION_FAILED") ? signal.reason : error;
  } finally {
    finished = true;
    signal.removeEventListener("abort", cancel);
    await cancelling;
  }
}
