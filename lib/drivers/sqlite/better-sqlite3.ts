import { PlainmetaError } from "../../errors.ts";
import type { Driver } from "../../mapper/connection/driver.ts";
import type { Openable } from "../handle.ts";
import { type SqliteClient, sqliteDriver, wholeAsBigint } from "./connection.ts";

interface BetterSqlite3Statement {
  readonly reader: boolean;
  raw(on: boolean): unknown;
  safeIntegers(on: boolean): unknown;
  get(...params: unknown[]): unknown;
  all(...params: unknown[]): unknown[];
  run(...params: unknown[]): { changes: number };
  columns(): { name: string }[];
}

/** The part of better-sqlite3's `Database` that is used. */
export interface BetterSqlite3Database {
  prepare(sql: string): unknown;
  pragma(sql: string): unknown;
  close(): unknown;
}

function clientOf(handle: BetterSqlite3Database): SqliteClient<BetterSqlite3Statement> {
  // The libsql package has the same API, but some values make it crash the process.
  if ("sync" in handle) {
    const message = "betterSqlite3Driver cannot use the libsql package. Use libsqlDriver, with @libsql/client.";
    throw new PlainmetaError("CONNECTION_FAILED", message);
  }
  return {
    prepare(sql, exact) {
      const statement = handle.prepare(sql) as BetterSqlite3Statement;
      statement.safeIntegers(exact);
      if (statement.reader) statement.raw(true);
      return statement;
    },
    rows(statement, params, expect) {
      // Parameters are passed as arguments, which the client reads much faster than an array.
      const bound = wholeAsBigint(params);
      // get() is never used for a write, because it does not report a commit that fails after the row has been read.
      if (expect === "row") {
        const row = statement.get(...bound) as unknown[] | undefined;
        return row ? [row] : [];
      }
      if (statement.reader) return statement.all(...bound) as unknown[][];
      statement.run(...bound);
      return [];
    },
    count: (statement, params) => statement.run(...wholeAsBigint(params)).changes,
    columns: (statement) => (statement.reader ? statement.columns().map(({ name }) => name) : []),
  };
}

/** A driver for better-sqlite3: `betterSqlite3Driver(new Database(path))`. It turns foreign keys on. */
export function betterSqlite3Driver(database: Openable<BetterSqlite3Database>): Driver {
  return sqliteDriver("betterSqlite3Driver", database, "pragma", clientOf);
}
