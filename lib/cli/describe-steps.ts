// Says what each step of a migration does, in one line that a reviewer can check.

import { canConvert } from "../migrate/convert/convert.ts";
import type { ColumnSpec, ForeignKeySpec, IndexSpec, MigrationStep, Steps, TableName } from "../migrate/format.ts";
import { COLUMN_OPTIONS } from "../migrate/format.ts";
import { changesType, isSameJson, isSqlFill, labelOf } from "../migrate/specs.ts";
import type { Column, SqlText } from "../schema/descriptor.ts";

const json = (value: unknown): string => JSON.stringify(value);
const sqlOf = (sql: SqlText): string => (typeof sql === "string" ? sql : json(sql));
const columnOf = (table: TableName, name: string): string => `${labelOf(table)}.${name}`;
const listed = (names: readonly string[]): string => `(${names.join(", ")})`;
const fillOf = (fill: unknown): string => (isSqlFill(fill) ? `the result of SQL ${sqlOf(fill.sql)}` : json(fill));
const typeOf = ({ type, array }: ColumnSpec): string => (array ? `array of ${type}` : type);

/** The options that are described by their own name and value. */
const DETAILS = COLUMN_OPTIONS.filter((option) => !["type", "array", "nullable"].includes(option));

function describeColumn(column: ColumnSpec): string {
  const details = DETAILS.filter((option) => column[option] !== undefined).map((option) =>
    column[option] === true && option !== "default" ? option : `${option} ${json(column[option])}`,
  );
  return [typeOf(column), column.nullable ? "nullable" : "required", ...details].join(", ");
}

function describeChange({ changeColumn, table, from, to, fill }: Steps["changeColumn"]): string {
  const shown = (value: unknown): string => (value === undefined ? "none" : json(value));
  const isSame = (a: unknown, b: unknown): boolean => (a === undefined) === (b === undefined) && isSameJson(a, b);
  const changes = [
    ...(typeOf(from) === typeOf(to) ? [] : [`type from ${typeOf(from)} to ${typeOf(to)}`]),
    ...(!from.nullable === !to.nullable ? [] : [to.nullable ? "becomes nullable" : "becomes required"]),
    ...DETAILS.filter((option) => !isSame(from[option], to[option])).map(
      (option) => `${option} from ${shown(from[option])} to ${shown(to[option])}`,
    ),
  ];
  const line = `Change column ${columnOf(table, changeColumn)}: ${changes.join(", ")}`;
  if (fill === undefined) return line;
  return `${line}. ${changesType(from, to) ? "REPLACES EVERY VALUE with" : "Each NULL becomes"} ${fillOf(fill)}`;
}

function describeIndex(columns: readonly string[], { table, unique, desc, where, name }: IndexSpec): string {
  const keys = columns.map((column) => (desc?.includes(column) ? `${column} descending` : column));
  const tests = Object.entries(where ?? {}).map(([column, value]) => `${column} is ${json(value)}`);
  const condition = tests.length > 0 ? ` where ${tests.join(" and ")}` : "";
  return `${unique ? "unique " : ""}index ${name ? `${name} ` : ""}on ${labelOf(table)} ${listed(keys)}${condition}`;
}

const describeKey = (columns: readonly string[], { table, references, onDelete }: ForeignKeySpec): string =>
  `foreign key from ${labelOf(table)} ${listed(columns)} to ${labelOf(references.table)} ${listed(references.columns)}, on delete ${onDelete}`;

export function describeStep(step: MigrationStep): string {
  if ("createTable" in step) return `Create table ${labelOf(step.createTable)} ${listed(Object.keys(step.columns))}`;
  if ("dropTable" in step) return `Drop table ${labelOf(step.dropTable)}. DELETES ALL ITS ROWS`;
  if ("renameTable" in step) return `Rename table ${labelOf(step.renameTable)} to ${labelOf(step.to)}`;
  if ("addColumn" in step) {
    const line = `Add column ${columnOf(step.table, step.addColumn)}: ${describeColumn(step.column)}`;
    return step.fill === undefined ? line : `${line}. Stored rows get ${fillOf(step.fill)}`;
  }
  if ("changeColumn" in step) return describeChange(step);
  if ("dropColumn" in step) return `Drop column ${columnOf(step.table, step.dropColumn)}. DELETES ALL ITS VALUES`;
  if ("renameColumn" in step) return `Rename column ${columnOf(step.table, step.renameColumn)} to ${step.to}`;
  if ("setPrimaryKey" in step) {
    const [from, to] = [step.from, step.setPrimaryKey].map((key) => (key.length > 0 ? listed(key) : "none"));
    return `Change the primary key of ${labelOf(step.table)} from ${from} to ${to}`;
  }
  if ("addIndex" in step) return `Add ${describeIndex(step.addIndex, step)}`;
  if ("dropIndex" in step) return `Drop ${describeIndex(step.dropIndex, step)}`;
  if ("addForeignKey" in step) return `Add ${describeKey(step.addForeignKey, step)}`;
  if ("dropForeignKey" in step) return `Drop ${describeKey(step.dropForeignKey, step)}`;
  if ("addCheck" in step) return `Add check ${step.addCheck} on ${labelOf(step.table)}: ${sqlOf(step.condition)}`;
  if ("dropCheck" in step) return `Drop check ${step.dropCheck} on ${labelOf(step.table)}`;
  return `Run SQL: ${sqlOf(step.sql)}`;
}

/** Says why a step will be refused on a database that has rows, if it lacks a `fill` that it may need. */
export function warningOf(step: MigrationStep): string | undefined {
  if ("addColumn" in step && step.fill === undefined) {
    const { nullable, autoIncrement, default: constant, defaultSql, hasDefault, readOnly } = step.column;
    if (nullable || autoIncrement || constant !== undefined || defaultSql || hasDefault || readOnly) return undefined;
    return `${columnOf(step.table, step.addColumn)} is required and has no fill, so the migration will be refused if the table has rows.`;
  }
  if (!("changeColumn" in step) || step.fill !== undefined) return undefined;
  const { from, to } = step;
  const column = columnOf(step.table, step.changeColumn);
  if (!canConvert(from as Column, to as Column)) {
    return `${column} does not convert from ${typeOf(from)} to ${typeOf(to)} and has no fill, so the migration will be refused if rows hold a value.`;
  }
  return from.nullable && !to.nullable
    ? `${column} becomes required and has no fill, so the migration will be refused if rows hold NULL.`
    : undefined;
}
