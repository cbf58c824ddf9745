import type { Param } from "../dialects/dialect.ts";
import { isNode } from "../filter/operators.ts";
import { writeTables } from "../filter/where.ts";
import type { Field } from "../model/field.ts";
import { equalKeys, type SqlTable } from "../model/sql-table.ts";
import type { Statement, Writer } from "../writer.ts";
import { givenFields, writeCell } from "./assign.ts";
import { type Conflict, changesOf, writeConflict } from "./conflict.ts";
import type { NewRow } from "./new-rows.ts";
import { changesStayInScope, checksAnyway, endWrite, newRowsAreInScope, refuseRowsOutside } from "./scope-check.ts";
import { withStatementCache } from "./statement-cache.ts";

/** A fast path: binds all the cells at once if each needs only a placeholder. Returns whether it did. */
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
      // Passing no table refuses sql.column, which MySQL would read as the column's default, even in an upsert.
      else writeCell(w, undefined, field, cell);
    }
    opening = "), (";
  }
  return w.add(")");
}

interface InsertOptions {
  /** Whether the server accepts INSERT ... RETURNING. MariaDB does, although its dialect has no RETURNING. */
  readonly canReturn: boolean;
  /** Whether to return the rows, if it can. */
  readonly returning?: boolean;
  /** Makes it an upsert. */
  readonly conflict?: Conflict;
  /** Skips each row whose values for these fields are already stored. It needs no unique index. */
  readonly unless?: readonly Field[];
}

/**
 * Whether the values alone prove that the rows end up in the scope, both when inserted and when updated on a conflict.
 */
export function insertStaysInScope(table: SqlTable, rows: readonly NewRow[], conflict?: Conflict): boolean {
  const cells = changesOf(conflict);
  // A conflict writes the new row's values, but the version and generated columns can also change.
  return newRowsAreInScope(table, rows) && (!conflict || changesStayInScope(table, cells ? [{ cells }] : rows));
}

const isGenerated = ({ column }: Field): boolean | undefined =>
  column.autoIncrement || (column.insertOnly && column.hasDefault);

/** Builds the INSERT of one batch. Without `canReturn`, the caller must check that the rows are in the scope. */
export function buildInsert(table: SqlTable, rows: readonly NewRow[], options: InsertOptions): Statement {
  const { canReturn, returning, conflict, unless } = options;
  const { dialect } = table.model;
  if (!conflict) refuseRowsOutside(table, rows);
  const w = table.model.writer().add("INSERT INTO ").add(table.name);
  w.target = table.name;

  const fields = givenFields(table, rows);
  const empty = fields.length === 0;
  if (empty && !dialect.defaultKeyword) w.add(" DEFAULT VALUES");
  else {
    if (empty) fields.push(table.fields[0] as Field);
    for (const field of fields) w.add(field === fields[0] ? " (" : ", ").add(field.name);
    w.add(")");
    // A row that was read has values for identity columns, which PostgreSQL accepts only with OVERRIDING.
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
  const checks = checksAnyway(table, returns) || (canReturn && !insertStaysInScope(table, rows, conflict));
  return endWrite(w, table, { returns, checks });
}

/** Builds the INSERT ... RETURNING of one row. */
export const buildInsertOne = /* @__PURE__ */ withStatementCache((table, row: NewRow) =>
  buildInsert(table, [row], { canReturn: true, returning: true }),
);
