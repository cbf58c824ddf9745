// A database's tables, columns and constraints, in one form for all engines. Every name here is an SQL name.
import type { ColumnDescriptor, ColumnType } from "../schema/descriptor.ts";
import type { Fragment } from "../schema/row-types.ts";
import type { EngineName } from "../sql/dialects/engines.ts";

/** A problem with a table or one of its columns, which are identified by their names in the descriptor. */
export interface Problem {
  table: string;
  column?: string;
  problem: string;
}

/** The options of a column's descriptor that determine its value type. */
export type Shape = Pick<ColumnDescriptor, "type" | "sqlType" | "values" | "scale" | "format" | "array" | "ordered">;

/** A value in a default or a condition, as text. A boolean is "1" or "0", and bytes are written as `\xff`. */
export type Constant = string | null;

/** The table in which `plainmeta/migrate` records the migrations that have run. */
export const LEDGER_TABLE = "_plainmeta_migrations";

/** PostgreSQL's maximum precision. A decimal that has a scale but no precision is declared with it. */
export const UNLIMITED_PRECISION = 1000;

/** Every `format` that a timestamp can have, the default first. */
export const TIME_FORMATS = [undefined, "iso", "unix", "unixMs"] as const;

/** The descriptor types that a declared SQL type maps to. */
export interface Typing {
  /** The candidate shapes, best first. Sampled values choose among them. Empty if the type has no mapping. */
  readonly shapes: readonly Shape[];
  /** Other descriptor types that are compatible with the column. */
  readonly also?: readonly ColumnType[];
  /** A more specific shape than `shapes`, which only `introspect` with `full` uses. */
  readonly fullShape?: Shape;
}

export interface CatalogColumn extends Typing {
  readonly name: string;
  /** The declared type. Empty if there is none. */
  readonly sqlType: string;
  /** Another name for the same type. */
  readonly alias?: string;
  /** Set on MySQL, where a foreign key must have the same collation as the column that it refers to. */
  readonly collation?: string;
  readonly nullable: boolean;
  readonly hasDefault: boolean;
  readonly autoIncrement: boolean;
  /** Computed from other columns. */
  readonly generated: boolean;
  /**
   * An update must not write the old value back, because the database either forbids that or sets a new value itself.
   */
  readonly selfUpdating?: boolean;
  /** The column is NOT NULL, but rows that are older than that constraint may still hold NULL. */
  readonly keepsOldNulls?: boolean;
  /** The default, if it is a constant. */
  readonly default?: string;
  /** The default, constant or not, as an SQL expression of this engine. Undefined if it cannot be read. */
  readonly defaultSql?: string;
  /** The default is a constant that the catalog does not show exactly. `Reader.exactDefault` can read it. */
  readonly inexactDefault?: boolean;
  /** The user-defined functions, types and sequences that the default refers to, as text for a message. */
  readonly defaultUses?: string;
  /** Its default or a check works only with the declared type, and not with the one that would be created instead. */
  readonly needsSqlType?: boolean;
  /** The value that the default would store, in the form of a sample. Set if it may not fit the declared type. */
  readonly storedDefault?: unknown;
  readonly defaultsToNow?: boolean;
  /** In characters, from the declared type or a check. */
  readonly maxLength?: number;
  readonly precision?: number;
  /** For a native array: the type of its items, which `maxLength`, `precision` and `allowed` then describe. */
  readonly element?: Typing;
  /** The values that a check allows. */
  readonly allowed?: readonly string[];
  /** Whether a check allows only JSON. */
  readonly json?: boolean;
  /**
   * A warning for each descriptor type that is risky on this column. Each ends a sentence that begins with the column.
   */
  readonly caveats?: Partial<Record<ColumnType, string>>;
}

export interface CatalogIndex {
  readonly name: string;
  /** Empty for an index on an expression, a full-text index, and any other that is not an ordinary index on columns. */
  readonly columns: readonly string[];
  /** The names in `columns` that are in descending order. */
  readonly desc: readonly string[];
  readonly unique: boolean;
  readonly partial: boolean;
  /** The condition of a partial index, if it only tests columns for equality or for NULL. */
  readonly where?: ReadonlyMap<string, Constant>;
  /** The names in `columns` that it compares without regard to case. */
  readonly ignoresCase?: readonly string[];
  /** Whether its constraint may be checked as late as the commit. */
  readonly deferrable?: boolean;
}

/** What a CHECK constraint requires of one column. */
export interface ColumnLimit extends Pick<CatalogColumn, "allowed" | "json" | "maxLength"> {
  readonly column: string;
}

export interface CatalogCheck {
  /** On SQLite, a check has a name only if it was declared with one. */
  readonly name?: string;
  /** The condition, without the word CHECK, as the database reports it. */
  readonly sql: string;
  /** Set if the condition consists of nothing but such limits. */
  readonly limits?: readonly ColumnLimit[];
  /** Why `sql` could not create the check elsewhere. It ends a sentence that begins with the check. */
  readonly caveat?: string;
}

export interface ForeignKey {
  /** SQLite does not report it. */
  readonly name?: string;
  readonly columns: readonly string[];
  readonly schema: string;
  readonly table: string;
  /** Empty for the primary key. */
  readonly references: readonly string[];
  readonly onDelete: "cascade" | "set null" | "set default" | "restrict";
  readonly onUpdate?: ForeignKey["onDelete"];
  /** Whether it may be checked as late as the commit. */
  readonly deferrable?: boolean;
  /** A PERIOD key: its last column is a range, which the parent's rows must cover but need not equal. */
  readonly temporal?: boolean;
}

export interface CatalogTable {
  readonly schema: string;
  readonly name: string;
  /** A view has no keys or defaults, and the catalog may not know which of its columns can be NULL. */
  readonly view: boolean;
  /** A partition, or a table that belongs to the database itself or to an extension. */
  readonly internal: boolean;
  /** Empty if the table cannot be read, for example a view whose source table was dropped. */
  readonly columns: readonly CatalogColumn[];
  readonly primaryKey: readonly string[];
  /** Includes the indexes behind primary keys and unique constraints. SQLite's rowid has none. */
  readonly indexes: readonly CatalogIndex[];
  readonly foreignKeys: readonly ForeignKey[];
  /** Every CHECK constraint, including those that a column's `allowed`, `maxLength` or `json` also describes. */
  readonly checks: readonly CatalogCheck[];
  /** On MySQL: InnoDB, MyISAM or another. */
  readonly storageEngine?: string;
  /** Why reading the table would currently fail. It ends a sentence that begins with the table. */
  readonly caveat?: string;
}

/** Sampled values by column name, for the columns whose declared type does not guarantee what they hold. */
export type Samples = ReadonlyMap<string, readonly unknown[]>;

/** Runs one statement and returns its rows. */
export type RunQuery = <Row>(statement: Fragment) => Promise<Row[]>;

/** Reads the catalog of one engine. It runs only SELECT statements. */
export interface Reader {
  /** The key of this engine's SQL in a `SqlText`. */
  readonly engine: EngineName;
  /** If false, an array is stored as JSON. */
  readonly nativeArrays: boolean;
  /** Lists a schema's tables and views. With no schema, it lists those that an unqualified name can refer to. */
  tables(query: RunQuery, schema: string | undefined): Promise<CatalogTable[]>;
  /** Samples the stored values. `asked` lists columns to sample even though their declared type is unambiguous. */
  samples(query: RunQuery, table: CatalogTable, asked?: readonly CatalogColumn[]): Promise<Samples>;
  /** A constant default that `default` lacks or does not hold exactly, or else undefined. It may run a query. */
  exactDefault?(query: RunQuery, table: CatalogTable, column: CatalogColumn): Promise<string | undefined>;
  /** Whether the samples would be read, filtered and sorted correctly under this shape. None of them is null. */
  holds(shape: Shape, samples: readonly unknown[], column: CatalogColumn): boolean;
  /** An engine-specific mismatch between the shape and the column. It ends a sentence that begins with the column. */
  fault?(shape: Shape, column: CatalogColumn): string | undefined;
  /** Returns a function that normalizes table names, so that two names for the same table become equal. */
  tableFolding(query: RunQuery): Promise<(name: string) => string>;
  foldColumn(name: string): string;
}

export const typing = (type: ColumnType, ...also: ColumnType[]): Typing => ({ shapes: [{ type }], also });

/** A decimal whose scale is 0 can also be described as an integer. */
export const decimalTyping = (scale: number | undefined): Typing => ({
  shapes: [{ type: "decimal", scale }],
  also: scale === 0 ? ["real", "integer", "bigint"] : ["real"],
});

export const byName = (a: { name: string }, b: { name: string }): number => (a.name < b.name ? -1 : 1);

export const sameSet = (a: readonly string[], b: readonly string[]): boolean =>
  a.length === b.length && a.every((item) => b.includes(item));

/** Whether the primary key or a unique index guarantees that no two rows have the same values in these columns. */
export function isUnique({ primaryKey, indexes }: CatalogTable, columns: readonly string[]): boolean {
  const keys = indexes.filter(({ unique, partial }) => unique && !partial).map((index) => index.columns);
  return [primaryKey, ...keys].some((key) => key.length > 0 && key.every((name) => columns.includes(name)));
}

/**
 * MySQL has no partial indexes, and cannot index long text in full. `plainmeta/ddl` emulates both with a hidden column.
 */
export const isIndexHelper = (column: string): boolean => /^_plainmeta_[\da-f]{8}$/.test(column);

/**
 * Parses an ON DELETE or ON UPDATE rule. NO ACTION counts as RESTRICT, since they differ only in when they are checked.
 */
export const deleteAction = (rule: string): ForeignKey["onDelete"] =>
  (["cascade", "set null", "set default"] as const).find((action) => action === rule.toLowerCase()) ?? "restrict";

export function groupBy<T, Key>(items: readonly T[], keyOf: (item: T) => Key): Map<Key, T[]> {
  const groups = new Map<Key, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

/**
 * `parents` maps each foreign key column to the column that it refers to. The result maps it to the last column in that
 * chain.
 */
export function rootsOf<T>(parents: ReadonlyMap<T, T>): Map<T, T> {
  const roots = new Map<T, T>();
  for (const column of parents.keys()) {
    // The loop also visits what it adds to the set, and stops at a cycle.
    const chain = new Set([column]);
    for (const link of chain) {
      roots.set(column, link);
      chain.add(parents.get(link) ?? link);
    }
  }
  return roots;
}
