// Most writes are of one row of plain values, with no scope. Their text follows from which columns are given.
import type { Param } from "../dialects/dialect.ts";
import { isNode } from "../filter/operators.ts";
import type { SqlTable } from "../model/sql-table.ts";
import type { Statement } from "../writer.ts";
import type { HasCells } from "./assign.ts";

// One bit for each column.
const MAX_COLUMNS = 30;
const MAX_SHAPES = 100;

type Build<R> = (table: SqlTable, row: R) => Statement;

/** Makes `build` remember its text for each table and choice of columns. It must bind the cells, then as `bindRest`. */
export function rememberingText<R extends HasCells>(
  build: Build<R>,
  bindRest?: (params: Param[], row: R) => void,
): Build<R> {
  const tables = new WeakMap<object, Map<number, Statement>>();
  return (table, row) => {
    const { cells } = row;
    if (cells.length > MAX_COLUMNS || table.scope.length > 0) return build(table, row);
    const params: Param[] = [];
    let shape = 0;
    for (let i = 0; i < cells.length; i++) {
      const cell = cells[i];
      if (cell === undefined) continue;
      if (isNode(cell)) return build(table, row);
      shape |= 1 << i;
      params.push(cell);
    }
    bindRest?.(params, row);

    const shapes = tables.get(table.cache);
    const known = shapes?.get(shape);
    if (known) return { sql: known.sql, params, expect: known.expect, writes: true, table: known.table };
    const built = build(table, row);
    // How a time is compared can depend on its spelling.
    if (table.key.some(({ column }) => column.format)) return built;
    const kept = shapes && shapes.size < MAX_SHAPES ? shapes : new Map();
    tables.set(table.cache, kept.set(shape, { ...built, params: [] }));
    return built;
  };
}
