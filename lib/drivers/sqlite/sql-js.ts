import { PlainmetaError } from "../../errors.ts";
import type { Driver } from "../../mapper/connection/driver.ts";
import type { Param } from "../../sql/dialects/dialect.ts";
import type { Openable } from "../handle.ts";
import { type SqliteClient, sqliteDriver } from "./connection.ts";

interface SqlJsStatement {
  bind(params?: never): unknown;
  step(): boolean;
  get(params?: null, config?: { useBigInt: boolean }): unknown[];
  getColumnNames(): string[];
  reset(): unknown;
  free(): unknown;
}

/** The part of sql.js's `Database` that is used. */
export interface SqlJsDatabase {
  prepare(sql: string): SqlJsStatement;
  getRowsModified(): number;
  close(): void;
}

const EXACT = { useBigInt: true };

// Up to 1.16 a bigint is bound as text, which only a column with an affinity turns back into a number.
const isSmallBigint = (param: Param): boolean => typeof param === "bigint" && BigInt.asIntN(32, param) === param;

function clientOf(database: SqlJsDatabase): SqliteClient<SqlJsStatement> {
  // Up to 1.14, export() closes and reopens the database. That frees this statement, which is how it is detected.
  let canary: SqlJsStatement | undefined;

  function rows(statement: SqlJsStatement, params: Param[], expect: string): unknown[][] {
    for (const param of params) {
      if (typeof param === "string" && param.charCodeAt(0) === 0xfeff) {
        throw new PlainmetaError("INVALID_VALUE", "sql.js cannot read back text that starts with a byte-order mark.");
      }
    }
    const found = [];
    try {
      statement.bind(
        (params.some(isSmallBigint) ? params.map((one) => (isSmallBigint(one) ? Number(one) : one)) : params) as never,
      );
      while (statement.step()) found.push(expect === "any" ? statement.get(null, EXACT) : statement.get());
    } finally {
      statement.reset();
    }
    return found;
  }

  return {
    prepare: (sql) => database.prepare(sql),
    rows,
    count(statement, params) {
      rows(statement, params, "count");
      return database.getRowsModified();
    },
    columns: (statement) => statement.getColumnNames(),
    free: (statement) => statement.free(),
    reopened() {
      canary ??= database.prepare("SELECT 1 WHERE 0");
      try {
        canary.bind();
        return false;
      } catch {
        canary = database.prepare("SELECT 1 WHERE 0");
        return true;
      }
    },
  };
}

/** A driver for sql.js: `sqlJsDriver(new SQL.Database())`. It turns foreign keys on. */
export function sqlJsDriver(database: Openable<SqlJsDatabase>): Driver {
  return sqliteDriver("sqlJsDriver", database, "getRowsModified", clientOf);
}
