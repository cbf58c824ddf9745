import { PlainmetaError } from "../../errors.ts";
import type { Connection, Driver } from "../../mapper/connection/driver.ts";
import { mysql } from "../../sql/dialects/mysql/mysql.ts";
import { type Adapted, driverOf, type Openable, stateOf } from "../handle.ts";
import { inheritsUnchanged } from "../wrapped.ts";
import { Mysql2Connection } from "./connection.ts";
import type { CoreConnection } from "./core.ts";

/** The part of a pool, a connection or a `cluster.of()` from `mysql2/promise` that is used. */
export interface Mysql2Handle {
  execute(sql: string): unknown;
  end?(): unknown;
}

interface CorePool {
  getConnection(callback: (error: unknown, connection: CoreConnection) => void): void;
  end(callback: () => void): void;
  listenerCount(event: string): number;
  readonly config?: { readonly connectionLimit?: number };
  /** A `cluster.of()` has no `end` of its own. */
  readonly _cluster?: Pick<CorePool, "end">;
}

const stateOfCore = (core: CoreConnection): Mysql2Connection => stateOf(core, () => new Mysql2Connection(core));

function adaptPool(pool: CorePool): Adapted {
  const borrow = (core: CoreConnection, askedAt: number): Connection => {
    const state = stateOfCore(core);
    const wasIdle = state.borrowedBefore || (core.lastActiveTime ?? askedAt) < askedAt;
    state.borrowedBefore = true;
    return {
      run: (statement, inTransaction) => state.run(statement, inTransaction, { single: false }),
      cancel: () => state.cancel(),
      insertReturning: state.isMariaDb,
      opening: (dialect, update, select) => state.opening(dialect, update, select),
      wasStale: () => wasIdle && state.socketWatch.lost !== undefined,
      release(broken) {
        if (broken || state.demoted || state.socketWatch.lost) return core.destroy();
        const restoring = state.session.restore();
        if (restoring)
          restoring.then(
            () => core.release(),
            () => core.destroy(),
          );
        else core.release();
      },
    };
  };
  return {
    acquire: () =>
      new Promise((resolve, reject) => {
        const askedAt = Date.now();
        pool.getConnection((error, core) => (error ? reject(error) : resolve(borrow(core, askedAt))));
      }),
    close: () => new Promise<void>((resolve) => (pool._cluster ?? pool).end(() => resolve())),
    isPlainPool: () =>
      inheritsUnchanged(pool, "getConnection", "_removeConnection") &&
      pool.config?.connectionLimit !== 1 &&
      // A listener may set a role or a database for each caller.
      pool.listenerCount("acquire") === 0,
  };
}

function adaptConnection(core: CoreConnection): Adapted {
  const state = stateOfCore(core);
  const connection = stateOf(
    state,
    (): Connection => ({
      async run(statement, inTransaction) {
        try {
          return await state.run(statement, inTransaction, { single: true });
        } finally {
          // A single connection is never released, so its settings are restored after each call or transaction.
          if (!inTransaction && !/^(SET|START) TRANSACTION/.test(statement.sql))
            await state.session.restore()?.catch(() => {});
        }
      },
      cancel: () => state.cancel(),
      inTransaction: () => state.session.inTransaction(),
      insertReturning: state.isMariaDb,
    }),
  );
  return {
    acquire() {
      state.socketWatch.check();
      return connection;
    },
    close: () => new Promise<void>((resolve) => (state.socketWatch.lost ? resolve() : core.end(() => resolve()))),
    lost: () => state.socketWatch.lost !== undefined,
  };
}

/** A driver for mysql2: `mysql2Driver(createPool(url))`. It also takes a single connection, or a `cluster.of()`. */
export function mysql2Driver(pool: Openable<Mysql2Handle>): Driver {
  return driverOf(pool, {
    name: "mysql2Driver",
    dialect: mysql,
    method: "execute",
    adapt(handle) {
      // The promise API wraps the callback API, so the adapter uses the callback API for both.
      const wrapper = handle as { pool?: object; connection?: object; poolNamespace?: object; poolCluster?: object };
      const core = wrapper.pool ?? wrapper.connection ?? wrapper.poolNamespace ?? wrapper.poolCluster ?? handle;
      if ("getConnection" in core) return adaptPool(core as CorePool);
      if ("addCommand" in core) return adaptConnection(core as CoreConnection);
      throw new PlainmetaError(
        "CONNECTION_FAILED",
        "mysql2Driver needs a pool, a connection or a cluster.of() of mysql2.",
      );
    },
  });
}
