/** The JavaScript value of each column type. */
export interface ColumnValues {
  text: string;
  uuid: string;
  integer: number;
  bigint: bigint;
  real: number;
  decimal: string;
  boolean: boolean;
  timestamp: Date;
  date: string;
  json: unknown;
  blob: Uint8Array;
}

export type ColumnType = keyof ColumnValues;

/** Gives a JSON column a TypeScript type: `settings: "json" as Json<Settings>`. */
export type Json<T> = "json" & { readonly "~json": T };

/** Converts between the application's value and a value of the column's type. It is never called with null. */
export interface Codec {
  // biome-ignore lint/suspicious/noExplicitAny: both sides are inferred from the user's functions
  encode(value: any): unknown;
  // biome-ignore lint/suspicious/noExplicitAny: as above
  decode(stored: any): unknown;
}

/** SQL for every database, or by dialect. A database whose dialect is left out gets none. It is run as written. */
export type SqlText = string | { readonly sqlite?: string; readonly postgres?: string; readonly mysql?: string };

export interface ColumnDescriptor {
  readonly type: ColumnType;
  /** Defaults to the snake_case of the column's key. */
  readonly sqlName?: string;
  /** The database's own name for the type. A `text` column that has one is read as text, whatever it holds. */
  readonly sqlType?: string;
  readonly nullable?: boolean;
  /** Set it on several columns to make a composite key. */
  readonly primaryKey?: boolean;
  readonly autoIncrement?: boolean;
  /** Fills a missing value on insert. `"uuid"` generates a time-ordered UUIDv7. */
  readonly generate?: "uuid" | (() => unknown);
  /** The database has a default, so an insert may leave the column out. */
  readonly hasDefault?: boolean;
  /** Left out of a write when null, `""`, 0, false or empty. */
  readonly omitEmpty?: boolean;
  readonly insertOnly?: boolean;
  /** Computed by the database, and never written. */
  readonly readOnly?: boolean;
  /** For optimistic locking: starts at 0, is incremented by every write, and is checked by `update` and `delete`. */
  readonly version?: boolean;
  /** Set to the current time on insert, or on every write. */
  readonly touch?: "insert" | "write";
  readonly codec?: Codec;
  /** For `text`: the only values allowed. */
  readonly values?: readonly string[];
  /** For `decimal`: the number of digits after the point. */
  readonly scale?: number;
  /** For `timestamp`: how an existing SQLite column stores it. */
  readonly format?: "iso" | "unix" | "unixMs";
  /** Holds a list of the type's values: a native array on PostgreSQL, and JSON elsewhere. A codec converts each item. */
  readonly array?: boolean;
  /** With `values`: the values sort and compare by their position in that list. */
  readonly ordered?: boolean;
  /** For `text`: the maximum number of characters, checked on every write. */
  readonly maxLength?: number;
  /** For `decimal`: the total number of digits. */
  readonly precision?: number;
  readonly unique?: boolean;
  /**
   * The database's default: a value of the column's type, or `"now"` for a timestamp. Implies `hasDefault`.
   * To keep the descriptor valid JSON, write a bigint as a digit string, a timestamp in ISO 8601, and bytes as hex.
   */
  readonly default?: unknown;
  /** The database's default as an SQL expression, for one that is not a constant. Implies `hasDefault`. */
  readonly defaultSql?: SqlText;
  /** For a nullable `timestamp`: deleting a row sets it, and the mapper ignores rows in which it is set. */
  readonly softDelete?: boolean;
  /** An insert may leave it out, and then takes the one value that the scope gives it. */
  readonly fromScope?: boolean;
}

export interface IndexDescriptor {
  /** The keys of its columns, in order. */
  readonly columns: readonly string[];
  /** The keys in `columns` that are in descending order. */
  readonly desc?: readonly string[];
  readonly unique?: boolean;
  /** Makes it a partial index, of the rows with these values. Null means IS NULL. */
  readonly where?: { readonly [key: string]: unknown };
  readonly sqlName?: string;
}

export type Keys = string | readonly string[];

export interface RelationDescriptor {
  readonly kind: "belongsTo" | "hasOne" | "hasMany" | "belongsToMany" | "belongsToManyIds";
  /** The logical name of the other table. */
  readonly table: string;
  /** The foreign key: on this table for `belongsTo`, on the link table for many-to-many, else on the other table. */
  readonly foreignKey?: Keys;
  /** The columns that `foreignKey` refers to, when they are not the primary key. */
  readonly references?: Keys;
  /** The link table: its logical name, or its SQL name if it has no descriptor. */
  readonly through?: string | { readonly sqlName: string };
  /** On the link table: the columns that refer to the other table's primary key. */
  readonly otherKey?: Keys;
  /** What happens when the referenced row is deleted. Defaults to `"restrict"`, or `"cascade"` for a link table. */
  readonly onDelete?: "cascade" | "set null" | "restrict";
}

export interface TableDescriptor {
  /** The logical name, by which calls and relations refer to the table. */
  readonly name: string;
  /** Defaults to the snake_case of `name`. */
  readonly sqlName?: string;
  readonly sqlSchema?: string;
  readonly columns: { readonly [key: string]: ColumnType | ColumnDescriptor };
  readonly relations?: { readonly [name: string]: RelationDescriptor };
  readonly indexes?: readonly IndexDescriptor[];
  /** CHECK constraints by name. Each is an SQL condition, which refers to columns by their SQL names. */
  readonly checks?: { readonly [name: string]: SqlText };
  /** It is a view, which is compared with the database but never created or altered. */
  readonly view?: boolean;
}

/** A column of a defined table: its descriptor, with the names filled in. */
export interface Column extends ColumnDescriptor {
  readonly key: string;
  readonly sqlName: string;
  /** The logical name of its table. */
  readonly table: string;
}
