// Upserts. Most are an insert with a conflict clause, but a few rows would not conflict with the row that has their key.
import type { AnyRow } from "../../schema/objects.ts";
import type { SqlTable } from "../../sql/model/sql-table.ts";
import type { Cells } from "../../sql/write/cells.ts";
import { type Conflict, changesOf } from "../../sql/write/conflict.ts";
import { isKnown, isRenumbered, type NewRow, tupleOf } from "../../sql/write/new-rows.ts";
import { isKeptText } from "../../sql/write/nul-text.ts";
import { takenOutside } from "../../sql/write/raised-errors.ts";
import type { Awaitable } from "../connection/driver.ts";
import type { Session } from "../connection/session.ts";
import { transact } from "../connection/transaction.ts";
import { rowsByKey, unscoped } from "../no-returning/read-back.ts";
import { changeWhere } from "./change-where.ts";
import { insertRow, insertRows } from "./insert.ts";
import { upsertCounted } from "./insert-counted.ts";
import { hasManyForms, withStoredKeys } from "./stored-keys.ts";

/** Whether the row can reach a stored one only by an UPDATE: an INSERT would replace its id of 0, or refuse its text. */
const needsUpdate = (table: SqlTable, row: NewRow, { on, indexWhere }: Conflict): boolean =>
  (isRenumbered(table, row, on) || row.cells.some(isKeptText)) && isKnown(row, on) && indexWhere === undefined;

/** Does to the stored row what a conflict would. Returns undefined if no row has the key. */
async function updateStored(
  session: Session,
  table: SqlTable,
  row: NewRow,
  conflict: Conflict,
): Promise<AnyRow | undefined> {
  const { on, action } = conflict;
  const lockedIn = async (source: SqlTable, select = source.fields): Promise<AnyRow | undefined> =>
    (await rowsByKey(session, source, { match: on }, [tupleOf(row, on)], { select, lock: true }))[0]?.[0];
  const key = await lockedIn(unscoped(table), on);
  if (!key) return undefined;
  const stored = await lockedIn(table);
  if (!stored) throw takenOutside(table.definition.name);
  if (action === "keep") return stored;
  const overwrites: Cells = table.fields.map((field) =>
    row.overwrites?.includes(field) ? row.cells[field.index] : undefined,
  );
  const cells = changesOf(conflict) ?? overwrites;
  return ((await changeWhere(session, table, key, { cells, returning: true })) as AnyRow[])[0];
}

/** Upserts all the rows or none. Returns them in order, or their number. */
export async function upsertRows(
  session: Session,
  table: SqlTable,
  given: readonly NewRow[],
  conflict: Conflict,
  returning: boolean,
): Promise<AnyRow[] | number> {
  const { on } = conflict;
  // A row outside the scope is in the unique index too.
  const rows = on.some(hasManyForms) ? await withStoredKeys(session, unscoped(table), on, given) : given;
  const keys = rows.filter((row) => needsUpdate(table, row, conflict)).map((row) => tupleOf(row, on));
  const found = keys.length > 0 ? await rowsByKey(session, unscoped(table), { match: on }, keys, { select: on }) : [];
  if (found.flat().length === 0) return (returning ? insertRows : upsertCounted)(session, table, rows, conflict);

  const store = async (inner: Session): Promise<AnyRow[]> => {
    const runs: AnyRow[][] = [];
    let start = 0;
    for (const [i, row] of rows.entries()) {
      if (!needsUpdate(table, row, conflict)) continue;
      runs.push(await insertRows(inner, table, rows.slice(start, i), conflict));
      const updated = await updateStored(inner, table, row, conflict);
      if (updated) runs.push([updated]);
      start = updated ? i + 1 : i;
    }
    return [...runs.flat(), ...(await insertRows(inner, table, rows.slice(start), conflict))];
  };
  // One row takes one write, which is atomic even on a database with no transactions.
  const stored = await (session.lender.noTransactions && rows.length === 1 ? store(session) : transact(session, store));
  return returning ? stored : stored.length;
}

export function upsertRow(session: Session, table: SqlTable, row: NewRow, conflict: Conflict): Awaitable<AnyRow> {
  if (!conflict.on.some(hasManyForms) && !needsUpdate(table, row, conflict))
    return insertRow(session, table, row, conflict);
  return upsertRows(session, table, [row], conflict, true).then((rows) => (rows as AnyRow[])[0] as AnyRow);
}
