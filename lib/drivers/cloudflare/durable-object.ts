import type { Connection, Driver, RunResult, Statement } from "../../mapper/connection/driver.ts";
import { driverOf, type Openable, stateOf } from "../handle.ts";
import { type SqliteClient, sqliteConnection } from "../sqlite/connection.ts";
import { beginByMode, isQuery } from "../sqlite/text.ts";
import { exactIntegerQuery, splitAtPlaceholders, withBytes, withIntegers, workerdDialect } from "./workerd.ts";

/** The part of an SQLite-backed Durable Object's `ctx.storage` that is used. */
export interface DurableObjectSqlStorage {
  readonly sql: { exec(sql: string, ...values: unknown[]): { columnNames: string[]; raw(): Iterable<unknown[]> } };
  transaction(work: () => Promise<void>): Promise<unknown>;
  transactionSync(work: () => void): unknown;
}

interface SplitStatement {
  readonly text: string;
  readonly pieces: string[];
  columns: string[];
}

const prepare = (text: string): SplitStatement => ({ text, pieces: splitAtPlaceholders(text), columns: [] });

function clientOf({ sql }: DurableObjectSqlStorage): SqliteClient<SplitStatement> {
  const rows: SqliteClient<SplitStatement>["rows"] = (prepared, params, expect) => {
    const cursor = sql.exec(...withIntegers(prepared.pieces, params));
    const found = withBytes([...cursor.raw()]);
    if (expect !== "any") return found;
    prepared.columns = cursor.columnNames;
    const again = exactIntegerQuery(prepared.text, found);
    return again ? again.read(rows(prepare(again.sql), params, "rows")) : found;
  };
  return {
    prepare,
    rows,
    count(prepared, params) {
      rows(prepared, params, "count");
      // The cursor's own count includes index entries.
      const [changes] = sql.exec("SELECT changes()").raw();
      return Number(changes?.[0]);
    },
    columns: (prepared) => prepared.columns,
  };
}

type EndTransaction = (how: "commit" | "undo") => Promise<unknown>;

const UNDO = Symbol("undo");

/**
 * Begins a transaction, or a savepoint inside one, by keeping the storage's callback pending. Returns a function that
 * ends it.
 */
function begin(storage: DurableObjectSqlStorage): Promise<EndTransaction> {
  return new Promise((begun, failed) => {
    const hold = (commit: () => void, undo: (reason: unknown) => void): void =>
      begun((how) => {
        if (how === "commit") commit();
        else undo(UNDO);
        return ended;
      });
    const ended = storage
      .transaction(() => new Promise(hold))
      .catch((error) => {
        if (error !== UNDO) throw error;
      });
    ended.catch(failed);
  });
}

/**
 * Checks deferred foreign keys first, because a commit that violates one resets the whole object. Few tables have any.
 */
function checkDeferredKeys({ sql }: DurableObjectSqlStorage): void {
  const [broken] = sql
    .exec(`SELECT 1 FROM sqlite_master t CROSS JOIN pragma_foreign_key_check(t.name)
      WHERE t.type = 'table' AND t.sql LIKE '%initially%deferred%' LIMIT 1`)
    .raw();
  if (broken) throw new Error("FOREIGN KEY constraint failed");
}

/** The storage rejects BEGIN, SAVEPOINT and `PRAGMA query_only`, so this connection emulates them. */
function connectionOf(storage: DurableObjectSqlStorage): Connection {
  const inner = sqliteConnection(clientOf(storage));
  /** The transaction, then its savepoints. */
  const open: EndTransaction[] = [];
  let readOnly = false;
  /** Whether SQLite has ended the transaction by itself, as ON CONFLICT ROLLBACK makes it do. */
  let rolledBack = false;

  /**
   * Runs a write and detects whether SQLite rolled the transaction back, which the storage does not report. The only
   * sign is that a savepoint around the write no longer exists.
   */
  function runInSavepoint(write: Statement): RunResult {
    let failure: unknown;
    let result: RunResult | undefined;
    try {
      storage.transactionSync(() => {
        try {
          result = inner.run(write, true) as RunResult;
        } catch (error) {
          failure = error;
        }
      });
    } catch (error) {
      rolledBack = true;
      throw failure ?? error;
    }
    if (!result) throw failure;
    return result;
  }

  async function control(sql: string): Promise<void> {
    if (sql === "ROLLBACK") {
      readOnly = rolledBack = false;
      for (const end of open.splice(0).reverse()) await end("undo");
    } else if (sql.startsWith("BEGIN")) {
      // The mapper sends BEGIN inside a transaction to check whether it is still open.
      if (rolledBack) return;
      if (open.length > 0) throw new Error("cannot start a transaction within a transaction");
      open.push(await begin(storage));
      readOnly = sql === "BEGIN";
    } else if (rolledBack) throw new Error("the transaction was rolled back");
    else if (sql.startsWith("SAVEPOINT")) open.push(await begin(storage));
    else if (sql.startsWith("ROLLBACK TO")) {
      // After ROLLBACK TO, the savepoint still exists until it is released.
      await open.pop()?.("undo");
      open.push(await begin(storage));
    } else {
      if (sql === "COMMIT" && !readOnly) checkDeferredKeys(storage);
      await open.pop()?.("commit");
      readOnly &&= open.length > 0;
    }
  }

  return {
    run(statement, inTransaction) {
      const { sql, expect, writes } = statement;
      if (expect === "control" && /^(BEGIN|COMMIT|ROLLBACK|SAVEPOINT|RELEASE)/.test(sql))
        return control(sql).then(() => ({ rows: [], rowCount: 0 }));
      if (open.length === 0 || !writes) return inner.run(statement, inTransaction);
      if (readOnly && !isQuery(sql)) throw new Error("attempt to write a readonly database");
      return runInSavepoint(statement);
    },
  };
}

/** A driver for an SQLite-backed Durable Object: `durableObjectDriver(ctx.storage)`. */
export function durableObjectDriver(storage: Openable<DurableObjectSqlStorage>): Driver {
  return driverOf(storage, {
    name: "durableObjectDriver",
    dialect: { ...workerdDialect(), begin: beginByMode },
    method: "transactionSync",
    adapt(handle) {
      const connection = stateOf(handle, () => connectionOf(handle));
      return { acquire: () => connection, close() {} };
    },
  });
}
