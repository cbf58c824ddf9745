// Runs DDL so that, of many processes that start at once, one does the work, and so that a statement that waits for a
// table's lock does not hold up the application's queries for long.
import type { RunQuery } from "../catalog/catalog.ts";
import { queryOn, rawSession, readerOf } from "../catalog/open.ts";
import { invalidQuery, PlainmetaError } from "../errors.ts";
import { sleep } from "../mapper/connection/awaitable.ts";
import type { Connection, Driver } from "../mapper/connection/driver.ts";
import { connectFailed, hasCode } from "../mapper/connection/failures.ts";
import type { Session } from "../mapper/connection/session.ts";
import { transact } from "../mapper/connection/transaction.ts";
import { checkOptions, isCount, type Rule, rules } from "../options.ts";
import type { Fragment } from "../schema/row-types.ts";
import { sql } from "../sql/filter/fragment.ts";
import { type DdlTarget, targetOf } from "./target.ts";

/** How long to wait for locks. */
export interface WaitOptions {
  /** The longest that a statement queues for a table's lock, which holds up other queries. 2,000 by default. */
  lockTimeoutMs?: number;
  /** How long to keep trying before throwing `BUSY`. Ten minutes by default. */
  waitTimeoutMs?: number;
}

export type WaitLimits = Readonly<Required<WaitOptions>>;

const MILLISECONDS: Rule = ["from 1 to 2147483647", (value) => isCount(value) && value > 0 && value < 2 ** 31];

/** The rules for `WaitOptions`, to spread into those of a call that has more options. */
export const WAIT_RULES = { lockTimeoutMs: MILLISECONDS, waitTimeoutMs: MILLISECONDS };

const FIRST_BACKOFF_MS = 25;
const MAX_BACKOFF_MS = 1000;

/** The number is arbitrary, but every release must use the same one. Advisory locks belong to one database. */
const POSTGRES_LOCK = "8100956935251846516";
/** Named locks belong to the whole server, so the name includes the database. */
const MYSQL_LOCK = "LEFT(CONCAT('plainmeta ', COALESCE(DATABASE(), '')), 64)";

/** A database that is about to be read or changed. */
export interface Database {
  readonly driver: Driver;
  /** The public function's name, for error messages. */
  readonly caller: string;
  readonly target: DdlTarget;
  readonly session: Session;
  /** Runs a statement on any connection, with no lock. */
  readonly query: RunQuery;
  readonly limits: WaitLimits;
}

/** Validates the driver and the options, and runs nothing. A caller that has more options passes only these two. */
export function openDatabase(driver: Driver, caller: string, options?: WaitOptions): Database {
  const target = targetOf(readerOf(driver, caller), driver.dialect);
  checkOptions(options, rules(WAIT_RULES), `of ${caller}`);
  const { lockTimeoutMs = 2000, waitTimeoutMs = 600_000 } = options ?? {};
  const session = rawSession(driver);
  return { driver, caller, target, session, query: queryOn(session), limits: { lockTimeoutMs, waitTimeoutMs } };
}

export function lockIsTaken(): PlainmetaError {
  return new PlainmetaError("BUSY", "Another process is changing the tables.", { cause: "plainmeta's lock is taken" });
}

/**
 * Whether an attempt failed only because another connection holds a lock. A `BUSY` with no cause means that the driver
 * has no free connection, most likely because the caller holds it, and then trying again would not help.
 */
function isLockFailure(error: unknown): boolean {
  return hasCode(error, "DEADLOCK") || (hasCode(error, "BUSY") && (error as Error).cause !== undefined);
}

/** Repeats `attempt` while it fails for a lock, and throws `BUSY` once that has gone on for `waitTimeoutMs`. */
export async function retryWhileBusy<T>(limits: WaitLimits, attempt: () => Promise<T>): Promise<T> {
  const { lockTimeoutMs, waitTimeoutMs } = limits;
  let deadline: number | undefined;
  for (let backoff = FIRST_BACKOFF_MS; ; backoff = Math.min(backoff * 2, MAX_BACKOFF_MS)) {
    const start = Date.now();
    try {
      return await attempt();
    } catch (cause) {
      if (!isLockFailure(cause)) throw cause;
      const now = Date.now();
      const queued = Math.min(now - start, lockTimeoutMs);
      // The time that the first attempt spent working does not count as waiting.
      deadline ??= now - queued + waitTimeoutMs;
      if (now >= deadline) {
        const message = `Gave up waiting for a lock after ${waitTimeoutMs} ms (waitTimeoutMs). ${(cause as Error).message}`;
        throw new PlainmetaError("BUSY", message, { cause });
      }
      // The queries that queued behind the attempt get at least as long to run as they were held up.
      await sleep(Math.min(queued + Math.random() * backoff, deadline - now));
    }
  }
}

/**
 * For SQLite and PostgreSQL: runs `work` in a transaction that excludes every other caller of this function. It throws
 * `BUSY` if a lock is taken, so call it inside `retryWhileBusy`.
 */
export function inLockedTransaction<T>(database: Database, work: (query: RunQuery) => Promise<T>): Promise<T> {
  async function locked(inner: Session): Promise<T> {
    const query = queryOn(inner);
    // A write transaction on SQLite already locks the whole database.
    if (database.target.engine.key !== "postgres") return work(query);
    // A statement that waited for the lock would hold a snapshot, which the holder's CREATE INDEX CONCURRENTLY waits for.
    const [lock] = await query<{ won: unknown; timeout: string }>(
      sql.raw(
        `SELECT pg_try_advisory_xact_lock(${POSTGRES_LOCK})::int AS won, current_setting('lock_timeout') AS timeout`,
      ),
    );
    if (Number(lock?.won) !== 1) throw lockIsTaken();
    // Both the lock and the setting end with the transaction, so they work behind PgBouncer.
    await query(sql.raw(`SET LOCAL lock_timeout = ${database.limits.lockTimeoutMs}`));
    const result = await work(query);
    // Under a savepoint, the setting would last until the end of the caller's own transaction.
    if (inner.transaction?.depth) await query(sql`SELECT set_config('lock_timeout', ${lock?.timeout}, true)`);
    return result;
  }
  // At a stricter level, the catalog would be read as it was before the lock was acquired.
  return transact(database.session, locked, { isolation: "read committed" });
}

/** The first is for table locks. InnoDB uses the second for rows, and for the tables that foreign keys join. */
const setMysqlTimeouts = (tables: unknown, rows: unknown): Fragment =>
  sql.raw(`SET SESSION lock_wait_timeout = ${Number(tables)}, SESSION innodb_lock_wait_timeout = ${Number(rows)}`);

/**
 * For MySQL, which commits each DDL statement: runs `work` on one connection, under a lock that excludes every other
 * caller of this function. It throws `BUSY` if a lock is taken, so call it inside `retryWhileBusy`.
 */
export async function underNamedLock<T>(
  database: Database,
  work: (query: RunQuery, held: Connection) => Promise<T>,
): Promise<T> {
  const { session, caller, limits } = database;
  const connection = await session.lender.enter();
  const query = queryOn(session, connection);
  let broken = false;
  // If cleaning up fails, the connection is discarded, which drops its lock and its settings too.
  const cleanUp = (statement: Fragment): Promise<unknown> => query(statement).catch(() => (broken = true));
  try {
    if (await Promise.resolve(connection.inTransaction?.()).catch(connectFailed)) {
      invalidQuery(`On MySQL, ${caller} would commit the transaction that is open on this connection.`);
    }
    const [state] = await query<{ won: unknown; version: string; table_wait: unknown; row_wait: unknown }>(
      sql.raw(
        `SELECT GET_LOCK(${MYSQL_LOCK}, 0) AS won, VERSION() AS version, @@SESSION.lock_wait_timeout AS table_wait, @@SESSION.innodb_lock_wait_timeout AS row_wait`,
      ),
    );
    if (!state || Number(state.won) !== 1) throw lockIsTaken();
    try {
      // The server counts whole seconds, and only MariaDB accepts 0.
      const seconds = Math.max(Math.floor(limits.lockTimeoutMs / 1000), /mariadb/i.test(state.version) ? 0 : 1);
      await query(setMysqlTimeouts(seconds, seconds));
      return await work(query, connection);
    } finally {
      await cleanUp(setMysqlTimeouts(state.table_wait, state.row_wait));
      await cleanUp(sql.raw(`SELECT RELEASE_LOCK(${MYSQL_LOCK})`));
    }
  } catch (error) {
    broken ||= hasCode(error, "CONNECTION_FAILED");
    throw error;
  } finally {
    session.lender.leave(connection, broken);
  }
}
