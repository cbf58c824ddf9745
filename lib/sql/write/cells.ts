import { invalidQuery, invalidValue, quoted } from "../../errors.ts";
import { isPlain } from "../../options.ts";
import { isBytes } from "../../schema/bytes.ts";
import type { AnyRow } from "../../schema/objects.ts";
import { Encoded, isText, named } from "../../schema/values.ts";
import type { Param } from "../dialects/dialect.ts";
import { isFragment } from "../filter/fragment.ts";
import { rowObject } from "../filter/keys.ts";
import type { Node } from "../filter/operators.ts";
import type { Field } from "../model/field.ts";
import type { SqlTable } from "../model/sql-table.ts";
import { valueFromScope } from "./from-scope.ts";
import { refuseIncoming } from "./incoming.ts";
import { incrementOf } from "./increment.ts";
import { unchangedNulText } from "./nul-text.ts";

/** What a write puts in one column: an encoded value, a fragment, or an increment with an encoded amount. */
export type Cell = Param | Node;

/** A row's cells by field index. An omitted column is undefined. */
export type Cells = (Cell | undefined)[];

function toCell(table: SqlTable, field: Field, value: unknown): Cell {
  const { column, simpleType } = field;
  // Most values are text or integers that need no conversion. Testing for that here saves several calls.
  if (
    simpleType === "text" ? !column.maxLength && isText(value) : simpleType === "integer" && Number.isSafeInteger(value)
  )
    return value as Param;
  if (isFragment(value)) return value;
  const increment = incrementOf(value);
  if (increment) return increment[1].encode(field, increment[0]);
  refuseIncoming(field, value);
  let param: Param;
  try {
    param = field.encodeWrite(value);
  } catch (error) {
    // Checking for NUL only after a failure avoids a second call of the codec for every other value.
    const kept = unchangedNulText(table, field, value);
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
 * Encodes a row's values for the fields that `takes` accepts. An update skips the relations of a row
 * that was loaded with them. An insert refuses them, since they would be lost.
 */
export function givenCells(
  table: SqlTable,
  given: unknown,
  takes: (field: Field) => boolean,
  skipsRelations: boolean,
): Cells {
  const row = rowObject(table, given);
  const cells: Cells = new Array(table.fields.length);
  let next = 0;
  for (const key in row) {
    // Keys usually come in the order of the columns, so trying the next field first saves a lookup.
    const field = table.fields[next]?.key === key ? table.fields[next] : table.byKey.get(key);
    const value = row[key];
    if (field) {
      next = (field.index + 1) % cells.length;
      const omitted = value === undefined || (field.column.omitEmpty && isEmpty(value));
      if (!omitted && takes(field)) cells[field.index] = toCell(table, field, value);
    } else if (!table.hasRelation(key)) table.unknownKey(key);
    else if (!skipsRelations && value !== undefined) {
      invalidQuery(
        `Relation ${quoted(key)} ${table.place} is not written with the row. Use syncIds, write its rows, or name it in the "nested" option of insert or update.`,
      );
    }
  }
  return cells;
}

/** Fills cells with generated ids, times and versions. For the builder, it also records them in `generated`. */
export class Filler {
  readonly #table: SqlTable;
  readonly #generated: AnyRow | undefined;
  #now: Date | undefined = undefined;
  #scoped: Cells | undefined = undefined;

  constructor(table: SqlTable, generated?: AnyRow) {
    this.#table = table;
    this.#generated = generated;
  }

  record(field: Field, value: unknown): void {
    if (this.#generated) this.#generated[field.key] = value;
  }

  fill(cells: Cells, field: Field, value: unknown): void {
    this.record(field, value);
    cells[field.index] = toCell(this.#table, field, value);
  }

  /** Sets a cell to the current time, which is the same for every row and column of one call. */
  touch(cells: Cells, field: Field): void {
    this.#now ??= this.#table.model.now();
    const now = this.#now;
    this.fill(cells, field, field.column.format === "unix" ? new Date(Math.floor(+now / 1000) * 1000) : now);
  }

  /** Sets a cell to the scope's value, which is looked up once for all the rows of a call. */
  fromScope(cells: Cells, field: Field): void {
    this.#scoped ??= [];
    if (this.#scoped[field.index] === undefined) {
      const value = valueFromScope(this.#table, field);
      this.#scoped[field.index] = toCell(this.#table, field, value);
      this.record(field, value instanceof Encoded ? value.source : value);
    }
    cells[field.index] = this.#scoped[field.index];
  }

  /** Sets the `touch: "write"` columns that have no value yet. */
  touchChanged(cells: Cells): Cells {
    for (const field of this.#table.filled)
      if (field.column.touch === "write" && cells[field.index] === undefined) this.touch(cells, field);
    return cells;
  }
}

const isFixed = ({ column }: Field): boolean =>
  Boolean(column.readOnly || column.insertOnly || column.version || column.touch === "insert");

/** Whether `update` writes a field. It ignores the others, since a row that was read has all its columns. */
export const updatable = (field: Field): boolean =>
  !(isFixed(field) || field.column.primaryKey || field.column.autoIncrement || field.column.touch);

const changeable = (field: Field): boolean =>
  !isFixed(field) || invalidQuery(`The descriptor does not allow changes to ${named(field.column)}.`);

/** Encodes the changes of an `updateWhere`, or of an upsert's `update` option. */
export function changedCells(table: SqlTable, changes: unknown, filler: Filler): Cells {
  const cells = givenCells(table, changes, changeable, false);
  if (cells.every((cell) => cell === undefined)) {
    invalidQuery(`There is nothing to change ${table.place}: every value is undefined or omitted as empty.`);
  }
  return filler.touchChanged(cells);
}
