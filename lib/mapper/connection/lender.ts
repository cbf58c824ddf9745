import { PlainmetaError } from "../../errors.ts";
import { isPromise, sleep } from "./awaitable.ts";
import { type Awaitable, type Connection, type Driver, hasPlainPool, noConnectionFree } from "./driver.ts";
import { connectFailed } from "./failures.ts";
import { runPostponed } from "./postponed.ts";
import { queueFor, type SharedConnection } from "./shared-connection.ts";

/** Lends each of a driver's connections to one caller at a time, and times out callers that would wait forever. */
export class Lender {
  /** The connection that the driver returned most recently. It shows which features the server supports. */
  latest: Connection | undefined = undefined;
  /** See `Driver`. */
  readonly noTransactions: string | undefined;
  readonly #driver: Pick<Driver, "acquire">;
  readonly #timeoutMs: number;
  #queue: SharedConnection | undefined = undefined;
  #entered = 0;
  #left = 0;
  #closed = false;
  #retrying = false;

  constructor(driver: Pick<Driver, "acquire" | "noTransactions">, timeoutMs: number) {
    this.noTransactions = driver.noTransactions;
    this.#driver = driver;
    this.#timeoutMs = timeoutMs;
  }

  /** See `hasPlainPool`. */
  get isPlainPool(): boolean {
    return hasPlainPool(this.#driver);
  }

  /** Borrows a connection. A caller that only reads may go ahead of the reads that are waiting to be merged. */
  enter(signal?: AbortSignal, onlyReads = false): Awaitable<Connection> {
    if (!onlyReads) runPostponed();
    signal?.throwIfAborted();
    if (this.#closed && !this.#retrying) throw new PlainmetaError("CONNECTION_FAILED", "The mapper is closed.");
    let connection: Awaitable<Connection>;
    try {
      connection = this.#driver.acquire();
    } catch (cause) {
      connectFailed(cause);
    }
    connection = isPromise(connection)
      ? connection.then((one) => this.#takeTurn(one), connectFailed)
      : this.#takeTurn(connection);
    this.#entered++;
    return isPromise(connection) ? this.#wait(connection, signal) : connection;
  }

  leave(connection: Connection, broken: boolean): void {
    this.#left++;
    connection.release?.(broken);
  }

  /**
   * Runs `attempt`, and then `retry` with its outcome. `close` waits for both, and `retry` may borrow connections after
   * closing has begun, if it asks for them before it returns.
   */
  async withRetry<T>(attempt: () => Promise<T>, retry: (outcome: T) => void): Promise<void> {
    this.#entered++;
    try {
      const outcome = await attempt();
      this.#retrying = true;
      retry(outcome);
    } finally {
      this.#retrying = false;
      this.#entered--;
    }
  }

  /** Rejects new callers, and gives the current ones time to finish. */
  async close(): Promise<void> {
    runPostponed();
    this.#closed = true;
    for (let waited = 0; this.#entered > this.#left && waited < this.#timeoutMs; waited += 10) await sleep(10);
  }

  #takeTurn(connection: Connection): Awaitable<Connection> {
    connection.limitWait?.(this.#timeoutMs);
    if (connection !== this.latest) {
      this.latest = connection;
      this.#queue = queueFor(connection);
    }
    return this.#queue?.take() ?? connection;
  }

  #progress(): number {
    return this.#left + (this.#queue?.started ?? 0);
  }

  /**
   * Waits for a connection. There is no time limit while other calls make progress. If none does for a whole timeout,
   * the holder of the connection is probably awaiting this caller, so the wait fails.
   */
  #wait(pending: PromiseLike<Connection>, signal: AbortSignal | undefined): Promise<Connection> {
    return new Promise((resolve, reject) => {
      let settled = false;
      let seen = this.#progress();
      const stop = (): void => {
        settled = true;
        clearInterval(timer);
        signal?.removeEventListener("abort", abort);
      };
      const fail = (error: unknown): void => {
        if (!settled) this.#entered--;
        stop();
        reject(error);
      };
      const abort = (): void => fail(signal?.reason);
      const timer = setInterval(() => {
        if (seen === this.#progress() && !this.#queue?.running) fail(noConnectionFree(this.#timeoutMs));
        seen = this.#progress();
      }, this.#timeoutMs);
      signal?.addEventListener("abort", abort);
      pending.then((connection) => {
        if (settled) return connection.release?.(false);
        stop();
        resolve(connection);
      }, fail);
    });
  }
}
