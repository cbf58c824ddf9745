// Inserts and upserts for a dialect without RETURNING. MariaDB has it for INSERT alone, and MySQL not at all.
import { invalidQuery, PlainmetaError, quoted } from "../../errors.ts";
import type { AnyRow } from "../../schema/objects.ts";
import { isFragment } from "../../sql/filter/fragment.ts";
import type { Tuple } from "../../sql/filter/keys.ts";
import { ge } from "../../sql/filter/operators.ts";
import type { Field } from "../../sql/model/field.ts";
import type { SqlTable } from "../../sql/model/sql-table.ts";
import { planQuery, READS } from "../../sql/read/query.ts";
import { batches } from "../../sql/write/batches.ts";
import type { Conflict } from "../../sql/write/conflict.ts";
import { buildInsert, insertStaysInScope } from "../../sql/write/insert.ts";
import { planInsert } from "../../sql/write/insert-plan.ts";
import { hasKey, isRenumbered, type NewRow, tupleOf } from "../../sql/write/new-rows.ts";
import type { ConditionWriter } from "../../sql/write/update.ts";
import { then } from "../connection/awaitable.ts";
import type { Awaitable } from "../connection/driver.ts";
import type { Session } from "../connection/session.ts";
import { transact } from "../connection/transaction.ts";
import { readRows } from "../read.ts";
import { type KeyReadOptions, rowsByKey, unscoped } from "../write/by-key.ts";
import { notReadBack } from "../write/errors.ts";
import { type InsertJob, insertRow, onlyRow, runInsert } from "../write/insert.ts";
import { freshReads, isNested } from "./snapshot.ts";

// With fewer rows than this, taking a snapshot costs more statements than it saves.
const MIN_ROWS_FOR_SNAPSHOT = 4;

/** What identifies a row after its insert. With "nothing", the row is made from the values that were written. */
type FoundBy = "conflict key" | "primary key" | "insert id" | "nothing";

/** Returns the row with each key, and fails if there are two. MySQL never checks that an upsert's key is unique. */
async function rowsByUniqueKey(
  session: Session,
  table: SqlTable,
  match: readonly Field[],
  keys: readonly Tuple[],
  options: KeyReadOptions,
): Promise<(AnyRow | undefined)[]> {
  const groups = await rowsByKey(session, table, { match }, keys, options);
  if (groups.every((group) => group.length < 2)) return groups.map((group) => group[0]);
  // The snapshot can still hold a row that another transaction has deleted.
  if (!options.lock) return rowsByUniqueKey(session, table, match, keys, { ...options, lock: true });
  const names = match.map(({ key }) => quoted(key)).join(", ");
  const message = `The write was undone, since two rows ${table.place} would share ${names}. Add a unique index.`;
  throw new PlainmetaError("DATABASE_ERROR", message);
}

function refuseWithoutKey(table: SqlTable): never {
  return invalidQuery(
    `A new row ${table.place} cannot be read back without its key. Give the key, set "generate", or use insertMany with returning: false.`,
  );
}

/**
 * Makes the stored row from its cells. That is possible only in a table with no key, if the database fills in nothing.
 */
function rowFromCells(table: SqlTable, { cells }: NewRow, isInScope: boolean): AnyRow {
  if (table.key.length > 0 || !isInScope) refuseWithoutKey(table);
  const raw = table.fields.map(({ column, index }) => {
    const filled =
      cells[index] === undefined && (column.hasDefault || column.readOnly || column.autoIncrement || !column.nullable);
    return filled || isFragment(cells[index]) ? refuseWithoutKey(table) : (cells[index] ?? null);
  });
  return table.all.read(raw);
}

/**
 * Inserts rows that all need a generated id with one statement, in a transaction at repeatable read. Their ids need not
 * be consecutive, but they rise in the rows' order. A snapshot taken beforehand hides the higher ids of other writers.
 * At any other level, `among` must exclude them, and the write fails if it does not.
 */
async function insertAndReadRange(
  session: Session,
  table: SqlTable,
  rows: readonly NewRow[],
  id: Field,
  among: ConditionWriter | undefined,
): Promise<AnyRow[]> {
  const { key } = id;
  const read = (from: SqlTable, options: AnyRow): Awaitable<AnyRow[]> =>
    readRows(session, { ...planQuery(from, options, READS.all), also: among }, "rows");
  // The first read of a transaction takes its snapshot.
  if (!among) await read(unscoped(table), { select: [key], limit: 1 });
  const { insertId } = await session.run(buildInsert(table, rows, { canReturn: false }));
  const where = { [key]: ge(id.decode(insertId) as never) };
  const stored = await read(table, { where, orderBy: key, limit: among ? undefined : rows.length });
  return stored.length === rows.length ? stored : notReadBack(table, insertStaysInScope(table, rows));
}

/** Inserts one batch, and looks each of its rows up by the best key that it has. */
async function insertAndReadByKey(
  session: Session,
  table: SqlTable,
  rows: readonly NewRow[],
  conflict: Conflict | undefined,
): Promise<AnyRow[]> {
  const isInScope = insertStaysInScope(table, rows, conflict);
  const id = table.fields.find(({ column }) => column.autoIncrement);
  const fieldsOf: Record<FoundBy, readonly Field[]> = {
    "conflict key": conflict?.on ?? [],
    "primary key": table.key,
    "insert id": id ? [id] : [],
    nothing: [],
  };
  // Rows outside a partial index can share its key, so a new row's own id is tried first.
  const indexWhere = table.key.length > 0 ? conflict?.indexWhere : undefined;
  const foundBy = rows.map((row): FoundBy => {
    const has = (by: FoundBy): boolean => hasKey(row, fieldsOf[by]) && !isRenumbered(table, row, fieldsOf[by]);
    if (has("conflict key") && !indexWhere) return "conflict key";
    if (has("primary key")) return "primary key";
    return id ? "insert id" : has("conflict key") ? "conflict key" : "nothing";
  });
  const stored = rows.map((row, i) => (foundBy[i] === "nothing" ? rowFromCells(table, row, isInScope) : undefined));
  const keys = rows.map((row, i) => tupleOf(row, fieldsOf[foundBy[i] as FoundBy]));

  const options = { canReturn: false, conflict };
  if (id && foundBy.includes("insert id")) {
    // A statement reports only the first id that it generated, so each row needs its own.
    for (const [i, row] of rows.entries()) {
      const { insertId } = await session.run(buildInsert(table, [row], options));
      if (foundBy[i] !== "insert id") continue;
      // A conflict that changes nothing reports no id.
      if (indexWhere && !Number(insertId)) foundBy[i] = "nothing";
      else keys[i] = [id.restore(insertId)];
    }
  } else await session.run(buildInsert(table, rows, options));

  // A locking read can reach other writers' rows and deadlock, so it is used only where the caller's transaction may
  // have an old snapshot. That can lack a row that an upsert left unchanged, or a related row that the scope tests.
  const lock = (conflict !== undefined || !isInScope) && isNested(session);
  for (const by of new Set(foundBy)) {
    if (by === "nothing") continue;
    const indexes = [...rows.keys()].filter((i) => foundBy[i] === by);
    const wanted = indexes.map((i) => keys[i] as Tuple);
    const found = await rowsByUniqueKey(session, table, fieldsOf[by], wanted, { lock });
    for (const [n, i] of indexes.entries()) stored[i] = found[n];
  }
  // The other rows met a stored one. It is in the index, unless the changes have moved it out.
  for (const where of indexWhere ? [indexWhere, undefined] : []) {
    const on = fieldsOf["conflict key"];
    const missing = [...rows.entries()].filter(([i, row]) => !stored[i] && hasKey(row, on));
    const wanted = missing.map(([, row]) => tupleOf(row, on));
    const found = await rowsByUniqueKey(session, table, on, wanted, { lock, where });
    for (const [n, [i]] of missing.entries()) stored[i] = found[n];
  }
  return stored.map((row) => row ?? notReadBack(table, isInScope));
}

function insertAndReadBack(session: Session, table: SqlTable, { rows, conflict, among }: InsertJob): Promise<AnyRow[]> {
  const split = batches(table, rows, conflict);
  // The mapper can choose the isolation level only if neither the caller nor the connection's owner can have begun
  // first.
  const choosesLevel = !session.transaction && !session.lender.latest?.inTransaction;
  const hasRange = table.model.dialect.tellsFirstId === true && !conflict;
  const hasSnapshot = hasRange && choosesLevel && rows.length >= MIN_ROWS_FOR_SNAPSHOT;
  const readsRange = hasSnapshot || (hasRange && among !== undefined);
  const id = readsRange && table.key.length === 1 ? table.key.find(({ column }) => column.autoIncrement) : undefined;

  const store = async (inner: Session): Promise<AnyRow[]> => {
    const stored: AnyRow[] = [];
    for (const batch of split) {
      if (id && batch.every(({ cells }) => cells[id.index] === undefined))
        stored.push(...(await insertAndReadRange(inner, table, batch, id, among)));
      else stored.push(...(await insertAndReadByKey(inner, table, batch, conflict)));
    }
    return stored;
  };
  if (hasSnapshot) return transact(session, store, { isolation: "repeatable read" });
  return transact(session, store, freshReads(table, conflict !== undefined && split.length > 1));
}

export async function insertRowsAndRead(session: Session, table: SqlTable, job: InsertJob): Promise<AnyRow[] | number> {
  const { rows, conflict, returning } = job;
  if (rows.length === 0) return runInsert(session, table, job, planInsert(table, job, false));
  const canReturn = await session.insertReturning();
  if (!canReturn && (returning || !insertStaysInScope(table, rows, conflict))) {
    const stored = await insertAndReadBack(session, table, job);
    return returning ? stored : stored.length;
  }
  const plan = planInsert(table, job, canReturn);
  if (!conflict) return runInsert(session, table, job, plan);
  // If `on` has no unique index, MySQL adds a second row in place of updating the first.
  const { on, indexWhere } = conflict;
  return runInsert(session, table, job, plan, {
    transaction: freshReads(table, returning && plan.length > 1),
    async run(inner, batch) {
      const keys = batch.filter((row) => hasKey(row, on)).map((row) => tupleOf(row, on));
      await rowsByUniqueKey(inner, table, on, keys, { select: on, where: indexWhere });
    },
  });
}

export const insertRowAndRead: typeof insertRow = (session, table, row, conflict) =>
  then(session.insertReturning(), (canReturn) =>
    // An upsert is checked afterwards, and so needs a transaction even on MariaDB.
    canReturn && !conflict
      ? insertRow(session, table, row)
      : onlyRow(insertRowsAndRead(session, table, { rows: [row], conflict, returning: true })),
  );
