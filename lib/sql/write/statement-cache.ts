// Most writes are of one row, with no scope, fragment or increment. Their SQL then depends only on which columns have
// a value, so it is cached under that set of columns.
import type { Param } from "../dialects/dialect.ts";
import { isNode } from "../filter/operators.ts";
import { BoundedMap } from "../model/bounded-map.ts";
import type { SqlTable } from "../model/sql-table.ts";
import type { Statement } from "../writer.ts";
import type { HasCells } from "./assign.ts";

// The cache key is an integer with one bit for each column.
const MAX_COLUMNS = 30;
const MAX_SHAPES = 100;

type Build<R> = (table: SqlTable, row: R) => Statement;

/** Adds the cache to `build`, which must bind the cells in column order, and then the values that `bindRest` adds. */
export function withStatementCache<R extends HasCells>(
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
    // The SQL that compares a time with a `format` can depend on the value, so it is not cached.
    if (table.key.some(({ column }) => column.format)) return built;
    const kept = shapes ?? new BoundedMap<number, Statement>(MAX_SHAPES);
    tables.set(table.cache, kept.set(shape, { ...built, params: [] }));
    return built;
  };
}
