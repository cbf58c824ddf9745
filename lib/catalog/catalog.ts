// What a database says about itself, in one form for all engines. Every name here is an SQL name.
import type { ColumnDescriptor, ColumnType } from "../schema/descriptor.ts";
import type { Fragment } from "../schema/row-types.ts";
import type { EngineName } from "../sql/dialects/engines.ts";

/** Something wrong with a table or one of its columns, which are given by their logical names. */
export interface Problem {
  table: string;
  column?: string;
  problem: string;
}

/** The part of a column's descriptor that says what it holds. */
export type Shape = Pick<ColumnDescriptor, "type" | "sqlType" | "values" | "scale" | "format" | "array" | "ordered">;

/** A value in a default or a condition, as text: a number by its digits, a boolean as "1" or "0", bytes as `\xff`. */
export type Constant = string | null;

/** The table in which `plainmeta/migrate` records the migrations that have run. */
export const LEDGER_TABLE = "_plainmeta_migrations";

/** PostgreSQL's greatest precision, which is how a decimal is declared with a scale and no limit. */
export const UNLIMITED_PRECISION = 1000;

/** Every `format` that a timestamp can have, the default first. */
export const TIME_FORMATS = [undefined, "iso", "unix", "unixMs"] as const;

/** What a declared type means. */
export interface Typing {
  /** The shapes that may describe the column, best first. Stored values decide. Empty if the type has no mapping. */
  readonly shapes: readonly Shape[];
  /** Other types that work on the column. */
  readonly also?: readonly ColumnType[];
  /** A shape that says more than `shapes` do, which only `introspect` with `full` uses. */
  readonly fullShape?: Shape;
}

export interface CatalogColumn extends Typing {
  readonly name: string;
  /** The declared type. Empty if there is none. */
  readonly sqlType: string;
  /** Another name for the same type. */
  readonly alias?: string;
  /** On MySQL, where a foreign key must have that of the column that it refers to. */
  readonly collation?: string;
  readonly nullable: boolean;
  readonly hasDefault: boolean;
  readonly autoIncrement: boolean;
  /** Computed from other columns. */
  readonly generated: boolean;
  /** An update must not write the old value back: the database forbids that, or would otherwise set a new one. */
  readonly selfUpdating?: boolean;
  /** NOT NULL, but only for rows that were written since it was declared so. */
  readonly keepsOldNulls?: boolean;
  /** The default, if it is a constant. */
  readonly default?: string;
  /** The default, constant or not, as an SQL expression of this engine. Undefined if it cannot be read. */
  readonly defaultSql?: string;
  /** The default is a constant that the catalog does not show exactly. `Reader.exactDefault` can read it. */
  readonly inexactDefault?: boolean;
  /** The functions, types and sequences of the user's own that the default refers to, in words. */
  readonly defaultUses?: string;
  /** Its default or a check works only with the declared type, and not with the one that would be created instead. */
  readonly needsSqlType?: boolean;
  /** That constant as a sample would show it, if it may not fit the declared type. */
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
  /** What goes wrong if the column is described with a type. Each ends a sentence that begins with the column. */
  readonly caveats?: Partial<Record<ColumnType, string>>;
}

export interface CatalogIndex {
  readonly name: string;
  /** Empty unless it is an ordinary index of columns. One on an expression, or for full text, is not. */
  readonly columns: readonly string[];
  /** The names in `columns` that are in descending order. */
  readonly desc?: readonly string[];
  readonly unique: boolean;
  readonly partial: boolean;
  /** The condition of a partial index, if it gives some columns one value each. */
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
  /** SQLite does not tell it. */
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
  /** Its last column is a period, which the parent's rows need only cover. */
  readonly temporal?: boolean;
}

export interface CatalogTable {
  readonly schema: string;
  readonly name: string;
  /** A view declares no keys or defaults, and may not know where it has NULLs. */
  readonly view: boolean;
  /** A partition, or a table that the database or an extension keeps for itself. */
  readonly internal: boolean;
  /** Empty if the table cannot be read, as when a view has lost its source. */
  readonly columns: readonly CatalogColumn[];
  readonly primaryKey: readonly string[];
  /** Those of keys too, though SQLite's rowid needs none. */
  readonly indexes: readonly CatalogIndex[];
  readonly foreignKeys: readonly ForeignKey[];
  /** Every CHECK constraint, including those that a column's `allowed`, `maxLength` or `json` also describes. */
  readonly checks: readonly CatalogCheck[];
  /** On MySQL: InnoDB, MyISAM or another. */
  readonly storageEngine?: string;
  /** Why reading it would fail for now. It ends a sentence that begins with the table. */
  readonly caveat?: string;
}

/** Stored values by column name, for the columns whose declared type does not settle what they hold. */
export type Samples = ReadonlyMap<string, readonly unknown[]>;

/** Runs one statement and returns its rows. */
export type RunQuery = <Row>(statement: Fragment) => Promise<Row[]>;

/** All that differs between engines in reading a catalog. It only ever runs SELECT. */
export interface Reader {
  /** The key of this engine's SQL in a `SqlText`. */
  readonly engine: EngineName;
  /** Otherwise a list is stored as JSON. */
  readonly nativeArrays: boolean;
  /** The tables and views of a schema, or with none those that an unqualified name reaches. */
  tables(query: RunQuery, schema: string | undefined): Promise<CatalogTable[]>;
  /** `asked` are columns to sample even if their declared type settles what they hold. */
  samples(query: RunQuery, table: CatalogTable, asked?: readonly CatalogColumn[]): Promise<Samples>;
  /** A constant default that `default` lacks or does not hold exactly, or else undefined. It may run a query. */
  exactDefault?(query: RunQuery, table: CatalogTable, column: CatalogColumn): Promise<string | undefined>;
  /** Whether values of this shape would be read, filtered and sorted rightly. None of the samples is null. */
  holds(shape: Shape, samples: readonly unknown[], column: CatalogColumn): boolean;
  /** A fault of this engine's own in how a column is described. It ends a sentence that begins with the column. */
  fault?(shape: Shape, column: CatalogColumn): string | undefined;
  /** Gives names that mean the same table the same spelling. */
  tableFolding(query: RunQuery): Promise<(name: string) => string>;
  foldColumn(name: string): string;
}

export const typing = (type: ColumnType, ...also: ColumnType[]): Typing => ({ shapes: [{ type }], also });

/** A decimal with no fraction also works as a whole number. */
export const decimalTyping = (scale: number | undefined): Typing => ({
  shapes: [{ type: "decimal", scale }],
  also: scale === 0 ? ["real", "integer", "bigint"] : ["real"],
});

export const byName = (a: { name: string }, b: { name: string }): number => (a.name < b.name ? -1 : 1);

export const sameSet = (a: readonly string[], b: readonly string[]): boolean =>
  a.length === b.length && a.every((item) => b.includes(item));

/** Whether no two rows can agree in these columns. */
export function isUnique({ primaryKey, indexes }: CatalogTable, columns: readonly string[]): boolean {
  const keys = indexes.filter(({ unique, partial }) => unique && !partial).map((index) => index.columns);
  return [primaryKey, ...keys].some((key) => key.length > 0 && key.every((name) => columns.includes(name)));
}

/** MySQL has no partial index, and none of long text. `plainmeta/ddl` adds a hidden column to stand in for both. */
export const isIndexHelper = (column: string): boolean => /^_plainmeta_[\da-f]{8}$/.test(column);

/** NO ACTION differs from RESTRICT only in when it is checked. */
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

/** From each column of a foreign key and the one that it refers to: the column at the end of its chain of references. */
export function rootsOf<T>(parents: ReadonlyMap<T, T>): Map<T, T> {
  const roots = new Map<T, T>();
  for (const column of parents.keys()) {
    // The set grows as it is read, and a cycle ends it.
    const chain = new Set([column]);
    for (const link of chain) {
      roots.set(column, link);
      chain.add(parents.get(link) ?? link);
    }
  }
  return roots;
}
