// A local libSQL database, in a file or in memory.
//
// The client never resets a prepared statement that failed with SQLITE_BUSY. Until that statement is garbage collected,
// its connection releases no lock, and if it was a write, later writes resolve but are not committed. executeMultiple
// does finalize its statements, so locks are taken through it, and a prepared write never has to wait for one.
import type { RunResult, Statement } from "../../../mapper/connection/driver.ts";
import { bareSql, changesTables } from "../text.ts";
import { type Access, execute, type LibsqlClient, type LibsqlTransaction, NO_ROWS } from "./client.ts";

const TAKE_LOCK = { read: "BEGIN; SELECT 1 FROM sqlite_master LIMIT 1", write: "BEGIN IMMEDIATE" };

export function fileAccess(client: LibsqlClient): Access {
  async function begin(mode: "read" | "write"): Promise<LibsqlTransaction> {
    // A read transaction takes no lock. It only borrows a connection from the client's pool.
    const transaction = await client.transaction("read");
    try {
      if (transaction.executeMultiple) {
        await transaction.executeMultiple(`COMMIT; ${TAKE_LOCK[mode]}`);
        return transaction;
      }
    } catch (error) {
      try {
        // A failed write by the application has left this connection unable to commit. While it is held here, the pool
        // lends another.
        if (/statements in progress/.test(`${error}`)) return await begin(mode);
        throw error;
      } finally {
        transaction.close();
      }
    }
    // A wrapper around the client may lack executeMultiple.
    transaction.close();
    return client.transaction(mode);
  }

  const commit = (transaction: LibsqlTransaction): Promise<void> =>
    transaction.executeMultiple?.("COMMIT") ?? transaction.commit();

  async function write({ sql, params }: Statement): Promise<RunResult> {
    const transaction = await begin("write");
    try {
      const result = await execute(transaction, sql, params);
      await commit(transaction);
      return result;
    } finally {
      transaction.close();
    }
  }

  /** For reads, which a transaction would slow down, and for SQL that cannot run in one. */
  async function withoutLock({ sql, params }: Statement): Promise<RunResult> {
    try {
      return await execute(client, sql, params);
    } catch (error) {
      if ((error as { code?: unknown }).code !== "SQLITE_BUSY") throw error;
      // Reconnecting would erase a database in memory, which has no file name.
      const [[, , file] = []] = (await execute(client, "PRAGMA database_list")).rows;
      if (file) await client.reconnect?.();
      throw error;
    }
  }

  return {
    run(statement, transaction) {
      const { sql, params, expect, writes } = statement;
      const isUserSql = expect === "any";
      if (!transaction) return writes && (!isUserSql || changesTables(sql)) ? write(statement) : withoutLock(statement);
      if (isUserSql && /^\s*(commit|end)\b/i.test(bareSql(sql))) return commit(transaction).then(() => NO_ROWS);
      return execute(transaction, sql, params);
    },
    begin,
    isOpen: async () => true,
    commit,
    rollback: async (transaction) => (transaction.closed ? undefined : transaction.rollback()),
  };
}

/**
 * SQLite empties the -wal file when a connection closes, but this client's connections stay open until they are garbage
 * collected. So it is emptied here.
 */
export async function checkpoint(client: LibsqlClient): Promise<void> {
  // If checkpoints are turned off, something needs the log as it is. Offline sync, for example, reads its writes from
  // there.
  const [[pages] = []] = (await execute(client, "PRAGMA wal_autocheckpoint")).rows;
  if (Number(pages) > 0) await client.executeMultiple("PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint(TRUNCATE)");
}
