// Converts a finished draft to a table descriptor.
import { quoted } from "../../errors.ts";
import type { ColumnDescriptor, IndexDescriptor, TableDescriptor } from "../../schema/descriptor.ts";
import { snakeCase } from "../../schema/naming.ts";
import { declaredConstant } from "../constants.ts";
import { checksOption } from "./checks.ts";
import { type Draft, type DraftColumn, type IntrospectContext, isInteger, withoutUnset } from "./draft.ts";

const unlessDefault = (sqlName: string, name: string): string | undefined =>
  sqlName === snakeCase(name) ? undefined : sqlName;

/** The names of SQLite's decimals that mean the same on the other engines. */
const PORTABLE_DECIMAL = /^(numeric|decimal) ?\([^)]*\)$/i;

const isNow = ({ actual, shape }: DraftColumn): boolean =>
  Boolean(actual.defaultsToNow) && shape.type === "timestamp" && !shape.array;

function constantDefault(column: DraftColumn): unknown {
  const { actual, shape, sizes } = column;
  if (isNow(column)) return "now";
  // The default 0 of PostgreSQL's money type is read as "$0.00", or whatever the locale says.
  if (actual.alias === "money") return undefined;
  return actual.default === undefined ? undefined : declaredConstant({ ...shape, ...sizes }, actual.default);
}

/** A timestamp's default that is described as a value works with any timestamp type. */
const needsSqlType = (column: DraftColumn): boolean =>
  Boolean(column.actual.needsSqlType) && !(column.shape.type === "timestamp" && constantDefault(column) !== undefined);

/** Describes a default as a value if it can, and otherwise as SQL for this engine alone. */
function defaultOptions(
  { full, reader, warn }: IntrospectContext,
  draft: Draft,
  column: DraftColumn,
): Partial<ColumnDescriptor> {
  const value = full ? constantDefault(column) : undefined;
  if (value !== undefined) return { default: value };
  if (!full || draft.actual.view) return { hasDefault: true };

  const { name, defaultSql, defaultUses } = column.actual;
  const report = (problem: string): void =>
    warn({ table: draft.name, column: column.key, problem: `The default of column ${quoted(name)} ${problem}` });
  if (defaultSql === undefined) {
    report('cannot be read from the catalog. To create the table elsewhere, give it a "default" or "defaultSql".');
    return { hasDefault: true };
  }
  if (defaultUses) report(`uses ${defaultUses}, which must exist before the table can be created elsewhere.`);
  return { defaultSql: { [reader.engine]: defaultSql } };
}

/** The options that say what the database itself writes to a column. */
function writerOptions(context: IntrospectContext, draft: Draft, column: DraftColumn, isAutoIncrement: boolean) {
  const { actual, primaryKey } = column;
  const filled = (actual.hasDefault || actual.autoIncrement) && !isAutoIncrement && !actual.generated;
  const { hasDefault, ...defaults } = filled ? defaultOptions(context, draft, column) : {};
  // Such a column keeps any time that an update sets, so saving a row as it was read would stop the automatic update.
  const selfUpdating = actual.selfUpdating && !primaryKey;
  const touched = selfUpdating && isNow(column);
  return {
    ...withoutUnset({
      hasDefault,
      readOnly: actual.generated,
      touch: touched ? ("write" as const) : undefined,
      insertOnly: selfUpdating && !touched,
    }),
    ...defaults,
  };
}

export function descriptorOf(context: IntrospectContext, draft: Draft): TableDescriptor {
  const { full } = context;
  const { name, sqlSchema, actual: table, columns, relations } = draft;
  // A descriptor has at most one `autoIncrement` column. Any other is described as having a default.
  const autoIncrements = columns.filter(({ actual, shape }) => actual.autoIncrement && isInteger(shape));
  const autoIncrement = autoIncrements.find(({ primaryKey }) => primaryKey) ?? autoIncrements[0];
  const isOnOneColumn = (index: IndexDescriptor) =>
    index.unique && !index.where && !index.desc && index.columns.length === 1;
  const uniques = draft.indexes.filter(isOnOneColumn).flatMap((index) => index.columns);
  const indexes = draft.indexes.filter((index) => !isOnOneColumn(index));

  const described = columns.map((column) => {
    const { key, actual, shape, sizes, primaryKey, nullable } = column;
    const { type, ordered, ...details } = shape;
    const isSqliteOnlyName =
      full && type === "decimal" && !(sizes.precision && PORTABLE_DECIMAL.test(shape.sqlType ?? ""));
    const options: ColumnDescriptor = {
      ...withoutUnset({
        type,
        sqlName: unlessDefault(actual.name, key),
        ...details,
        ...(isSqliteOnlyName && { sqlType: undefined }),
        ...(full && needsSqlType(column) && { sqlType: actual.sqlType }),
        ordered: full && ordered,
        ...sizes,
        primaryKey,
        autoIncrement: column === autoIncrement,
        nullable,
        unique: uniques.includes(key),
      }),
      ...writerOptions(context, draft, column, column === autoIncrement),
    };
    return [key, Object.keys(options).length > 1 ? options : type];
  });
  return withoutUnset({
    name,
    sqlName: unlessDefault(table.name, name),
    sqlSchema,
    view: full && table.view,
    columns: Object.fromEntries(described),
    relations: relations.size > 0 ? Object.fromEntries(relations) : undefined,
    indexes: indexes.length > 0 ? indexes : undefined,
    checks: full ? checksOption(context, draft) : undefined,
  });
}
