// An embedded replica. It reads from its own file, and sends writes and transactions to the primary.
import { type Access, execute, type LibsqlClient, NoReply } from "./client.ts";

// A replica's errors have no code. Their messages are Rust's debug text, which quotes what the primary said.
const REPORTED =
  /^(?:Hrana\((?:StreamError|CursorError\(StepError).*?message: |RemoteSqliteFailure\([\d, ]+)"(.*?)"(?:, code: "(\w+)"|\)$)/s;
const UNANSWERED = /^(Hrana|WriteDelegation|Replication|Sync|ConnectionFailed)\(/;

/** Detects a replica by running RELEASE outside a transaction. SQLite's error has a code, and a replica's has none. */
export async function isReplica(client: LibsqlClient): Promise<boolean> {
  try {
    await execute(client, "RELEASE plainmeta");
    return false;
  } catch (error) {
    if (/no such savepoint/.test(`${error}`)) return false;
    if ((error as { code?: unknown }).code) throw error;
    return true;
  }
}

export function replicaAccess(client: LibsqlClient): Access {
  /** Whether the replica and the primary may disagree about their session. The replica never recovers by itself. */
  let outOfSync = false;

  function rethrow(cause: Error): never {
    const [, message, code] = REPORTED.exec(cause.message) ?? [];
    if (message) throw Object.assign(new Error(message.replace(/\\(["\\])/g, "$1"), { cause }), { code });
    if (!UNANSWERED.test(cause.message)) throw cause;
    outOfSync = true;
    throw new NoReply("the replica got no answer from its primary", { cause });
  }

  async function reconnect(): Promise<void> {
    // A replica cannot be opened while its primary is down, so reconnecting then would stop its reads too.
    // EXPLAIN goes to the primary. One that is up answers, or refuses the old session with a 400.
    await execute(client, "EXPLAIN SELECT 1").catch((error) => /status=400/.test(error.message) || rethrow(error));
    await client.reconnect?.();
    outOfSync = false;
  }

  return {
    async run({ sql, params, writes }, transaction) {
      if (outOfSync && writes && !transaction) await reconnect();
      return execute(transaction ?? client, sql, params)
        .catch(async (error) => {
          // A replica that believes a transaction to be open sends even its reads to the primary.
          if (!outOfSync || writes || transaction || !UNANSWERED.test(error.message)) throw error;
          await reconnect();
          return execute(client, sql, params);
        })
        .catch(rethrow);
    },
    async begin(mode) {
      if (outOfSync) await reconnect();
      // If BEGIN fails, the replica still believes that a transaction is open.
      outOfSync = true;
      const transaction = await client.transaction(mode).catch(rethrow);
      outOfSync = false;
      return transaction;
    },
    async isOpen(transaction) {
      // A second BEGIN would confuse the replica's parser. It learns the primary's state from a script that succeeds.
      await transaction.executeMultiple?.("SELECT 1").catch(rethrow);
      return !transaction.closed;
    },
    commit: (transaction) => transaction.commit().catch(rethrow),
    async rollback(transaction) {
      // The replica's parser has not seen the end of a transaction that the primary ended.
      if (transaction.closed) outOfSync = true;
      else await transaction.rollback().catch(rethrow);
    },
  };
}
