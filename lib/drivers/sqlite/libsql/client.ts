// The part of @libsql/client that is used, and the interface through which the adapter reaches a database.
import type { RunResult, Statement } from "../../../mapper/connection/driver.ts";
import type { Param } from "../../../sql/dialects/dialect.ts";
import { wholeAsBigint } from "../connection.ts";

interface Executor {
  execute(statement: {
    sql: string;
    args: Param[];
  }): Promise<{ columns: string[]; rows: ArrayLike<unknown>[]; rowsAffected: number }>;
}

export interface LibsqlTransaction extends Executor {
  readonly closed: boolean;
  executeMultiple?(sql: string): Promise<void>;
  commit(): Promise<void>;
  rollback(): Promise<void>;
  close(): void;
}

/** The part of @libsql/client's `Client` that is used. */
export interface LibsqlClient extends Executor {
  readonly protocol: string;
  transaction(mode: "read" | "write"): Promise<LibsqlTransaction>;
  executeMultiple(sql: string): Promise<void>;
  reconnect?(): unknown;
  close(): void;
}

/** What differs between a local database, an embedded replica and a server. */
export interface Access {
  /** Runs a statement inside `transaction` if one is given, and otherwise in autocommit mode. */
  run(statement: Statement, transaction?: LibsqlTransaction): Promise<RunResult>;
  begin(mode: "read" | "write"): Promise<LibsqlTransaction>;
  /** Whether the database still has a transaction that the client believes to be open. */
  isOpen(transaction: LibsqlTransaction): Promise<boolean>;
  commit(transaction: LibsqlTransaction): Promise<void>;
  rollback(transaction: LibsqlTransaction): Promise<void>;
}

/** A request whose reply was lost or unreadable. The server may have run it. */
export class NoReply extends Error {}

export const NO_ROWS: RunResult = { rows: [], rowCount: 0 };

function arrayOf(row: ArrayLike<unknown>): unknown[] {
  const values = [];
  for (let i = 0; i < row.length; i++) {
    const value = row[i];
    values.push(typeof value === "object" && value !== null ? new Uint8Array(value as ArrayBuffer) : value);
  }
  return values;
}

export async function execute(on: Executor, sql: string, params: readonly Param[] = []): Promise<RunResult> {
  const { columns, rows, rowsAffected } = await on.execute({ sql, args: wholeAsBigint(params) });
  return { rows: rows.map(arrayOf), rowCount: rowsAffected, columns };
}
