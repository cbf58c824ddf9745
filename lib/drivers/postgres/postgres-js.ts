import { PlainmetaError } from "../../errors.ts";
import type { Awaitable, Connection, Driver, RunResult, Statement } from "../../mapper/connection/driver.ts";
import { noConnectionFree } from "../../mapper/connection/driver.ts";
import type { Dialect } from "../../sql/dialects/dialect.ts";
import { postgres } from "../../sql/dialects/postgres/postgres.ts";
import { driverOf, type Openable, stateOf } from "../handle.ts";
import { definerOf } from "../wrapped.ts";
import { type Client, clientOf, type Pool, type Reserved, type Sent } from "./postgres-js-client.ts";
import { type PostgresResult, PostgresStatements, type PrepareOptions } from "./statements.ts";

/** The part of postgres.js's `sql` that identifies it. */
export interface PostgresJsSql {
  unsafe(text: string): unknown;
  reserve(): Promise<unknown>;
  end(): Promise<void>;
}

interface Failure {
  readonly message: string;
  readonly code?: string;
  readonly severity?: string;
}

const CANCELLED = "57014";
const BEGINS = /^BEGIN[A-Z ]*$/;
const KEEPS_TRANSACTION = /\b(to|and\s+chain)\b/i;
const CLOSED = /^(CONNECTION_CLOSED|ECONNRESET|ECONNABORTED|EPIPE|ETIMEDOUT)$/;
// The server was shut down, or ended an idle session.
const TERMINATED = /^57P0[125]$/;

/** The state that all leases of one pool share. */
interface Shared {
  readonly pool: Pool;
  readonly client: Client;
  returnLease(lease: Lease): void;
  /** Counts the statements that have ended, so that a moving queue can be told from a stuck one. */
  finished: number;
}

/**
 * The right to use one of the pool's connections. Each statement goes to whichever connection is free, and one is
 * reserved only for a transaction.
 */
class Lease implements Connection {
  readonly #shared: Shared;
  readonly #prepareOptions: PrepareOptions;
  readonly #statements = new PostgresStatements({
    query: (statement, name) => this.#query(statement, name !== undefined),
    deallocate: async () => {},
    ignoresNames: true,
  });
  #zone: string | undefined;
  #reserved: Reserved | undefined;
  #cancel: (() => Promise<void> | undefined) | undefined;
  #waitTimeoutMs: number | undefined;
  /** Whether the latest statement outside a transaction found an open connection at once. */
  #foundOpen = false;
  #stale = false;

  constructor(shared: Shared) {
    this.#shared = shared;
    this.#prepareOptions = { prepare: shared.pool.options.prepare, exclusive: true };
  }

  run(statement: Statement, inTransaction: boolean): Promise<RunResult> {
    const zone = this.#shared.pool.options.parameters.TimeZone;
    if (zone !== this.#zone) this.#statements.setZone(zone);
    this.#zone = zone;
    return this.#statements.run(statement, inTransaction, this.#prepareOptions);
  }

  cancel(): Promise<void> | undefined {
    return this.#cancel?.();
  }

  limitWait(timeoutMs: number): void {
    this.#waitTimeoutMs = timeoutMs;
  }

  wasStale(): boolean {
    return this.#stale;
  }

  release(): void {
    this.#reserved?.release();
    this.#reserved = undefined;
    this.#stale = false;
    this.#shared.returnLease(this);
  }

  async #query(statement: Statement, prepare: boolean): Promise<PostgresResult> {
    const { sql, expect } = statement;
    const { pool, client } = this.#shared;
    const reserved = this.#reserved;
    if (reserved?.lost) throw reserved.lost;
    if (expect === "control" && !reserved) {
      if (BEGINS.test(sql)) this.#reserved = await this.#awaitConnection(client.begin(sql));
      if (this.#reserved || sql === "ROLLBACK")
        return { command: this.#reserved ? "BEGIN" : sql, rows: [], rowCount: 0 };
    }

    const sent = client.send(reserved?.sql ?? pool, statement, prepare);
    if (reserved) this.#cancel = () => (sent.reachedServer() ? sent.cancel?.() : undefined);
    try {
      const rows = await (reserved ? sent.result : this.#awaitConnection(sent));
      const { command, count, columns } = rows;
      if (reserved && /^(COMMIT|ROLLBACK|PREPARE TRANSACTION)/.test(`${command}`) && !KEEPS_TRANSACTION.test(sql))
        this.#ended(reserved);
      const names = expect === "any" ? columns?.map(({ name }) => name) : undefined;
      return { command, rows, rowCount: count ?? 0, columns: names };
    } catch (error) {
      if (error instanceof PlainmetaError) throw error;
      const { code, severity, message } = error as Failure;
      // Version 3 keeps a closed connection's last error, and fails the next statement with it before sending that.
      const closed = sent.reachedServer()
        ? this.#foundOpen && (severity === "FATAL" || CLOSED.test(`${code}`))
        : TERMINATED.test(`${code}`);
      this.#stale = closed && !reserved;
      if (severity !== "FATAL" && (severity || code === CANCELLED)) {
        if (reserved && /^\s*(commit|end)\b/i.test(sql)) this.#ended(reserved);
      } else if (reserved) reserved.lost = error;
      // Nothing was sent, so the outcome of a write is known.
      else if (!sent.reachedServer())
        throw new PlainmetaError("CONNECTION_FAILED", `Could not connect to the database: ${message || code}`, {
          cause: error,
        });
      throw error;
    } finally {
      this.#cancel = undefined;
      if (sent.reachedServer()) this.#shared.finished++;
    }
  }

  /**
   * A lease does not guarantee a connection, because the application may hold them all with `reserve()` or `begin()`. A
   * statement in the client's queue is withdrawn when the call is aborted, or when the queue stops moving.
   */
  #awaitConnection<T>(sent: Sent<T>): Promise<T> {
    const shared = this.#shared;
    const timeoutMs = this.#waitTimeoutMs;
    let timer: ReturnType<typeof setInterval> | undefined;
    return new Promise<T>((resolve, reject) => {
      const giveUp = (): undefined => {
        sent.withdraw();
        reject(noConnectionFree(timeoutMs));
      };
      this.#cancel = () => (sent.reachedServer() ? sent.cancel?.() : giveUp());
      sent.result.then(resolve, reject);
      // The client looks for a connection in a microtask that runs before this one.
      queueMicrotask(() => {
        this.#foundOpen = sent.reachedServer();
        if (this.#foundOpen || timeoutMs === undefined) return;
        let seen = shared.finished;
        timer = setInterval(() => {
          if (seen === shared.finished && !sent.reachedServer()) giveUp();
          seen = shared.finished;
        }, timeoutMs);
      });
    }).finally(() => {
      clearInterval(timer);
      this.#cancel = undefined;
    });
  }

  #ended(reserved: Reserved): void {
    if (reserved.endsWithTransaction) this.#reserved = undefined;
  }
}

/**
 * Lends as many leases as the pool has connections. With more, postgres.js would pipeline a statement behind a running
 * one, where it could wait forever on that one's lock or be cancelled along with it.
 */
function lenderOf(pool: Pool): () => Awaitable<Connection> {
  const free: Lease[] = [];
  const waiting: ((lease: Lease) => void)[] = [];
  const returnLease = (lease: Lease): void => {
    const next = waiting.shift();
    if (next) next(lease);
    else free.push(lease);
  };
  const shared: Shared = { pool, client: clientOf(pool), returnLease, finished: 0 };
  for (let i = 0; i < pool.options.max; i++) free.push(new Lease(shared));
  return () => free.pop() ?? new Promise((resolve) => waiting.push(resolve));
}

/** postgres.js has no class to recognize, so its own `unsafe` is known by a part of its source that minifiers keep. */
function isPlainPool(pool: Pool): boolean {
  if (definerOf(pool, "unsafe") !== pool || pool.options.max < 2) return false;
  const { unsafe } = pool;
  return stateOf(unsafe, () => /["'`]simple["'`]\s*in\b/.test(`${unsafe}`));
}

const explain: Dialect["explain"] = (error) =>
  postgres.explain({
    ...error,
    message: error.message,
    // A statement that is cancelled before it is sent fails without an error from the server.
    severity: error.severity ?? (error.code === CANCELLED ? "ERROR" : undefined),
  });

/** Wraps `sql`, which is itself a function and would be mistaken for one that opens a handle. */
const handleOf = (sql: unknown): { pool: Pool; reserve: unknown } => ({
  pool: sql as Pool,
  reserve: (sql as Pool | undefined)?.reserve,
});

/** A driver for postgres.js 3 and 4: `postgresJsDriver(postgres(url))`. */
export function postgresJsDriver(sql: Openable<PostgresJsSql>): Driver {
  const source = typeof sql === "function" && !("unsafe" in sql) ? async () => handleOf(await sql()) : handleOf(sql);
  return driverOf(source, {
    name: "postgresJsDriver",
    dialect: { ...postgres, explain },
    method: "reserve",
    adapt: ({ pool }) => ({
      acquire: stateOf(pool, () => lenderOf(pool)),
      close: () => pool.end(),
      isPlainPool: () => isPlainPool(pool),
    }),
  });
}
