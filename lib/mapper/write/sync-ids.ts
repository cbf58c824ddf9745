import { PlainmetaError, quoted } from "../../errors.ts";
import type { AnyRow } from "../../schema/objects.ts";
import { idTuple, signature, type Tuple } from "../../sql/filter/keys.ts";
import type { SqlTable } from "../../sql/model/sql-table.ts";
import { planQuery, READS } from "../../sql/read/query.ts";
import { buildSelect, withKey } from "../../sql/read/select.ts";
import { batches } from "../../sql/write/batches.ts";
import { buildInsert, insertsInside } from "../../sql/write/insert.ts";
import { Links } from "../../sql/write/links.ts";
import type { NewRow } from "../../sql/write/new-rows.ts";
import { hasCode } from "../connection/failures.ts";
import type { Session } from "../connection/session.ts";
import { transact } from "../connection/transaction.ts";
import { isNested, mayBeOutdated, rowById, rowsByKey } from "../no-returning/read-back.ts";
import { missedRow } from "./errors.ts";
import { insertRows } from "./insert.ts";
import { runSteps } from "./steps.ts";
import { withStoredKeys } from "./stored-keys.ts";

/** Reads and locks the parent, and makes sure that every id is of a row inside the scope. */
async function readEnds(session: Session, table: SqlTable, key: Tuple, links: Links): Promise<AnyRow> {
  // The parent's lock queues up rival syncs, which would otherwise leave the union of their ids.
  const parent = await rowById(session, table, key, { lock: true, select: links.own });
  if (!parent) throw missedRow(table, false);
  const { target } = links;
  if (target.scope.length === 0) return parent;
  const ids = links.ids.map((id) => idTuple(target, id));
  const lock = mayBeOutdated(session, target) && "share";
  const found = await rowsByKey(session, target, { match: target.key }, ids, { select: target.key, lock });
  if (found.every((rows) => rows.length > 0)) return parent;
  // Just as for a row that is not there at all.
  const message = `A link ${links.table.place} would refer to no row of ${quoted(target.definition.name)}.`;
  throw new PlainmetaError("FOREIGN_KEY_VIOLATION", message, { table: links.table.definition.name });
}

/** The parent's stored links to each id. Looking, where an insert could skip conflicts, needs no unique index. */
function linksByIds(session: Session, links: Links, parent: AnyRow, lock: boolean): Promise<AnyRow[][]> {
  const own = links.parentTuple(parent);
  const keys = links.tuples.map((tuple): Tuple => [...own, ...tuple]);
  const by = { match: [...links.match, ...links.other], own: [...links.own, ...links.other] };
  return rowsByKey(session, links.table, by, keys, { lock, select: links.other });
}

/** The rows that link these ids. A foreign key needs each id in the form in which its target stores it. */
function newLinks(session: Session, links: Links, parent: AnyRow, ids: readonly unknown[]): Promise<readonly NewRow[]> {
  return withStoredKeys(session, links.target, links.target.key, links.rows(parent, ids), links.other);
}

async function addMissing(session: Session, links: Links, parent: AnyRow, kept: readonly AnyRow[][]): Promise<void> {
  const { table } = links;
  const canReturn = table.model.dialect.returning;
  const missing = links.ids.filter((_, i) => !kept[i]?.[0]);
  const rows = await newLinks(session, links, parent, missing);
  if (!canReturn && !insertsInside(table, rows)) await insertRows(session, table, rows);
  else for (const run of batches(table, rows)) await session.run(buildInsert(table, run, { canReturn }));
}

/**
 * In the caller's transaction, only a lock shows the latest links, and it covers the gaps beside them. Two neighbours
 * that lock one gap and then insert deadlock. So this inserts first, by its snapshot, and locks no more than the
 * parent's own links. It fails with UNIQUE_VIOLATION if a link was in the way.
 */
async function syncInsertingFirst(session: Session, links: Links, parent: AnyRow): Promise<void> {
  const { table, match, own, other } = links;
  const seen = await linksByIds(session, links, parent, false);
  await addMissing(session, links, parent, seen);

  const reading = { lock: true, select: other };
  const [stored = []] = await rowsByKey(session, table, { match, own }, [links.parentTuple(parent)], reading);
  const held = stored.map((link) => other.map((field) => field.encode(link[field.key])));
  const wanted = new Set(links.tuples.map(signature));
  const others = held.filter((tuple) => !wanted.has(signature(tuple)));
  if (others.length > 0) await session.run(links.deleteOthers(parent, others));
  const kept = held.map(signature).filter((id) => wanted.has(id));
  if (kept.length === wanted.size && new Set(kept).size === wanted.size) return;

  // The snapshot was outdated, or the database spells an id in another way.
  const latest = await linksByIds(session, links, parent, true);
  if (latest.some((copies, i) => copies.length > 1 && !seen[i]?.[0]))
    throw new PlainmetaError("UNIQUE_VIOLATION", `A rival has added the same link ${table.place}.`);
  await addMissing(session, links, parent, latest);
}

/** With no transaction to read in, the statements themselves leave out the links that are there. */
async function syncAtOnce(session: Session, table: SqlTable, key: Tuple, links: Links): Promise<void> {
  const parent = await readEnds(session, table, key, links);
  const stillThere = buildSelect(withKey(planQuery(table, { select: [table.key[0]?.key] }, READS.find), key));
  const options = { canReturn: true, unless: [...links.match, ...links.other] };
  const wanted = await newLinks(session, links, parent, links.ids);
  const rows = await withStoredKeys(session, links.table, options.unless, wanted);
  await runSteps(session, [
    { ...stillThere, must: { rows: 1, error: () => missedRow(table, false) } },
    links.deleteOthers(parent),
    ...batches(links.table, rows).map((run) => buildInsert(links.table, run, options)),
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
  if (session.lender.noTransactions) return syncAtOnce(session, table, key, links);
  let insertedFirst = false;
  const sync = async (inner: Session): Promise<void> => {
    const inCallers = isNested(inner);
    const parent = await readEnds(inner, table, key, links);
    insertedFirst = inCallers && table.model.dialect.locksGaps === true && !insertedFirst;
    if (insertedFirst) return syncInsertingFirst(inner, links, parent);
    await inner.run(links.deleteOthers(parent));
    await addMissing(inner, links, parent, await linksByIds(inner, links, parent, inCallers));
  };
  try {
    // At its default level MySQL locks the gaps between links, and syncs of neighbouring parents deadlock.
    await transact(session, sync, { isolation: "read committed" });
  } catch (error) {
    if (!insertedFirst || !hasCode(error, "UNIQUE_VIOLATION")) throw error;
    await transact(session, sync);
  }
}
