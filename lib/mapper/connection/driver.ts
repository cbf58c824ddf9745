import { PlainmetaError } from "../../errors.ts";
import type { Dialect } from "../../sql/dialects/dialect.ts";
import type { Statement } from "../../sql/writer.ts";

export type { Statement };

/** A synchronous client answers without a promise, and the mapper then makes none of its own. */
export type Awaitable<T> = T | PromiseLike<T>;

export interface RunResult {
  /** Array rows of null, strings, numbers, bigints, booleans and bytes. Empty if the statement gives none. */
  readonly rows: unknown[][];
  /** How many rows a write matched. */
  readonly rowCount: number;
  /** The names of the columns. Needed when the statement expects `any`. */
  readonly columns?: readonly string[];
  /** The id that an INSERT generated. Needed when the dialect has no RETURNING. */
  readonly insertId?: number | bigint | string;
}

/** How many rows a statement gave or matched. One that gives rows has no count of its own. */
export const rowCountOf = ({ rows, rowCount }: RunResult): number => rows.length || rowCount;

/** A statement of an atomic run. With `must`, all is undone unless it changes (or, if a read, gives) that many rows. */
export interface Step extends Statement {
  readonly must?: { readonly rows: number; error(): Error };
}

export interface Connection {
  /** Runs one statement. The mapper never runs two at once. Errors are passed to the dialect's `explain`. */
  run(statement: Statement, inTransaction: boolean): Awaitable<RunResult>;
  /**
   * Gives a pooled connection back, or discards a broken one. A driver with one connection leaves this out and
   * hands out the same object every time. Callers then take turns on it.
   */
  release?(broken: boolean): void;
  /** Asks the server to stop the running statement. It is called again for as long as that goes on. */
  cancel?(): Promise<void> | undefined;
  /**
   * For a pooled connection whose statement has failed: whether it was idle in the pool, and has turned out to be
   * closed. The mapper then sends a read once more.
   */
  wasStale?(): boolean;
  /** For a client that finds a connection only in `run`: receives `waitTimeoutMs`, after which `run` must fail. */
  limitWait?(timeoutMs: number): void;
  /** For a lone connection: whether its owner has a transaction open. The mapper then joins that, under a savepoint. */
  inTransaction?(): Awaitable<boolean>;
  /** Runs all the steps or none, with no BEGIN. A driver with `noTransactions` needs it, and `release`. */
  batch?(steps: readonly Step[]): Awaitable<RunResult[]>;
  /** True if this server takes INSERT ... RETURNING though its dialect has no RETURNING, as MariaDB does. */
  readonly insertReturning?: boolean;
}

/** What the mapper needs of a client library. */
export interface Driver {
  readonly dialect: Dialect;
  /** Why this database has no transactions, as a sentence. What needs one is then refused. */
  readonly noTransactions?: string;
  acquire(): Awaitable<Connection>;
  close(): Awaitable<void>;
}

/** A statement that begins, ends or tests a transaction. */
export const control = (sql: string): Statement => ({
  sql,
  params: [],
  expect: "control",
  writes: false,
  table: undefined,
});

/** The error of a call that waited in vain for a connection. */
export function noConnectionFree(timeoutMs: number | undefined): PlainmetaError {
  const message =
    `No connection came free in ${timeoutMs} ms (waitTimeoutMs). ` +
    "Inside a transaction, use the mapper that its callback is given: the outer one waits for the transaction to end.";
  return new PlainmetaError("BUSY", message);
}
