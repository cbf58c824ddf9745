import type { Reader } from "../catalog/catalog.ts";
import { mysqlReader } from "../catalog/readers/mysql/mysql.ts";
import { postgresReader } from "../catalog/readers/postgres/postgres.ts";
import { sqliteReader } from "../catalog/readers/sqlite/sqlite.ts";
import type { Dialect } from "../sql/dialects/dialect.ts";
import type { Engine } from "./engine.ts";
import { mysqlEngine } from "./engines/mysql.ts";
import { postgresEngine } from "./engines/postgres.ts";
import { sqliteEngine } from "./engines/sqlite.ts";

/** One kind of database: how to write its SQL and its DDL, and how to read its catalog. */
export interface DdlTarget {
  readonly dialect: Dialect;
  readonly engine: Engine;
  readonly reader: Reader;
}

const ENGINES = new Map<Reader, Engine>([
  [sqliteReader, sqliteEngine],
  [postgresReader, postgresEngine],
  [mysqlReader, mysqlEngine],
]);

export function targetOf(reader: Reader, dialect: Dialect): DdlTarget {
  return { dialect, reader, engine: ENGINES.get(reader) as Engine };
}
