import { invalidQuery, invalidValue } from "../../errors.ts";
import type { AnyRow } from "../../schema/objects.ts";
import { named } from "../../schema/values.ts";
import type { Param } from "../dialects/dialect.ts";
import { writeEqual } from "../filter/comparison.ts";
import { keyParam, type Tuple, writeTuple } from "../filter/keys.ts";
import { writeScope, writeWhere } from "../filter/where.ts";
import type { Field } from "../model/field.ts";
import type { SqlTable } from "../model/sql-table.ts";
import type { Statement, Writer } from "../writer.ts";
import { type HasCells, writeAssignments } from "./assign.ts";
import { type Filler, givenCells, updatable } from "./cells.ts";
import { checksAnyway, endWrite, type Guard, guardOf, writeCheckedField } from "./scope-check.ts";
import { rememberingText } from "./statement-cache.ts";

/** Which row a write is for. */
export interface RowTest {
  readonly id: Tuple;
  /** The version that it must have, if any. */
  readonly version: Param | undefined;
  /** A filter that it must match besides. */
  readonly where?: unknown;
}

export interface RowChange extends RowTest, HasCells {}

/** Writes the condition that picks the rows of a write. */
export type Picker = (w: Writer) => unknown;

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
    filler.note(table.version, typeof old === "bigint" ? old + 1n : old + 1);
  }
  return { cells: filler.touchChanged(cells), id, version, where: options?.where };
}

export function writeRowTest(w: Writer, table: SqlTable, { id, version, where }: RowTest): void {
  writeTuple(w, table.key, id);
  if (version !== undefined) writeEqual(w.add(" AND "), table.version as Field, version);
  if (where !== undefined) writeWhere(w.add(" AND "), table, where);
}

export function byFilter(table: SqlTable, where: unknown): Picker {
  return (w) =>
    (where !== undefined && writeWhere(w, table, where)) ||
    invalidQuery(`The filter ${table.place} is empty or has an empty branch. To write to every row, pass everyRow.`);
}

/** Every UPDATE and DELETE gets its WHERE here, and so none can leave out the scope. */
export function writePicked(w: Writer, table: SqlTable, pick: Picker): Writer {
  pick(w.add(writeScope(w, table, " WHERE ")));
  return w;
}

/** Writes the WHERE of a write aside, to find out what it holds. */
export function trialOf(table: SqlTable, pick: Picker): Writer {
  const w = table.model.writer();
  w.target = table.name;
  return writePicked(w, table, pick);
}

/** Opens an UPDATE or a DELETE. With `joined`, the picker of its rows, it takes the dialect's form for joins if that helps. */
export function startWrite(verb: "UPDATE " | "DELETE FROM ", table: SqlTable, joined?: Picker): Writer {
  const w = table.model.writer();
  w.target = table.name;
  const { joinedWrite } = w.dialect;
  if (joined && joinedWrite) {
    const { text, readsTarget, hasFragment } = trialOf(table, joined);
    // That form of DELETE cannot read its own table, which a fragment may do too.
    if (text.includes("(SELECT ") && !readsTarget && !hasFragment) return w.add(joinedWrite(verb, table.name));
  }
  return w.add(verb).add(table.name);
}

export interface WriteOptions {
  /** Whether it returns its rows, if the dialect can. */
  readonly returning?: boolean;
  /** Whether the rows are picked by a filter, so that the database may have to find them through a subquery. */
  readonly joins?: boolean;
}

export interface UpdateOptions extends WriteOptions {
  readonly guard?: Guard;
  /** For several rows: writes a field's value, and the list of rows that it comes from. */
  readonly writeValue?: (w: Writer, field: Field) => unknown;
  readonly writeFrom?: (w: Writer) => unknown;
}

export function buildUpdate(
  table: SqlTable,
  rows: readonly HasCells[],
  pick: Picker,
  { guard = guardOf(table, rows), returning, joins, writeValue, writeFrom }: UpdateOptions,
): Statement {
  const { dialect } = table.model;
  const returns = returning && dialect.returning;
  const checks = guard === "statement" || checksAnyway(table, returns);
  // With no RETURNING, the last assignment checks the row. It needs the others to be made first, and a join may not.
  const checksLast = checks && !dialect.returning;

  const w = startWrite("UPDATE ", table, joins && !checksLast ? pick : undefined).add(" SET ");
  const last = writeAssignments(w, table, rows, writeValue && ((field) => writeValue(w, field)));
  if (checksLast) writeCheckedField(w.add(", "), table, last, "CHECK_VIOLATION");
  writeFrom?.(w);
  w.picksRows = !checksLast;
  writePicked(w, table, pick);
  // MySQL and MariaDB never turn an UPDATE that has a LIMIT into a join.
  if (checksLast && dialect.joinedWrite) w.add(dialect.limit(Number.MAX_SAFE_INTEGER, undefined, w.bind));
  return endWrite(w, table, { returns, checks: checks && dialect.returning });
}

const buildRowUpdate = (table: SqlTable, change: RowChange, guard?: Guard): Statement =>
  buildUpdate(table, [change], (w) => writeRowTest(w, table, change), { guard, returning: true });

const buildPlainUpdate = /* @__PURE__ */ rememberingText<RowChange>(buildRowUpdate, (params, { id, version }) => {
  for (const param of id) params.push(param);
  if (version !== undefined) params.push(version);
});

export function buildUpdateOne(table: SqlTable, change: RowChange, guard: Guard): Statement {
  const isPlain = change.where === undefined && guard === "values";
  return isPlain ? buildPlainUpdate(table, change) : buildRowUpdate(table, change, guard);
}
