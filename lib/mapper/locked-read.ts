// What is read with a locked row must be read once the lock is held. A statement that waits for a lock sees the latest
// version of that row, but its subqueries still see other rows as they were before it waited. There are two remedies:
//
// - `readLocked` locks the rows with one statement, and reads them with a second, which sees a newer snapshot.
// - At MySQL's default level a transaction keeps its first snapshot, and only a locking read sees newer rows. If that
//   snapshot may be older than the locks, `withLatestRelated` makes the query read related rows with a share lock.
import { PlainmetaError } from "../errors.ts";
import { isPlain } from "../options.ts";
import { signature, type Tuple } from "../sql/filter/keys.ts";
import { isNode } from "../sql/filter/operators.ts";
import type { Field } from "../sql/model/field.ts";
import type { SqlTable } from "../sql/model/sql-table.ts";
import { Bindings } from "../sql/read/computed/expression.ts";
import { planQuery, type Query, READS, skipsLocked } from "../sql/read/query.ts";
import { buildSelect, writeFrom } from "../sql/read/select.ts";
import { writeKeyIn } from "../sql/write/key-list.ts";
import type { Session } from "./connection/session.ts";

/** How often a read is repeated when its rows changed although it waited for no lock. */
const MAX_RETRIES = 4;

function namesRelation(table: SqlTable, where: unknown): boolean {
  if (isNode(where)) return where["~args"].some((part) => namesRelation(table, part));
  return isPlain(where) && Object.keys(where).some((key) => table.hasRelation(key));
}

const filtersByRelation = ({ table, where }: Query): boolean =>
  namesRelation(table, where) || table.scope.some((entry) => namesRelation(entry.table, entry.where));

/** Whether a field is a path or a computed value, and not one of the table's own columns. */
const isComputed = (field: Field): boolean => field.index < 0;

const sortFields = ({ order }: Query): Field[] => order.flatMap(({ field }) => field ?? []);

const usesComputed = (query: Query): boolean => query.columns.some(isComputed) || sortFields(query).some(isComputed);

/** Whether the query's filters or ordering hold the user's own SQL, which could read any table. */
const filtersOrSortsByFragment = (query: Query): boolean => writeFrom(query.table.model.writer(), query).hasFragment;

/** Whether MySQL will take the transaction's snapshot only after this query has its locks. */
function locksBeforeSnapshot({ transaction }: Session, query: Query): boolean {
  // The lender has had a connection once any statement has been sent or queued.
  if (transaction?.depth !== 0 || transaction.lender.latest !== undefined || query.table.key.length === 0) return false;
  // Any subquery without a lock would take the snapshot. Those of relation filters have one, except under `skipLocked`.
  if (skipsLocked(query) && filtersByRelation(query)) return false;
  return query.having === undefined && !sortFields(query).some(isComputed) && !filtersOrSortsByFragment(query);
}

/**
 * Returns the query, planned again with share locks on related rows if it needs them. `once` means that the query is
 * run only once, unlike that of a stream or a later page.
 */
export function withLatestRelated(session: Session, query: Query, options: unknown, once: boolean): Query {
  const { table, lock, where, limit, also } = query;
  const { dialect } = table.model;
  if (!lock || !dialect.locksGaps || session.transaction?.isolation?.startsWith("read ")) return query;
  const readsRelated = query.includes.length > 0 || usesComputed(query);
  if (!readsRelated || (once && locksBeforeSnapshot(session, query))) return query;
  // The options have already been checked against the rules of their own call.
  const allowed = new Map([...READS.all, ...READS.page]);
  return { ...planQuery(table, options, allowed, 0, new Bindings(dialect.lock("share", false))), where, limit, also };
}

/** Selects the rows with these keys, if they still pass the conditions that depend on other rows. */
function byKeys(query: Query, columns: readonly Field[], keys: readonly Tuple[]): Query {
  const { table, where } = query;
  return {
    ...query,
    columns,
    where: namesRelation(table, where) ? where : undefined,
    also: (w) => writeKeyIn(w, table.key, keys),
    order: [],
    limit: undefined,
    offset: undefined,
    lock: undefined,
  };
}

function needsSecondRead(query: Query): boolean {
  if (query.paths.bindings.relatedLock) return false;
  if (usesComputed(query)) return true;
  // MySQL's relation filters take share locks of their own. See `writerFor`.
  return filtersByRelation(query) && (!query.table.model.dialect.locksGaps || skipsLocked(query));
}

/** Returns the array rows of a query that has a lock. */
export async function readLocked(session: Session, query: Query): Promise<unknown[][]> {
  const { table, limit } = query;
  const select = async (what: Query): Promise<unknown[][]> => (await session.run(buildSelect(what))).rows;
  if (!needsSecondRead(query)) return select(query);
  // With no key to find them by, the rows are selected again by the same statement.
  if (table.key.length === 0) return select(query).then(() => select(query));

  const locking = { ...query, columns: [...table.key, ...sortFields(query)] };
  const statement = buildSelect(locking);
  const keyOf = (raw: unknown[]): Tuple => table.key.map((field, i) => field.restore(raw[i]));
  const lockingPart = (raw: unknown[]): unknown[] => raw.slice(query.columns.length);
  const held = new Set<unknown>();
  for (let retries = 0; retries <= MAX_RETRIES; ) {
    let locked = (await session.run(statement)).rows;
    // After a wait, PostgreSQL tests the row against the related row that it had before. So it misses one that has
    // meanwhile been moved to another parent, even if that parent passes the filter too.
    if (locked.length === 0 && filtersByRelation(query) && !skipsLocked(query)) locked = await select(locking);
    if (locked.length === 0) return [];
    const read = await select(byKeys(query, [...query.columns, ...locking.columns], locked.map(keyOf)));
    const byId = new Map(read.map((raw) => [signature(keyOf(lockingPart(raw))), raw]));

    const heldBefore = held.size;
    const raws: unknown[][] = [];
    let hasMoved = false;
    for (const before of locked) {
      const id = signature(keyOf(before));
      held.add(id);
      const raw = byId.get(id);
      if (!raw) continue;
      raws.push(raw);
      hasMoved ||= signature(lockingPart(raw) as Tuple) !== signature(before as Tuple);
    }
    // During a wait, a row may have moved in the order, or stopped matching and left room under the limit.
    const mayHaveWaited = held.size > heldBefore;
    // A fragment such as random() differs each time, so a change in its value does not show that a row has moved.
    const isMisordered = hasMoved && mayHaveWaited && !statement.hasFragment;
    const isShort = locked.length === limit && raws.length < limit;
    if (!isMisordered && !isShort) return raws;
    if (!mayHaveWaited) retries++;
  }
  const message = `The rows that a locked read ${table.place} selects keep changing.`;
  throw new PlainmetaError("SERIALIZATION_FAILURE", message);
}
