import type { Column, ColumnDescriptor } from "../../schema/descriptor.ts";
import type { Value } from "../../schema/values.ts";
import type { DatabaseError, Explanation } from "./explanation.ts";
import type { JsonSyntax } from "./json-syntax.ts";
import type { WriteSyntax } from "./write-syntax.ts";

/** A value as it is handed to a client library. */
export type Param = string | number | bigint | boolean | Uint8Array | null;

/** Adds a parameter and returns its placeholder. Call it in the order in which the placeholders appear. */
export type Bind = (value: Param) => string;

/** What a column's expression is for. */
export type Use = "read" | "equal" | "range" | "sort" | "like";

/** A column with its quoted name, and the quoted name of its table. */
export interface KeyColumn {
  readonly column: Column;
  readonly name: string;
  readonly table: string;
  /** Its qualified name. */
  readonly ref?: string;
}

/**
 * Converts a column's values to and from the database's. Neither function gets NULL, and both throw for an invalid
 * value.
 */
export interface Conversion {
  encode(value: unknown): Param;
  parse(stored: unknown): unknown;
}

/** A database's own arrays. */
export interface ArraySyntax {
  /** Makes one parameter of encoded items. */
  join(items: readonly Param[]): string;
  /** The items in what was read, or undefined if it is not a flat list. */
  split(stored: string, column: Column): unknown[] | undefined;
  /** Whether the array `sql` holds all, or any, of the items of the one that is bound as `placeholder`. */
  test(sql: string, quantity: "all" | "any", placeholder: string): string;
}

/** A fragment as a value of its declared type. */
export interface Declared {
  /** What is compared, sorted, grouped and added. */
  readonly sql: string;
  /** What is read in its place, where the conversion would hide a value of the wrong type or change its digits. */
  readonly original?: string;
  /** What is selected, where wrapping it with `expression` would evaluate it several times for nothing. */
  readonly read?: string;
}

/** The SQL around a value in a fragment. */
export interface Surroundings {
  /** The end of the SQL so far. */
  readonly before: string;
  /** The text that follows, up to and including the next column. If a number comes next, it ends with `?`. */
  readonly after: string;
  /** Whether the fragment's table has an integer or bigint column with this SQL name. */
  isIntegerColumn(name: string): boolean;
}

/** A search for literal text, and the LIKE pattern that stands for it. */
export interface TextSearch {
  readonly kind: "contains" | "startsWith" | "endsWith";
  readonly text: string;
  readonly pattern: string;
}

export type Isolation = "read uncommitted" | "read committed" | "repeatable read" | "serializable";

/** Runs one statement on the transaction's connection, and returns its rows. */
export type RunSql = (sql: string) => Promise<unknown[][]>;

/** How names and parameters are written in any statement. */
interface StatementSyntax {
  /** The most parameters in one statement. */
  readonly maxParams: number;
  /** Quotes a name. `alone` is true for an unqualified name from `sql.id`. */
  quote(name: string, alone?: boolean): string;
  /** The placeholder of a parameter, counting from 1. */
  placeholder(position: number): string;
  /** A descriptor's text as a literal, which equals only exactly the same text. */
  literal?(text: string): string;
}

/** How a column's values are sent, read and compared. */
interface ValueSyntax {
  /** Turns a checked value into a parameter. Strings and numbers must come back as they are. */
  encode(value: Value, column: ColumnDescriptor): Param;
  /** Extends the usual conversion, for values that only this database has, or that it formats in its own way. */
  conversion?(column: Column, usual: Conversion): Conversion;
  /** Without this, an array is stored as JSON. */
  readonly arrays?: ArraySyntax;
  /** Wraps a column for a use. The value of `"read"` must come through any client unchanged. */
  expression(column: Column, sql: string, use: Use): string;
  /** Wraps the placeholder of a value that a column is compared with, or is set to. */
  operand(column: Column, placeholder: string, use: "equal" | "range" | "write"): string;
  /** Wraps the placeholder of a fragment's bigint. `before` is the SQL so far. */
  wholeNumber?(value: bigint, placeholder: string, before: string): string;
  /** Wraps the placeholder of a fragment's number, bigint or bytes, where the database would infer the wrong type. */
  fragmentValue?(value: Value, placeholder: string, around: Surroundings): string;
}

/** The conditions that differ between databases. */
interface FilterSyntax {
  /** Whether `(a, b) > (1, 2)` and `(a, b) IN (...)` use an index. */
  readonly rowComparison: boolean;
  /** Compares a column that has a `format` or an `sqlType` with one value, where `expression` and `operand` will not do. */
  specialTest?(key: KeyColumn, sign: string, value: Param, bind: Bind): string | undefined;
  /** A LIKE that ignores case. In the pattern, `!` escapes. */
  ilike(sql: string, pattern: string, bind: Bind): string;
  /** Finds text as LIKE would, where LIKE cannot take its pattern. Otherwise returns undefined. */
  findText?(sql: string, search: TextSearch, bind: Bind): string | undefined;
  /** Finds text whose every character is one of those listed for its position. Without this, `ilike` is used. */
  findAnyCase?(sql: string, kind: TextSearch["kind"], letters: readonly (readonly string[])[], bind: Bind): string;
  /** Tests `sql` against one or more values, of which none is null. `negated` is true inside a NOT. */
  inList(sql: string, key: KeyColumn, values: readonly Param[], bind: Bind, negated: boolean): string;
  /**
   * A SELECT of any number of keys, as columns `n` (the position, from 0), `v0`, `v1` and so on.
   * Its values must compare with the key columns as those columns' own values would.
   */
  keyTable(keys: readonly KeyColumn[], tuples: readonly (readonly Param[])[], bind: Bind): string;
  /**
   * How a subquery reads the table that its statement changes. `columns` are the names that it needs. `picksRows` is
   * true in the WHERE of an UPDATE or DELETE that has the same result under any plan.
   */
  reread(table: string, columns?: readonly string[], picksRows?: boolean): string;
}

/** Computed values, and the clauses of a SELECT. */
interface SelectSyntax {
  /** How many characters of a value ORDER BY looks at. Paging refuses to resume after a longer one. */
  readonly maxSortLength: number;
  /** Whether a WITH query that is named twice is evaluated once. */
  readonly sharesWithQueries: boolean;
  /** The size of a text in bytes. Without this, the mapper does not choose to join the includes of a `find`. */
  readonly byteLength?: (sql: string) => string;
  /** Makes a computed value compare, group and sort as a stored one of this column would. */
  computed?(column: Column, sql: string): string;
  /**
   * Converts a fragment to the column's type, whatever type its SQL has, and rounds it to any `scale`. `fragment` is
   * its text in brackets. `sql` is the same after `computed`, which is not applied if there is a `scale`.
   */
  declared?(column: Column, sql: string, fragment: string): Declared;
  /** The first day, in UTC, of the period that a `date` or `timestamp` column's value is in. */
  period?(column: Column, sql: string, unit: "year" | "month" | "day"): string;
  /** One term of an ORDER BY. `nulls` is undefined for a column that has none. */
  orderBy(sql: string, desc: boolean, nulls: "first" | "last" | undefined): string;
  /** The LIMIT clause, with a leading space. At least one argument is set, and both are whole numbers. */
  limit(limit: number | undefined, offset: number | undefined, bind: Bind): string;
  /** The locking clause, with a leading space. */
  lock(mode: "update" | "share", skipLocked: boolean): string;
}

/** How a transaction starts, and what a failure means. */
interface Transactions {
  /** Starts a transaction. It may return a statement to run once the transaction is over. */
  begin(run: RunSql, options: { isolation?: Isolation; readOnly?: boolean }): Promise<string | undefined>;
  /** Whether the transaction is still open and able to commit. Asked after a statement that may have ended it. */
  survived(run: RunSql): Promise<boolean>;
  /** The code for a client's error, and the database's message with any values removed. */
  explain(error: DatabaseError): Explanation;
}

/** All that differs between databases. Make another with `{ ...postgres, ... }`. Names passed in are quoted. */
export interface Dialect
  extends StatementSyntax,
    ValueSyntax,
    FilterSyntax,
    JsonSyntax,
    SelectSyntax,
    WriteSyntax,
    Transactions {
  readonly name: string;
}
