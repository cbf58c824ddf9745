// Writes the values of an INSERT and the assignments of an UPDATE.
import { invalidQuery } from "../../errors.ts";
import { named, typeMismatch } from "../../schema/values.ts";
import type { Param } from "../dialects/dialect.ts";
import { isFragment, writeBracketed } from "../filter/fragment.ts";
import { isNode } from "../filter/operators.ts";
import type { Field } from "../model/field.ts";
import type { SqlTable } from "../model/sql-table.ts";
import type { Writer } from "../writer.ts";
import type { Cell, Cells } from "./cells.ts";
import { incrementOf } from "./increment.ts";
import { isNulText } from "./nul-text.ts";

/** A new row, or a change to a stored one. */
export interface HasCells {
  readonly cells: Cells;
}

/** The fields for which any of the rows has a cell. */
export function givenFields(table: SqlTable, rows: readonly HasCells[]): Field[] {
  return table.fields.filter(({ index }) => {
    for (const { cells } of rows) if (cells[index] !== undefined) return true;
    return false;
  });
}

/** Whether any of the rows has a fragment for this field. */
export function hasFragment(rows: readonly HasCells[], { index }: Field): boolean {
  for (const { cells } of rows) if (isFragment(cells[index])) return true;
  return false;
}

/** `stored` is the table whose current row a fragment or an increment reads. It is undefined for a new row. */
export function writeCell(w: Writer, stored: SqlTable | undefined, field: Field, cell: Cell): Writer {
  if (!isNode(cell)) return w.add(w.dialect.operand(field.column, w.bind(cell), "write"));
  const [amount, adder] = incrementOf(cell) ?? [];
  if (adder) {
    if (!stored)
      invalidQuery(`A new row has no value to increment in ${named(field.column)}. Use an upsert's "update" option.`);
    const amountSql = (): string =>
      isNode(amount) ? w.capture(() => writeBracketed(w, stored, amount)) : w.bind(amount as Param);
    return w.add(adder.sum(w.dialect, field, amountSql, isNode(amount)));
  }
  if (!stored && isNulText(cell)) typeMismatch("given", field.column, "\0");
  const [before, after] = w.dialect.coerce?.(field.column) ?? ["", ""];
  return writeBracketed(w.add(before), stored, cell).add(after);
}

/**
 * Writes `a = ..., b = ...` for the rows' cells and the version, and returns the last field assigned. For more than
 * one row, pass `writeValue`.
 */
export function writeAssignments(
  w: Writer,
  table: SqlTable,
  rows: readonly HasCells[],
  writeValue = (field: Field): unknown => writeCell(w, table, field, rows[0]?.cells[field.index] as Cell),
): Field {
  let last: Field | undefined;
  const assign = (field: Field): Writer => {
    if (last) w.add(", ");
    last = field;
    return w.add(field.name).add(" = ");
  };
  const given = givenFields(table, rows);
  // Fragments go first, since on MySQL each assignment sees the results of those before it.
  const computed = given.filter((field) => hasFragment(rows, field));
  for (const field of computed) {
    assign(field);
    writeValue(field);
    if (!w.dialect.assignsAtOnce) w.overwritten = [...(w.overwritten ?? []), field];
  }
  w.overwritten = undefined;
  for (const field of table.fields) {
    if (field === table.version) assign(field).add(field.ref).add(" + 1");
    else if (given.includes(field) && !computed.includes(field)) {
      assign(field);
      writeValue(field);
    }
  }
  if (last) return last;
  // SET needs at least one assignment.
  const unchanged = selfAssignableField(table);
  assign(unchanged).add(unchanged.ref);
  return unchanged;
}

/**
 * Picks a field for an assignment that changes nothing. Generated and identity columns cannot even be set to
 * themselves.
 */
export function selfAssignableField({ fields }: SqlTable): Field {
  return (fields.find(({ column }) => !(column.readOnly || column.autoIncrement || column.insertOnly)) ??
    fields.find(({ column }) => !(column.readOnly || column.autoIncrement)) ??
    fields[0]) as Field;
}

/** Counts the parameters that `write` binds. */
export function countParams(table: SqlTable, write: (w: Writer) => unknown): number {
  const w = table.model.writer();
  write(w);
  return w.params.length;
}
