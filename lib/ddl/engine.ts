import { type CatalogColumn, type CatalogTable, type RunQuery, rootsOf } from "../catalog/catalog.ts";
import type { EngineKey, WantedForeignKey, WantedTable } from "../catalog/compare/wanted.ts";
import type { Column } from "../schema/descriptor.ts";
import type { Dialect } from "../sql/dialects/dialect.ts";

/** Returns the SQL type that a column of the schema has, or will get. */
export type TypeOf = (column: Column) => string;

/** The schema's columns that already exist in the database. */
export type StoredColumns = ReadonlyMap<Column, CatalogColumn>;

/** The pieces of a CREATE INDEX statement. Names are already quoted. */
export interface IndexSql {
  readonly name: string;
  readonly table: string;
  /** The table's schema followed by a dot, or "". */
  readonly qualifier: string;
  readonly unique: boolean;
  readonly columns: readonly { readonly name: string; readonly type: string; readonly desc?: boolean }[];
  /** Empty unless the index is partial. */
  readonly condition: string;
  /** The name for a hidden column, if the index needs one. */
  readonly helper: string;
}

/**
 * Everything that differs between engines in creating tables. The members that end in `Fault` return why something
 * cannot be created, as the rest of a sentence whose subject is that thing.
 */
export interface Engine {
  /** Its key in SQL that is given by dialect. */
  readonly key: EngineKey;
  readonly name: string;
  /** Whether ALTER TABLE can add a constraint. If not, each is part of its table's or column's definition. */
  readonly addsConstraints: boolean;
  /** Whether two tables of a schema may have indexes of the same name. */
  readonly indexNamesPerTable: boolean;
  /** The clause that makes a column auto-increment. */
  readonly counter: string;
  /** The options that end a CREATE TABLE statement. */
  readonly tableOptions: string;
  /** Adjusts the type of a column that is added to an existing table. */
  addedType?(type: string): string;

  types(tables: readonly WantedTable[], stored: StoredColumns): TypeOf;
  /** The table's primary key clause, and any index that its auto-increment column (`counter`) needs. */
  keys(primaryKey: readonly string[], counter: string | undefined): string[];
  literal(value: string | Uint8Array): string;
  /** Wraps the literal of a default, where the column's type needs that. */
  defaultOf?(literal: string, column: Column, type: string): string;
  now(column: Column): string;
  /** The CHECK condition that limits a column to what its descriptor allows. `values` are SQL literals. */
  check(column: Column, name: string, values: readonly string[] | undefined, table: WantedTable): string | undefined;
  index(index: IndexSql): string;
  createSchema?(name: string): string;

  /** The SQL type that a column gets from its `sqlType`, or undefined if the engine ignores that. */
  declaredType?(column: Column): string | undefined;
  /** Asks the database whether it has such a type. */
  hasType?(query: RunQuery, type: string): Promise<boolean>;
  /** For each of the columns, which will be added in this order, any statements that must run just before. */
  beforeAdding?(
    query: RunQuery,
    dialect: Dialect,
    table: CatalogTable,
    added: readonly Column[],
  ): Promise<Map<Column, string[]>>;

  nameFault(name: string): string | undefined;
  columnFault?(column: Column): string | undefined;
  /** Why a column cannot be added to a table that has rows. */
  additionFault?(column: Column, table: WantedTable): string | undefined;
  /** Why columns of these types cannot be a primary or foreign key. */
  keyFault?(types: readonly string[]): string | undefined;
  foreignKeyFault?(child: WantedTable, key: WantedForeignKey): string | undefined;
}

export const primaryKeyClause = (names: readonly string[]): string[] =>
  names.length > 0 ? [`PRIMARY KEY (${names.join(", ")})`] : [];

export function createIndex({ name, table, unique, columns, condition }: IndexSql): string {
  const parts = columns.map((column) => column.name + (column.desc ? " DESC" : "")).join(", ");
  return `CREATE ${unique ? "UNIQUE " : ""}INDEX ${name} ON ${table} (${parts})${condition && ` WHERE ${condition}`}`;
}

/** Maps each column of a foreign key to the column at the end of its chain of references. */
export function rootColumns(tables: readonly WantedTable[]): Map<Column, Column> {
  const keys = tables.flatMap(({ foreignKeys }) => foreignKeys);
  const parents = new Map(keys.flatMap((key) => key.columns.map((column, i) => [column, key.references[i] as Column])));
  return rootsOf(parents);
}
