// Why a column cannot be created. Each fault is the rest of a sentence whose subject is the column.

import { sqlFor, type WantedTable } from "../catalog/compare/wanted.ts";
import type { Column } from "../schema/descriptor.ts";
import type { Engine } from "./engine.ts";

/** Whether an insert may leave the column out, because it then gets a default or NULL. */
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

/** Assumes that the table has rows, so that a change which works in development also works in production. */
export function additionFault(engine: Engine, column: Column, table: WantedTable): string | undefined {
  if (column.primaryKey || column.autoIncrement)
    return "is missing, and a key or autoIncrement column cannot be added to a table.";
  if (!isFilled(engine, column)) {
    return 'is missing, and stored rows would have no value. Make it "nullable", or give it a "default".';
  }
  return creationFault(engine, column) ?? engine.additionFault?.(column, table);
}
