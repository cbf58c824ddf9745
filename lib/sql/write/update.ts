import { invalidQuery, invalidValue } from "../../errors.ts";
import type { AnyRow } from "../../schema/objects.ts";
import { named } from "../../schema/values.ts";
import type { Param } from "../dialects/dialect.ts";
import { writeEqual } from "../filter/comparison.ts";
import { keyParam, type Tuple, writeTuple } from "../filter/keys.ts";
import { refuseEmptied } from "../filter/omit-undefined.ts";
import { writeScope, writeWhere } from "../filter/where.ts";
import type { Field } from "../model/field.ts";
import type { SqlTable } from "../model/sql-table.ts";
import type { Statement, Writer } from "../writer.ts";
import { type HasCells, writeAssignments } from "./assign.ts";
import { type Filler, givenCells, updatable } from "./cells.ts";
import { checksAnyway, endWrite, type ScopeCheck, scopeCheckFor, writeScopeCheckAssignment } from "./scope-check.ts";
import { withStatementCache } from "./statement-cache.ts";

/** Identifies the one row that an update or a delete is for. */
export interface RowMatch {
  readonly id: Tuple;
  /** The version that it must have, if any. */
  readonly version: Param | undefined;
  /** A filter that it must also match. */
  readonly where?: unknown;
}

export interface RowChange extends RowMatch, HasCells {}

/** Writes the condition that selects the rows to update or delete. */
export type ConditionWriter = (w: Writer) => unknown;

export function versionOf({ version }: SqlTable, row: AnyRow): Param | undefined {
  if (!version) return undefined;
  if (row[version.key] === undefined)
    invalidValue(`The row needs the value of ${named(version.column)} as it was read.`);
  return keyParam(version, row[version.key]);
}

export function planChange(table: SqlTable, row: AnyRow, filler: Filler, options?: AnyRow): RowChange {
  const cells = givenCells(table, row, updatable, true);
  const id = table.needKey().map((field) => keyParam(field, row[field.key]));
  const version = versionOf(table, row);
  if (table.version) {
    const old = row[table.version.key] as number | bigint;
    filler.record(table.version, typeof old === "bigint" ? old + 1n : old + 1);
  }
  return { cells: filler.touchChanged(cells), id, version, where: options?.where };
}

export function writeRowMatch(w: Writer, table: SqlTable, { id, version, where }: RowMatch): void {
  writeTuple(w, table.key, id);
  if (version !== undefined) writeEqual(w.add(" AND "), table.version as Field, version);
  if (where !== undefined && !writeWhere(w.add(" AND "), table, where)) refuseEmptied(where, "a write");
}

export function byFilter(table: SqlTable, where: unknown): ConditionWriter {
  return (w) =>
    (where !== undefined && writeWhere(w, table, where)) ||
    invalidQuery(`The filter ${table.place} is empty or has an empty branch. To write to every row, pass everyRow.`);
}

/** Every UPDATE and DELETE gets its WHERE here, so that none can omit the scope. */
export function writeScopedWhere(w: Writer, table: SqlTable, condition: ConditionWriter): Writer {
  condition(w.add(writeScope(w, table, " WHERE ")));
  return w;
}

/** Writes the WHERE to a scratch writer, whose flags then say what it contains. */
export function inspectWhere(table: SqlTable, condition: ConditionWriter): Writer {
  const w = table.model.writer();
  w.target = table.name;
  return writeScopedWhere(w, table, condition);
}

/**
 * Starts an UPDATE or a DELETE. If its condition is passed as `joined` and has a subquery, it uses the form in which
 * the database can run that subquery as a join.
 */
export function startWrite(verb: "UPDATE " | "DELETE FROM ", table: SqlTable, joined?: ConditionWriter): Writer {
  const w = table.model.writer();
  w.target = table.name;
  const { joinedWrite } = w.dialect;
  if (joined && joinedWrite) {
    const { text, readsTarget, hasFragment } = inspectWhere(table, joined);
    // That form of DELETE cannot have a subquery on its own table, and a fragment may contain one.
    if (text.includes("(SELECT ") && !readsTarget && !hasFragment) return w.add(joinedWrite(verb, table.name));
  }
  return w.add(verb).add(table.name);
}

export interface WriteOptions {
  /** Whether it returns its rows, if the dialect can. */
  readonly returning?: boolean;
  /** Whether the condition is a filter, which may have a subquery, and not just a key. */
  readonly joins?: boolean;
}

export interface UpdateOptions extends WriteOptions {
  readonly scopeCheck?: ScopeCheck;
  /** For `updateMany`: these write a field's value, and the FROM clause with the list of rows. */
  readonly writeValue?: (w: Writer, field: Field) => unknown;
  readonly writeFrom?: (w: Writer) => unknown;
}

export function buildUpdate(
  table: SqlTable,
  rows: readonly HasCells[],
  condition: ConditionWriter,
  { scopeCheck = scopeCheckFor(table, rows), returning, joins, writeValue, writeFrom }: UpdateOptions,
): Statement {
  const { dialect } = table.model;
  const returns = returning && dialect.returning;
  const checks = scopeCheck === "statement" || checksAnyway(table, returns);
  // Without RETURNING, the last assignment checks the row. The others must run before it, which a join does not ensure.
  const checksLast = checks && !dialect.returning;

  const w = startWrite("UPDATE ", table, joins && !checksLast ? condition : undefined).add(" SET ");
  const last = writeAssignments(w, table, rows, writeValue && ((field) => writeValue(w, field)));
  if (checksLast) writeScopeCheckAssignment(w.add(", "), table, last, "CHECK_VIOLATION");
  writeFrom?.(w);
  w.picksRows = !checksLast;
  writeScopedWhere(w, table, condition);
  // MySQL and MariaDB never turn an UPDATE that has a LIMIT into a join.
  if (checksLast && dialect.joinedWrite) w.add(dialect.limit(Number.MAX_SAFE_INTEGER, undefined, w.bind));
  return endWrite(w, table, { returns, checks: checks && dialect.returning });
}

const buildRowUpdate = (table: SqlTable, change: RowChange, scopeCheck?: ScopeCheck): Statement =>
  buildUpdate(table, [change], (w) => writeRowMatch(w, table, change), { scopeCheck, returning: true });

const buildCachedUpdate = /* @__PURE__ */ withStatementCache<RowChange>(buildRowUpdate, (params, { id, version }) => {
  for (const param of id) params.push(param);
  if (version !== undefined) params.push(version);
});

export function buildUpdateOne(table: SqlTable, change: RowChange, scopeCheck: ScopeCheck): Statement {
  const isCacheable = change.where === undefined && scopeCheck === "values";
  return isCacheable ? buildCachedUpdate(table, change) : buildRowUpdate(table, change, scopeCheck);
}
