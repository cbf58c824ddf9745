import { isPromise } from "./awaitable.ts";
import type { Awaitable, Connection, RunResult, Statement } from "./driver.ts";
import { control } from "./driver.ts";

/** Lends one connection to one caller at a time, in the order in which they asked. */
export class SharedConnection implements Connection {
  /** Counts the statements started, so that a busy connection can be told from a stuck one. */
  started = 0;
  running = false;
  readonly inTransaction: Connection["inTransaction"];
  readonly #connection: Connection;
  readonly #waiting: ((queue: SharedConnection) => void)[] = [];
  #taken = false;
  /** Whether a transaction may have been left open. The next caller's writes would join it and never be committed. */
  #dirty = false;

  constructor(connection: Connection) {
    this.#connection = connection;
    // A transaction that the mapper left open is not the application's. It is rolled back before the next statement.
    this.inTransaction = connection.inTransaction && (() => !this.#dirty && (connection.inTransaction?.() ?? false));
  }

  take(): Awaitable<SharedConnection> {
    if (this.#taken) return new Promise((resolve) => this.#waiting.push(resolve));
    this.#taken = true;
    return this;
  }

  release(broken: boolean): void {
    this.#dirty ||= broken;
    this.#taken = this.#waiting.length > 0;
    if (this.#taken) this.#waiting.shift()?.(this);
  }

  run(statement: Statement, inTransaction: boolean): Awaitable<RunResult> {
    if (this.#dirty) return this.#rollBack().then(() => this.run(statement, inTransaction));
    this.started++;
    const result = this.#connection.run(statement, inTransaction);
    if (!isPromise(result)) return result;
    this.running = true;
    return Promise.resolve(result).finally(() => {
      this.running = false;
    });
  }

  cancel(): Promise<void> | undefined {
    return this.#connection.cancel?.();
  }

  async #rollBack(): Promise<void> {
    try {
      await this.#connection.run(control("ROLLBACK"), false);
    } catch (error) {
      // Only SQLite raises an error when there is no transaction to roll back.
      if (!/no transaction/.test(`${error}`)) throw error;
    }
    this.#dirty = false;
  }
}

// Keyed by connection, so that mappers which share one also share its queue.
const queues = new WeakMap<Connection, SharedConnection>();

/** Returns the queue for a single connection, or undefined for a pooled one. Given a queue, it returns that queue. */
export function queueFor(connection: Connection): SharedConnection | undefined {
  if (connection instanceof SharedConnection) return connection;
  if (connection.release) return undefined;
  let queue = queues.get(connection);
  if (!queue) {
    queue = new SharedConnection(connection);
    queues.set(connection, queue);
  }
  return queue;
}
