import { invalidQuery, quoted } from "../errors.ts";
import type { Connection, Driver } from "../mapper/connection/driver.ts";
import { Lender } from "../mapper/connection/lender.ts";
import { Session } from "../mapper/connection/session.ts";
import { buildRaw, readRaw } from "../mapper/raw.ts";
import { isObject } from "../schema/objects.ts";
import type { Fragment } from "../schema/row-types.ts";
import type { Dialect } from "../sql/dialects/dialect.ts";
import { engineOf } from "../sql/dialects/engines.ts";
import { Model } from "../sql/model/model.ts";
import type { Reader, RunQuery } from "./catalog.ts";
import { mysqlReader } from "./readers/mysql/mysql.ts";
import { postgresReader } from "./readers/postgres/postgres.ts";
import { sqliteReader } from "./readers/sqlite/sqlite.ts";

const CONNECTION_WAIT_MS = 10_000;

// Readers are not members of the dialects, so that programs which never read a catalog do not bundle them.
const READERS = { sqlite: sqliteReader, postgres: postgresReader, mysql: mysqlReader };

export function readerOfDialect(dialect: Dialect, caller: string): Reader {
  const engine =
    engineOf(dialect) ??
    invalidQuery(
      `${caller} cannot read the catalog of dialect ${quoted(dialect.name)}. It reads sqlite, postgres, mysql and dialects made from them.`,
    );
  return READERS[engine];
}

/** The reader for a driver's database. */
export function readerOf(driver: Driver, caller: string): Reader {
  if (!isObject(driver) || !driver.acquire || !driver.dialect) {
    invalidQuery(`${caller} needs a driver, such as sqlJsDriver(database) or await connect(url).`);
  }
  return readerOfDialect(driver.dialect, caller);
}

/** A session that has no tables and no logger, for running raw SQL. It never closes the driver. */
export function rawSession(driver: Driver): Session {
  const model = new Model({ tables: [] }, driver.dialect);
  const settings = { model, logger: undefined, logValues: false, waitTimeoutMs: CONNECTION_WAIT_MS };
  return new Session(settings, new Lender(driver, CONNECTION_WAIT_MS));
}

/** Returns a function that runs statements in a session: on the connection that the caller holds, or else on any. */
export function queryOn(session: Session, held?: Connection): RunQuery {
  return async <Row>(fragment: Fragment) => {
    const statement = buildRaw(session.settings.model, fragment);
    return readRaw(await (held ? session.send(held, statement) : session.run(statement))) as Row[];
  };
}

/** Returns the reader for a driver's database, and a function that queries it. */
export function openCatalog(driver: Driver, caller: string): { reader: Reader; query: RunQuery } {
  return { reader: readerOf(driver, caller), query: queryOn(rawSession(driver)) };
}
