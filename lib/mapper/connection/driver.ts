import { PlainmetaError } from "../../errors.ts";
import type { Dialect } from "../../sql/dialects/dialect.ts";
import type { Statement } from "../../sql/writer.ts";

export type { Statement };

/** A synchronous client returns its result directly, and the mapper then creates no promise either. */
export type Awaitable<T> = T | PromiseLike<T>;

export interface RunResult {
  /** Rows as arrays of null, strings, numbers, bigints, booleans and bytes. Empty if the statement returns none. */
  readonly rows: unknown[][];
  /** How many rows a write matched. */
  readonly rowCount: number;
  /** The names of the columns. Needed when the statement expects `any`. */
  readonly columns?: readonly string[];
  /** The id that an INSERT generated. Needed when the dialect has no RETURNING. */
  readonly insertId?: number | bigint | string;
}

/** How many rows a statement returned or matched. One that returns rows does not set `rowCount`. */
export const rowCountOf = ({ rows, rowCount }: RunResult): number => rows.length || rowCount;

/**
 * One statement of an atomic batch. With `must`, the whole batch is rolled back unless this statement changes that many
 * rows or, if it is a read, returns that many.
 */
export interface Step extends Statement {
  readonly must?: { readonly rows: number; error(): Error };
}

export interface Connection {
  /** Runs one statement. The mapper never runs two at once. Errors are passed to the dialect's `explain`. */
  run(statement: Statement, inTransaction: boolean): Awaitable<RunResult>;
  /**
   * Returns a connection to its pool, or discards it if it is broken. A driver with a single connection omits this
   * method and returns the same object from every `acquire`. The mapper then queues its callers.
   */
  release?(broken: boolean): void;
  /** Asks the server to stop the running statement. The mapper calls it repeatedly until the statement ends. */
  cancel?(): Promise<void> | undefined;
  /**
   * Called after a statement on a pooled connection has failed. Returns whether the connection had been idle in the
   * pool and turned out to be closed. If so, the mapper retries a read once.
   */
  wasStale?(): boolean;
  /**
   * For a client that waits for a connection inside `run`. Receives `waitTimeoutMs`, after which that wait must fail.
   */
  limitWait?(timeoutMs: number): void;
  /**
   * For a single connection: whether the application has opened its own transaction on it. The mapper then joins that
   * transaction with a savepoint.
   */
  inTransaction?(): Awaitable<boolean>;
  /** Runs the steps atomically, without BEGIN. A driver with `noTransactions` must have both this and `release`. */
  batch?(steps: readonly Step[]): Awaitable<RunResult[]>;
  /** True if this server supports INSERT ... RETURNING although its dialect has no RETURNING, as MariaDB does. */
  readonly insertReturning?: boolean;
  /**
   * For a dialect without RETURNING: one statement that begins a transaction, runs `update`, and runs `select` if a row
   * matched. Its result has the update's `rowCount` and the select's `rows`. Without one, they are sent one by one.
   */
  opening?(dialect: Dialect, update: Statement, select: Statement): Statement | undefined;
}

/** What the mapper needs of a client library. */
export interface Driver {
  readonly dialect: Dialect;
  /** A sentence that says why this database has no transactions. Calls that need one are then rejected with it. */
  readonly noTransactions?: string;
  /** On SQLite: true if a PRAGMA lasts from one statement to the next. Migrations can then turn foreign keys off. */
  readonly keepsPragmas?: boolean;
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

/** The error for a call that timed out waiting for a connection. */
export function noConnectionFree(timeoutMs: number | undefined): PlainmetaError {
  const message =
    `No connection became free within ${timeoutMs} ms (waitTimeoutMs). ` +
    "Inside a transaction, use the mapper passed to its callback, because the outer one waits for the transaction to end.";
  return new PlainmetaError("BUSY", message);
}

// Keyed by the driver itself, because a property would be copied to a wrapper by `{ ...driver }`.
const poolChecks = new WeakMap<object, () => boolean>();

/** Records how to tell whether one of the library's own drivers has a plain pool. */
export function checkPoolWith(driver: Driver, isPlain: () => boolean): Driver {
  const { acquire } = driver;
  poolChecks.set(driver, () => driver.acquire === acquire && isPlain());
  return driver;
}

/**
 * Whether the driver has a client library's own, unwrapped pool of several connections. Only there does the mapper
 * choose to merge reads or join includes. A single connection runs statements in order and may have a transaction
 * open, and a wrapper may choose a tenant or a role by the caller's async context.
 */
export const hasPlainPool = (driver: object): boolean => poolChecks.get(driver)?.() ?? false;
