import { isWhole } from "../../schema/values.ts";
import type { Param } from "../dialects/dialect.ts";
import type { Tuple } from "../filter/keys.ts";
import { bindKey, isPadded } from "../filter/padded-keys.ts";
import { writeTables } from "../filter/where.ts";
import type { Field } from "../model/field.ts";
import { equalKeys, type Join } from "../model/sql-table.ts";
import type { Statement, Writer } from "../writer.ts";
import { type Term, writeOrder } from "./order.ts";
import { position, type Query, writeConditions, writerFor } from "./query.ts";
import { isSliced, selectList, sliceOf } from "./select.ts";

/** The columns to look rows up by: a relation, or just some of the table's own. */
export type LookupKey =
  Join | { readonly match: readonly Field[]; readonly own?: readonly Field[]; readonly link?: undefined };

export interface Lookup {
  readonly statement: Statement;
  /** The index of the tuple that an array row belongs to. */
  ownerOf(raw: readonly unknown[]): number;
}

/** One way to find the rows of some key tuples, and to tell which tuple each row belongs to. */
interface Matcher extends Pick<Lookup, "ownerOf"> {
  /** The SQL that is equal for all the rows of one tuple. */
  readonly owner?: string;
  /** Whether that must be selected, after the query's columns. */
  readonly selectsOwner?: boolean;
  /** A column to order by first, because an index can then supply the whole order. */
  readonly leading?: Field;
  /** Returns a table of the tuples, to go first in FROM. */
  keys?(w: Writer): string;
  condition(w: Writer): string;
}

function single(match: readonly Field[], own: readonly Field[], tuple: Tuple): Matcher {
  const value = (w: Writer, i: number): string => bindKey(w, match[i] as Field, own[i] as Field, tuple[i] as Param);
  return { condition: (w) => equalKeys(match, (i) => value(w, i)), ownerOf: () => 0 };
}

/** Integers compare the same in JavaScript and in SQL, so a row's own key shows which tuple it belongs to. */
function byValue(query: Query, field: Field, tuples: readonly Tuple[]): Matcher {
  const at = position(query, field);
  const values = tuples.map((tuple) => tuple[0] as Param);
  const owners = new Map<unknown, number>();
  for (let i = 0; i < values.length; i++) owners.set(field.parse(values[i]), i);
  return {
    owner: field.ref,
    leading: field,
    condition: (w) => w.dialect.inList(field.ref, field, values, w.bind, false),
    ownerOf: (raw) => owners.get(raw[at]) ?? (owners.get(field.parse(raw[at])) as number),
  };
}

/** For other keys, only the database knows which are equal: "AB" may match "ab". So it selects each tuple's index. */
function byPosition(query: Query, match: readonly Field[], own: readonly Field[], tuples: readonly Tuple[]): Matcher {
  const at = query.columns.length;
  const typed = match.map((field, i) => (tuples.some((tuple) => isPadded(tuple[i])) ? (own[i] as Field) : field));
  return {
    owner: "_keys.n",
    selectsOwner: true,
    keys: (w) => `(${w.dialect.keyTable(typed, tuples, w.bind)}) AS _keys CROSS JOIN `,
    condition: () => equalKeys(match, (i) => `_keys.v${i}`),
    ownerOf: (raw) => Number(raw[at]),
  };
}

function matcherOf(query: Query, { match, own = match }: LookupKey, tuples: readonly Tuple[]): Matcher {
  if (tuples.length === 1) return single(match, own, tuples[0] as Tuple);
  if (match.length === 1 && [...match, ...own].every(isWhole)) return byValue(query, match[0] as Field, tuples);
  return byPosition(query, match, own, tuples);
}

/** A link table's index can supply an order by the target's id, if ORDER BY uses the link's own column for that id. */
function orderOf({ order, table }: Query, { link }: LookupKey): readonly Term[] {
  const [id] = table.key;
  const linkColumn = link?.other[0];
  if (!id || !linkColumn || !isWhole(id) || !isWhole(linkColumn)) return order;
  return order.map((term) => (term.field === id ? { ...term, field: linkColumn } : term));
}

/** Selects the rows of any number of distinct tuples in one statement. A limit and an offset count per tuple. */
export function buildLookup(query: Query, key: LookupKey, tuples: readonly Tuple[]): Lookup {
  const { table, lock = "" } = query;
  const { owner, selectsOwner, leading, keys, condition, ownerOf } = matcherOf(query, key, tuples);
  const order = orderOf(query, key);
  const w = writerFor(query);
  const writeRest = (): Writer => {
    w.add(" FROM ");
    if (keys) w.add(keys(w));
    const lead = writeTables(w, { target: table, link: key.link, paths: query.paths });
    return writeConditions(w.add(lead).add(condition(w)), query, " AND ");
  };

  if (isSliced(query)) {
    const selected = [...query.columns.map((field) => field.read), ...(selectsOwner ? [owner] : [])];
    w.add(`SELECT * FROM (SELECT ${selected.map((sql, i) => `${sql} AS c${i}`).join(", ")}, ROW_NUMBER() OVER (`);
    writeOrder(w.add(owner ? `PARTITION BY ${owner}` : ""), table, order).add(") AS n");
    writeRest().add(`${lock}) AS _ranked WHERE ${sliceOf("n", query)} ORDER BY n`);
  } else {
    w.add("SELECT ").add(selectList(query));
    if (selectsOwner) w.add(`, ${owner}`);
    const leads = leading && order[0]?.field !== leading;
    writeOrder(writeRest(), table, order, leads ? ` ORDER BY ${leading.ref}, ` : " ORDER BY ").add(lock);
  }
  return { statement: w.done("rows", table.definition.name), ownerOf };
}
