import { onTable, PlainmetaError } from "../errors.ts";
import type { AnyRow } from "../schema/objects.ts";
import { distinctOf, rowObject, type Tuple } from "../sql/filter/keys.ts";
import { parentCheck } from "../sql/filter/where.ts";
import type { Field } from "../sql/model/field.ts";
import type { SqlTable } from "../sql/model/sql-table.ts";
import { buildJoined } from "../sql/read/joined.ts";
import { buildLookup, type LookupKey } from "../sql/read/lookup.ts";
import { type PlannedInclude, planIncludes, position, type Query, relationValue } from "../sql/read/query.ts";
import { buildSelect } from "../sql/read/select.ts";
import { isPromise } from "./connection/awaitable.ts";
import type { Awaitable, Statement } from "./connection/driver.ts";
import type { Session } from "./connection/session.ts";
import { readLocked } from "./locked-read.ts";
import { type KeyedRows, runMerged } from "./merge.ts";

/** Decoded rows with their includes, and for each one the array of values that the driver returned. */
export interface Fetched {
  readonly rows: AnyRow[];
  readonly raws: readonly unknown[][];
}

export function readRows(session: Session, query: Query, expect: "row" | "rows"): Awaitable<AnyRow[]> {
  if (query.includes.length > 0 || query.lock) return fetchTrees(session, query).then(({ rows }) => rows);
  const result = session.run(buildSelect(query, expect));
  const { projection } = query;
  return isPromise(result) ? result.then(({ rows }) => projection.readAll(rows)) : projection.readAll(result.rows);
}

export async function fetchTrees(session: Session, query: Query): Promise<Fetched> {
  if (query.joined) {
    const { statement, decode } = buildJoined(query);
    return decode((await session.run(statement)).rows);
  }
  const raws = query.lock ? await readLocked(session, query) : (await session.run(buildSelect(query))).rows;
  return { rows: await withIncludes(session, query, raws), raws };
}

export async function withIncludes(session: Session, query: Query, raws: readonly unknown[][]): Promise<AnyRow[]> {
  const rows = query.projection.readAll(raws);
  if (query.includes.length === 0) return rows;
  // Related rows are looked up by the stored keys, because a codec may have changed the decoded ones.
  const keysOf = (own: readonly Field[]): Tuple[] => {
    const at = own.map((field) => position(query, field));
    return raws.map((raw) => own.map((field, i) => field.restore(raw[at[i] as number])));
  };
  await attach(session, query.table, query.includes, rows, keysOf);
  return rows;
}

/**
 * Groups rows by the index of their owner, keeping their order. Adjacent rows of one owner are copied with `slice`,
 * because V8 reserves room for 17 items in an array that grows by `push`.
 */
function groupByOwner(rows: AnyRow[], owners: readonly number[], count: number): AnyRow[][] {
  const groups: (AnyRow[] | undefined)[] = new Array(count).fill(undefined);
  for (let start = 0, end = 1; start < rows.length; start = end++) {
    const owner = owners[start] as number;
    const group = groups[owner];
    if (group) group.push(rows[start] as AnyRow);
    else {
      while (end < rows.length && owners[end] === owner) end++;
      groups[owner] = rows.slice(start, end);
    }
  }
  return groups.map((group) => group ?? []);
}

/** Returns the rows that match each key. It runs one statement, and one more for each nested include. */
export async function lookUp(
  session: Session,
  query: Query,
  join: LookupKey,
  keys: readonly Tuple[],
): Promise<AnyRow[][]> {
  const { distinct, slotOfKey } = distinctOf(keys);
  if (distinct.length === 0) return keys.map(() => []);
  const { statement, ownerOf } = buildLookup(query, join, distinct);
  const rebuild = (): Statement => buildLookup(query, join, distinct).statement;
  const { rows: raws, owners = raws.map(ownerOf) }: KeyedRows = await (session.merges
    ? runMerged(session, { query, key: join, tuples: distinct, statement, rebuild })
    : session.run(statement));
  const groups = groupByOwner(await withIncludes(session, query, raws), owners, distinct.length);
  // Two parents may share a related row, but each gets an array of its own.
  return distinct.length === keys.length ? groups : slotOfKey.map((slot) => groups[slot]?.slice() ?? []);
}

/**
 * Like `Promise.all`, but waits for every read before it rejects, so that none is still running when the call fails.
 */
async function runInParallel<T>(reads: readonly (() => Promise<T>)[]): Promise<T[]> {
  const outcomes = await Promise.allSettled(reads.map((read) => read()));
  return outcomes.map((outcome) => {
    if (outcome.status === "rejected") throw outcome.reason;
    return outcome.value;
  });
}

/** Adds relations to rows. */
async function attach(
  session: Session,
  table: SqlTable,
  includes: readonly PlannedInclude[],
  parents: AnyRow[],
  keysOf: (own: readonly Field[]) => Tuple[],
): Promise<void> {
  const reads = includes.map(({ query, join }) => {
    const keys = keysOf(join.own);
    return () => lookUp(session, query, join, keys);
  });
  // A pool can read several at once. A transaction has one connection, and stops at its first failure.
  const parallel = reads.length > 1 && !session.transaction ? await runInParallel(reads) : undefined;
  for (const [n, read] of reads.entries()) {
    const include = includes[n] as PlannedInclude;
    const groups = parallel?.[n] ?? (await read());
    for (let i = 0; i < parents.length; i++) {
      (parents[i] as AnyRow)[include.join.name] = relationValue(include, groups[i] as AnyRow[], table);
    }
  }
}

/** Copies of rows that the caller already has, with relations added. */
export async function loadInto(
  session: Session,
  table: SqlTable,
  given: readonly unknown[],
  include: unknown,
): Promise<AnyRow[]> {
  const rows = Array.from(given, (row) => ({ ...rowObject(table, row) }));
  const keysOf = (own: readonly Field[]): Tuple[] =>
    rows.map((row) => own.map((field) => field.encode(row[field.key])));
  const includes = planIncludes(table, include, 0);
  for (const { query, join } of includes) query.also = parentCheck(table, join);
  await attach(session, table, includes, rows, keysOf);
  return rows;
}

export function notFound(table: string, sought: string): never {
  throw new PlainmetaError("NOT_FOUND", `No row ${onTable(table)} ${sought}.`);
}
