import type { AnyRow } from "../../schema/objects.ts";
import type { SqlTable } from "../../sql/model/sql-table.ts";
import { scopeCheckFor } from "../../sql/write/scope-check.ts";
import { buildUpdateOne, type RowChange } from "../../sql/write/update.ts";
import type { RunResult } from "../connection/driver.ts";
import type { Session } from "../connection/session.ts";
import { transact } from "../connection/transaction.ts";
import { selectById } from "../write/by-key.ts";
import { decodeWritten, notReadBack, notReturned } from "../write/errors.ts";
import { explainMiss } from "../write/update.ts";

/** Updates one row, and reads it in the same transaction. */
export async function updateRowAndRead(session: Session, table: SqlTable, change: RowChange): Promise<AnyRow> {
  const scopeCheck = scopeCheckFor(table, [change]);
  const update = buildUpdateOne(table, change, scopeCheck);
  const select = selectById(table, change.id, { lock: true });
  const isInScope = scopeCheck !== "read back";
  if (session.transaction && isInScope) {
    // The read cannot call for a rollback, so no savepoint is needed. Queueing both at once lets no call between them.
    const queued = [update, select].map(async (statement) => session.run(statement));
    const [{ rowCount }, { rows }] = (await Promise.all(queued)) as [RunResult, RunResult];
    if (rowCount === 0) await explainMiss(session, table, change);
    if (!rows[0]) throw notReturned(table, false);
    return decodeWritten(table, rows[0]);
  }
  return transact(
    session,
    async (inner, opened) => {
      if ((opened ?? (await inner.run(update))).rowCount === 0) await explainMiss(inner, table, change);
      const { rows } = opened ?? (await inner.run(select));
      return table.all.read(rows[0] ?? notReadBack(table, isInScope));
    },
    { opening: (connection) => connection.opening?.(table.model.dialect, update, select) },
  );
}
