import type { Param } from "../dialects/dialect.ts";
import { type Tuple, writeTuple } from "../filter/keys.ts";
import { writeTables, writeWhere } from "../filter/where.ts";
import type { SqlTable } from "../model/sql-table.ts";
import type { Statement, Writer } from "../writer.ts";
import { toField } from "./computed/expression.ts";
import { type Term, writeOrder } from "./order.ts";
import { planQuery, type Query, READS, writeConditions, writerFor } from "./query.ts";

export function selectList({ columns, projection }: Query): string {
  return columns === projection.fields ? projection.sql : columns.map((field) => field.read).join(", ");
}

export const isSliced = ({ limit, offset }: Query): boolean => limit !== undefined || offset !== undefined;

/** Writes all that follows the select list. */
export function writeFrom(w: Writer, query: Query): Writer {
  const { table, paths, limit, offset, lock } = query;
  const lead = writeTables(w.add(" FROM "), { target: table, paths });
  writeOrder(writeConditions(w, query, lead), table, query.order);
  if (isSliced(query)) w.add(w.dialect.limit(limit, offset, w.bind));
  return lock ? w.add(lock) : w;
}

/** SQLite and MySQL would evaluate a subquery twice, unless ORDER BY refers to it by its number in the select list. */
function byColumnNumber({ table, columns }: Query, term: Term): Term {
  const { field } = term;
  const number = field ? columns.indexOf(field) + 1 : 0;
  if (!field || field.index >= 0 || number === 0 || field.read !== field.sort || field.column.nullable) return term;
  return { ...term, field: toField(table, field.key, { column: field.column, sql: `${number}` }) };
}

/** Selects the query's own rows, without its includes. */
export function buildSelect(query: Query, expect: "row" | "rows" = "rows"): Statement {
  const placed = query.paths.computed
    ? { ...query, order: query.order.map((term) => byColumnNumber(query, term)) }
    : query;
  return writeFrom(writerFor(query).add("SELECT ").add(selectList(query)), placed).done(
    expect,
    query.table.definition.name,
  );
}

export function withKey(query: Query, key: Tuple): Query {
  query.also = (w) => writeTuple(w, query.table.key, key);
  return query;
}

/** Selects a whole row by its key. With no scope the text never varies, so it is built once for each table. */
export function buildFind(table: SqlTable, key: Tuple): Statement {
  const { cache, definition, scope } = table;
  if (scope.length === 0 && cache.findSql !== undefined) {
    return { sql: cache.findSql, params: key as Param[], expect: "row", writes: false, table: definition.name };
  }
  const statement = buildSelect(withKey(planQuery(table, undefined, READS.find), key), "row");
  if (scope.length === 0) cache.findSql = statement.sql;
  return statement;
}

export function buildCount(table: SqlTable, where: unknown): Statement {
  const w = table.model.writer().add("SELECT COUNT(*) FROM ");
  const lead = writeTables(w, { target: table });
  if (where !== undefined) writeWhere(w.add(lead), table, where);
  return w.done("row", table.definition.name);
}

/** Counts the rows that a query matches, on all its pages. */
export function buildTotal(query: Query): Statement {
  const { table, having } = query;
  const w = writerFor(query).add("SELECT COUNT(*) FROM ");
  const lead = writeTables(w, { target: table, paths: having === undefined ? undefined : query.paths });
  return writeConditions(w, query, lead).done("row", table.definition.name);
}

/** The condition on a row number `n` that applies a limit and offset to each parent's rows. */
export function sliceOf(n: string, { limit, offset = 0 }: Query): string {
  return limit === undefined ? `${n} > ${offset}` : `${n} > ${offset} AND ${n} <= ${offset + limit}`;
}
