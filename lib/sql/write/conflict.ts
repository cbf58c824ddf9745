// The conflict clause that turns an insert into an upsert.
import { invalidQuery } from "../../errors.ts";
import { type AnyRow, listOf } from "../../schema/objects.ts";
import type { Param } from "../dialects/dialect.ts";
import { singleQuote } from "../dialects/standard.ts";
import { isFragment, writeBracketed } from "../filter/fragment.ts";
import { writeWhere } from "../filter/where.ts";
import type { Field } from "../model/field.ts";
import type { SqlTable } from "../model/sql-table.ts";
import type { Writer } from "../writer.ts";
import { selfAssignableField, writeAssignments } from "./assign.ts";
import { type Cells, changedCells, type Filler } from "./cells.ts";
import type { NewRow } from "./new-rows.ts";
import { writeScopeCheck, writeScopeCheckAssignment } from "./scope-check.ts";

export interface Conflict {
  /** The columns of the unique index. Empty if it has an expression, since no lookup can then find its rows. */
  readonly on: readonly Field[];
  /** The SQL of the index's columns and expressions. */
  readonly target: readonly string[];
  /** The condition of a partial index, as a filter. */
  readonly indexWhere?: unknown;
  /**
   * What happens to the stored row on a conflict. `"overwrite"` writes the new row's values, and cells write those
   * changes. `"keep"` is an update that changes nothing, so that RETURNING includes the row. `"skip"` is no update.
   */
  readonly action: "overwrite" | "keep" | "skip" | Cells;
}

/** The database picks the index before it sees any parameter, so the values that identify it must be literals. */
function literal(value: Param): string {
  if (typeof value === "string" && !value.includes("\\")) return singleQuote(value);
  if (typeof value === "string" || ArrayBuffer.isView(value))
    invalidQuery('A value in "on" or "indexWhere" cannot hold bytes or a backslash. Write it as SQL in a fragment.');
  return Number(value) < 0 ? `(${value})` : `${value}`;
}

export function planConflict(table: SqlTable, options: AnyRow | undefined, filler: Filler): Conflict {
  const { on, indexWhere, update = true } = options ?? {};
  const parts = on === undefined ? table.needKey().map(({ key }) => key) : listOf(on);
  if (parts.length === 0) invalidQuery(`"on" ${table.place} names no column.`);
  const hasExpression = parts.some(isFragment);
  if ((hasExpression || indexWhere !== undefined) && !table.model.dialect.partialIndexes) {
    invalidQuery(
      `This database has no partial index, nor one on an expression, for an upsert ${table.place} to conflict on. Index a generated column, and name that in "on".`,
    );
  }
  return {
    on: hasExpression ? [] : parts.map((key) => table.field(key)),
    target: parts.map((part) =>
      isFragment(part)
        ? table.model.writer().capture((w) => writeBracketed(w, table, part), literal)
        : table.field(part).name,
    ),
    indexWhere,
    action: update === true ? "overwrite" : update === false ? "keep" : changedCells(table, update, filler),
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
  const condition = indexWhere === undefined ? undefined : w.capture(() => writeWhere(w, table, indexWhere), literal);
  w.add(w.dialect.onConflict(target, assignments, condition));
  if (scoped && assignsAtOnce)
    writeScopeCheck(w.add(action === "skip" ? " WHERE NOT (" : " WHERE ("), table, "UNIQUE_VIOLATION").add(")");
}
