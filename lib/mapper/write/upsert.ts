// Most upserts are an insert with a conflict clause. This file handles the rows for which that clause would miss the
// stored row: an ISO time stored as other text, an `autoIncrement` id of 0 on MySQL, and text with NUL.
import type { AnyRow } from "../../schema/objects.ts";
import type { SqlTable } from "../../sql/model/sql-table.ts";
import type { Cells } from "../../sql/write/cells.ts";
import type { Conflict } from "../../sql/write/conflict.ts";
import { hasKey, isRenumbered, type NewRow, tupleOf } from "../../sql/write/new-rows.ts";
import { isNulText } from "../../sql/write/nul-text.ts";
import { outsideScope } from "../../sql/write/raised-errors.ts";
import type { Awaitable } from "../connection/driver.ts";
import type { Session } from "../connection/session.ts";
import { transact } from "../connection/transaction.ts";
import { rowsByKey, unscoped } from "./by-key.ts";
import { onlyRow } from "./insert.ts";
import { hasManyForms, withStoredKeys } from "./stored-keys.ts";
import { writePathOf } from "./write-path.ts";

/** Whether only an UPDATE can save the row, because an INSERT would replace its id of 0 or refuse its text. */
const needsUpdate = (table: SqlTable, row: NewRow, { on, indexWhere }: Conflict): boolean =>
  (isRenumbered(table, row, on) || row.cells.some(isNulText)) && hasKey(row, on) && indexWhere === undefined;

/** Changes the stored row as the conflict clause would. Returns undefined if no row has the key. */
async function updateStored(
  session: Session,
  table: SqlTable,
  row: NewRow,
  conflict: Conflict,
): Promise<AnyRow | undefined> {
  const { on, action } = conflict;
  const lockRow = async (source: SqlTable, select = source.fields): Promise<AnyRow | undefined> =>
    (await rowsByKey(session, source, { match: on }, [tupleOf(row, on)], { select, lock: true }))[0]?.[0];
  const key = await lockRow(unscoped(table), on);
  if (!key) return undefined;
  const stored = await lockRow(table);
  if (!stored) throw outsideScope("UNIQUE_VIOLATION", table.model.scope, table.definition);
  if (action === "keep") return stored;
  const overwrites: Cells = table.fields.map((field) =>
    row.overwrites?.includes(field) ? row.cells[field.index] : undefined,
  );
  const cells = conflict.changesFor?.(row) ?? overwrites;
  return onlyRow(writePathOf(table).changeWhere(session, table, { where: key, cells, returning: true }));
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
  const { insertRows } = writePathOf(table);
  // Rows outside the scope are in the unique index too.
  const rows = on.some(hasManyForms) ? await withStoredKeys(session, unscoped(table), on, given) : given;
  const keys = rows.filter((row) => needsUpdate(table, row, conflict)).map((row) => tupleOf(row, on));
  const found = keys.length > 0 ? await rowsByKey(session, unscoped(table), { match: on }, keys, { select: on }) : [];
  if (found.flat().length === 0) return insertRows(session, table, { rows, conflict, returning });

  // To keep the rows' order, those between two updates are upserted together.
  const store = async (inner: Session): Promise<AnyRow[]> => {
    const upsert = async (some: readonly NewRow[]): Promise<AnyRow[]> =>
      (await insertRows(inner, table, { rows: some, conflict, returning: true })) as AnyRow[];
    const parts: AnyRow[][] = [];
    let start = 0;
    for (const [i, row] of rows.entries()) {
      if (!needsUpdate(table, row, conflict)) continue;
      parts.push(await upsert(rows.slice(start, i)));
      const updated = await updateStored(inner, table, row, conflict);
      if (updated) parts.push([updated]);
      start = updated ? i + 1 : i;
    }
    return [...parts.flat(), ...(await upsert(rows.slice(start)))];
  };
  // One row needs only one write, which is atomic even on a database with no transactions.
  const stored = await (session.lender.noTransactions && rows.length === 1 ? store(session) : transact(session, store));
  return returning ? stored : stored.length;
}

export function upsertRow(session: Session, table: SqlTable, row: NewRow, conflict: Conflict): Awaitable<AnyRow> {
  if (conflict.on.some(hasManyForms) || needsUpdate(table, row, conflict))
    return onlyRow(upsertRows(session, table, [row], conflict, true));
  return writePathOf(table).insertRow(session, table, row, conflict);
}
