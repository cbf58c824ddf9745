// Makes a parent's rows in a link table match a list of ids.
import { PlainmetaError, quoted } from "../../errors.ts";
import type { AnyRow } from "../../schema/objects.ts";
import { idTuple, signature, type Tuple } from "../../sql/filter/keys.ts";
import type { SqlTable } from "../../sql/model/sql-table.ts";
import { planInsert } from "../../sql/write/insert-plan.ts";
import { writeKeyIn } from "../../sql/write/key-list.ts";
import { Links } from "../../sql/write/links.ts";
import type { NewRow } from "../../sql/write/new-rows.ts";
import { SEE_DELETED } from "../../sql/write/raised-errors.ts";
import type { ConditionWriter } from "../../sql/write/update.ts";
import { hasCode } from "../connection/failures.ts";
import type { Session } from "../connection/session.ts";
import { transact } from "../connection/transaction.ts";
import { isNested, mayBeOutdated } from "../no-returning/snapshot.ts";
import { rowById, rowsByKey, selectById } from "./by-key.ts";
import { notFoundOrStale } from "./errors.ts";
import { runSteps } from "./steps.ts";
import { withStoredKeys } from "./stored-keys.ts";
import { writePathOf } from "./write-path.ts";

/** Reads and locks the parent, and checks that every id belongs to a row in the scope. */
async function lockParent(session: Session, table: SqlTable, key: Tuple, links: Links): Promise<AnyRow> {
  // The lock makes concurrent syncs wait their turn. Otherwise they would leave the union of their ids.
  const parent = await rowById(session, table, key, { lock: true, select: links.own });
  if (!parent) throw notFoundOrStale(table, false);
  await checkInScope(session, links, links.ids);
  return parent;
}

async function checkInScope(session: Session, links: Links, given: readonly unknown[]): Promise<void> {
  const { target } = links;
  if (target.scope.length === 0) return;
  const ids = given.map((id) => idTuple(target, id));
  const lock = mayBeOutdated(session, target) && "share";
  const found = await rowsByKey(session, target, { match: target.key }, ids, { select: target.key, lock });
  if (found.every((rows) => rows.length > 0)) return;
  const orDeleted = target.softDelete ? `, or to a soft-deleted one. Only ${SEE_DELETED}` : "";
  // A row outside the scope gets the same error as a row that does not exist.
  const message = `A link ${links.table.place} would refer to no row of ${quoted(target.definition.name)}${orDeleted}.`;
  throw new PlainmetaError("FOREIGN_KEY_VIOLATION", message, { table: links.table.definition.name });
}

/** Returns the stored links for each of `Links.pairs`. Unlike an insert that skips conflicts, this needs no unique index. */
function storedLinks(session: Session, links: Links, keys: readonly Tuple[], lock: boolean): Promise<AnyRow[][]> {
  const by = { match: [...links.match, ...links.other], own: [...links.own, ...links.other] };
  return rowsByKey(session, links.table, by, keys, { lock, select: links.other });
}

/** A foreign key needs each id in the form in which the target table stores it. */
function withStoredIds(session: Session, links: Links, rows: readonly NewRow[]): Promise<readonly NewRow[]> {
  return withStoredKeys(session, links.target, links.target.key, rows, links.other);
}

async function insertLinks(session: Session, links: Links, given: readonly NewRow[]): Promise<void> {
  const rows = await withStoredIds(session, links, given);
  await writePathOf(links.table).insertRows(session, links.table, { rows, returning: false, skipsTransaction: true });
}

/** Inserts the links for which `existing`, a result of `storedLinks`, has no row. */
async function addMissing(
  session: Session,
  links: Links,
  parent: AnyRow,
  existing: readonly AnyRow[][],
): Promise<void> {
  const missing = links.ids.filter((_, i) => !existing[i]?.[0]);
  await insertLinks(session, links, links.rows(parent, missing));
}

async function syncDeletingFirst(session: Session, links: Links, parent: AnyRow): Promise<void> {
  await session.run(links.deleteOthers(parent));
  await addMissing(session, links, parent, await storedLinks(session, links, links.pairs(parent), isNested(session)));
}

/**
 * For a caller's transaction on a database with gap locks. There, only a locking read sees the latest links, and it
 * also locks the gaps beside them. Syncs of neighbouring parents that lock one gap and then insert would deadlock. So
 * this first inserts the links that its snapshot lacks, and then locks only the parent's own. It fails with
 * UNIQUE_VIOLATION if another transaction has added one of them since the snapshot.
 */
async function syncInsertingFirst(session: Session, links: Links, parent: AnyRow): Promise<void> {
  const { table, match, own, other } = links;
  const seen = await storedLinks(session, links, links.pairs(parent), false);
  await addMissing(session, links, parent, seen);

  const options = { lock: true, select: other };
  const [stored = []] = await rowsByKey(session, table, { match, own }, [links.parentTuple(parent)], options);
  const linked = stored.map((link) => other.map((field) => field.encode(link[field.key])));
  const wanted = new Set(links.tuples.map(signature));
  const unwanted = linked.filter((tuple) => !wanted.has(signature(tuple)));
  if (unwanted.length > 0) await session.run(links.deleteOthers(parent, unwanted));
  const kept = linked.map(signature).filter((id) => wanted.has(id));
  if (kept.length === wanted.size && new Set(kept).size === wanted.size) return;

  // The snapshot was outdated, or the database stores an id in another form, such as in upper case.
  const latest = await storedLinks(session, links, links.pairs(parent), true);
  if (latest.some((copies, i) => copies.length > 1 && !seen[i]?.[0]))
    throw new PlainmetaError("UNIQUE_VIOLATION", `A concurrent write has added the same link ${table.place}.`);
  await addMissing(session, links, parent, latest);
}

/** For a database with no transactions: one atomic batch, whose inserts skip the links that already exist. */
async function syncInOneBatch(session: Session, table: SqlTable, key: Tuple, links: Links): Promise<void> {
  const parent = await lockParent(session, table, key, links);
  const unless = [...links.match, ...links.other];
  const wanted = await withStoredIds(session, links, links.rows(parent, links.ids));
  const rows = await withStoredKeys(session, links.table, unless, wanted);
  await runSteps(session, [
    { ...selectById(table, key, { select: table.key }), must: { rows: 1, error: () => notFoundOrStale(table, false) } },
    links.deleteOthers(parent),
    ...planInsert(links.table, { rows, unless, returning: false }, true).map(({ statement }) => statement),
  ]);
}

export async function syncIds(
  session: Session,
  table: SqlTable,
  id: unknown,
  relation: string,
  ids: unknown,
): Promise<void> {
  const key = idTuple(table, id);
  const links = new Links(table, relation, ids);
  if (session.lender.noTransactions) return syncInOneBatch(session, table, key, links);
  let insertsFirst = false;
  const firstAttempt = async (inner: Session): Promise<void> => {
    const parent = await lockParent(inner, table, key, links);
    // Only now is it known whether the connection's owner has a transaction open.
    insertsFirst = table.model.dialect.locksGaps === true && isNested(inner);
    await (insertsFirst ? syncInsertingFirst : syncDeletingFirst)(inner, links, parent);
  };
  try {
    // At its default level MySQL locks the gaps between links, and syncs of neighbouring parents deadlock.
    await transact(session, firstAttempt, { isolation: "read committed" });
  } catch (error) {
    // Only inserting first can collide with a concurrent link. Deleting first reads the links with a lock.
    if (!insertsFirst || !hasCode(error, "UNIQUE_VIOLATION")) throw error;
    await transact(session, async (inner) =>
      syncDeletingFirst(inner, links, await lockParent(inner, table, key, links)),
    );
  }
}

/** A row that this transaction has written, and so has locked, with the links that it should have. */
interface LinkedRow {
  readonly row: AnyRow;
  readonly isNew: boolean;
  readonly links: Links;
}

/** `syncIds` for one or more rows, with the same few statements for any number of them. */
export async function syncIdsOfMany(
  session: Session,
  table: SqlTable,
  relation: string,
  parents: readonly LinkedRow[],
): Promise<void> {
  const { links, row, isNew } = parents[0] as LinkedRow;
  if (parents.length === 1 && !isNew) return syncIds(session, table, row, relation, links.ids);
  await checkInScope(
    session,
    links,
    parents.flatMap((parent) => parent.links.ids),
  );
  let existing: AnyRow[][] = [];
  if (parents.some((parent) => !parent.isNew)) {
    const { match, other } = links;
    const keys = parents.map((parent) => links.parentTuple(parent.row));
    const pairs = parents.flatMap((parent) => parent.links.pairs(parent.row));
    const others: ConditionWriter = (w) => {
      writeKeyIn(w, match, keys);
      if (pairs.length > 0) w.add(" AND ").not(() => writeKeyIn(w, [...match, ...other], pairs));
    };
    await session.run(links.deleteWhere(others));
    existing = await storedLinks(session, links, pairs, isNested(session));
  }
  const found = existing.values();
  const isMissing = (): boolean => !found.next().value?.[0];
  const rows = parents.flatMap((parent) => links.rows(parent.row, parent.links.ids.filter(isMissing)));
  await insertLinks(session, links, rows);
}
