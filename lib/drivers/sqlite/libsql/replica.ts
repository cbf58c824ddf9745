// An embedded replica. It reads from its own file, and sends writes and transactions to the primary.
import { type Access, execute, type LibsqlClient, NoReply } from "./client.ts";

// A replica's errors have no code. Their messages are Rust's debug text, which quotes what the primary said.
const REPORTED =
  /^(?:Hrana\((?:StreamError|CursorError\(StepError).*?message: |RemoteSqliteFailure\([\d, ]+)"(.*?)"(?:, code: "(\w+)"|\)$)/s;
const UNANSWERED = /^(Hrana|WriteDelegation|Replication|Sync|ConnectionFailed)\(/;

/** Outside a transaction RELEASE always fails: with an error code in SQLite, and with none in a replica's own parser. */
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
  let outOfStep = false;

  function rethrow(cause: Error): never {
    const [, message, code] = REPORTED.exec(cause.message) ?? [];
    if (message) throw Object.assign(new Error(message.replace(/\\(["\\])/g, "$1"), { cause }), { code });
    if (!UNANSWERED.test(cause.message)) throw cause;
    outOfStep = true;
    throw new NoReply("the replica got no answer from its primary", { cause });
  }

  async function renew(): Promise<void> {
    // A replica cannot be opened while its primary is down, so reconnecting then would stop its reads too.
    // EXPLAIN goes to the primary. One that is up answers, or refuses the old session with a 400.
    await execute(client, "EXPLAIN SELECT 1").catch((error) => /status=400/.test(error.message) || rethrow(error));
    await client.reconnect?.();
    outOfStep = false;
  }

  return {
    async run({ sql, params, writes }, transaction) {
      if (outOfStep && writes && !transaction) await renew();
      return execute(transaction ?? client, sql, params)
        .catch(async (error) => {
          // A replica that believes a transaction to be open sends even its reads to the primary.
          if (!outOfStep || writes || transaction || !UNANSWERED.test(error.message)) throw error;
          await renew();
          return execute(client, sql, params);
        })
        .catch(rethrow);
    },
    async begin(mode) {
      if (outOfStep) await renew();
      // If BEGIN fails, the replica still counts it.
      outOfStep = true;
      const transaction = await client.transaction(mode).catch(rethrow);
      outOfStep = false;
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
      if (transaction.closed) outOfStep = true;
      else await transaction.rollback().catch(rethrow);
    },
  };
}
