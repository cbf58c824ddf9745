// From a finished draft to its descriptor.
import type { ColumnDescriptor, IndexDescriptor, TableDescriptor } from "../../schema/descriptor.ts";
import { snakeCase } from "../../schema/naming.ts";
import { declaredConstant } from "../constants.ts";
import { type Draft, type DraftColumn, isWhole, type Survey, tidy } from "./draft.ts";

const unlessDefault = (sqlName: string, name: string): string | undefined =>
  sqlName === snakeCase(name) ? undefined : sqlName;

/** The names of SQLite's decimals that mean the same on the other engines. */
const PORTABLE_DECIMAL = /^(numeric|decimal) ?\([^)]*\)$/i;

const isNow = ({ actual, shape }: DraftColumn): boolean =>
  Boolean(actual.defaultsToNow) && shape.type === "timestamp" && !shape.array;

function defaultOf(column: DraftColumn): unknown {
  const { actual, shape, sizes } = column;
  if (isNow(column)) return "now";
  return actual.default === undefined ? undefined : declaredConstant({ ...shape, ...sizes }, actual.default);
}

/** The options that say who writes a column. */
function writerOptions(column: DraftColumn, { counter, full }: { counter: boolean; full: boolean }) {
  const { actual, primaryKey } = column;
  const filled = (actual.hasDefault || actual.autoIncrement) && !counter && !actual.generated;
  const value = full && filled ? defaultOf(column) : undefined;
  // Such a column keeps any time that an update gives it, so the row as read would stop its clock.
  const selfUpdating = actual.selfUpdating && !primaryKey;
  const touched = selfUpdating && isNow(column);
  return {
    ...tidy({
      hasDefault: filled && value === undefined,
      readOnly: actual.generated,
      touch: touched ? ("write" as const) : undefined,
      insertOnly: selfUpdating && !touched,
    }),
    ...(value !== undefined && { default: value }),
  };
}

export function descriptorOf({ full }: Survey, draft: Draft): TableDescriptor {
  const { name, sqlSchema, actual: table, columns, relations } = draft;
  // A descriptor has one counter at most. Any other is a default like the rest.
  const counters = columns.filter(({ actual, shape }) => actual.autoIncrement && isWhole(shape));
  const counter = counters.find(({ primaryKey }) => primaryKey) ?? counters[0];
  const isOnOneColumn = (index: IndexDescriptor) => index.unique && !index.where && index.columns.length === 1;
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
        ordered: full && ordered,
        ...sizes,
        primaryKey,
        autoIncrement: column === counter,
        nullable,
        unique: uniques.includes(key),
      }),
      ...writerOptions(column, { counter: column === counter, full }),
    };
    return [key, Object.keys(options).length > 1 ? options : type];
  });
  return tidy({
    name,
    sqlName: unlessDefault(table.name, name),
    sqlSchema,
    columns: Object.fromEntries(described),
    relations: relations.size > 0 ? Object.fromEntries(relations) : undefined,
    indexes: indexes.length > 0 ? indexes : undefined,
  });
}
