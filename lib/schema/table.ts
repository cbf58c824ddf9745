import { invalidQuery, invalidValue, onTable, unknownName } from "../errors.ts";
import { ANY, checkOptions, FLAG, rules } from "../options.ts";
import { refuseProblems, tableProblems, toColumn } from "./check-descriptor.ts";
import type { Column, RelationDescriptor, TableDescriptor } from "./descriptor.ts";
import { snakeCase } from "./naming.ts";
import type { AnyRow } from "./objects.ts";
import type { IdOf, KeyOf, RowOf } from "./row-types.ts";
import { encodeCustom, named } from "./values.ts";

/** A validated descriptor, and the information derived from it. */
export interface Table<D extends TableDescriptor = TableDescriptor> {
  readonly name: D["name"];
  readonly sqlName: string;
  readonly descriptor: D;
  readonly columns: { readonly [K in keyof D["columns"]]: Column };
  readonly relations: Readonly<Record<string, RelationDescriptor>>;
  /** The keys of the primary key's columns. Empty if there is none. */
  readonly primaryKey: readonly string[];
  /** The key of the version column. */
  readonly versionColumn: string | undefined;
  /** Whether the table has an auto-increment column. */
  readonly autoIncrement: boolean;
  /** The columns' SQL names, without the keys in `except`, and without the primary key if `primaryKey` is false. */
  sqlColumns(options?: { primaryKey?: boolean; except?: readonly string[] }): string[];
  sqlPrimaryKey(): string[];
  /** The row's id, as `find` takes it. */
  keyOf(row: KeyOf<D>): IdOf<D>;
  /** The values that the row holds, by SQL name and with codecs applied. */
  sqlValues(row: Partial<RowOf<D>>): Record<string, unknown>;
  /** Throws `INVALID_QUERY` unless every name is a relation of this table. */
  checkRelations(names: readonly string[]): void;
}

/** A table whose descriptor is not known to the compiler. */
// biome-ignore lint/suspicious/noExplicitAny: only `any` fits every descriptor without comparing their row types
export type AnyTable = Table<any>;

const COLUMN_OPTIONS = rules({ primaryKey: FLAG, except: ANY });

export function noPrimaryKey(table: string): never {
  return invalidQuery(`There is no primary key ${onTable(table)}, and this call needs one.`);
}

/** Checks a descriptor, and throws `INVALID_SCHEMA` with every problem that it finds. */
export function defineTable<const D extends TableDescriptor>(descriptor: D): Table<D> {
  refuseProblems(tableProblems(descriptor));
  const { name } = descriptor;
  const place = onTable(name);
  const list = Object.entries(descriptor.columns).map(([key, given]) => Object.freeze(toColumn(name, key, given)));
  const keyColumns = list.filter((column) => column.primaryKey);
  const relations = { ...descriptor.relations };

  const table: AnyTable = {
    name,
    sqlName: descriptor.sqlName ?? snakeCase(name),
    descriptor,
    columns: Object.fromEntries(list.map((column) => [column.key, column])),
    relations,
    primaryKey: keyColumns.map((column) => column.key),
    versionColumn: list.find((column) => column.version)?.key,
    autoIncrement: list.some((column) => column.autoIncrement),

    sqlColumns(options) {
      checkOptions(options, COLUMN_OPTIONS, "of sqlColumns");
      const excluded = (options?.except ?? []).map(
        (key) =>
          list.find((column) => column.key === key) ??
          list.find((column) => column.sqlName === key) ??
          invalidQuery(unknownName("column", key, Object.keys(table.columns), place)),
      );
      if (options?.primaryKey === false) excluded.push(...keyColumns);
      return list.filter((column) => !excluded.includes(column)).map((column) => column.sqlName);
    },

    sqlPrimaryKey: () => keyColumns.map((column) => column.sqlName),

    keyOf(row: AnyRow) {
      const entries = keyColumns.map((column) => [
        column.key,
        row[column.key] ?? invalidValue(`The row has no value for ${named(column)}.`),
      ]);
      return entries.length > 1 ? Object.fromEntries(entries) : (entries[0] ?? noPrimaryKey(name))[1];
    },

    sqlValues(row: AnyRow) {
      const present = list.filter(({ key }) => Object.hasOwn(row, key) && row[key] !== undefined);
      return Object.fromEntries(present.map((column) => [column.sqlName, encodeCustom(column, row[column.key])]));
    },

    checkRelations(names) {
      const unknown = names.filter((relation) => !Object.hasOwn(relations, relation));
      const messages = unknown.map((relation) => unknownName("relation", relation, Object.keys(relations), place));
      if (messages.length > 0) invalidQuery(messages.join(" "));
    },
  };
  return Object.freeze(table) as Table<D>;
}
