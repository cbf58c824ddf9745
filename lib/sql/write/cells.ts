import { invalidQuery, invalidValue, quoted } from "../../errors.ts";
import { isPlain } from "../../options.ts";
import { isBytes } from "../../schema/bytes.ts";
import type { AnyRow } from "../../schema/objects.ts";
import { isText, named } from "../../schema/values.ts";
import type { Param } from "../dialects/dialect.ts";
import { isFragment } from "../filter/fragment.ts";
import { plainRow } from "../filter/keys.ts";
import type { Node } from "../filter/operators.ts";
import type { Field } from "../model/field.ts";
import type { SqlTable } from "../model/sql-table.ts";
import { incrementOf } from "./increment.ts";
import { keptText } from "./nul-text.ts";

/** What a write puts in one column: a value, a fragment, or an increment whose amount is encoded. */
export type Cell = Param | Node;

/** A row's cells by field index. Those left out are undefined. */
export type Cells = (Cell | undefined)[];

function toCell(table: SqlTable, field: Field, value: unknown): Cell {
  const { column, plain } = field;
  // Most values are text or integers that go as they are, and testing that here saves several calls.
  if (plain === "text" ? !column.maxLength && isText(value) : plain === "integer" && Number.isSafeInteger(value))
    return value as Param;
  if (isFragment(value)) return value;
  const increment = incrementOf(value);
  if (increment) return increment[1].checked(field, increment[0]);
  let param: Param;
  try {
    param = field.encodeWrite(value);
  } catch (error) {
    // Looking only at refused values spares every other one a second call of its codec.
    const kept = keptText(table, field, value);
    if (kept) return kept;
    throw error;
  }
  if (param === null && !column.nullable)
    invalidValue(`The value for ${named(column)} is null, and the column is not nullable.`);
  return param;
}

function isEmpty(value: unknown): boolean {
  if (Array.isArray(value) || isBytes(value)) return value.length === 0;
  return isPlain(value) ? Object.keys(value).length === 0 : !value && !Number.isNaN(value);
}

/**
 * Encodes the values that a row gives for the fields that `takes` accepts. An update skips the relations of a row
 * that was loaded with them. An insert refuses them, since they would be lost.
 */
export function givenCells(
  table: SqlTable,
  given: unknown,
  takes: (field: Field) => boolean,
  skipsRelations: boolean,
): Cells {
  const row = plainRow(table, given);
  const cells: Cells = new Array(table.fields.length);
  let next = 0;
  for (const key in row) {
    // Keys mostly come in the columns' order, which spares a lookup.
    const field = table.fields[next]?.key === key ? table.fields[next] : table.byKey.get(key);
    const value = row[key];
    if (field) {
      next = (field.index + 1) % cells.length;
      const omitted = value === undefined || (field.column.omitEmpty && isEmpty(value));
      if (!omitted && takes(field)) cells[field.index] = toCell(table, field, value);
    } else if (!table.hasRelation(key)) table.unknownKey(key);
    else if (!skipsRelations && value !== undefined) {
      invalidQuery(
        `Relation ${quoted(key)} ${table.place} is not written with the row. Use syncIds, or write its rows.`,
      );
    }
  }
  return cells;
}

/** Fills cells with values of the library's own making, and notes them in `generated` if that is given. */
export class Filler {
  readonly #table: SqlTable;
  readonly #generated: AnyRow | undefined;
  #now: Date | undefined = undefined;

  constructor(table: SqlTable, generated?: AnyRow) {
    this.#table = table;
    this.#generated = generated;
  }

  note(field: Field, value: unknown): void {
    if (this.#generated) this.#generated[field.key] = value;
  }

  fill(cells: Cells, field: Field, value: unknown): void {
    this.note(field, value);
    cells[field.index] = toCell(this.#table, field, value);
  }

  /** One call reads the clock once. */
  touch(cells: Cells, field: Field): void {
    this.#now ??= this.#table.model.now();
    const now = this.#now;
    this.fill(cells, field, field.column.format === "unix" ? new Date(Math.floor(+now / 1000) * 1000) : now);
  }

  /** Adds the times that every change of a row sets. */
  touchChanged(cells: Cells): Cells {
    for (const field of this.#table.filled)
      if (field.column.touch === "write" && cells[field.index] === undefined) this.touch(cells, field);
    return cells;
  }
}

const isFixed = ({ column }: Field): boolean =>
  Boolean(column.readOnly || column.insertOnly || column.version || column.touch === "insert");

/** A row that was read holds all its columns, so `update` passes over those that it does not write. */
export const updatable = (field: Field): boolean =>
  !(isFixed(field) || field.column.primaryKey || field.column.autoIncrement || field.column.touch);

const changeable = (field: Field): boolean =>
  !isFixed(field) || invalidQuery(`The descriptor does not allow changes to ${named(field.column)}.`);

/** The cells of changes that name no row: those of `updateWhere`, or of an upsert's `update`. */
export function changedCells(table: SqlTable, changes: unknown, filler: Filler): Cells {
  const cells = givenCells(table, changes, changeable, false);
  if (cells.every((cell) => cell === undefined)) {
    invalidQuery(`There is nothing to change ${table.place}: every value is undefined or omitted as empty.`);
  }
  return filler.touchChanged(cells);
}
