// Inserts and upserts.
import type { AnyRow } from "../../schema/objects.ts";
import type { SqlTable } from "../../sql/model/sql-table.ts";
import { batches } from "../../sql/write/batches.ts";
import type { Conflict } from "../../sql/write/conflict.ts";
import { buildInsert, buildInsertOne } from "../../sql/write/insert.ts";
import { isKnown, type NewRow, tupleOf } from "../../sql/write/new-rows.ts";
import { then } from "../connection/awaitable.ts";
import type { Awaitable, Step } from "../connection/driver.ts";
import type { Session } from "../connection/session.ts";
import { transact } from "../connection/transaction.ts";
import { checkUpserted, insertAndRead, readsLatest, rowById, rowsByKey } from "../no-returning/read-back.ts";
import { notReturned, written } from "./errors.ts";
import { runSteps } from "./steps.ts";

// Below this, a snapshot costs more statements than it saves.
const MANY_ROWS = 4;

/** SQLite's virtual tables give -1 for an id that they have yet to choose. Elsewhere, a row then has that id. */
function mayLackId({ key }: SqlTable, raw: unknown[], row: NewRow): boolean {
  const index = key.length === 1 ? key[0]?.index : undefined;
  return index !== undefined && row.cells[index] === undefined && Number(raw[index]) === -1;
}

async function checkHasId(session: Session, table: SqlTable, isUndone: boolean): Promise<void> {
  if (!(await rowById(session, table, [-1], { select: table.key }))) throw notReturned(table, isUndone);
}

export function insertRow(session: Session, table: SqlTable, row: NewRow, conflict?: Conflict): Awaitable<AnyRow> {
  const canReturn = session.insertReturning();
  if (typeof canReturn !== "boolean") return canReturn.then(() => insertRow(session, table, row, conflict));
  // MySQL's upserts are checked afterwards, and so need a transaction.
  const isOneStatement = conflict ? table.model.dialect.returning && conflict.action !== "keep" : canReturn;
  if (!isOneStatement) return insertRows(session, table, [row], conflict).then(([stored]) => stored as AnyRow);
  const statement = conflict
    ? buildInsert(table, [row], { canReturn, returning: true, conflict })
    : buildInsertOne(table, row);
  return then(session.run(statement), ({ rows }) => {
    const raw = rows[0];
    if (!raw) throw notReturned(table, false);
    const stored = written(table, raw);
    return mayLackId(table, raw, row) ? checkHasId(session, table, false).then(() => stored) : stored;
  });
}

export function storeAndReadBack(
  session: Session,
  table: SqlTable,
  rows: readonly NewRow[],
  conflict?: Conflict,
): Promise<AnyRow[]> {
  const runs = batches(table, rows, conflict);
  // The level is the mapper's to choose only if no caller, and no owner of the connection, can have begun first.
  const isOwn = !session.transaction && !session.lender.latest?.inTransaction;
  const hasSnapshot = isOwn && table.model.dialect.tellsFirstId === true && !conflict && rows.length >= MANY_ROWS;
  const store = async (inner: Session): Promise<AnyRow[]> => {
    const stored: AnyRow[] = [];
    for (const run of runs) stored.push(...(await insertAndRead(inner, table, run, { conflict, hasSnapshot })));
    return stored;
  };
  return transact(
    session,
    store,
    hasSnapshot ? { isolation: "repeatable read" } : readsLatest(table, conflict !== undefined && runs.length > 1),
  );
}

async function storeReturning(
  session: Session,
  table: SqlTable,
  rows: readonly NewRow[],
  conflict?: Conflict,
): Promise<AnyRow[]> {
  const runs = batches(table, rows, conflict);
  const steps = runs.map((run): Step => {
    const statement = buildInsert(table, run, { canReturn: true, returning: true, conflict });
    if (conflict?.action === "skip") return statement;
    return { ...statement, must: { rows: run.length, error: () => notReturned(table, true) } };
  });
  const canUndo = !session.lender.noTransactions;
  const stored: AnyRow[] = [];
  await runSteps(
    session,
    steps,
    async ({ rows: raws }, i, inner) => {
      const run = runs[i] as NewRow[];
      if (conflict && !table.model.dialect.returning) await checkUpserted(inner, table, run, conflict.on);
      if (raws.some((raw, n) => mayLackId(table, raw, run[n] as NewRow))) await checkHasId(inner, table, canUndo);
      for (const raw of raws) stored.push(canUndo ? table.all.read(raw) : written(table, raw));
    },
    readsLatest(table, conflict !== undefined && runs.length > 1),
  );
  return stored;
}

/** Upserts with no update at all, not even one that fires triggers, and then looks up the rows that were in the way. */
async function storeSkipping(
  session: Session,
  table: SqlTable,
  rows: readonly NewRow[],
  conflict: Conflict,
): Promise<AnyRow[]> {
  const { on, indexWhere } = conflict;
  const skip: Conflict = { ...conflict, action: "skip" };
  const insertAlone = async (): Promise<AnyRow[]> => {
    const result = await session.run(buildInsert(table, rows, { canReturn: true, returning: true, conflict: skip }));
    return result.rows.map((raw) => written(table, raw));
  };
  const inserted = await (rows.length === 1 ? insertAlone() : storeReturning(session, table, rows, skip));
  if (inserted.length === rows.length) return inserted;
  const keys = rows.map((row) => tupleOf(row, on));
  const stored = (await rowsByKey(session, table, { match: on }, keys, { where: indexWhere })).map(([row]) => row);
  // One may have been deleted since, or have a key that the database changed.
  const missing = rows.filter((_, i) => !stored[i]);
  const late = missing.length > 0 ? (await storeReturning(session, table, missing, conflict)).values() : undefined;
  return stored.map((row) => row ?? (late?.next().value as AnyRow));
}

/** Stores all the rows or none, and gives them back in order. */
export async function insertRows(
  session: Session,
  table: SqlTable,
  rows: readonly NewRow[],
  conflict?: Conflict,
): Promise<AnyRow[]> {
  if (rows.length === 0) return [];
  if (!(await session.insertReturning())) return storeAndReadBack(session, table, rows, conflict);
  // A new row need not be in a partial index, and a lookup through it could then find another.
  const canLookUp =
    conflict?.action === "keep" &&
    table.model.dialect.returning &&
    (conflict.indexWhere === undefined || rows.length === 1) &&
    rows.every((row) => isKnown(row, conflict.on));
  return canLookUp ? storeSkipping(session, table, rows, conflict) : storeReturning(session, table, rows, conflict);
}
