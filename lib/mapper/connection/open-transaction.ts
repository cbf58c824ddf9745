import { PlainmetaError } from "../../errors.ts";
import type { Dialect, Isolation } from "../../sql/dialects/dialect.ts";
import type { Awaitable, Connection, RunResult, Statement } from "./driver.ts";
import { control } from "./driver.ts";
import { hasCode } from "./failures.ts";
import { Lender } from "./lender.ts";
import { SharedConnection } from "./shared-connection.ts";

/** A transaction or savepoint. To the calls inside it, it is a connection that runs nothing once it is over. */
export class OpenTransaction implements Connection {
  readonly lender: Lender;
  /** What lent the outermost transaction its connection. */
  readonly source: Lender;
  readonly depth: number;
  readonly afterCommit: (() => unknown)[] = [];
  closed = false;
  /** The level that the outermost transaction asked for, if it did. */
  isolation: Isolation | undefined = undefined;
  /** What made the database give the transaction up, if it did. */
  failure: PlainmetaError | undefined = undefined;
  readonly #connection: Connection;

  constructor(connection: Connection, from: Lender, parent: OpenTransaction | undefined, timeoutMs: number) {
    this.#connection = connection;
    this.source = parent?.source ?? from;
    this.depth = parent ? parent.depth + 1 : 0;
    // A queue of its own, since an entry among those that mappers share would burden the garbage collector.
    const queue = new SharedConnection(this);
    this.lender = new Lender({ acquire: () => queue }, timeoutMs);
  }

  check(): void {
    if (this.failure) throw new PlainmetaError("TRANSACTION_CLOSED", this.failure.message, { cause: this.failure });
    if (this.closed) {
      throw new PlainmetaError("TRANSACTION_CLOSED", "The transaction is over. Await every call inside its callback.");
    }
  }

  run(statement: Statement): Awaitable<RunResult> {
    this.check();
    return this.#connection.run(statement, true);
  }

  cancel(): Promise<void> | undefined {
    return this.#connection.cancel?.();
  }

  /** Keeps the cause's code, so that a deadlock is retried even if the callback caught it. */
  fail(cause: unknown): void {
    const known = cause instanceof PlainmetaError;
    const message = `The transaction cannot go on. ${known ? cause.message : "A statement in it ended it."}`;
    // The spread carries what the error tells of a constraint.
    const details = known ? { ...cause, cause: cause.cause } : { cause };
    this.failure ??= new PlainmetaError(known ? cause.code : "TRANSACTION_CLOSED", message, details);
  }

  /**
   * Asks whether the transaction outlived a statement. A failure aborts it on PostgreSQL, and a deadlock or DDL
   * ends it on MySQL, after which each further statement would commit alone.
   */
  async probe(dialect: Dialect, cause?: unknown): Promise<void> {
    if (this.closed || this.failure) return;
    // A statement that got no answer may still take effect.
    const lost = hasCode(cause, "CONNECTION_FAILED");
    if (lost || !(await dialect.survived(async (sql) => (await this.run(control(sql))).rows))) this.fail(cause);
  }
}
