import { invalidValue } from "../../errors.ts";
import { decodeCustom, named } from "../../schema/values.ts";
import type { Tuple } from "../filter/keys.ts";
import { isNode } from "../filter/operators.ts";
import type { Field } from "../model/field.ts";
import type { SqlTable } from "../model/sql-table.ts";
import { type Cells, type Filler, givenCells } from "./cells.ts";

export interface NewRow {
  readonly cells: Cells;
  /** For an upsert: the fields that a conflict overwrites. */
  readonly overwrites: readonly Field[] | undefined;
}

const insertable = (field: Field): boolean => !field.column.readOnly;

/** Checks and encodes a row, and fills in its id, version, times and tenant. An upsert passes its conflict's `kept`. */
export function planRow(table: SqlTable, row: unknown, filler: Filler, kept?: readonly Field[]): NewRow {
  const { required, filled } = table;
  const cells = givenCells(table, row, insertable, false);
  const overwrites = kept && overwritten(table, cells, kept);
  for (let i = 0; i < required.length; i++) {
    const { index, column } = required[i] as Field;
    if (cells[index] === undefined)
      invalidValue(`A new row needs a value for ${named(column)}. If the database fills it, set "hasDefault".`);
  }
  for (let i = 0; i < filled.length; i++) {
    const field = filled[i] as Field;
    const { touch, generate, fromScope, type } = field.column;
    if (cells[field.index] !== undefined && !(kept && touch === "write")) continue;
    if (touch) filler.touch(cells, field);
    else if (fromScope) filler.fromScope(cells, field);
    else if (generate)
      filler.fill(cells, field, generate === "uuid" ? decodeCustom(field.column, table.model.newId()) : generate());
    else filler.fill(cells, field, type === "bigint" ? 0n : 0);
  }
  return { cells, overwrites };
}

export function planRows(table: SqlTable, rows: readonly unknown[], filler: Filler, kept?: readonly Field[]): NewRow[] {
  const planned: NewRow[] = new Array(rows.length);
  for (let i = 0; i < rows.length; i++) planned[i] = planRow(table, rows[i], filler, kept);
  return planned;
}

/**
 * The fields that a conflict overwrites. Only the caller's values count: a generated id must not replace a stored one.
 */
function overwritten(table: SqlTable, cells: Cells, kept: readonly Field[]): Field[] {
  return table.fields.filter((field) => {
    const { primaryKey, autoIncrement, insertOnly, version, touch } = field.column;
    if (primaryKey || autoIncrement || insertOnly || version || kept.includes(field)) return false;
    return touch ? touch === "write" : cells[field.index] !== undefined;
  });
}

export const tupleOf = (row: NewRow, fields: readonly Field[]): Tuple =>
  fields.map(({ index }) => row.cells[index]) as Tuple;

/** Whether a row can be looked up by these fields: each has a value that is neither null nor computed in SQL. */
export const hasKey = (row: NewRow, fields: readonly Field[]): boolean =>
  fields.length > 0 && tupleOf(row, fields).every((cell) => (cell ?? null) !== null && !isNode(cell));

/** Whether one of these fields is an `autoIncrement` column whose 0 the database would replace with a new number. */
export const isRenumbered = ({ model }: SqlTable, { cells }: NewRow, fields: readonly Field[]): boolean =>
  model.dialect.renumbersZero === true &&
  fields.some(({ column, index }) => column.autoIncrement && (cells[index] === 0 || cells[index] === "0"));
