// From a finished draft to its descriptor.
import { quoted } from "../../errors.ts";
import type { ColumnDescriptor, IndexDescriptor, TableDescriptor } from "../../schema/descriptor.ts";
import { snakeCase } from "../../schema/naming.ts";
import { declaredConstant } from "../constants.ts";
import { checksOption } from "./checks.ts";
import { type Draft, type DraftColumn, isWhole, type Survey, tidy } from "./draft.ts";

const unlessDefault = (sqlName: string, name: string): string | undefined =>
  sqlName === snakeCase(name) ? undefined : sqlName;

/** The names of SQLite's decimals that mean the same on the other engines. */
const PORTABLE_DECIMAL = /^(numeric|decimal) ?\([^)]*\)$/i;

const isNow = ({ actual, shape }: DraftColumn): boolean =>
  Boolean(actual.defaultsToNow) && shape.type === "timestamp" && !shape.array;

function constantDefault(column: DraftColumn): unknown {
  const { actual, shape, sizes } = column;
  if (isNow(column)) return "now";
  return actual.default === undefined ? undefined : declaredConstant({ ...shape, ...sizes }, actual.default);
}

/** Describes a default as a value if it can, and otherwise as SQL for this engine alone. */
function defaultOptions({ full, reader, warn }: Survey, draft: Draft, column: DraftColumn): Partial<ColumnDescriptor> {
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
function writerOptions(survey: Survey, draft: Draft, column: DraftColumn, isCounter: boolean) {
  const { actual, primaryKey } = column;
  const filled = (actual.hasDefault || actual.autoIncrement) && !isCounter && !actual.generated;
  const { hasDefault, ...defaults } = filled ? defaultOptions(survey, draft, column) : {};
  // Such a column keeps any time that an update gives it, so the row as read would stop its clock.
  const selfUpdating = actual.selfUpdating && !primaryKey;
  const touched = selfUpdating && isNow(column);
  return {
    ...tidy({
      hasDefault,
      readOnly: actual.generated,
      touch: touched ? ("write" as const) : undefined,
      insertOnly: selfUpdating && !touched,
    }),
    ...defaults,
  };
}

export function descriptorOf(survey: Survey, draft: Draft): TableDescriptor {
  const { full } = survey;
  const { name, sqlSchema, actual: table, columns, relations } = draft;
  // A descriptor has one counter at most. Any other is a default like the rest.
  const counters = columns.filter(({ actual, shape }) => actual.autoIncrement && isWhole(shape));
  const counter = counters.find(({ primaryKey }) => primaryKey) ?? counters[0];
  const isOnOneColumn = (index: IndexDescriptor) =>
    index.unique && !index.where && !index.desc && index.columns.length === 1;
  const uniques = draft.indexes.filter(isOnOneColumn).flatMap((index) => index.columns);
  const indexes = draft.indexes.filter((index) => !isOnOneColumn(index));

  const described = columns.map((column) => {
    const { key, actual, shape, sizes, primaryKey, nullable } = column;
    const { type, ordered, ...details } = shape;
    const isLocalName = full && type === "decimal" && !(sizes.precision && PORTABLE_DECIMAL.test(shape.sqlType ?? ""));
    const options: ColumnDescriptor = {
      ...tidy({
        type,
        sqlName: unlessDefault(actual.name, key),
        ...details,
        ...(isLocalName && { sqlType: undefined }),
        ...(full && actual.needsSqlType && !shape.array && { sqlType: actual.sqlType }),
        ordered: full && ordered,
        ...sizes,
        primaryKey,
        autoIncrement: column === counter,
        nullable,
        unique: uniques.includes(key),
      }),
      ...writerOptions(survey, draft, column, column === counter),
    };
    return [key, Object.keys(options).length > 1 ? options : type];
  });
  return tidy({
    name,
    sqlName: unlessDefault(table.name, name),
    sqlSchema,
    view: full && table.view,
    columns: Object.fromEntries(described),
    relations: relations.size > 0 ? Object.fromEntries(relations) : undefined,
    indexes: indexes.length > 0 ? indexes : undefined,
    checks: full ? checksOption(survey, draft) : undefined,
  });
}
