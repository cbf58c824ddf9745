import { invalidQuery, quoted } from "../errors.ts";
import type { Driver } from "../mapper/connection/driver.ts";
import { createMapper } from "../mapper/mapper.ts";
import { isObject } from "../schema/objects.ts";
import { defineSchema } from "../schema/schema.ts";
import type { Dialect } from "../sql/dialects/dialect.ts";
import { mysql } from "../sql/dialects/mysql/mysql.ts";
import { postgres } from "../sql/dialects/postgres/postgres.ts";
import { sqlite } from "../sql/dialects/sqlite/sqlite.ts";
import type { Reader, RunQuery } from "./catalog.ts";
import { mysqlReader } from "./readers/mysql/mysql.ts";
import { postgresReader } from "./readers/postgres/postgres.ts";
import { sqliteReader } from "./readers/sqlite/sqlite.ts";

// Readers are not members of the dialects, so that programs which never read a catalog do not bundle them.
const READERS: readonly (readonly [Dialect, Reader])[] = [
  [sqlite, sqliteReader],
  [postgres, postgresReader],
  [mysql, mysqlReader],
];

/** No two built-in dialects share these, so they show which one a user's own was spread from. */
const INHERITED = ["keyTable", "expression", "begin", "explain"] as const;

export function readerOfDialect(dialect: Dialect, caller: string): Reader {
  const [, reader] =
    READERS.find(([known]) => known.name === dialect.name) ??
    READERS.find(([known]) => INHERITED.some((member) => known[member] === dialect[member])) ??
    invalidQuery(
      `${caller} cannot read the catalog of dialect ${quoted(dialect.name)}. It reads sqlite, postgres, mysql and dialects made from them.`,
    );
  return reader;
}

/** The reader for a driver's database. */
export function readerOf(driver: Driver, caller: string): Reader {
  if (!isObject(driver) || !driver.acquire || !driver.dialect) {
    invalidQuery(`${caller} needs a driver, such as sqlJsDriver(database) or await connect(url).`);
  }
  return readerOfDialect(driver.dialect, caller);
}

/** That reader, and the means to query the database. The driver stays open. */
export function openCatalog(driver: Driver, caller: string): { reader: Reader; query: RunQuery } {
  const reader = readerOf(driver, caller);
  const db = createMapper(defineSchema([]), driver);
  return { reader, query: (statement) => db.query(statement) };
}
