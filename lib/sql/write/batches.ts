// Splits the rows of a bulk write into batches that each fit in one statement, and keeps their order.
import { signature, type Tuple } from "../filter/keys.ts";
import { isNode } from "../filter/operators.ts";
import { writeScope } from "../filter/where.ts";
import type { Field } from "../model/field.ts";
import type { SqlTable } from "../model/sql-table.ts";
import { countParams, type HasCells, writeAssignments, writeCell } from "./assign.ts";
import type { Cell } from "./cells.ts";
import { type Conflict, changesOf } from "./conflict.ts";
import { type NewRow, tupleOf } from "./new-rows.ts";

export const MAX_BATCH_ROWS = 500;
// Rows that are sent as one array per column need no parameters of their own, so a statement can take many more.
const MAX_LISTED_ROWS = 50_000;
// In characters or bytes. At three bytes per character, this still fits in MariaDB's default packet of 16 MiB.
export const MAX_BATCH_SIZE = 4_000_000;

interface SplitRules<R> {
  /** Whether the rows are sent as one array per column. */
  readonly listed?: boolean;
  /** How many parameters a statement needs besides those of its rows and its scope. */
  readonly reserved?: number;
  /** How many parameters a row needs, given the number that its cells need. */
  params(cellParams: number, row: R): number;
  /** Two rows with the same key go into separate statements. */
  keyOf(row: R): Tuple | undefined;
  fitTogether?(a: R, b: R): boolean;
}

const paramsOf = (table: SqlTable, index: number, cell: Cell): number =>
  countParams(table, (w) => writeCell(w, table, table.fields[index] as Field, cell));

export function split<R extends HasCells>(table: SqlTable, rows: readonly R[], how: SplitRules<R>): R[][] {
  // The scope is written at most twice: once to select the rows, and once to check them after the write.
  const scopeParams = 2 * countParams(table, (w) => writeScope(w, table, " AND "));
  const maxParams = how.listed ? Infinity : table.model.dialect.maxParams - scopeParams - (how.reserved ?? 0);
  const maxRows = how.listed ? MAX_LISTED_ROWS : MAX_BATCH_ROWS;
  const result: R[][] = [];
  const keys = new Set<unknown>();
  let batch: R[] = [];
  let batchSize = 0;
  let batchParams = 0;
  for (const row of rows) {
    const { cells } = row;
    let size = 0;
    let cellParams = cells.length;
    for (let i = 0; i < cells.length; i++) {
      const cell = cells[i];
      if (typeof cell === "string") size += cell.length;
      else if (cell === undefined) cellParams--;
      else if (typeof cell === "object" && cell !== null) {
        if (!isNode(cell)) size += cell.length;
        else cellParams += paramsOf(table, i, cell) - 1;
      }
    }
    const params = how.params(cellParams, row);
    const tuple = how.keyOf(row);
    const key = tuple && signature(tuple);
    const full = batch.length >= maxRows || batchSize + size > MAX_BATCH_SIZE || batchParams + params > maxParams;
    if (full || !batch[0] || (tuple && keys.has(key)) || how.fitTogether?.(batch[0], row) === false) {
      batch = [];
      result.push(batch);
      batchSize = batchParams = 0;
      keys.clear();
    }
    batch.push(row);
    batchSize += size;
    batchParams += params;
    if (tuple) keys.add(key);
  }
  return result;
}

/**
 * Whether two new rows can share a statement. Upserts must overwrite the same columns, and SQLite has no DEFAULT
 * keyword.
 */
function fitTogether(table: SqlTable, a: NewRow, b: NewRow): boolean {
  const { overwrites } = a;
  if (!overwrites && table.model.dialect.defaultKeyword) return true;
  if (
    overwrites &&
    (overwrites.length !== b.overwrites?.length || overwrites.some((one, i) => one !== b.overwrites?.[i]))
  ) {
    return false;
  }
  let empty = true;
  for (let i = 0; i < a.cells.length; i++) {
    if ((a.cells[i] === undefined) !== (b.cells[i] === undefined)) return false;
    empty &&= a.cells[i] === undefined;
  }
  return !empty;
}

export function batches(table: SqlTable, rows: readonly NewRow[], conflict?: Conflict): NewRow[][] {
  const cells = changesOf(conflict);
  return split(table, rows, {
    reserved: cells && countParams(table, (w) => writeAssignments(w, table, [{ cells }])),
    params: (cellParams) => cellParams,
    // PostgreSQL refuses to update one row twice in a statement. If the index is on an expression, any two rows may
    // conflict. `on` is then empty, so all rows have the same key, and each gets its own statement.
    keyOf(row) {
      const tuple = conflict && tupleOf(row, conflict.on);
      return tuple?.includes(undefined as never) ? undefined : tuple;
    },
    fitTogether: (a, b) => fitTogether(table, a, b),
  });
}
