import { invalidQuery, PlainmetaError } from "../errors.ts";
import type { AnyRow } from "../schema/objects.ts";
import { named } from "../schema/values.ts";
import { signature, type Tuple } from "../sql/filter/keys.ts";
import { decodeCursor, encodeCursor } from "../sql/read/cursor.ts";
import { conditionsAfter, writeAfter } from "../sql/read/keyset.ts";
import { breakTies, type ColumnTerm } from "../sql/read/order.ts";
import { position, type Query } from "../sql/read/query.ts";
import { buildSelect, buildTotal } from "../sql/read/select.ts";
import type { Session } from "./connection/session.ts";
import type { Page } from "./mapper-types.ts";
import { type Fetched, fetchTrees } from "./read.ts";

const STREAM_BATCH = 1000;

/** Breaks ties in the query's order, and selects the columns that it sorts by. Returns its terms, except fragments. */
function totalOrder(query: Query): ColumnTerm[] {
  breakTies(query.table, query.order);
  const terms = query.order.filter((term) => term.field !== undefined);
  for (const { field } of terms) position(query, field);
  return terms;
}

/** The values that a row is sorted by, as parameters. */
function sortValuesOf(query: Query, terms: readonly ColumnTerm[], raw: readonly unknown[]): Tuple {
  const { maxSortLength } = query.table.model.dialect;
  return terms.map(({ field }) => {
    const value = field.restore(raw[position(query, field)]);
    if (!(typeof value === "string" || value instanceof Uint8Array) || value.length <= maxSortLength) return value;
    const message = `The database sorts ${named(field.column)} by its first ${maxSortLength} characters, and a value is longer.`;
    throw new PlainmetaError("LIMIT_EXCEEDED", message);
  });
}

/** Up to `query.limit` rows that sort after `start`, and not after `end`. */
async function fetchAfter(
  session: Session,
  query: Query,
  terms: readonly ColumnTerm[],
  start: Tuple,
  end?: Tuple,
): Promise<Fetched> {
  let fetched: Fetched = { rows: [], raws: [] };
  for (const writeCondition of conditionsAfter(terms, start)) {
    const limit = (query.limit as number) - fetched.rows.length;
    if (limit === 0) break;
    const also: Query["also"] = (w) => {
      writeCondition(w);
      if (end) writeAfter(w.add(" AND "), terms, end).add(" IS NOT TRUE");
    };
    const { rows, raws } = await fetchTrees(session, { ...query, also, limit, offset: undefined });
    fetched = { rows: fetched.rows.concat(rows), raws: fetched.raws.concat(raws) };
  }
  return fetched;
}

const reversed = (terms: readonly ColumnTerm[]): ColumnTerm[] =>
  terms.map(({ field, desc, nullsLast }) => ({ field, desc: !desc, nullsLast: !nullsLast }));

export async function readPage(session: Session, query: Query, options: AnyRow): Promise<Page<AnyRow>> {
  const { after = null, before = null } = options;
  const { table, limit, offset } = query;
  table.needKey();
  if (limit === undefined) invalidQuery(`A page ${table.place} needs a "limit".`);
  const terms = totalOrder(query);
  if (terms.length < query.order.length) invalidQuery(`A page ${table.place} is ordered by columns, not fragments.`);
  const isBackward = before !== null;
  const cursor = before ?? after;
  const path = isBackward ? "before" : "after";
  // These usually come from a query string, so the mistake is the client's.
  if ((isBackward && after !== null) || (offset && cursor !== null)) {
    const message = `A page ${table.place} takes only one of "after", "before" and "offset".`;
    throw new PlainmetaError("INVALID_CRITERIA", message, { path });
  }
  const start = cursor === null ? undefined : decodeCursor(table, terms, cursor, path);

  // Reading one extra row shows whether there is a further page.
  query.limit = limit + 1;
  const order = isBackward ? reversed(terms) : terms;
  const directed = isBackward ? { ...query, order } : query;
  const { rows, raws } = await (start ? fetchAfter(session, directed, order, start) : fetchTrees(session, directed));
  // An empty page has no row to turn back from, so its cursor has no values, and leads to the nearest end.
  const cursorIf = (exists: unknown, raw: readonly unknown[] | undefined): string | null =>
    exists && limit > 0 ? encodeCursor(table, terms, raw ? sortValuesOf(query, terms, raw) : []) : null;
  const onward = cursorIf(rows.length > limit, raws[limit - 1]);
  const back = (): string | null => cursorIf(start ?? offset, raws[0]);

  const page: Page<AnyRow> = { rows: rows.slice(0, limit), next: isBackward ? back() : onward };
  if (isBackward) page.rows.reverse();
  if (options.previous || options.before !== undefined) page.previous = isBackward ? onward : back();
  if (options.total) page.total = Number((await session.run(buildTotal(query))).rows[0]?.[0]);
  return page;
}

/** Reads the next batch of `query.limit` rows, given the last row so far and the number of rows read. */
type Resume = (last: readonly unknown[], seen: number) => Promise<Fetched>;

/** Resumes by keyset. It stops at the row that is last now, or else a loop that inserts rows would never end. */
async function byKey(session: Session, query: Query, terms: readonly ColumnTerm[]): Promise<Resume> {
  const order = reversed(terms);
  const [raw] = (await session.run(buildSelect({ ...query, order, limit: 1, offset: undefined, lock: undefined })))
    .rows;
  const end = raw && sortValuesOf(query, terms, raw);
  return (last) => fetchAfter(session, query, terms, sortValuesOf(query, terms, last), end);
}

/** Resumes by offset. Each batch reads the previous row again, to check that no row was skipped or repeated. */
function byOffset(session: Session, query: Query, terms: readonly ColumnTerm[]): Resume {
  const identityOf = (raw: readonly unknown[] = []): unknown =>
    signature(terms.map(({ field }) => raw[position(query, field)]) as Tuple);
  return async (last, seen) => {
    const slice = { limit: (query.limit as number) + 1, offset: (query.offset ?? 0) + seen - 1 };
    const { rows, raws } = await fetchTrees(session, { ...query, ...slice });
    if (identityOf(raws[0]) === identityOf(last)) return { rows: rows.slice(1), raws: raws.slice(1) };
    const message = `Rows moved under a stream ${query.table.place}, which reads by offset.`;
    throw new PlainmetaError("SERIALIZATION_FAILURE", message);
  };
}

/**
 * Reads in batches, each resuming after the last row of the one before. No connection is held between them, so the
 * loop may make any call or leave at any time, on every driver.
 */
export async function* streamRows(session: Session, query: Query): AsyncGenerator<AnyRow, void, undefined> {
  const terms = totalOrder(query);
  // A table with no key, or an ordering by a fragment, can only be resumed by offset.
  const keyed = query.table.key.length > 0 && terms.length === query.order.length;
  const wanted = query.limit ?? Infinity;
  let resume: Resume | undefined;
  let last: readonly unknown[] = [];
  for (let seen = 0, more = true; more; seen += STREAM_BATCH) {
    query.limit = Math.min(wanted - seen, STREAM_BATCH);
    const { rows, raws } = await (resume ? resume(last, seen) : fetchTrees(session, query));
    more = rows.length === STREAM_BATCH && seen + STREAM_BATCH < wanted;
    if (more) resume ??= keyed ? await byKey(session, query, terms) : byOffset(session, query, terms);
    last = raws.at(-1) ?? last;
    for (const row of rows) {
      session.signal?.throwIfAborted();
      yield row;
    }
  }
}
