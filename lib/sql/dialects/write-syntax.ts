import type { Column } from "../../schema/descriptor.ts";

/** The SQL that goes before and after an expression. */
export type Wrapping = readonly [before: string, after: string];

/** The part of a dialect that inserts and updates are written with. Names passed in are quoted. */
export interface WriteSyntax {
  /** Whether INSERT, UPDATE and DELETE take RETURNING. If not, the mapper reads written rows back. */
  readonly returning: boolean;
  /** Whether DEFAULT can stand in a VALUES list. */
  readonly defaultKeyword: boolean;
  /** Whether every assignment of an UPDATE sees the row as it was, and not what earlier ones made of it. */
  readonly assignsAtOnce: boolean;
  /**
   * What follows an INSERT to turn a conflict on `on`, and on no other key, into these assignments.
   * With `partialIndexes`, `on` may hold expressions, and `indexWhere` is the condition of the index.
   */
  onConflict(on: readonly string[], assignments: readonly string[], indexWhere?: string): string;
  /** In such an assignment, the value that was to be inserted. */
  excluded(name: string): string;

  /** Whether an upsert can conflict on an index that has a condition or an expression. */
  readonly partialIndexes?: boolean;
  /** Bytes, or text with a backslash, as a literal in an index's condition. Without it, an upsert refuses them. */
  indexLiteral?(value: string | Uint8Array): string;
  /** The clause that lets an INSERT set a column that the database always generates, with a leading space. */
  readonly overriding?: string;
  /** Whether a transaction may lock the gaps between rows, and so hold up inserts. */
  readonly locksGaps?: boolean;
  /** Whether `insertId` is the id of the first of several new rows, and the later rows' ids rise in order. */
  readonly tellsFirstId?: boolean;
  /** Whether an INSERT takes 0 for an `autoIncrement` column to mean the next number. */
  readonly renumbersZero?: boolean;
  /** For a database whose text can hold NUL: the UTF-8 bytes of the text in `sql`, as upper-case hex digits. */
  utf8Hex?(sql: string): string;
  /**
   * Opens an UPDATE or a DELETE in the form in which the database may join its subqueries. It is for a database whose
   * usual form would scan and lock the whole table.
   */
  joinedWrite?(verb: "UPDATE " | "DELETE FROM ", table: string): string;
  /** Whether an UPDATE can join a list of rows with FROM. If not, `updateMany` picks each value with CASE. */
  readonly updateFrom?: boolean;
  /**
   * If set, that list is sent with `keyTable` instead of VALUES. Returns whether a column's values, and nulls, can be.
   */
  listsValues?(column: Column): boolean;
  /**
   * Wraps a list of values for a column, to pick the one at the same position as `key` has in `ids`. `ids` are
   * ascending integers, and `key` is one of them. For `updateMany` this is faster than a CASE, which tries each id in
   * turn. `kept` is the list item that leaves the column, `ref`, unchanged.
   */
  pickByKey?(column: Column, ref: string, key: string, ids: string): Record<"before" | "after" | "kept", string>;
  /**
   * Wraps a condition, so that it is true or else fails the statement with `marker` in the message.
   * Without it, a write under a scope is refused unless its values show that it stays inside.
   */
  failUnless?(marker: string): Wrapping;
  /** Whether `+` turns to floats for decimals and large integers, so that `increment` needs the SQL of exact-sum.ts. */
  readonly addsAsFloats?: boolean;
  /**
   * Wraps a fragment that is assigned to a column, if it would otherwise be stored in another form than a bound value.
   */
  coerce?(column: Column): Wrapping | undefined;
}

export function onConflict(on: readonly string[], assignments: readonly string[], indexWhere?: string): string {
  const action = assignments.length > 0 ? `UPDATE SET ${assignments.join(", ")}` : "NOTHING";
  return ` ON CONFLICT (${on.join(", ")})${indexWhere ? ` WHERE ${indexWhere}` : ""} DO ${action}`;
}

export const excluded = (name: string): string => `excluded.${name}`;
