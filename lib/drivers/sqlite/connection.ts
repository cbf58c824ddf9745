// What the adapters of synchronous SQLite clients have in common.
import { PlainmetaError } from "../../errors.ts";
import type { Connection, Driver, RunResult, Statement } from "../../mapper/connection/driver.ts";
import type { Param } from "../../sql/dialects/dialect.ts";
import { sqlite } from "../../sql/dialects/sqlite/sqlite.ts";
import { driverOf, type Openable, stateOf } from "../handle.ts";
import { StatementCache } from "../statement-cache.ts";
import { checkUserSql } from "./text.ts";

const MAX_STATEMENTS = 500;

/** The few things in which the SQLite clients differ. `P` is a client's prepared statement. */
export interface SqliteClient<P> {
  /** With `exact`, integers are read as bigints. The builder's SQL does not need that. */
  prepare(sql: string, exact: boolean): P;
  /** Runs a statement of any kind, and returns its rows as arrays. */
  rows(prepared: P, params: Param[], expect: Statement["expect"]): unknown[][];
  /** Runs a write, and returns the number of rows that it matched. */
  count(prepared: P, params: Param[]): number;
  columns(prepared: P): string[];
  free?(prepared: P): void;
  /** Frees the statements that the client prepared for its own use. */
  finalize?(): void;
  /** Whether the database was reopened since the previous call. Reopening frees its prepared statements. */
  reopened?(): boolean;
}

// A PRAGMA may take effect when it is prepared, and some clients do not notice that `*` has gained a column.
const isReusable = (sql: string): boolean =>
  /^\s*(select|insert|update|delete|with)\b/i.test(sql) && !/[^(]\*/.test(sql);

export function sqliteConnection<P>(client: SqliteClient<P>): Connection & { finalize(): void } {
  const free = (prepared: P): void => client.free?.(prepared);
  const builderCache = new StatementCache(MAX_STATEMENTS, free);
  const userCache = new StatementCache(MAX_STATEMENTS, free);

  /** Runs SQL that the builder did not write. */
  function runUserSql(sql: string, params: Param[] = []): RunResult {
    const cached = userCache.get(sql);
    if (!cached) checkUserSql(sql, params);
    const prepared = cached ?? client.prepare(sql, true);
    const kept = cached ?? (isReusable(sql) && userCache.add(sql, prepared));
    try {
      return { rows: client.rows(prepared, params, "any"), rowCount: 0, columns: client.columns(prepared) };
    } finally {
      if (!kept) free(prepared);
    }
  }

  /** After a statement that is not a write, changes() still returns the previous write's count. */
  function runCounted(sql: string, params: Param[]): RunResult {
    const changes = (): unknown[] => runUserSql("SELECT total_changes(), changes()").rows[0] as unknown[];
    const [before] = changes();
    const result = runUserSql(sql, params);
    const [after, rowCount] = changes();
    return after === before ? result : { ...result, rowCount: Number(rowCount) };
  }

  let needsSetUp = true;
  return {
    run({ sql, params, expect, writes }, inTransaction) {
      if (client.reopened?.()) {
        builderCache.clear();
        userCache.clear();
        needsSetUp = true;
        if (inTransaction || sql === "COMMIT")
          throw new PlainmetaError("TRANSACTION_CLOSED", "export() rolled the transaction back.");
      }
      if (needsSetUp) runUserSql("PRAGMA foreign_keys = ON");
      needsSetUp = false;

      if (expect === "any") return writes ? runCounted(sql, params) : runUserSql(sql, params);
      if (expect === "control" && sql.startsWith("PRAGMA")) return runUserSql(sql);
      const prepared = builderCache.get(sql) ?? builderCache.add(sql, client.prepare(sql, false));
      if (expect === "count") return { rows: [], rowCount: client.count(prepared, params) };
      return { rows: client.rows(prepared, params, expect), rowCount: 0 };
    },
    finalize() {
      builderCache.clear();
      userCache.clear();
      client.finalize?.();
    },
  };
}

export function sqliteDriver<H extends { close(): unknown }, P>(
  name: string,
  source: Openable<H>,
  method: keyof H & string,
  clientOf: (database: H) => SqliteClient<P>,
): Driver {
  const driver = driverOf(source, {
    name,
    dialect: sqlite,
    method,
    adapt(database) {
      const connection = stateOf(database, () => sqliteConnection(clientOf(database)));
      return {
        acquire: () => connection,
        close() {
          // Bun keeps the database open until every statement is finalized, which leaves the latest rows in the -wal
          // file.
          connection.finalize();
          return database.close();
        },
      };
    },
  });
  return { ...driver, keepsPragmas: true };
}

/**
 * Converts whole numbers to bigints. Some clients bind every number as a float, which makes `7 / ?` a float and stores
 * "5.0" in a text column.
 */
export function wholeAsBigint(params: readonly Param[]): Param[] {
  const bound = params.slice();
  for (let i = 0; i < bound.length; i++) {
    const value = bound[i];
    if (typeof value !== "number") continue;
    // The compiler converts a 32-bit integer inline.
    if ((value | 0) === value) bound[i] = BigInt(value | 0);
    else if (Number.isSafeInteger(value)) bound[i] = BigInt(value);
  }
  return bound;
}
