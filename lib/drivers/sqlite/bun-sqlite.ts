import type { Driver } from "../../mapper/connection/driver.ts";
import type { Openable } from "../handle.ts";
import { sqliteDriver } from "./connection.ts";

interface BunSqliteStatement {
  readonly columnNames: string[];
  safeIntegers(on: boolean): unknown;
  values(...params: unknown[]): unknown[][] | null;
  finalize(): void;
}

/** The part of bun:sqlite's `Database` that is used. */
export interface BunSqliteDatabase {
  prepare(sql: string): unknown;
  query(sql: string): unknown;
  close(): void;
}

/** A driver for bun:sqlite: `bunSqliteDriver(new Database(path))`. It turns foreign keys on. */
export function bunSqliteDriver(database: Openable<BunSqliteDatabase>): Driver {
  return sqliteDriver<BunSqliteDatabase, BunSqliteStatement>("bunSqliteDriver", database, "query", (handle) => {
    const prepare = (sql: string, exact: boolean): BunSqliteStatement => {
      const statement = handle.prepare(sql) as BunSqliteStatement;
      statement.safeIntegers(exact);
      return statement;
    };
    // Bun's own count includes the rows that triggers and cascades changed.
    const changes = prepare("SELECT changes()", false);
    return {
      prepare,
      rows: (statement, params) => statement.values(...params) ?? [],
      count(statement, params) {
        statement.values(...params);
        return Number(changes.values()?.[0]?.[0]);
      },
      columns: (statement) => statement.columnNames,
      free: (statement) => statement.finalize(),
      finalize: () => changes.finalize(),
    };
  });
}
