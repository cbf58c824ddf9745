import { PlainmetaError } from "../../errors.ts";
import { isPromise, sleep } from "./awaitable.ts";
import { type Awaitable, type Connection, type Driver, noConnectionFree } from "./driver.ts";
import { connectFailed } from "./failures.ts";
import { queueFor, type SharedConnection } from "./shared-connection.ts";

/** Hands out a driver's connections, each to one caller, and never lets a caller wait for good. */
export class Lender {
  /** The connection that the driver last gave, to ask what its server can do. */
  latest: Connection | undefined = undefined;
  /** See `Driver`. */
  readonly noTransactions: string | undefined;
  readonly #driver: Pick<Driver, "acquire">;
  readonly #timeoutMs: number;
  #queue: SharedConnection | undefined = undefined;
  #entered = 0;
  #left = 0;
  #closed = false;

  constructor(driver: Pick<Driver, "acquire" | "noTransactions">, timeoutMs: number) {
    this.noTransactions = driver.noTransactions;
    this.#driver = driver;
    this.#timeoutMs = timeoutMs;
  }

  enter(signal?: AbortSignal): Awaitable<Connection> {
    signal?.throwIfAborted();
    if (this.#closed) throw new PlainmetaError("CONNECTION_FAILED", "The mapper is closed.");
    let connection: Awaitable<Connection>;
    try {
      connection = this.#driver.acquire();
    } catch (cause) {
      connectFailed(cause);
    }
    connection = isPromise(connection)
      ? connection.then((one) => this.#own(one), connectFailed)
      : this.#own(connection);
    this.#entered++;
    return isPromise(connection) ? this.#wait(connection, signal) : connection;
  }

  leave(connection: Connection, broken: boolean): void {
    this.#left++;
    connection.release?.(broken);
  }

  /** Refuses new callers, and gives the present ones time to finish. */
  async close(): Promise<void> {
    this.#closed = true;
    for (let waited = 0; this.#entered > this.#left && waited < this.#timeoutMs; waited += 10) await sleep(10);
  }

  #own(connection: Connection): Awaitable<Connection> {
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

  /** A queue that moves may take any time. One that stands still is most likely waiting for this very caller. */
  #wait(pending: PromiseLike<Connection>, signal: AbortSignal | undefined): Promise<Connection> {
    return new Promise((resolve, reject) => {
      let over = false;
      let seen = this.#progress();
      const stop = (): void => {
        over = true;
        clearInterval(timer);
        signal?.removeEventListener("abort", abort);
      };
      const fail = (error: unknown): void => {
        if (!over) this.#entered--;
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
        if (over) return connection.release?.(false);
        stop();
        resolve(connection);
      }, fail);
    });
  }
}
