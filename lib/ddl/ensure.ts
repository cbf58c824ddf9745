// Runs a plan so that, of many processes which start at once, one adds the tables and the others find them.
import type { RunQuery } from "../catalog/catalog.ts";
import { readerOf } from "../catalog/open.ts";
import { invalidQuery, PlainmetaError } from "../errors.ts";
import { sleep } from "../mapper/connection/awaitable.ts";
import type { Connection, Driver } from "../mapper/connection/driver.ts";
import { connectFailed, hasCode } from "../mapper/connection/failures.ts";
import { Lender } from "../mapper/connection/lender.ts";
import { Session } from "../mapper/connection/session.ts";
import { transact } from "../mapper/connection/transaction.ts";
import { buildRaw, readRaw } from "../mapper/raw.ts";
import type { Fragment } from "../schema/row-types.ts";
import type { Descriptors, Schema } from "../schema/schema.ts";
import { sql } from "../sql/filter/fragment.ts";
import { Model } from "../sql/model/model.ts";
import { mysqlEngine } from "./engines/mysql.ts";
import { postgresEngine } from "./engines/postgres.ts";
import { readPlan, statementsOf, targetOf } from "./plan.ts";
import type { Plan } from "./planner.ts";
import { wantedTables } from "./wanted.ts";

/** How long to wait for another process, which may be indexing a large table. */
const MYSQL_WAIT_SECONDS = 600;
const SQLITE_WAIT_MS = 60_000;
const SQLITE_PAUSE_MS = 50;
const CONNECTION_WAIT_MS = 10_000;

/** Any number would do. Advisory locks belong to one database. */
const POSTGRES_LOCK = "SELECT pg_advisory_xact_lock(8100956935251846516)";
/** Named locks belong to the whole server. */
const MYSQL_LOCK = "LEFT(CONCAT('plainmeta ', COALESCE(DATABASE(), '')), 64)";

type Planning = (query: RunQuery) => Promise<Plan>;

/** Runs statements in a session, on a connection that the caller holds or else on any. */
function queryOn(session: Session, held?: Connection): RunQuery {
  return async <Row>(fragment: Fragment) => {
    const statement = buildRaw(session.settings.model, fragment);
    return readRaw(await (held ? session.send(held, statement) : session.run(statement))) as Row[];
  };
}

/** Plans afresh, since another process may have gone first, and runs that plan. */
async function apply(plan: Planning, query: RunQuery): Promise<string[]> {
  const statements = statementsOf(await plan(query));
  for (const statement of statements) await query(sql.raw(statement));
  return statements;
}

/** A transaction on SQLite holds the whole database, and needs no other lock. */
function inTransaction(session: Session, plan: Planning, lock: string | undefined): Promise<string[]> {
  async function work(inner: Session): Promise<string[]> {
    const query = queryOn(inner);
    if (lock) await query(sql.raw(lock));
    return apply(plan, query);
  }
  // At a higher level, the catalog would be read as it was before the lock was won.
  return transact(session, work, { isolation: "read committed" });
}

/** MySQL commits each statement. Each is whole, so the next run goes on from where a failed one stopped. */
async function underNamedLock(session: Session, plan: Planning): Promise<string[]> {
  const connection = await session.lender.enter();
  const query = queryOn(session, connection);
  let broken = false;
  try {
    if (await Promise.resolve(connection.inTransaction?.()).catch(connectFailed)) {
      invalidQuery("On MySQL, ensureTables would commit the transaction that is open on this connection.");
    }
    const [lock] = await query<{ won: unknown }>(
      sql.raw(`SELECT GET_LOCK(${MYSQL_LOCK}, ${MYSQL_WAIT_SECONDS}) AS won`),
    );
    if (Number(lock?.won) !== 1) throw new PlainmetaError("BUSY", "Another process is still adding tables.");
    try {
      return await apply(plan, query);
    } finally {
      // A connection that is discarded lets go of its lock.
      broken = await query(sql.raw(`SELECT RELEASE_LOCK(${MYSQL_LOCK})`)).then(
        () => false,
        () => true,
      );
    }
  } catch (error) {
    broken ||= hasCode(error, "CONNECTION_FAILED");
    throw error;
  } finally {
    session.lender.leave(connection, broken);
  }
}

/** There is no lock to take. A plan that fails has lost a race if it has changed since. */
async function inBatch(session: Session, plan: Planning, first: Plan): Promise<string[]> {
  try {
    const statements = statementsOf(first);
    await session.runBatch(statements.map((statement) => buildRaw(session.settings.model, sql.raw(statement))));
    return statements;
  } catch (error) {
    const next = await plan(queryOn(session));
    if (JSON.stringify(next) === JSON.stringify(first)) throw error;
    return inBatch(session, plan, next);
  }
}

/** SQLite does not queue for its lock, and some of its clients do not wait for it at all. */
async function whenUnlocked<T>(attempt: () => Promise<T>): Promise<T> {
  for (const deadline = Date.now() + SQLITE_WAIT_MS; ; await sleep(Math.random() * SQLITE_PAUSE_MS)) {
    try {
      return await attempt();
    } catch (error) {
      const isLocked = hasCode(error, "BUSY") && /database .*is locked/.test((error as Error).message);
      if (!isLocked || Date.now() > deadline) throw error;
    }
  }
}

/**
 * Adds the tables, columns, indexes and foreign keys that the database lacks, and gives the statements that it ran.
 * If the database differs in any other way, it runs nothing and throws `INVALID_SCHEMA`. It never drops anything.
 */
export async function ensureTables<S extends Descriptors>(schema: Schema<S>, driver: Driver): Promise<string[]> {
  const wanted = wantedTables(schema);
  const target = targetOf(readerOf(driver, "ensureTables"), driver.dialect);
  const plan: Planning = (query) => readPlan(target, wanted, query);
  const model = new Model({ tables: [] }, driver.dialect);
  const settings = { model, logger: undefined, logValues: false, waitTimeoutMs: CONNECTION_WAIT_MS };
  const session = new Session(settings, new Lender(driver, CONNECTION_WAIT_MS));

  return whenUnlocked(async () => {
    // Most starts find nothing to do, and take no lock.
    const first = await plan(queryOn(session));
    if (first.statements.length + first.problems.length === 0) return [];
    if (driver.noTransactions) return inBatch(session, plan, first);
    if (target.engine === mysqlEngine) return underNamedLock(session, plan);
    return inTransaction(session, plan, target.engine === postgresEngine ? POSTGRES_LOCK : undefined);
  });
}
