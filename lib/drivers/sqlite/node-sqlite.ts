import type { Driver } from "../../mapper/connection/driver.ts";
import type { Param } from "../../sql/dialects/dialect.ts";
import type { Openable } from "../handle.ts";
import { sqliteDriver, wholeAsBigint } from "./connection.ts";

interface NodeSqliteStatement {
  setReturnArrays(on: boolean): void;
  setReadBigInts(on: boolean): void;
  all(...params: unknown[]): unknown[][];
  run(...params: unknown[]): { changes: number | bigint };
  columns(): { name: string }[];
}

/** The part of node:sqlite's `DatabaseSync` that is used. */
export interface NodeSqliteDatabase {
  prepare(sql: string): unknown;
  open(): void;
  close(): void;
}

// Node 22.16 binds an empty array as NULL if its buffer is empty too. This array's buffer has one byte.
const EMPTY_BLOB = new Uint8Array(new ArrayBuffer(1), 0, 0);

function bindable(params: readonly Param[]): Param[] {
  const bound = wholeAsBigint(params);
  for (let i = 0; i < bound.length; i++) {
    const value = bound[i];
    if (typeof value === "object" && ArrayBuffer.isView(value) && value.byteLength === 0) bound[i] = EMPTY_BLOB;
  }
  return bound;
}

/** A driver for node:sqlite, in Node 22.16 and later, Deno and Bun. It turns foreign keys on. */
export function nodeSqliteDriver(database: Openable<NodeSqliteDatabase>): Driver {
  return sqliteDriver<NodeSqliteDatabase, NodeSqliteStatement>("nodeSqliteDriver", database, "open", (handle) => ({
    prepare(sql) {
      const statement = handle.prepare(sql) as NodeSqliteStatement;
      statement.setReturnArrays(true);
      // This is always on. Otherwise a large integer throws an error that reveals the value and does not name the
      // column.
      statement.setReadBigInts(true);
      return statement;
    },
    rows: (statement, params) => statement.all(...bindable(params)),
    count: (statement, params) => Number(statement.run(...bindable(params)).changes),
    columns: (statement) => statement.columns().map(({ name }) => name),
  }));
}
