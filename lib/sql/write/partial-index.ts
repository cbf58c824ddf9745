// Finds the described partial unique index that an upsert conflicts on.
import { declaredValue } from "../../schema/declared.ts";
import type { IndexDescriptor } from "../../schema/descriptor.ts";
import type { AnyRow } from "../../schema/objects.ts";
import { decodeCustom } from "../../schema/values.ts";
import { binaryOp } from "../filter/operators.ts";
import { conjunctsOf } from "../filter/scope/patterns.ts";
import { writeWhere } from "../filter/where.ts";
import type { Field } from "../model/field.ts";
import type { SqlTable } from "../model/sql-table.ts";

/** An index's condition as a filter. */
function filterOf(table: SqlTable, where: AnyRow = {}): AnyRow {
  const pairs = Object.keys(where).map((key): [string, unknown] => {
    const { column } = table.field(key);
    return [key, where[key] === null ? null : decodeCustom(column, declaredValue(column, where[key]))];
  });
  return Object.fromEntries(pairs);
}

/** A filter finds a decimal in any of its stored forms, but the index is identified by a plain `=`. */
function asIndexed(table: SqlTable, filter: AnyRow): AnyRow {
  const isDecimal = (key: string): boolean => table.field(key).column.type === "decimal" && filter[key] !== null;
  return Object.fromEntries(
    Object.entries(filter).map(([key, value]) => [key, isDecimal(key) ? binaryOp("=", value) : value]),
  );
}

/** Describes each ANDed part of a filter by its SQL and values, so that `null` and `isNull()` compare as equal. */
function partsOf(table: SqlTable, filter: unknown): string {
  const parts = conjunctsOf(filter).map((part) => {
    const w = table.model.writer();
    writeWhere(w, table, part);
    return `${w.text} ${w.params}`;
  });
  return parts.sort().join();
}

/**
 * Returns the condition of the one partial unique index on these columns, or of the one that `indexWhere` names.
 * Without `indexWhere`, a unique key over all the rows comes first.
 */
export function describedCondition(table: SqlTable, on: readonly Field[], indexWhere: unknown): AnyRow | undefined {
  const { descriptor, primaryKey } = table.definition;
  const isOn = (keys: readonly string[]): boolean =>
    keys.length === on.length && on.every(({ key }) => keys.includes(key));
  const indexes: readonly IndexDescriptor[] | undefined = descriptor.indexes;
  if (!indexes) return undefined;
  const filters = indexes
    .filter(({ unique, columns }) => unique && isOn(columns))
    .map(({ where }) => filterOf(table, where));
  if (indexWhere !== undefined) {
    const chosen = filters.find((filter) => partsOf(table, filter) === partsOf(table, indexWhere));
    return chosen && asIndexed(table, chosen);
  }
  const [filter = {}, other] = filters;
  const isFull = isOn(primaryKey) || (on.length === 1 && on[0]?.column.unique) || Object.keys(filter).length === 0;
  return isFull || other ? undefined : asIndexed(table, filter);
}
