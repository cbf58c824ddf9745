// Converts tables, as plainmeta/ddl holds them, to the JSON in which steps describe them.
import {
  deleteRule,
  sqlNames,
  type WantedForeignKey,
  type WantedIndex,
  type WantedTable,
} from "../catalog/compare/wanted.ts";
import { isPlain } from "../options.ts";
import { hex, isBytes } from "../schema/bytes.ts";
import { declaredValue, defaultsToNow } from "../schema/declared.ts";
import type { Column, SqlText } from "../schema/descriptor.ts";
import type { AnyRow } from "../schema/objects.ts";
import { COLUMN_OPTIONS, type ColumnSpec, canonicalJson, type Steps, type TableName } from "./format.ts";

export const tableName = ({ sqlSchema, sqlName }: WantedTable): TableName =>
  sqlSchema ? { schema: sqlSchema, name: sqlName } : sqlName;

/** `book`, or `shop.book`. */
export const labelOf = (name: TableName): string => (typeof name === "string" ? name : `${name.schema}.${name.name}`);

export const isSqlFill = (fill: unknown): fill is { sql: SqlText } =>
  isPlain(fill) && Object.keys(fill).length === 1 && Object.hasOwn(fill, "sql");

/** A constant of the column's type, as JSON. It is undefined if the constant does not fit the column. */
export function jsonConstant(column: Column, given: unknown): unknown {
  if (defaultsToNow({ ...column, default: given })) return given;
  const jsonItem = (item: unknown): unknown => {
    if (typeof item === "bigint") return `${item}`;
    return isBytes(item) ? hex(item) : JSON.parse(JSON.stringify(item));
  };
  const value = declaredValue(column, given);
  if (value === undefined) return undefined;
  return column.array && Array.isArray(value) ? value.map(jsonItem) : jsonItem(value);
}

export function columnSpec(column: Column): ColumnSpec {
  const given = column.version && !column.defaultSql ? (column.default ?? 0) : column.default;
  const hasConstant = given !== undefined && !(given === null && column.nullable);
  const isFilled = hasConstant || column.defaultSql !== undefined || column.autoIncrement;
  const options: AnyRow = {
    ...column,
    default: hasConstant ? jsonConstant(column, given) : undefined,
    // These two matter only where the database fills the column in a way that the descriptor does not state.
    hasDefault: column.hasDefault && !isFilled && !column.nullable,
    readOnly: column.readOnly && !isFilled,
  };
  const set = COLUMN_OPTIONS.filter(
    (name) => options[name] !== undefined && (options[name] !== false || name === "default"),
  );
  return JSON.parse(JSON.stringify(Object.fromEntries(set.map((name) => [name, options[name]]))));
}

export const isSameJson = (a: unknown, b: unknown): boolean => canonicalJson(a ?? null) === canonicalJson(b ?? null);

/** Whether two columns are the same to the database. */
export function isSameColumn(a: ColumnSpec, b: ColumnSpec): boolean {
  const comparable = ({ values, hasDefault, readOnly, ...rest }: ColumnSpec) => ({
    ...rest,
    values: values?.toSorted(),
  });
  return isSameJson(comparable(a), comparable(b));
}

/** Whether values have another type or stored form afterwards, so that a `fill` replaces every one. */
export const changesType = (a: ColumnSpec, b: ColumnSpec): boolean =>
  a.type !== b.type || Boolean(a.array) !== Boolean(b.array) || a.format !== b.format;

export function indexStep(table: WantedTable, index: WantedIndex): Steps["addIndex"] {
  const { columns, unique, desc = [], where, sqlName } = index;
  const tests = where.map(([column, value]) => [column.sqlName, value === null ? null : jsonConstant(column, value)]);
  return {
    addIndex: sqlNames(columns),
    table: tableName(table),
    ...(unique && { unique }),
    ...(desc.length > 0 && { desc: sqlNames(columns.filter((column) => desc.includes(column))) }),
    ...(tests.length > 0 && { where: Object.fromEntries(tests) }),
    ...(sqlName && { name: sqlName }),
  };
}

export function foreignKeyStep(table: WantedTable, key: WantedForeignKey): Steps["addForeignKey"] {
  return {
    addForeignKey: sqlNames(key.columns),
    table: tableName(table),
    references: { table: tableName(key.parent), columns: sqlNames(key.references) },
    onDelete: deleteRule(key) as Steps["addForeignKey"]["onDelete"],
  };
}
