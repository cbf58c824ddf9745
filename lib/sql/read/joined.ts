import { PlainmetaError } from "../../errors.ts";
import type { AnyRow } from "../../schema/objects.ts";
import { isWhole } from "../../schema/values.ts";
import { writeTables } from "../filter/where.ts";
import { isToMany, type Join, refs } from "../model/sql-table.ts";
import type { Statement, Writer } from "../writer.ts";
import { writeOrder } from "./order.ts";
import { type PlannedInclude, type Query, relationValue, writeConditions, writerFor } from "./query.ts";
import { isSliced, sliceOf, writeFrom } from "./select.ts";

// MySQL joins 61 tables at most.
const MAX_JOINED = 59;
// Cloudflare's SQLite allows no more terms in one UNION.
const MAX_UNION_TERMS = 5;

/** One table of the tree. Its part of an array row is a row number, then its columns. */
interface Level {
  readonly query: Query;
  readonly alias: string;
  readonly at: number;
  readonly children: Level[];
}

/** The distinct rows of one level, by row number. The join repeats a row once for each row below it. */
type Seen = Map<unknown, { readonly raw: readonly unknown[]; readonly below: Seen[] }>;

export interface Joined {
  readonly statement: Statement;
  /** Returns the root rows with their includes, and the undecoded columns of each root row. */
  decode(raws: readonly (readonly unknown[])[]): { rows: AnyRow[]; raws: unknown[][] };
}

/** How many separate paths of to-many relations lead down from here. */
function branches(query: Query, join?: Join): number {
  const below = query.includes.reduce((sum, include) => sum + branches(include.query, include.join), 0);
  return below || Number(join !== undefined && isToMany(join));
}

/** Selects the numbers from `from` up to `to`, as `n`. */
function series(from: number, to: number): string {
  const terms: string[] = [];
  const step = Math.ceil((to - from) / MAX_UNION_TERMS);
  for (let n = from; n < to; n += step) {
    terms.push(step === 1 ? `SELECT ${n} AS n` : `SELECT n FROM (${series(n, Math.min(n + step, to))}) AS _part`);
  }
  return terms.join(" UNION ALL ");
}

/**
 * Where a level's filter reads its parent's keys. MySQL 8 can lose rows if it looks up one WITH query through two
 * indexes, so there the keys are copied first.
 */
function keysOf({ dialect }: Writer, { alias }: Level, { own }: Join): string {
  if (dialect.sharesWithQueries) return alias;
  const columns = own.map((field) => `k${field.index}`);
  return `${dialect.reread(alias, columns, true)} AS ${alias}`;
}

/**
 * Selects a query and all its includes in one statement. Each table is read by a WITH query that numbers its rows,
 * and those are joined. The numbers order the rows, limit them per parent, and identify them without a key.
 * To-many relations side by side would multiply their rows, so each is joined to its own copy of the root, a "branch".
 */
export function buildJoined(root: Query): Joined {
  const { definition, qualifier, key } = root.table;
  const w = writerFor(root);
  const total = branches(root);
  const levels: Level[] = [];
  let width = 0;
  let joins = "";

  function visit(query: Query, firstBranch: number, join?: Join, parent?: Level): Level {
    if (levels.length > MAX_JOINED) {
      throw new PlainmetaError("LIMIT_EXCEEDED", `Strategy "join" takes ${MAX_JOINED} relations at most. Use "batch".`);
    }
    const level: Level = { query, alias: `_t${levels.length}`, at: width, children: [] };
    const { alias } = level;
    levels.push(level);
    width += query.columns.length + 1;

    // Referring to the parent's WITH query a second time is safe only if it is sure to return the same rows.
    const filtersByParent = w.dialect.sharesWithQueries || (!w.hasFragment && !root.lock && key.length > 0);
    const keys = new Set(query.includes.flatMap((include) => include.join.own));
    const columns = [
      ...query.columns.map((field, i) => `${field.read} AS c${i}`),
      ...[...keys].map((field) => `${field.ref} AS k${field.index}`),
      ...(join?.match.map((field, i) => `${field.ref} AS m${i}`) ?? []),
    ];
    w.add(`${join ? "," : "WITH"} ${alias} AS (SELECT ${columns.join(", ")}, ROW_NUMBER() OVER (`);
    // A partition lets an index supply the order. But the rows of one parent can hold a text key in different forms,
    // such as "ab" and "AB". They could then fall into different partitions, and get the same number.
    const ranked = join && (isSliced(query) || !isToMany(join) || join.match.every(isWhole));
    writeOrder(w.add(ranked ? `PARTITION BY ${refs(join.match)}` : ""), query.table, query.order).add(") AS n FROM ");

    if (join && parent) {
      const parentKeys = join.own.map((field) => `${parent.alias}.k${field.index}`);
      const lead = writeTables(w, { ...join, paths: query.paths });
      // Without this, every row of the table is numbered.
      if (filtersByParent)
        w.add(`${lead}(${refs(join.match)}) IN (SELECT ${parentKeys.join(", ")} FROM ${keysOf(w, parent, join)})`);
      writeConditions(w, query, filtersByParent ? " AND " : lead);

      const count = branches(query, join);
      const onBranch = (sql: string): string =>
        count > 0 && count < total
          ? `CASE WHEN _b.n BETWEEN ${firstBranch} AND ${firstBranch + count - 1} THEN ${sql} END`
          : sql;
      const on = parentKeys.map((sql, i) => `${alias}.m${i} = ${onBranch(sql)}`);
      if (!isToMany(join)) on.push(`${alias}.n = 1`);
      else if (isSliced(query)) on.push(sliceOf(`${alias}.n`, query));
      joins += ` LEFT JOIN ${alias} ON ${on.join(" AND ")}`;
    } else if (isSliced(query) || query.lock) {
      // A fragment may order by a column that has no descriptor, but `*` would leave out SQLite's rowid.
      const inner = query.order.every((term) => term.field)
        ? query.table.fields.map(({ ref, name }) => `${ref} AS ${name}`)
        : [`${qualifier}.*`];
      writeFrom(w.add(`(SELECT ${inner.join(", ")}`), query).add(`) AS ${qualifier}`);
      query.paths.writeJoins(w);
    } else writeConditions(w, query, writeTables(w, { target: query.table, paths: query.paths }));
    w.add(")");

    let branch = firstBranch;
    for (const include of query.includes) {
      level.children.push(visit(include.query, branch, include.join, level));
      branch += branches(include.query, include.join);
    }
    return level;
  }

  const top = visit(root, 0);
  const numbers = levels.map(({ alias }) => `${alias}.n`);
  const selected = levels.flatMap(({ alias, query }, i) => [
    numbers[i],
    ...query.columns.map((_, c) => `${alias}.c${c}`),
  ]);
  if (total > 1) {
    joins = ` CROSS JOIN (${series(0, total)}) AS _b${joins}`;
    numbers.unshift("_b.n");
  }
  w.add(` SELECT ${selected.join(", ")} FROM _t0${joins} ORDER BY ${numbers.join(", ")}`);

  return {
    statement: w.done("rows", definition.name),
    decode(raws) {
      const seen: Seen = new Map();
      for (const raw of raws) collectRow(top, raw, seen);
      return { rows: rowsOf(top, seen), raws: Array.from(seen.values(), ({ raw }) => raw.slice(1)) };
    },
  };
}

function collectRow(level: Level, raw: readonly unknown[], seen: Seen): void {
  const number = raw[level.at];
  if (number === null) return;
  const entry = seen.get(number) ?? { raw, below: level.children.map((): Seen => new Map()) };
  seen.set(number, entry);
  for (const [i, child] of level.children.entries()) collectRow(child, raw, entry.below[i] as Seen);
}

function rowsOf({ query, at, children }: Level, seen: Seen): AnyRow[] {
  return Array.from(seen.values(), ({ raw, below }) => {
    const row = query.projection.read(raw, at + 1);
    for (const [i, child] of children.entries()) {
      const include = query.includes[i] as PlannedInclude;
      row[include.join.name] = relationValue(include, rowsOf(child, below[i] as Seen), query.table);
    }
    return row;
  });
}
