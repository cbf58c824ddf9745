// Reads one row and its includes with plain joins, where that is sure to give what a statement for each relation gives.
// Unlike joined.ts it numbers no rows, which makes it fast but suits only some trees.
import type { AnyRow } from "../../schema/objects.ts";
import { isWhole } from "../../schema/values.ts";
import { writeLeftJoin, writeTables } from "../filter/where.ts";
import type { Field } from "../model/field.ts";
import type { Join, SqlTable } from "../model/sql-table.ts";
import type { Statement } from "../writer.ts";
import { type ColumnTerm, writeOrder } from "./order.ts";
import { type PlannedInclude, position, type Query, relationValue, writeConditions, writerFor } from "./query.ts";
import { isSliced } from "./select.ts";

// A join repeats a row for each row below it. These limit how much that can add up to.
const MAX_ROWS = 1000;
const MAX_REPEATED_BYTES = 1000;

type Raw = readonly unknown[];

/** One table of the tree. Its part of an array row is a key, which is NULL if no row was joined, then its columns. */
interface Level extends PlannedInclude {
  readonly at: number;
  readonly children: readonly Level[];
  /** The rows of a `belongsTo` by key, because parents with the same related row share one object. */
  readonly shared: Map<unknown, AnyRow[]>;
}

export interface Tree {
  readonly statement: Statement;
  /** Returns undefined if the rows are too many or too large, and so were not read in full. */
  decode(raws: Raw[]): AnyRow | null | undefined;
}

const everyInclude = ({ includes }: Query): PlannedInclude[] =>
  includes.flatMap((include) => [include, ...everyInclude(include.query)]);

/** Whether the relation can find several rows. A `hasOne` can, and keeps the first. */
const fansOut = ({ join }: PlannedInclude): boolean => join.kind !== "belongsTo";

const isKeyOf = ({ key }: SqlTable, [field]: readonly Field[]): boolean => key.length === 1 && key[0] === field;

const isPlain = (query: Query): boolean =>
  !query.table.definition.descriptor.view &&
  !query.paths.computed &&
  !isSliced(query) &&
  query.order.every(({ field }) => field && field.index >= 0);

/** Other keys may compare in one way with a column and in another with a parameter. */
const joinsByIntegerKey = (parent: SqlTable, { kind, own, match, target }: Join): boolean =>
  [...own, ...match].every(isWhole) && (kind === "belongsTo" ? isKeyOf(target, match) : isKeyOf(parent, own));

/** The size of these values is unbounded, and not cheap to measure. */
const isBulky = ({ column }: Field): boolean => column.array || column.type === "json" || column.type === "blob";

function suits(root: Query, includes: readonly PlannedInclude[], many: readonly PlannedInclude[]): boolean {
  const queries = [root, ...includes.map(({ query }) => query)];
  const last = many.at(-1)?.query;
  return (
    // The tables have no aliases.
    new Set(queries.map(({ table }) => table.qualifier.toLowerCase())).size === queries.length &&
    // Each must be directly below the one before, or their rows would multiply. A link table may hold a pair twice.
    many.every(
      ({ query, join }, i) => query === last || (!join.link && query.includes.includes(many[i + 1] as never)),
    ) &&
    queries.every(
      (query) =>
        isPlain(query) &&
        query.includes.every(({ join }) => joinsByIntegerKey(query.table, join)) &&
        !(last && query !== last && query.columns.some(isBulky)),
    )
  );
}

/** Plans the statement for a query that finds a row by its primary key. Returns undefined if a join does not suit it. */
export function buildTree(root: Query): Tree | undefined {
  const includes = everyInclude(root);
  const many = includes.filter(fansOut);
  const w = writerFor(root);
  const { byteLength } = w.dialect;
  if (!byteLength || !suits(root, includes, many)) return undefined;

  const last = many.at(-1)?.query;
  const selected: string[] = [];
  const tooLong = ["1 = 0"];
  function select(query: Query): Level[] {
    for (const { read, column } of query.columns) {
      const test = last && query !== last && column.type === "text" && `${byteLength?.(read)} > ${MAX_REPEATED_BYTES}`;
      if (test) tooLong.push(test);
      selected.push(test ? `CASE WHEN ${test} THEN NULL ELSE ${read} END` : read);
    }
    return query.includes.map(({ join, query: below }) => {
      const [key] = below === last ? join.match : below.table.key;
      return { join, query: below, at: selected.push((key as Field).read), children: select(below), shared: new Map() };
    });
  }
  const top = select(root);

  // To sort by columns of two tables, MySQL copies the rows to a temporary table, often on disk. Ids are sorted here.
  const order = many.flatMap(({ query }) => query.order as ColumnTerm[]);
  const byIds = order.every(({ field, desc }) => !desc && field.column.primaryKey && field.simpleType === "integer");
  const sortKeys = byIds ? order.map(({ field }) => selected.push(field.read) - 1) : [];

  w.add("SELECT ");
  for (const sql of selected) w.add(sql).add(", ");
  w.add("CASE WHEN ").add(tooLong.join(" OR ")).add(" THEN 1 END FROM ");
  const writeJoins = (): void => {
    for (const { join, query } of includes) writeConditions(writeLeftJoin(w, join), query, " AND ");
  };
  writeConditions(w, root, writeTables(w, { target: root.table, paths: { writeJoins } }));
  if (!byIds) writeOrder(w, root.table, order);
  w.add(w.dialect.limit(MAX_ROWS + 1, undefined, w.bind));
  // Beside other tables, a name in a fragment could mean another column.
  if (w.hasFragment) return undefined;

  function rowOf(query: Query, at: number, children: readonly Level[], raws: Raw[]): AnyRow {
    const raw = raws[0] as Raw;
    const row = query.projection.read(raw, at);
    for (const child of children) {
      // This throws for a key that cannot be read, even if it is not selected.
      for (const field of child.join.own) field.restore(raw[at + position(query, field)]);
      row[child.join.name] = relationValue(child, rowsOf(child, raws), query.table);
    }
    return row;
  }

  function rowsOf({ join, query, at, children, shared }: Level, raws: Raw[]): AnyRow[] {
    const keyOf = (i: number): unknown => raws[i]?.[at - 1];
    const rows = shared.get(keyOf(0)) ?? [];
    if (keyOf(0) === null || rows.length > 0) return rows;
    for (let start = 0, end = 1; start < raws.length; start = end++) {
      while (query !== last && keyOf(end) === keyOf(start)) end++;
      rows.push(rowOf(query, at, children, raws.slice(start, end)));
    }
    if (join.kind === "belongsTo") shared.set(keyOf(0), rows);
    return rows;
  }

  return {
    statement: w.done("rows", root.table.definition.name),
    decode(raws) {
      if (raws.length > MAX_ROWS || raws.some((raw) => raw.at(-1) !== null)) return undefined;
      raws.sort((a, b) => sortKeys.reduce((sign, i) => sign || Number(a[i]) - Number(b[i]), 0));
      return raws.length > 0 ? rowOf(root, 0, top, raws) : null;
    },
  };
}
