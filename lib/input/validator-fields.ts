// The fields of a validator, worked out once from the table and the options.
import { invalidQuery, quoted, unknownName } from "../errors.ts";
import { isPlain } from "../options.ts";
import type { Column } from "../schema/descriptor.ts";
import type { AnyTable } from "../schema/table.ts";
import { named } from "../schema/values.ts";
import { allowedColumns } from "./client-input.ts";
import { type Extension, extensionOf } from "./extension.ts";
import type { Purpose } from "./validator-types.ts";

export interface ColumnField {
  readonly key: string;
  readonly column: Column;
  readonly required: boolean;
  readonly nullable: boolean;
  readonly extension?: Extension;
}

/** A key of `extend` that is not a column. */
export interface ExtraField {
  readonly key: string;
  readonly column?: undefined;
  readonly extension: Extension;
}

export interface ValidatorPlan {
  readonly purpose: Purpose;
  readonly fields: ReadonlyMap<string, ColumnField | ExtraField>;
  /** Whether the program listed the columns in `fields`. */
  readonly isListed: boolean;
  readonly ignoresUnknownKeys: boolean;
  readonly codecMessages: boolean;
}

interface FieldOptions {
  readonly fields?: unknown;
  readonly extend?: unknown;
  readonly unknownKeys?: string;
  readonly codecMessages?: boolean;
}

interface ColumnRules {
  takes(column: Column): boolean;
  needs(column: Column): boolean;
}

const identifies = ({ primaryKey, version }: Column): boolean => Boolean(primaryKey || version);

const PURPOSES: Readonly<Record<Purpose, ColumnRules>> = {
  insert: {
    takes: (column) => !column.readOnly,
    needs: (column) => !column.nullable && !mayBeFilled(column),
  },
  update: {
    takes: (column) => identifies(column) || !(column.readOnly || column.insertOnly || column.touch === "insert"),
    needs: identifies,
  },
  row: { takes: () => true, needs: () => true },
};

function mayBeFilled({ autoIncrement, generate, hasDefault, omitEmpty, version, touch, fromScope }: Column): boolean {
  return Boolean(autoIncrement || generate || hasDefault || omitEmpty || version || touch || fromScope);
}

function columnFields(table: AnyTable, purpose: Purpose, options: FieldOptions): ColumnField[] {
  const { takes, needs } = PURPOSES[purpose];
  // `fields: undefined` is probably a mistake, and must not allow every column.
  const isListed = "fields" in options;
  const columns = [...allowedColumns(table, isListed ? options.fields : Object.keys(table?.columns ?? {})).values()];
  const unwritable = isListed && columns.find((column) => !takes(column));
  if (unwritable) invalidQuery(`"fields" lists ${named(unwritable)}, which an ${purpose} does not write.`);
  return columns.filter(takes).map((column) => ({
    key: column.key,
    column,
    required: needs(column),
    nullable: Boolean(column.nullable) && !(purpose === "update" && identifies(column)),
  }));
}

export function planValidator(table: AnyTable, purpose: Purpose, options: FieldOptions = {}): ValidatorPlan {
  if (!Object.hasOwn(PURPOSES, purpose)) invalidQuery(unknownName("kind of validator", purpose, Object.keys(PURPOSES)));
  const fields = new Map<string, ColumnField | ExtraField>();
  for (const field of columnFields(table, purpose, options)) fields.set(field.key, field);

  const { extend = {} } = options;
  if (!isPlain(extend) || "~standard" in extend) invalidQuery('"extend" must be an object with a schema for each key.');
  for (const [key, given] of Object.entries(extend)) {
    const extension = extensionOf(key, given);
    const field = fields.get(key);
    // A rule must not open a column to clients as a side effect.
    if (!field && Object.hasOwn(table.columns, key)) {
      invalidQuery(`"extend" has a rule for column ${quoted(key)}, which is not one of the validator's "fields".`);
    }
    if (field?.column && extension.isList && !field.column.array && field.column.type !== "json") {
      invalidQuery(`"extend" has a list for ${named(field.column)}, which holds a single value.`);
    }
    fields.set(key, { ...field, key, extension });
  }
  return {
    purpose,
    fields,
    isListed: "fields" in options,
    ignoresUnknownKeys: options.unknownKeys === "ignore",
    codecMessages: options.codecMessages === true,
  };
}
