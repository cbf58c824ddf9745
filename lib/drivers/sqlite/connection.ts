// What the adapters of synchronous SQLite clients have in common.
import { PlainmetaError } from "../../errors.ts";
import type { Connection, Driver, RunResult, Statement } from "../../mapper/connection/driver.ts";
import type { Param } from "../../sql/dialects/dialect.ts";
import { sqlite } from "../../sql/dialects/sqlite/sqlite.ts";
import { driverOf, type Openable, stateOf } from "../handle.ts";
import { StatementCache } from "../statement-cache.ts";
import { checkOwnSql } from "./text.ts";

const MAX_STATEMENTS = 500;

/** The few things in which the SQLite clients differ. `P` is a client's prepared statement. */
export interface SqliteClient<P> {
  /** With `exact`, integers are read as bigints. The builder's SQL needs no such help. */
  prepare(sql: string, exact: boolean): P;
  /** Runs a statement of any kind, and gives its array rows. */
  rows(prepared: P, params: Param[], expect: Statement["expect"]): unknown[][];
  /** Runs a write, and gives the number of rows that it matched. */
  count(prepared: P, params: Param[]): number;
  columns(prepared: P): string[];
  free?(prepared: P): void;
  /** Frees the statements that the client prepared for its own use. */
  finalize?(): void;
  /** Whether the database was reopened since this was last asked, which frees its statements. */
  reopened?(): boolean;
}

// A PRAGMA may act as it is prepared, and some clients miss that a `*` has gained a column.
const isReusable = (sql: string): boolean =>
  /^\s*(select|insert|update|delete|with)\b/i.test(sql) && !/[^(]\*/.test(sql);

export function sqliteConnection<P>(client: SqliteClient<P>): Connection & { finalize(): void } {
  const free = (prepared: P): void => client.free?.(prepared);
  const built = new StatementCache(MAX_STATEMENTS, free);
  const own = new StatementCache(MAX_STATEMENTS, free);

  /** Runs SQL that the builder did not write. */
  function runOwn(sql: string, params: Param[] = []): RunResult {
    const cached = own.get(sql);
    if (!cached) checkOwnSql(sql, params);
    const prepared = cached ?? client.prepare(sql, true);
    const kept = cached ?? (isReusable(sql) && own.add(sql, prepared));
    try {
      return { rows: client.rows(prepared, params, "any"), rowCount: 0, columns: client.columns(prepared) };
    } finally {
      if (!kept) free(prepared);
    }
  }

  /** changes() goes on giving the last write's count after a statement that is no write. */
  function runCounted(sql: string, params: Param[]): RunResult {
    const changes = (): unknown[] => runOwn("SELECT total_changes(), changes()").rows[0] as unknown[];
    const [before] = changes();
    const result = runOwn(sql, params);
    const [after, rowCount] = changes();
    return after === before ? result : { ...result, rowCount: Number(rowCount) };
  }

  let fresh = true;
  return {
    run({ sql, params, expect, writes }, inTransaction) {
      if (client.reopened?.()) {
        built.clear();
        own.clear();
        fresh = true;
        if (inTransaction || sql === "COMMIT")
          throw new PlainmetaError("TRANSACTION_CLOSED", "export() rolled the transaction back.");
      }
      if (fresh) runOwn("PRAGMA foreign_keys = ON");
      fresh = false;

      if (expect === "any") return writes ? runCounted(sql, params) : runOwn(sql, params);
      if (expect === "control" && sql.startsWith("PRAGMA")) return runOwn(sql);
      const prepared = built.get(sql) ?? built.add(sql, client.prepare(sql, false));
      if (expect === "count") return { rows: [], rowCount: client.count(prepared, params) };
      return { rows: client.rows(prepared, params, expect), rowCount: 0 };
    },
    finalize() {
      built.clear();
      own.clear();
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
  return driverOf(source, {
    name,
    dialect: sqlite,
    method,
    adapt(database) {
      const connection = stateOf(database, () => sqliteConnection(clientOf(database)));
      return {
        acquire: () => connection,
        close() {
          // While a statement is left, Bun keeps the database open, and its latest rows stay in the -wal file.
          connection.finalize();
          return database.close();
        },
      };
    },
  });
}

/** These clients bind every number as a float, which makes `7 / ?` a float and stores "5.0" as text. */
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
