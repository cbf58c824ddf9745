// Translates the SQL names in a constraint violation to the schema's table and column names.
import type { ErrorCode } from "../../errors.ts";
import type { Column, IndexDescriptor } from "../../schema/descriptor.ts";
import type { AnyTable } from "../../schema/table.ts";
import type { Violation } from "../../sql/dialects/explanation.ts";
import type { Model } from "../../sql/model/model.ts";

type ColumnKeys = readonly string[];

const same = (a: string | undefined, b: string | undefined): boolean => a?.toLowerCase() === b?.toLowerCase();

/** The `table`, `constraint` and `columns` of an error, as far as they are known. `written` is the statement's table. */
export function describeViolation(
  model: Model,
  code: ErrorCode,
  written: string | undefined,
  reported: Violation,
): Violation {
  const links = [...model.relations.values()].flat().flatMap(({ link }) => link?.table ?? []);
  const tables = [...model.relations.keys(), ...links];
  const own = tables.find(({ name }) => name === written);
  // A trigger or a cascade can fail on another table.
  const table =
    !reported.table || same(own?.sqlName, reported.table)
      ? own
      : tables.find((one) => same(one.sqlName, reported.table));
  let { constraint } = reported;
  let columns: ColumnKeys | undefined;
  if (table) {
    const keys = reported.columns?.map((name) => columnsOf(table).find(({ sqlName }) => same(sqlName, name))?.key);
    if (keys?.every((key) => key !== undefined)) columns = keys;
    else if (constraint) columns = columnsNamed(model, table, code, constraint);
    if (code === "UNIQUE_VIOLATION")
      constraint ??= only(uniques(table).filter((one) => `${one.columns}` === `${columns}`))?.sqlName;
  }
  const name = table?.name ?? written ?? reported.table;
  return { ...(name && { table: name }), ...(constraint && { constraint }), ...(columns && { columns: [...columns] }) };
}

const columnsOf = (table: AnyTable): Column[] => Object.values(table.columns);
const only = <T>(candidates: readonly T[]): T | undefined => (candidates.length === 1 ? candidates[0] : undefined);

function uniques(table: AnyTable): IndexDescriptor[] {
  const singleColumn = columnsOf(table).flatMap(({ key, unique }) => (unique ? { columns: [key] } : []));
  const indexes: readonly IndexDescriptor[] = table.descriptor.indexes ?? [];
  return [...singleColumn, ...indexes.filter(({ unique }) => unique)];
}

/** Finds a constraint's columns from the name that its descriptor, `ensureTables` or the database would give it. */
function columnsNamed(model: Model, table: AnyTable, code: ErrorCode, name: string): ColumnKeys | undefined {
  const sqlNames = (keys: ColumnKeys): unknown[] => keys.map((key) => table.columns[key]?.sqlName);
  const conventional = (keys: ColumnKeys, suffix: string): boolean => {
    const fullName = [table.sqlName, ...sqlNames(keys), suffix].join("_");
    // A name that is too long, or already in use, ends in a hash.
    return name === fullName || (/_[\da-f]{8}$/.test(name) && fullName.startsWith(name.slice(0, -9)));
  };
  const single = columnsOf(table).map(({ key }) => [key]);
  if (code === "CHECK_VIOLATION") {
    // MariaDB names a column's check `table.column`.
    return only(single.filter((keys) => conventional(keys, "check") || name === `${table.sqlName}.${sqlNames(keys)}`));
  }
  if (code === "FOREIGN_KEY_VIOLATION") {
    const relations = model.relations.get(table) ?? [];
    return relations.find(({ kind, own }) => kind === "belongsTo" && conventional(own, "fkey"))?.own;
  }
  if (name === "PRIMARY" || name === `${table.sqlName}_pkey`) return table.primaryKey[0] ? table.primaryKey : undefined;
  // MySQL names a key after its first column.
  const fits = ({ columns, sqlName }: IndexDescriptor): boolean =>
    sqlName ? name === sqlName : conventional(columns, "key") || name === sqlNames(columns)[0];
  const fitting = uniques(table).filter(fits);
  return new Set(fitting.map(({ columns }) => `${columns}`)).size === 1 ? fitting[0]?.columns : undefined;
}
