// Finds the rows of a write by their keys. A dialect with no RETURNING needs that for every row that it gives.
import { invalidQuery, PlainmetaError, quoted } from "../../errors.ts";
import type { AnyRow } from "../../schema/objects.ts";
import { isFragment } from "../../sql/filter/fragment.ts";
import type { Tuple } from "../../sql/filter/keys.ts";
import { ge } from "../../sql/filter/operators.ts";
import type { Field } from "../../sql/model/field.ts";
import type { SqlTable } from "../../sql/model/sql-table.ts";
import type { LookupKey } from "../../sql/read/lookup.ts";
import { planQuery, READS } from "../../sql/read/query.ts";
import type { Conflict } from "../../sql/write/conflict.ts";
import { buildInsert, insertsInside } from "../../sql/write/insert.ts";
import { isKnown, isRenumbered, type NewRow, tupleOf } from "../../sql/write/new-rows.ts";
import { outsideScope } from "../../sql/write/scope-check.ts";
import type { Awaitable } from "../connection/driver.ts";
import type { Session } from "../connection/session.ts";
import type { TransactionOptions } from "../connection/transaction.ts";
import { lookUp, readRows } from "../read.ts";
import { notReturned } from "../write/errors.ts";
import { hasManyForms, storedKeys } from "../write/stored-keys.ts";

interface Reading {
  /** With a lock, the read sees the latest rows, and not an earlier snapshot. */
  readonly lock?: boolean | "share";
  readonly select?: readonly Field[];
  readonly where?: unknown;
}

/** Whether a read needs a lock to see the rows that a write in the same transaction sees. */
export const mayBeOutdated = (session: Session, { model }: SqlTable): boolean =>
  session.transaction !== undefined && !model.dialect.returning;

/** Whether the mapper's transaction stands inside another, which may have taken its snapshot long before. */
export const isNested = ({ transaction }: Session): boolean => transaction?.depth !== 0;

/** At MySQL's default level, the first read would fix a snapshot in which later ones find outdated rows. */
export const readsLatest = ({ model }: SqlTable, readsAgain: boolean): TransactionOptions =>
  readsAgain && !model.dialect.returning ? { isolation: "read committed" } : {};

export const unscoped = (table: SqlTable): SqlTable => table.within({ entries: [], deleted: true });

/** The rows with each key. */
export async function rowsByKey(
  session: Session,
  table: SqlTable,
  by: LookupKey,
  keys: readonly Tuple[],
  { lock, select = table.fields, where }: Reading,
): Promise<AnyRow[][]> {
  const query = planQuery(
    table,
    { where, select: select.map(({ key }) => key), lock: lock === true ? "update" : lock || undefined },
    READS.all,
  );
  const stored = by.match.some(hasManyForms) ? await storedKeys(session, table, by.match, keys) : keys;
  return lookUp(session, query, by, stored);
}

export async function rowById(
  session: Session,
  table: SqlTable,
  id: Tuple,
  reading: Reading,
): Promise<AnyRow | undefined> {
  return (await rowsByKey(session, table, { match: table.key }, [id], reading))[0]?.[0];
}

/** The row with each key, which must be unique. MySQL never checks that an upsert's is, and adds a second row. */
async function rowsByUniqueKey(
  session: Session,
  table: SqlTable,
  match: readonly Field[],
  keys: readonly Tuple[],
  reading: Reading,
): Promise<(AnyRow | undefined)[]> {
  const groups = await rowsByKey(session, table, { match }, keys, reading);
  if (groups.every((group) => group.length < 2)) return groups.map((group) => group[0]);
  // A snapshot can still hold a row that another writer has deleted.
  if (!reading.lock) return rowsByUniqueKey(session, table, match, keys, { ...reading, lock: true });
  const names = match.map(({ key }) => quoted(key)).join(", ");
  const message = `The write was undone, since two rows ${table.place} would share ${names}. Add a unique index.`;
  throw new PlainmetaError("DATABASE_ERROR", message);
}

/** Fails an upsert that is not read back by key, if it added a row beside the one that it was to update. */
export async function checkUpserted(
  session: Session,
  table: SqlTable,
  rows: readonly NewRow[],
  on: readonly Field[],
): Promise<void> {
  const keys = rows.filter((row) => isKnown(row, on)).map((row) => tupleOf(row, on));
  await rowsByUniqueKey(session, table, on, keys, { select: on });
}

/** For a row that was written and is not found. The lookup is scoped, so that is how a row outside shows. */
export function notReadBack(table: SqlTable, isInside: boolean): never {
  if (!isInside) outsideScope(table);
  throw notReturned(table, true);
}

function unknowable(table: SqlTable): never {
  return invalidQuery(
    `A new row ${table.place} cannot be read back without its key. Give the key, set "generate", or use insertMany with returning: false.`,
  );
}

/** A table with no key has no way to find a row, so the row is known only if the database adds nothing to it. */
function asWritten(table: SqlTable, { cells }: NewRow): AnyRow {
  const raw = table.fields.map(({ column, index }) => {
    const filled =
      cells[index] === undefined && (column.hasDefault || column.readOnly || column.autoIncrement || !column.nullable);
    return filled || isFragment(cells[index]) ? unknowable(table) : (cells[index] ?? null);
  });
  return table.all.read(raw);
}

/**
 * Stores rows that all need a generated id with one statement. The ids need not be consecutive, but they rise in the
 * rows' order, and in a snapshot taken beforehand nobody else's is as high as the first.
 */
async function insertNumbered(
  session: Session,
  table: SqlTable,
  rows: readonly NewRow[],
  counter: Field,
): Promise<AnyRow[]> {
  const { key } = counter;
  const read = (from: SqlTable, options: AnyRow): Awaitable<AnyRow[]> =>
    readRows(session, planQuery(from, options, READS.all), "rows");
  await read(unscoped(table), { select: [key], limit: 1 });
  const { insertId } = await session.run(buildInsert(table, rows, { canReturn: false }));
  const stored = await read(table, {
    where: { [key]: ge(counter.decode(insertId) as never) },
    orderBy: key,
    limit: rows.length,
  });
  return stored.length === rows.length ? stored : notReadBack(table, insertsInside(table, rows));
}

/** `hasSnapshot` tells that the transaction is known to be at repeatable read. */
export async function insertAndRead(
  session: Session,
  table: SqlTable,
  rows: readonly NewRow[],
  { conflict, hasSnapshot }: { conflict?: Conflict; hasSnapshot: boolean },
): Promise<AnyRow[]> {
  const isInside = insertsInside(table, rows, conflict);
  const counter = table.fields.filter(({ column }) => column.autoIncrement);
  const finds = (row: NewRow, fields: readonly Field[]): boolean =>
    isKnown(row, fields) && !isRenumbered(table, row, fields);
  const matches = rows.map((row) => [conflict?.on ?? [], table.key].find((fields) => finds(row, fields)) ?? counter);
  const stored: (AnyRow | undefined)[] = matches.map((match, i) => {
    if (match.length > 0) return undefined;
    return table.key.length > 0 || !isInside ? unknowable(table) : asWritten(table, rows[i] as NewRow);
  });
  const [id] = counter;
  if (
    hasSnapshot &&
    id?.column.primaryKey &&
    table.key.length === 1 &&
    rows.every(({ cells }, i) => matches[i] === counter && cells[id.index] === undefined)
  )
    return insertNumbered(session, table, rows, id);

  const options = { canReturn: false, conflict };
  const keys = rows.map((row, i) => tupleOf(row, matches[i] as Field[]));
  if (id && matches.includes(counter)) {
    // A statement tells only its first id.
    for (const [i, row] of rows.entries()) {
      const { insertId } = await session.run(buildInsert(table, [row], options));
      if (matches[i] === counter) keys[i] = [id.restore(insertId)];
    }
  } else await session.run(buildInsert(table, rows, options));

  // A lock can reach other writers' rows and deadlock. Only a row that an upsert left as it was can be missing
  // from the snapshot, and only if the caller's own transaction took one earlier.
  // The same goes for the related rows that the scope looks at.
  const lock = (conflict !== undefined || !isInside) && isNested(session);
  for (const match of new Set(matches)) {
    const indexes = [...matches.keys()].filter((i) => matches[i] === match && !stored[i]);
    const wanted = indexes.map((i) => keys[i] as Tuple);
    const found = await rowsByUniqueKey(session, table, match, wanted, { lock });
    for (const [n, i] of indexes.entries()) stored[i] = found[n];
  }
  return stored.map((row) => row ?? notReadBack(table, isInside));
}
