// Differences in a column that stop nothing. Each note is the rest of a sentence whose subject is the column.
// A column that plainmeta/ddl has just created gets none, even where the engine made it choose another size.
import { quoted } from "../../errors.ts";
import type { Column } from "../../schema/descriptor.ts";
import type { CatalogColumn } from "../catalog.ts";
import { aboutColumn, type Finding } from "./differences.ts";
import { compareSql, mentions } from "./sql-expressions.ts";
import type { CompareContext } from "./stored.ts";
import { sqlFor, type WantedTable } from "./wanted.ts";

/** The lengths that text with no `maxLength` gets on MySQL, if it is a key or a unique index by itself. */
const MYSQL_KEY_LENGTHS = [255, 768];
/** The digits that a decimal with no `precision` or `scale` gets on MySQL, before and after the point. */
const MYSQL_WHOLE_DIGITS = 35;
const MYSQL_SCALE = 30;

/** By PostgreSQL's internal name, or MySQL's declared one. */
const NARROW_INTEGER = /^(int[24](\[])?$|(tiny|small|medium)?int\b)/;

/** Whether the length of this text column is one that MySQL's limit on a key would have forced. */
function isSizedForKey(table: WantedTable, column: Column, length: number): boolean {
  const uniques = table.indexes.filter(({ unique, where }) => unique && where.length === 0);
  const keys = [table.primaryKey, ...uniques.map(({ columns }) => columns)].filter((key) => key.includes(column));
  return keys.some((key) => key.length > 1 || MYSQL_KEY_LENGTHS.includes(length));
}

function lengthNote(
  { engine }: CompareContext,
  table: WantedTable,
  column: Column,
  actual: CatalogColumn,
): string | undefined {
  const { maxLength: described } = column;
  const { maxLength: length } = actual;
  if (column.type === "json" && length !== undefined) return `holds only ${length} characters of JSON in the database.`;
  if (column.type !== "text" || column.values) return undefined;
  if (described === undefined) {
    if (length === undefined || (engine === "mysql" && isSizedForKey(table, column, length))) return undefined;
    return `holds only ${length} characters in the database, but has no "maxLength".`;
  }
  if (length !== undefined) {
    return length > described
      ? `holds ${length} characters in the database, but "maxLength" is ${described}.`
      : undefined;
  }
  // MySQL gets LONGTEXT where a row has no room for a VARCHAR, and a list that is stored as JSON has no limit.
  const isUnlimited = /^text$/i.test(actual.sqlType) && !column.array;
  return isUnlimited ? `has no limit in the database, but "maxLength" is ${described}.` : undefined;
}

function numberNote(
  { engine }: CompareContext,
  { type, scale, precision }: Column,
  actual: CatalogColumn,
): string | undefined {
  if (type === "bigint" && engine !== "sqlite" && NARROW_INTEGER.test(actual.alias ?? actual.sqlType)) {
    return `is ${actual.sqlType} in the database, which cannot hold every bigint.`;
  }
  const stored = (actual.element ?? actual).shapes[0];
  if (type !== "decimal" || stored?.scale === undefined) return undefined;
  if (scale === undefined) {
    return stored.scale < MYSQL_SCALE ? `has a scale of ${stored.scale} in the database, but no "scale".` : undefined;
  }
  const digits = actual.precision;
  if (digits === undefined) return undefined;
  if (precision === undefined) {
    const isNarrow = digits < MYSQL_WHOLE_DIGITS + scale;
    return isNarrow ? `holds only ${digits} digits in the database, but has no "precision".` : undefined;
  }
  return digits > precision ? `holds ${digits} digits in the database, but "precision" is ${precision}.` : undefined;
}

function valuesNote(
  context: CompareContext,
  table: WantedTable,
  column: Column,
  actual: CatalogColumn,
): string | undefined {
  const { values } = column;
  const { allowed } = actual;
  // An enum type that differs from `values` is a problem.
  if (column.type !== "text" || (values && (actual.element ?? actual).shapes[0]?.values)) return undefined;
  if (allowed) {
    const extra = allowed
      .filter((value) => !values?.includes(value))
      .map(quoted)
      .join(", ");
    if (!values) return `allows only ${extra} in the database, but has no "values".`;
    return extra ? `allows ${extra} in the database, but not in "values".` : undefined;
  }
  if (!values || (column.array && !actual.element)) return undefined;
  // MySQL allows no check on a column that a foreign key may set.
  const isSet = table.foreignKeys.some(({ columns, onDelete }) => onDelete === "set null" && columns.includes(column));
  const hasCheck = context.tables.get(table)?.checks.some(({ sql }) => mentions(context, sql, column));
  const isExcused = hasCheck || actual.sqlType === "enum" || (isSet && context.engine === "mysql");
  return isExcused ? undefined : 'has "values", but the database allows any text.';
}

function defaultNote(context: CompareContext, column: Column, actual: CatalogColumn): string | undefined {
  const described = sqlFor(context.engine, column.defaultSql);
  if (described !== undefined) {
    const differs = actual.defaultSql && compareSql(context, described, actual.defaultSql, []) === "different";
    return differs
      ? `has the default ${actual.defaultSql} in the database, but "defaultSql" is ${described}.`
      : undefined;
  }
  const saysNone = column.hasDefault ? column.default === null && column.nullable : !column.autoIncrement;
  if (!saysNone || column.readOnly || column.version || actual.generated) return undefined;
  if (actual.autoIncrement) return 'is numbered by the database, but has no "autoIncrement".';
  return actual.hasDefault ? "has a default in the database, but none in the descriptor." : undefined;
}

/** The notes on a column that the database has. */
export function storedColumnNotes(context: CompareContext, table: WantedTable, column: Column): string[] {
  const { engine, columns } = context;
  const actual = columns.get(column) as CatalogColumn;
  // A described check accounts for any limit that it sets.
  const isChecked = table.checks.some(({ sql }) => mentions(context, sqlFor(engine, sql) ?? "", column));
  // A size is no surprise if `sqlType` states it, or if MySQL requires that of the referenced column.
  const isForeignKey = table.foreignKeys.some((key) => key.columns.includes(column));
  const hasOwnSize = !column.sqlType && !(isForeignKey && engine === "mysql");
  const needsJson = actual.json && column.type !== "json" && !column.array && !column.sqlType;
  return [
    hasOwnSize && !isChecked && lengthNote(context, table, column, actual),
    hasOwnSize && numberNote(context, column, actual),
    !isChecked && valuesNote(context, table, column, actual),
    !isChecked && needsJson && `allows only JSON in the database, but is ${column.type} in the descriptor.`,
    defaultNote(context, column, actual),
  ].filter((note) => typeof note === "string");
}

/** Notes the nullable columns that the descriptor expects the database to fill, and that are or will be ordinary ones. */
export function* unfilledNotes({ engine, columns }: CompareContext, table: WantedTable): Generator<Finding> {
  for (const column of table.columns) {
    const actual = columns.get(column);
    const option = column.readOnly ? "readOnly" : column.hasDefault && column.defaultSql === undefined && "hasDefault";
    const isDescribed = column.default !== undefined || sqlFor(engine, column.defaultSql) !== undefined;
    const isFilled = actual?.generated || actual?.hasDefault || actual?.autoIncrement || actual?.selfUpdating;
    if (!option || !column.nullable || isDescribed || isFilled) continue;
    const note = `has "${option}", but ${actual ? "is" : "is created as"} an ordinary column with no default. Only a trigger would fill it.`;
    yield aboutColumn("note", column, note);
  }
}
