import type { Param } from "../dialects/dialect.ts";
import { isNode } from "../filter/operators.ts";
import type { SqlTable } from "../model/sql-table.ts";
import type { Statement } from "../writer.ts";
import { MAX_BATCH_ROWS, MAX_BATCH_SIZE } from "./batches.ts";
import type { Cells, Filler } from "./cells.ts";
import { buildInsert } from "./insert.ts";
import type { InsertRequest } from "./insert-plan.ts";
import { planRow, planRows } from "./new-rows.ts";

/**
 * Copies the cells into `params` from `start` on, and returns their total size. Returns undefined if the row has a
 * fragment or an increment, or does not have the same columns as `like`.
 */
function bindLike(params: Param[], start: number, cells: Cells, like: Cells): number | undefined {
  let size = 0;
  let next = start;
  for (let i = 0; i < cells.length; i++) {
    const cell = cells[i];
    if ((cell === undefined) !== (like[i] === undefined)) return undefined;
    if (typeof cell === "string") size += cell.length;
    else if (cell === undefined) continue;
    else if (typeof cell === "object" && cell !== null) {
      if (isNode(cell)) return undefined;
      size += cell.length;
    }
    params[next++] = cell;
  }
  return size;
}

/**
 * The fast path for a bulk insert that returns a count, whose rows mostly have the same columns and no fragments.
 * Binding each row as soon as it is checked halves the cost, since its cells need not be kept. From the first row that
 * differs, the rows are left for `planInsert`.
 */
export function bindUniform(table: SqlTable, rows: readonly unknown[], filler: Filler): InsertRequest {
  const prebuilt: Statement[] = [];
  if (rows.length === 0 || table.scope.length > 0) return { rows: planRows(table, rows, filler), returning: false };
  const first = planRow(table, rows[0], filler);
  const width = first.cells.filter((cell) => cell !== undefined).length;
  const maxRows = Math.min(MAX_BATCH_ROWS, rows.length, Math.floor(table.model.dialect.maxParams / width));
  let params: Param[] = new Array(maxRows * width);
  let count = 0;
  let size = 0;
  const close = (): void => {
    if (count === 0) return;
    params.length = count * width;
    // Statements with the same number of rows share their text.
    const last = prebuilt.at(-1);
    const like =
      last?.params.length === params.length ? last : buildInsert(table, Array(count).fill(first), { canReturn: false });
    prebuilt.push({ ...like, params });
    params = new Array(maxRows * width);
    count = size = 0;
  };

  for (let i = 0; i < rows.length; i++) {
    const row = i === 0 ? first : planRow(table, rows[i], filler);
    const rowSize = bindLike(params, count * width, row.cells, first.cells);
    // A large row is left to `batches`, which checks its size before adding it to a statement.
    if (rowSize === undefined || rowSize > MAX_BATCH_SIZE / 2 || width === 0) {
      close();
      return { prebuilt, rows: [row, ...planRows(table, rows.slice(i + 1), filler)], returning: false };
    }
    size += rowSize;
    if (++count >= maxRows || size > MAX_BATCH_SIZE / 2) close();
  }
  close();
  return { prebuilt, rows: [], returning: false };
}
