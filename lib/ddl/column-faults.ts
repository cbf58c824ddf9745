// Why a column cannot be made. Each fault ends a sentence that begins with the column.
import type { Column } from "../schema/descriptor.ts";
import type { Engine } from "./engine.ts";
import { sqlFor, type WantedTable } from "./wanted.ts";

/** Whether a row that is given no value gets one, or NULL. */
const isFilled = ({ key }: Engine, column: Column): boolean =>
  Boolean(column.nullable || column.version) ||
  column.default !== undefined ||
  sqlFor(key, column.defaultSql) !== undefined;

export function creationFault(engine: Engine, column: Column): string | undefined {
  const option = column.readOnly ? "readOnly" : column.hasDefault && "hasDefault";
  if (option && !isFilled(engine, column) && !column.autoIncrement) {
    if (column.defaultSql) return `is required, but its "defaultSql" has no SQL for "${engine.key}".`;
    return `has "${option}", but does not say what fills it. Give it a "default" or "defaultSql", or create it yourself.`;
  }
  return engine.nameFault(column.sqlName) ?? engine.columnFault?.(column);
}

/** The table is taken to have rows, so that a change which works on an empty database works on a full one too. */
export function additionFault(engine: Engine, column: Column, table: WantedTable): string | undefined {
  if (column.primaryKey || column.autoIncrement) return "is missing, and a key or counter cannot be added to a table.";
  if (!isFilled(engine, column)) {
    return 'is missing, and stored rows would have no value. Make it "nullable", or give it a "default".';
  }
  return creationFault(engine, column) ?? engine.additionFault?.(column, table);
}
