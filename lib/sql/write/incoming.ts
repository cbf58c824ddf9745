import { invalidQuery } from "../../errors.ts";
import { named } from "../../schema/values.ts";
import { isNode, type Node, node } from "../filter/operators.ts";
import type { Field } from "../model/field.ts";
import type { SqlTable } from "../model/sql-table.ts";

/** A column of the row that an upsert was given, made by `incoming`. */
export interface Incoming<K> {
  readonly "~incoming": K;
}

/** @internal Returns a fragment for the incoming row's value of a column. */
export type ReadIncoming = (source: Field) => Node;

/** @internal Turns an `incoming` into a fragment, for a change to the column with the key `target`. */
export type ResolveIncoming = (table: SqlTable, target: string, read: ReadIncoming) => Node;

/** In an upsert's changes: the value that the row to be inserted has for this column. */
export function incoming<K extends string>(key: K): Incoming<K> {
  const resolve: ResolveIncoming = (table, target, read) => {
    const source = table.field(key);
    const { column } = table.field(target);
    if ((["type", "format", "array"] as const).some((option) => column[option] !== source.column[option]))
      invalidQuery(`incoming needs the same type in ${named(source.column)} as in ${named(column)}.`);
    return read(source);
  };
  return node("incoming", [resolve]);
}

/** @internal Throws for an `incoming` that no upsert has resolved. */
export function refuseIncoming({ column }: Field, value: unknown): void {
  if (isNode(value) && value["~kind"] === "incoming")
    invalidQuery(`incoming, for ${named(column)}, works only in an upsert's "update" option.`);
}
