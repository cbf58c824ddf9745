// Updates and deletes of one row.
import type { AnyRow } from "../../schema/objects.ts";
import type { SqlTable } from "../../sql/model/sql-table.ts";
import { planQuery, READS } from "../../sql/read/query.ts";
import { buildSelect, withKey } from "../../sql/read/select.ts";
import { buildDelete } from "../../sql/write/delete.ts";
import { type Guard, guardOf } from "../../sql/write/scope-check.ts";
import { buildUpdateOne, type RowChange, type RowTest, writeRowTest } from "../../sql/write/update.ts";
import { then } from "../connection/awaitable.ts";
import type { Awaitable, RunResult } from "../connection/driver.ts";
import type { Session } from "../connection/session.ts";
import { transact } from "../connection/transaction.ts";
import { mayBeOutdated, notReadBack, rowById } from "../no-returning/read-back.ts";
import { missedRow, notReturned, written } from "./errors.ts";

/** Says why a write matched no row. */
async function missed(session: Session, table: SqlTable, { id, version, where }: RowTest): Promise<never> {
  const reading = { select: table.key, where, lock: mayBeOutdated(session, table) };
  const isStale = version !== undefined && (await rowById(session, table, id, reading));
  throw missedRow(table, Boolean(isStale));
}

async function updateAndRead(session: Session, table: SqlTable, change: RowChange, guard: Guard): Promise<AnyRow> {
  const update = buildUpdateOne(table, change, guard);
  const select = buildSelect(withKey(planQuery(table, { lock: "update" }, READS.find), change.id), "row");
  const isGuarded = guard !== "read back";
  if (session.transaction && isGuarded) {
    // Nothing is left to undo, so no savepoint is needed. Queued together, the two let no other call between them.
    const queued = [update, select].map(async (statement) => session.run(statement));
    const [{ rowCount }, { rows }] = (await Promise.all(queued)) as [RunResult, RunResult];
    if (rowCount === 0) await missed(session, table, change);
    if (!rows[0]) throw notReturned(table, false);
    return written(table, rows[0]);
  }
  return transact(session, async (inner) => {
    if ((await inner.run(update)).rowCount === 0) await missed(inner, table, change);
    return table.all.read((await inner.run(select)).rows[0] ?? notReadBack(table, isGuarded));
  });
}

export function updateRow(session: Session, table: SqlTable, change: RowChange): Awaitable<AnyRow> {
  const guard = guardOf(table, [change]);
  if (!table.model.dialect.returning) return updateAndRead(session, table, change, guard);
  const update = buildUpdateOne(table, change, guard);
  return then(session.run(update), ({ rows }) => (rows[0] ? written(table, rows[0]) : missed(session, table, change)));
}

export async function deleteRow(session: Session, table: SqlTable, test: RowTest): Promise<void> {
  const { rowCount } = await session.run(buildDelete(table, (w) => writeRowTest(w, table, test)));
  if (rowCount === 0) await missed(session, table, test);
}
