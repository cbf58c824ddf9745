// The conflict clause that turns an insert into an upsert.
import { invalidQuery } from "../../errors.ts";
import { isBytes } from "../../schema/bytes.ts";
import { type AnyRow, listOf } from "../../schema/objects.ts";
import { named } from "../../schema/values.ts";
import type { Dialect, Param } from "../dialects/dialect.ts";
import { singleQuote } from "../dialects/standard.ts";
import { isFragment, writeBracketed } from "../filter/fragment.ts";
import { isNode, node } from "../filter/operators.ts";
import { writeWhere } from "../filter/where.ts";
import { type Field, fieldOf } from "../model/field.ts";
import type { SqlTable } from "../model/sql-table.ts";
import type { Writer } from "../writer.ts";
import { selfAssignableField, writeAssignments } from "./assign.ts";
import { type Cells, changedCells, type Filler, updatable } from "./cells.ts";
import type { ReadIncoming, ResolveIncoming } from "./incoming.ts";
import { incrementOf } from "./increment.ts";
import type { NewRow } from "./new-rows.ts";
import { describedCondition } from "./partial-index.ts";
import { writeScopeCheck, writeScopeCheckAssignment } from "./scope-check.ts";

export interface Conflict {
  /** The columns of the unique index. Empty if it has an expression, since no lookup can then find its rows. */
  readonly on: readonly Field[];
  /** The fields that `"overwrite"` leaves as they are, even if the new row has values for them. */
  readonly kept: readonly Field[];
  /** The SQL of the index's columns and expressions. */
  readonly target: readonly string[];
  /** The condition of a partial index, as a filter. */
  readonly indexWhere?: unknown;
  /**
   * What happens to the stored row on a conflict. `"overwrite"` writes the new row's values, and cells write those
   * changes. `"keep"` is an update that changes nothing, so that RETURNING includes the row. `"skip"` is no update.
   */
  readonly action: "overwrite" | "keep" | "skip" | Cells;
  /** If `action` is cells: the same changes for a plain UPDATE, in which `incoming` stands for this row's values. */
  readonly changesFor?: (row: NewRow) => Cells;
}

/** The database picks the index before it sees any parameter, so the values that identify it must be literals. */
function literal(dialect: Dialect, value: Param): string {
  if (typeof value === "string" && !value.includes("\\")) return singleQuote(value);
  if (typeof value !== "string" && !isBytes(value)) return Number(value) < 0 ? `(${value})` : `${value}`;
  return (
    dialect.indexLiteral?.(value) ??
    invalidQuery('A value in "on" or "indexWhere" cannot hold bytes or a backslash. Write it as SQL in a fragment.')
  );
}

/** The fields that a conflict leaves as they are if `update` lists these keys. */
function unlisted(table: SqlTable, keys: readonly unknown[], on: readonly Field[]): Field[] {
  const listed = Array.from(keys, (key) => table.field(key));
  const fixed = listed.find((field) => !(updatable(field) || on.includes(field) || field.column.touch === "write"));
  if (fixed) invalidQuery(`An upsert cannot overwrite ${named(fixed.column)}.`);
  return table.fields.filter((field) => on.includes(field) || !(listed.includes(field) || field.column.touch));
}

/** Returns the changes with a fragment in place of each `incoming`, whether alone or in an increment. */
function withIncoming(table: SqlTable, changes: AnyRow, read: ReadIncoming): AnyRow {
  const resolved = { ...changes };
  for (const key in changes) {
    const [inner = changes[key], adder] = incrementOf(changes[key]) ?? [];
    if (!isNode(inner) || inner["~kind"] !== "incoming") continue;
    const fragment = (inner["~args"][0] as ResolveIncoming)(table, key, read);
    resolved[key] = adder ? node("increment", [node("amount", [fragment]), adder]) : fragment;
  }
  return resolved;
}

export function planConflict(table: SqlTable, options: AnyRow | undefined, filler: Filler): Conflict {
  const { on: given, indexWhere, update = true } = options ?? {};
  const { dialect } = table.model;
  const parts = given === undefined ? table.needKey().map(({ key }) => key) : listOf(given);
  if (parts.length === 0) invalidQuery(`"on" ${table.place} names no column.`);
  const hasExpression = parts.some(isFragment);
  const on = hasExpression ? [] : parts.map((key) => table.field(key));
  const described = describedCondition(table, on, indexWhere);
  if ((hasExpression || (indexWhere !== undefined && !described)) && !dialect.partialIndexes) {
    invalidQuery(
      `This database has no partial index, nor one on an expression, for an upsert ${table.place} to conflict on. Describe the index in the table, or index a generated column and name that in "on".`,
    );
  }
  const changes = (read: ReadIncoming): Cells =>
    changedCells(table, withIncoming(table, update as AnyRow, read), filler);
  const isList = Array.isArray(update);
  const hasChanges = !isList && typeof update === "object";
  const overwrites = isList ? update.length > 0 : update;
  return {
    on,
    kept: isList ? unlisted(table, update, on) : on,
    target: parts.map((part) =>
      isFragment(part)
        ? table.model.writer().capture(
            (w) => writeBracketed(w, table, part),
            (value) => literal(dialect, value),
          )
        : table.field(part).name,
    ),
    indexWhere: described ?? indexWhere,
    action: hasChanges
      ? changes(({ name }) => node("sql", [dialect.excluded(name)]))
      : overwrites
        ? "overwrite"
        : "keep",
    changesFor: hasChanges
      ? ({ cells }) => changes(({ index }) => node("sql", ["", cells[index] ?? null, ""]))
      : undefined,
  };
}

/** The changes of the `update` option, if it has any. */
export const changesOf = (conflict: Conflict | undefined): Cells | undefined =>
  typeof conflict?.action === "object" ? conflict.action : undefined;

function assignmentsOf(w: Writer, table: SqlTable, { action }: Conflict, row: NewRow): string[] {
  if (typeof action === "object") return [w.capture(() => writeAssignments(w, table, [{ cells: action }]))];
  if (action !== "overwrite") return [];
  const { version } = table;
  const assignments = (row.overwrites ?? []).map(({ name }) => `${name} = ${w.dialect.excluded(name)}`);
  return version ? [...assignments, `${version.name} = ${version.ref} + 1`] : assignments;
}

/** A database with no partial indexes reports a conflict on any key, so there both rows are tested to be in the index. */
function writeIndexCondition(w: Writer, table: SqlTable, indexWhere: unknown): void {
  writeWhere(w, table, indexWhere);
  if (w.dialect.partialIndexes) return;
  const field = (key: unknown): Field => {
    const stored = table.field(key);
    return fieldOf(w.dialect, stored.column, { ...stored, ref: w.dialect.excluded(stored.name) });
  };
  writeWhere(w.add(" AND "), { place: table.place, fields: table.fields, field, filterKey: field }, indexWhere);
}

/**
 * Writes the clause for rows with the same columns as `row`. A conflict with a row outside the scope fails the
 * statement.
 */
export function writeConflict(w: Writer, table: SqlTable, conflict: Conflict, row: NewRow, returns: boolean): void {
  const { on, target, indexWhere, action } = conflict;
  const { assignsAtOnce } = w.dialect;
  const scoped = table.scope.length > 0;
  // Where assignments run in order, the first one checks the scope. Elsewhere a WHERE does.
  const checksFirst = scoped && !assignsAtOnce;
  const check = (): Writer => writeScopeCheckAssignment(w, table, on[0] as Field, "UNIQUE_VIOLATION");
  const assignments = [...(checksFirst ? [w.capture(check)] : []), ...assignmentsOf(w, table, conflict, row)];
  // DO NOTHING would neither return the stored row nor check its scope, so assign a column to itself.
  if (assignments.length === 0 && assignsAtOnce && (scoped || (returns && action !== "skip"))) {
    const { name, ref } = selfAssignableField(table);
    assignments.push(`${name} = ${ref}`);
  }
  const inline = (value: Param): string => literal(w.dialect, value);
  const condition =
    indexWhere === undefined ? undefined : w.capture(() => writeIndexCondition(w, table, indexWhere), inline);
  w.add(w.dialect.onConflict(target, assignments, condition));
  if (scoped && assignsAtOnce)
    writeScopeCheck(w.add(action === "skip" ? " WHERE NOT (" : " WHERE ("), table, "UNIQUE_VIOLATION").add(")");
}
