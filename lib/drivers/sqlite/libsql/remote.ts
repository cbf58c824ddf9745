// libSQL on a server. Each request is independent of the others, and the protocol has no way to cancel one.
import { type Access, execute, type LibsqlClient, NoReply } from "./client.ts";

/** How long an aborted call still waits for a reply that would show the outcome of a write. */
const GRACE_MS = 500;

/** The codes of the errors that a server reports for a statement. The client's own start with TRANSACTION_ too. */
const REPORTED = /SQL|^ARGS_|^TRANSACTION_|^BLOCKED|^PROXY_ERROR|^RESPONSE_TOO_LARGE/;

/**
 * A gateway or a truncated reply can cause almost any error, so only errors known to come from the server are trusted.
 */
function rethrow(error: Error & { code?: unknown }): never {
  // The client throws RangeError for a number that it cannot send or return.
  const answered = error instanceof RangeError || REPORTED.test(`${error.code}`) || /SQLite error/.test(error.message);
  throw answered ? error : new NoReply(error.message, { cause: error });
}

/** Access for one caller at a time. `cancel` stops waiting for that caller's request. */
export function remoteAccess(client: LibsqlClient): Access & { cancel(): undefined } {
  let giveUp: (() => void) | undefined;

  function request<T>(sent: Promise<T>, graceMs: number, abandon: () => Error): Promise<T> {
    let timer: ReturnType<typeof setTimeout> | undefined;
    return new Promise<T>((resolve, reject) => {
      giveUp = () => {
        timer ??= setTimeout(() => reject(abandon()), graceMs);
      };
      sent.catch(rethrow).then(resolve, reject);
    }).finally(() => {
      clearTimeout(timer);
      giveUp = undefined;
    });
  }

  return {
    run({ sql, params, writes }, transaction) {
      const graceMs = writes || transaction ? GRACE_MS : 0;
      return request(execute(transaction ?? client, sql, params), graceMs, () => {
        // A ROLLBACK would queue behind the request. With no COMMIT, the server rolls back by itself.
        transaction?.close();
        const message = "the call was aborted before the server replied";
        return writes && !transaction ? new NoReply(message) : new Error(message);
      });
    },
    // This sends nothing. BEGIN goes with the first statement.
    begin: (mode) => client.transaction(mode).catch(rethrow),
    // A server reports a timeout only once, and this may be the statement that receives it.
    isOpen: (transaction) =>
      execute(transaction, "BEGIN").then(
        () => false,
        (error) => /within a transaction/.test(error.message),
      ),
    commit: (transaction) => transaction.commit().catch(rethrow),
    rollback(transaction) {
      const sent = request(transaction.rollback(), GRACE_MS, () => new NoReply("the server did not reply to ROLLBACK"));
      // Nothing is committed whether or not the reply comes, so the caller need not wait long for it.
      giveUp?.();
      return sent;
    },
    cancel: () => void giveUp?.(),
  };
}
