// What is read with a locked row must be read once the lock is held. A statement that waits for a lock sees the latest
// version of that row, but its subqueries still see other rows as they were before it waited.
import { PlainmetaError } from "../errors.ts";
import { isPlain } from "../options.ts";
import { signature, type Tuple } from "../sql/filter/keys.ts";
import { isNode } from "../sql/filter/operators.ts";
import type { Field } from "../sql/model/field.ts";
import type { SqlTable } from "../sql/model/sql-table.ts";
import { Bindings } from "../sql/read/computed/expression.ts";
import { planQuery, type Query, READS } from "../sql/read/query.ts";
import { buildSelect } from "../sql/read/select.ts";
import { writeKeyIn } from "../sql/write/key-list.ts";
import type { Session } from "./connection/session.ts";

const MAX_FRUITLESS_ATTEMPTS = 5;

function namesRelation(table: SqlTable, where: unknown): boolean {
  if (isNode(where)) return where["~args"].some((part) => namesRelation(table, part));
  return isPlain(where) && Object.keys(where).some((key) => table.hasRelation(key));
}

/** Whether the query's own statement may read other rows than those that it locks. */
const readsOtherRows = ({ table, columns, having, where }: Query): boolean =>
  columns.some((field) => field.index < 0) || having !== undefined || namesRelation(table, where);

const sortFields = ({ order }: Query): Field[] => order.flatMap(({ field }) => field ?? []);

/** The query, reduced to locking its rows. It selects their keys, and then their sort values. */
const lockingOnly = (query: Query): Query => ({ ...query, columns: [...query.table.key, ...sortFields(query)] });

/** Whether MySQL will take the transaction's snapshot only after this query has its locks. */
function locksBeforeSnapshot({ transaction }: Session, query: Query): boolean {
  // The lender has had a connection once any statement has been sent or queued.
  if (transaction?.depth !== 0 || transaction.lender.latest !== undefined || query.table.key.length === 0) return false;
  return !/.\bselect\b/is.test(buildSelect(lockingOnly(query)).sql);
}

/**
 * At MySQL's default level, every plain read sees the snapshot that the transaction's first one took, and only a lock
 * shows newer rows. Where that snapshot may be older than the query's locks, this plans the query again, so that it
 * reads related rows with a share lock. `once` tells that the query is run only once, unlike a later page or a stream.
 */
export function withLatestRelated(session: Session, query: Query, options: unknown, once: boolean): Query {
  const { table, lock, where, limit } = query;
  const { dialect } = table.model;
  if (!lock || !dialect.locksGaps || session.transaction?.isolation?.startsWith("read ")) return query;
  const isPlainRead =
    !readsOtherRows(query) && query.includes.length === 0 && sortFields(query).every(({ index }) => index >= 0);
  if (isPlainRead || (once && locksBeforeSnapshot(session, query))) return query;
  // The options have been checked against those of their own call.
  const allowed = new Map([...READS.all, ...READS.page]);
  const again = planQuery(table, options, allowed, 0, new Bindings(dialect.lock("share", false)));
  return { ...again, where, limit, also: query.also };
}

/** Selects rows by their keys, with the query's columns and then those of `lockingOnly`. */
function byKeys(query: Query, keys: readonly Tuple[]): Query {
  const { table, where } = query;
  return {
    ...query,
    columns: [...query.columns, ...lockingOnly(query).columns],
    // A locked row cannot have changed, but its related rows may have.
    where: namesRelation(table, where) ? where : undefined,
    also: (w) => writeKeyIn(w, table.key, keys),
    order: [],
    limit: undefined,
    offset: undefined,
    lock: undefined,
  };
}

/** The array rows of a query that has a lock. Where it matters, one statement locks them and a second reads them. */
export async function readLocked(session: Session, query: Query): Promise<unknown[][]> {
  const { table, limit, columns } = query;
  const select = async (what: Query): Promise<unknown[][]> => (await session.run(buildSelect(what))).rows;
  if (query.paths.bindings.relatedLock || !readsOtherRows(query)) return select(query);
  // With no key to find them by, the rows are selected again as they were the first time.
  if (table.key.length === 0) return select(query).then(() => select(query));

  const keyOf = (place: unknown[]): Tuple => table.key.map((field, i) => field.restore(place[i]));
  const idOf = (place: unknown[]): unknown => signature(keyOf(place));
  const placeOf = (raw: unknown[]): unknown[] => raw.slice(columns.length);
  const held = new Set<unknown>();
  for (let fruitless = 0; fruitless < MAX_FRUITLESS_ATTEMPTS; ) {
    const places = await select(lockingOnly(query));
    if (places.length === 0) return [];
    const latest = new Map((await select(byKeys(query, places.map(keyOf)))).map((raw) => [idOf(placeOf(raw)), raw]));

    const raws: unknown[][] = [];
    let mayHaveWaited = false;
    let hasMoved = false;
    for (const place of places) {
      const id = idOf(place);
      mayHaveWaited ||= !held.has(id);
      held.add(id);
      const raw = latest.get(id);
      if (!raw) continue;
      raws.push(raw);
      hasMoved ||= signature(placeOf(raw) as Tuple) !== signature(place as Tuple);
    }
    // During a wait, a row may have moved in the order, or stopped matching and left room under the limit.
    const isShort = places.length === limit && raws.length < limit;
    if (!isShort && !(hasMoved && mayHaveWaited)) return raws;
    if (!mayHaveWaited) fruitless++;
  }
  const message = `The rows that a locked read ${table.place} selects keep changing.`;
  throw new PlainmetaError("SERIALIZATION_FAILURE", message);
}
