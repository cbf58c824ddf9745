import { PlainmetaError } from "../../../errors.ts";
import { type Connection, control, type Driver, type RunResult } from "../../../mapper/connection/driver.ts";
import type { Dialect } from "../../../sql/dialects/dialect.ts";
import { sqlite } from "../../../sql/dialects/sqlite/sqlite.ts";
import { driverOf, type Openable, stateOf } from "../../handle.ts";
import { beginByMode, checkUserSql, writesNothing } from "../text.ts";
import { type Access, type LibsqlClient, type LibsqlTransaction, NO_ROWS, NoReply } from "./client.ts";
import { checkpoint, fileAccess } from "./file.ts";
import { remoteAccess } from "./remote.ts";
import { isReplica, replicaAccess } from "./replica.ts";

export type { LibsqlClient };

/** The clients whose `intMode` is known to be usable. */
const checked = new WeakSet<LibsqlClient>();

async function checkIntMode(client: LibsqlClient, access: Access): Promise<void> {
  const { rows } = await access.run(control("SELECT 1"));
  if (typeof rows[0]?.[0] === "string") {
    const message = 'libsqlDriver cannot tell integers from text with intMode "string". Use "bigint".';
    throw new PlainmetaError("CONNECTION_FAILED", message);
  }
  checked.add(client);
}

/** A BEGIN sent as SQL would be rolled back at once, so transactions go through the client's own calls. */
function connectionOf(client: LibsqlClient, remote?: Access): Connection & { discard(): void } {
  let access = remote;
  let transaction: LibsqlTransaction | undefined;
  let readOnly = false;

  async function begin(access: Access, sql: string): Promise<RunResult> {
    if (!transaction) {
      readOnly = sql === "BEGIN";
      transaction = await access.begin(readOnly ? "read" : "write");
    } else if (!transaction.closed && (await access.isOpen(transaction))) {
      // The mapper sends BEGIN inside a transaction to check whether it is still open.
      throw new Error("cannot start a transaction within a transaction");
    }
    return NO_ROWS;
  }

  async function end(access: Access, sql: "COMMIT" | "ROLLBACK"): Promise<RunResult> {
    const ending = transaction;
    if (!ending) return NO_ROWS;
    transaction = undefined;
    try {
      await (sql === "COMMIT" ? access.commit(ending) : access.rollback(ending));
    } finally {
      ending.close();
    }
    return NO_ROWS;
  }

  return {
    async run(statement) {
      const { sql, params, expect, writes } = statement;
      access ??= (await isReplica(client)) ? replicaAccess(client) : fileAccess(client);
      if (!checked.has(client)) await checkIntMode(client, access);
      if (expect === "any") checkUserSql(sql, params);
      if (expect === "control" && sql.startsWith("BEGIN")) return begin(access, sql);
      if (expect === "control" && (sql === "COMMIT" || sql === "ROLLBACK")) return end(access, sql);
      // libSQL lets a "read" transaction write, and servers and replicas refuse PRAGMA query_only.
      if (transaction && readOnly && writes && !writesNothing(sql))
        throw new Error("attempt to write a readonly database");
      return access.run(statement, transaction);
    },
    discard: () => transaction?.close(),
  };
}

/** Each call has a connection of its own, so that none waits for the reply to another. */
function remoteConnection(client: LibsqlClient): Connection {
  const access = remoteAccess(client);
  const { run, discard } = connectionOf(client, access);
  // A transaction that was not ended would keep the server's write lock.
  return { run, cancel: access.cancel, release: discard };
}

const explain: Dialect["explain"] = (error) => {
  const { code, extendedCode } = error;
  const message = error.message.replace(/^([A-Z\d_]+: |SQLite error: )+/, "");
  if (error instanceof NoReply || code === "CLIENT_CLOSED") return ["CONNECTION_FAILED", message];
  if (code === "TRANSACTION_TIMEOUT")
    return ["TRANSACTION_CLOSED", "the server rolled the transaction back, because it was open for too long"];
  if (code === "TRANSACTION_BUSY") return ["BUSY", message];
  if (/cannot be safely represented|too large to be safely/.test(message))
    return ["INVALID_VALUE", 'it returned an integer past 2^53. Create the client with intMode: "bigint"'];
  return sqlite.explain({ message, code: extendedCode });
};

/** A driver for libSQL and Turso: `libsqlDriver(createClient({ url, intMode: "bigint" }))`. */
export function libsqlDriver(client: Openable<LibsqlClient>): Driver {
  return driverOf(client, {
    name: "libsqlDriver",
    dialect: { ...sqlite, begin: beginByMode, explain },
    method: "executeMultiple",
    adapt(handle) {
      if (handle.protocol !== "file") return { acquire: () => remoteConnection(handle), close: () => handle.close() };
      const connection = stateOf(handle, () => connectionOf(handle));
      return {
        acquire: () => connection,
        async close() {
          try {
            if (!(await isReplica(handle))) await checkpoint(handle);
          } catch {
            // The rows are still safe in the -wal file.
          }
          handle.close();
        },
      };
    },
  });
}
