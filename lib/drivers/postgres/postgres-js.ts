import { PlainmetaError } from "../../errors.ts";
import type { Awaitable, Connection, Driver, RunResult, Statement } from "../../mapper/connection/driver.ts";
import { noConnectionFree } from "../../mapper/connection/driver.ts";
import type { Dialect } from "../../sql/dialects/dialect.ts";
import { postgres } from "../../sql/dialects/postgres/postgres.ts";
import { driverOf, type Openable, stateOf } from "../handle.ts";
import { type Client, clientOf, type Held, type Pool, type Sent } from "./postgres-js-client.ts";
import { type PostgresResult, PostgresStatements, type PrepareOptions } from "./statements.ts";

/** The part of postgres.js's `sql` that shows what it is. */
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
const GOES_ON = /\b(to|and\s+chain)\b/i;
const CLOSED = /^(CONNECTION_CLOSED|ECONNRESET|ECONNABORTED|EPIPE|ETIMEDOUT)$/;
// The server was shut down, or ended an idle session.
const TERMINATED = /^57P0[125]$/;

/** What the leases of one pool have in common. */
interface Shared {
  readonly pool: Pool;
  readonly client: Client;
  giveBack(lease: Lease): void;
  /** Counts the statements that have ended, to tell a queue that moves from one that is stuck. */
  finished: number;
}

/** A share of the pool. It sends a statement to whichever connection is free, and holds one only for a transaction. */
class Lease implements Connection {
  readonly #shared: Shared;
  readonly #prepareOptions: PrepareOptions;
  readonly #statements = new PostgresStatements({
    query: (statement, name) => this.#query(statement, name !== undefined),
    deallocate: async () => {},
    ignoresNames: true,
  });
  #zone: string | undefined;
  #held: Held | undefined;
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
    this.#held?.release();
    this.#held = undefined;
    this.#stale = false;
    this.#shared.giveBack(this);
  }

  async #query(statement: Statement, prepare: boolean): Promise<PostgresResult> {
    const { sql, expect } = statement;
    const { pool, client } = this.#shared;
    const held = this.#held;
    if (held?.lost) throw held.lost;
    if (expect === "control" && !held) {
      if (BEGINS.test(sql)) this.#held = await this.#awaitConnection(client.begin(sql));
      if (this.#held || sql === "ROLLBACK") return { command: this.#held ? "BEGIN" : sql, rows: [], rowCount: 0 };
    }

    const sent = client.send(held?.sql ?? pool, statement, prepare);
    if (held) this.#cancel = () => (sent.reachedServer() ? sent.cancel?.() : undefined);
    try {
      const rows = await (held ? sent.result : this.#awaitConnection(sent));
      const { command, count, columns } = rows;
      if (held && /^(COMMIT|ROLLBACK|PREPARE TRANSACTION)/.test(`${command}`) && !GOES_ON.test(sql)) this.#ended(held);
      const names = expect === "any" ? columns?.map(({ name }) => name) : undefined;
      return { command, rows, rowCount: count ?? 0, columns: names };
    } catch (error) {
      if (error instanceof PlainmetaError) throw error;
      const { code, severity, message } = error as Failure;
      // Version 3 keeps the server's last words on a closed connection, and fails the next statement with them unsent.
      const closed = sent.reachedServer()
        ? this.#foundOpen && (severity === "FATAL" || CLOSED.test(`${code}`))
        : TERMINATED.test(`${code}`);
      this.#stale = closed && !held;
      if (severity !== "FATAL" && (severity || code === CANCELLED)) {
        if (held && /^\s*(commit|end)\b/i.test(sql)) this.#ended(held);
      } else if (held) held.lost = error;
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
   * A lease is no guarantee of a connection, since the owner may hold them all with `reserve()` or `begin()`. What
   * waits in the client's queue is withdrawn when the call is aborted, or when that queue stands still.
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
      // The client looks for a connection in a microtask, which is ahead of this one.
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

  #ended(held: Held): void {
    if (held.endsWithTransaction) this.#held = undefined;
  }
}

/**
 * Lends as many leases as the pool has connections. Past that, postgres.js would queue a statement behind a running
 * one, where it could wait for good on a lock, or be hit by the other's cancellation.
 */
function lenderOf(pool: Pool): () => Awaitable<Connection> {
  const free: Lease[] = [];
  const waiting: ((lease: Lease) => void)[] = [];
  const giveBack = (lease: Lease): void => {
    const next = waiting.shift();
    if (next) next(lease);
    else free.push(lease);
  };
  const shared: Shared = { pool, client: clientOf(pool), giveBack, finished: 0 };
  for (let i = 0; i < pool.options.max; i++) free.push(new Lease(shared));
  return () => free.pop() ?? new Promise((resolve) => waiting.push(resolve));
}

const explain: Dialect["explain"] = (error) =>
  postgres.explain({
    ...error,
    message: error.message,
    // A statement that is cancelled before it is sent fails with no word from the server.
    severity: error.severity ?? (error.code === CANCELLED ? "ERROR" : undefined),
  });

/** `sql` is itself a function, which would pass for one that opens a handle. */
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
    adapt: ({ pool }) => ({ acquire: stateOf(pool, () => lenderOf(pool)), close: () => pool.end() }),
  });
}
