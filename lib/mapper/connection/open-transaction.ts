import { PlainmetaError } from "../../errors.ts";
import type { Dialect, Isolation } from "../../sql/dialects/dialect.ts";
import type { Awaitable, Connection, RunResult, Statement } from "./driver.ts";
import { control } from "./driver.ts";
import { hasCode } from "./failures.ts";
import { Lender } from "./lender.ts";
import { SharedConnection } from "./shared-connection.ts";

/**
 * A transaction or savepoint. Calls inside it use it as their connection, which rejects statements once it has ended.
 */
export class OpenTransaction implements Connection {
  readonly lender: Lender;
  /** The lender that the outermost transaction borrowed its connection from. */
  readonly source: Lender;
  readonly depth: number;
  readonly afterCommit: (() => unknown)[] = [];
  closed = false;
  /** The isolation level of the outermost transaction, if one was requested. */
  isolation: Isolation | undefined = undefined;
  /** The error that aborted the transaction, if any. */
  failure: PlainmetaError | undefined = undefined;
  readonly #connection: Connection;

  constructor(connection: Connection, from: Lender, parent: OpenTransaction | undefined, timeoutMs: number) {
    this.#connection = connection;
    this.source = parent?.source ?? from;
    this.depth = parent ? parent.depth + 1 : 0;
    // The queue is not registered with `queueFor`, because a WeakMap entry per transaction slows garbage collection.
    const queue = new SharedConnection(this);
    this.lender = new Lender({ acquire: () => queue }, timeoutMs);
  }

  check(): void {
    if (this.failure) throw new PlainmetaError("TRANSACTION_CLOSED", this.failure.message, { cause: this.failure });
    if (this.closed) {
      throw new PlainmetaError(
        "TRANSACTION_CLOSED",
        "The transaction has ended. Await every call inside its callback.",
      );
    }
  }

  run(statement: Statement): Awaitable<RunResult> {
    this.check();
    return this.#connection.run(statement, true);
  }

  cancel(): Promise<void> | undefined {
    return this.#connection.cancel?.();
  }

  /**
   * Marks the transaction as aborted. It keeps the cause's code, so a deadlock is retried even if the callback caught
   * it.
   */
  fail(cause: unknown): void {
    const known = cause instanceof PlainmetaError;
    const message = `The transaction cannot go on. ${known ? cause.message : "A statement in it ended it."}`;
    // The spread copies the error's table, constraint and columns.
    const details = known ? { ...cause, cause: cause.cause } : { cause };
    this.failure ??= new PlainmetaError(known ? cause.code : "TRANSACTION_CLOSED", message, details);
  }

  /**
   * Checks whether the transaction is still open after a statement. On PostgreSQL any failure aborts it. On MySQL a
   * deadlock or DDL ends it, and each later statement would then commit by itself.
   */
  async probe(dialect: Dialect, cause?: unknown): Promise<void> {
    if (this.closed || this.failure) return;
    // A statement that got no answer may still take effect.
    const lost = hasCode(cause, "CONNECTION_FAILED");
    if (lost || !(await dialect.survived(async (sql) => (await this.run(control(sql))).rows))) this.fail(cause);
  }
}
