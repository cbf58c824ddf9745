import type { Connection, Driver } from "../../mapper/connection/driver.ts";
import { checkOptions, FLAG, rules } from "../../options.ts";
import { postgres } from "../../sql/dialects/postgres/postgres.ts";
import { type Adapted, driverOf, type Openable, stateOf } from "../handle.ts";
import { inheritsUnchanged } from "../wrapped.ts";
import { type PgClient, PgConnection } from "./pg-connection.ts";

/** The part of pg's `Pool`, or of a connected `Client`, that is used. */
export interface PgHandle {
  connect(): Promise<unknown>;
  on(event: "error", listener: () => void): unknown;
  end(): Promise<void>;
}

interface PgPool extends PgHandle {
  readonly idleCount: number;
  readonly waitingCount: number;
  readonly ending?: boolean;
  readonly options?: { readonly stream?: unknown; readonly max?: number };
  readonly Client?: { readonly prototype: object };
  listenerCount(event: string): number;
}

export interface PgOptions {
  /** False sends every statement unnamed, for a pooler in transaction mode. */
  prepare?: boolean;
}

const stateOfClient = (client: PgClient): PgConnection => stateOf(client, () => new PgConnection(client));

function adaptPool(pool: PgPool, prepare: boolean): Adapted {
  // Without a listener, an error on an idle client would crash the process. The pool removes that client by itself.
  stateOf(pool, () => {
    pool.on("error", () => {});
    // The pool removes its listener when it lends a client, and the client can die before connect() resolves.
    pool.on("acquire" as never, stateOfClient as never);
  });
  const prepareOptions = { prepare, exclusive: true };
  const anyClient: object = Object.create(pool.Client?.prototype ?? null);
  const borrow = (client: PgClient, wasIdle: boolean): Connection => {
    const state = stateOfClient(client);
    return {
      run: (statement, inTransaction) => state.run(statement, inTransaction, prepareOptions),
      cancel: () => state.cancel(pool.options?.stream),
      wasStale: () => wasIdle && state.socketWatch.lost !== undefined,
      release: (broken) => client.release(broken || state.socketWatch.lost !== undefined),
    };
  };
  return {
    acquire() {
      const hasIdle = pool.idleCount > pool.waitingCount && !pool.ending;
      const borrowed = (pool.connect() as Promise<PgClient>).then((client) => borrow(client, hasIdle));
      return hasIdle ? placeholderFor(borrowed) : borrowed;
    },
    close: () => pool.ending || pool.end(),
    isPlainPool: () =>
      inheritsUnchanged(pool, "connect", "_pulseQueue") &&
      inheritsUnchanged(anyClient, "query", "_pulseQueryQueue") &&
      (pool.options?.max ?? 1) > 1 &&
      // One listener is the adapter's. Another may set a role for each caller.
      pool.listenerCount("acquire") === 1,
  } as Adapted;
}

/**
 * A placeholder for an idle client that arrives on the next tick. It saves the mapper from starting a timer to wait.
 */
function placeholderFor(borrowed: Promise<Connection>): Connection {
  let arrived: Connection | undefined;
  const arrival = borrowed.then((connection) => {
    arrived = connection;
    return connection;
  });
  return {
    run: (statement, inTransaction) =>
      arrived?.run(statement, inTransaction) ?? arrival.then((connection) => connection.run(statement, inTransaction)),
    cancel: () => arrived?.cancel?.(),
    wasStale: () => arrived?.wasStale?.() ?? false,
    release: (broken) =>
      arrived
        ? arrived.release?.(broken)
        : void arrival.then(
            (connection) => connection.release?.(broken),
            () => {},
          ),
  };
}

function adaptClient(client: PgClient, prepare: boolean): Adapted {
  const state = stateOfClient(client);
  // Drivers that share a client share one connection object. It prepares statements only if all of them allow that.
  const { prepareOptions, shared } = stateOf(state, () => {
    const prepareOptions = { prepare, exclusive: false };
    const shared: Connection = {
      run: (statement, inTransaction) => state.run(statement, inTransaction, prepareOptions),
      cancel: () => state.cancel(),
      inTransaction: () => state.inTransaction(),
    };
    return { prepareOptions, shared };
  });
  prepareOptions.prepare &&= prepare;
  return {
    acquire() {
      // pg would queue the statement until somebody connects.
      if (client.processID === null) throw new Error("the pg client is not connected. Await its connect() first.");
      state.socketWatch.check();
      return shared;
    },
    close: () => client.end(),
    lost: () => state.socketWatch.lost !== undefined,
  };
}

/** A driver for pg: `pgDriver(new Pool())`. It also takes a connected `Client`. */
export function pgDriver(pool: Openable<PgHandle>, options: PgOptions = {}): Driver {
  checkOptions({ ...options }, rules({ prepare: FLAG }), "of pgDriver");
  const { prepare = true } = options;
  return driverOf(pool, {
    name: "pgDriver",
    dialect: postgres,
    method: "connect",
    adapt: (handle) =>
      "totalCount" in handle ? adaptPool(handle as never, prepare) : adaptClient(handle as never, prepare),
  });
}
