import type { Param } from "../dialects/dialect.ts";
import { isNode } from "../filter/operators.ts";
import { writeTables } from "../filter/where.ts";
import type { Field } from "../model/field.ts";
import { equalKeys, type SqlTable } from "../model/sql-table.ts";
import type { Statement, Writer } from "../writer.ts";
import { givenFields, writeCell } from "./assign.ts";
import { type Conflict, changesOf, writeConflict } from "./conflict.ts";
import type { NewRow } from "./new-rows.ts";
import { checksAnyway, endWrite, refuseOutside, startInside, stayInside } from "./scope-check.ts";
import { rememberingText } from "./statement-cache.ts";

/** Binds the rows' cells if they are all plain values, and tells whether they were. */
function bindAll(w: Writer, rows: readonly NewRow[], fields: readonly Field[]): boolean {
  if (fields.some((field) => field.wrapsWrites)) return false;
  const params: Param[] = new Array(rows.length * fields.length);
  let count = 0;
  for (let i = 0; i < rows.length; i++) {
    const { cells } = rows[i] as NewRow;
    for (let j = 0; j < fields.length; j++) {
      const cell = cells[(fields[j] as Field).index];
      if (cell === undefined || isNode(cell)) return false;
      params[count++] = cell;
    }
  }
  w.checkCount(count);
  w.params = params;
  return true;
}

function writeValues(w: Writer, table: SqlTable, rows: readonly NewRow[], fields: readonly Field[]): Writer {
  if (bindAll(w, rows, fields)) return w.add(table.placeholders(rows.length, fields.length));
  let opening = "(";
  for (const { cells } of rows) {
    for (const field of fields) {
      const cell = cells[field.index];
      w.add(field === fields[0] ? opening : ", ");
      if (cell === undefined) w.add("DEFAULT");
      // With no table, sql.column is refused. MySQL would read it as the default, even in an upsert.
      else writeCell(w, undefined, field, cell);
    }
    opening = "), (";
  }
  return w.add(")");
}

export interface InsertOptions {
  /** Whether the INSERT can have a RETURNING, which the dialect may not know of. */
  readonly canReturn: boolean;
  /** Whether it is to give its rows, if so. */
  readonly returning?: boolean;
  /** Makes it an upsert. */
  readonly conflict?: Conflict;
  /** Leaves out each row whose values for these fields a stored one has. It needs no unique index. */
  readonly unless?: readonly Field[];
}

/** Whether the values show that the rows end up inside the scope, whether they are new or in the way. */
export function insertsInside(table: SqlTable, rows: readonly NewRow[], conflict?: Conflict): boolean {
  const cells = changesOf(conflict);
  // What a conflict overwrites is the new row's own, but for the version and the computed columns.
  return startInside(table, rows) && (!conflict || stayInside(table, cells ? [{ cells }] : rows));
}

const isGenerated = ({ column }: Field): boolean | undefined =>
  column.autoIncrement || (column.insertOnly && column.hasDefault);

/** One INSERT for rows that fit together. If it cannot return, keeping them inside the scope is left to the caller. */
export function buildInsert(table: SqlTable, rows: readonly NewRow[], options: InsertOptions): Statement {
  const { canReturn, returning, conflict, unless } = options;
  const { dialect } = table.model;
  if (!conflict) refuseOutside(table, rows);
  const w = table.model.writer().add("INSERT INTO ").add(table.name);
  w.target = table.name;

  const fields = givenFields(table, rows);
  const empty = fields.length === 0;
  if (empty && !dialect.defaultKeyword) w.add(" DEFAULT VALUES");
  else {
    if (empty) fields.push(table.fields[0] as Field);
    for (const field of fields) w.add(field === fields[0] ? " (" : ", ").add(field.name);
    w.add(")");
    // A row as it was read holds what the database generated for it.
    if (conflict && !empty && fields.some(isGenerated)) w.add(dialect.overriding ?? "");
    if (unless) {
      writeValues(w.add(" SELECT * FROM (VALUES "), table, rows, fields).add(
        ") AS _rows WHERE NOT EXISTS (SELECT 1 FROM ",
      );
      w.add(writeTables(w, { target: table }));
      w.add(equalKeys(unless, (i) => `_rows.column${fields.indexOf(unless[i] as Field) + 1}`)).add(")");
    } else writeValues(w.add(" VALUES "), table, rows, fields);
  }

  const returns = canReturn && returning === true;
  if (conflict && !empty) writeConflict(w, table, conflict, rows[0] as NewRow, returns);
  const checks = checksAnyway(table, returns) || (canReturn && !insertsInside(table, rows, conflict));
  return endWrite(w, table, { returns, checks });
}

/** The INSERT ... RETURNING of one row. */
export const buildInsertOne = /* @__PURE__ */ rememberingText((table, row: NewRow) =>
  buildInsert(table, [row], { canReturn: true, returning: true }),
);
