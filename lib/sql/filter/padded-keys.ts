// PostgreSQL pads a CHAR(n) with spaces, and the types of both columns decide whether a join counts them.
// So a key that ends in a space is sent in the type of the column that it was read from, `own`.
import type { Param } from "../dialects/dialect.ts";
import type { Field } from "../model/field.ts";
import type { Writer } from "../writer.ts";
import { specialTest } from "./comparison.ts";
import type { Tuple } from "./keys.ts";

export const isPadded = (value: Param | undefined): boolean => typeof value === "string" && value.endsWith(" ");

/** The SQL before and after a placeholder that gives it the type of `own`, by way of an empty subquery. */
export const typedAs = (own: Field): [before: string, after: string] => [
  `COALESCE((SELECT ${own.name} FROM ${own.table} WHERE 1 = 0), `,
  ")",
];

/** Binds a key of `own`, for `match` to be compared with. */
export function bindKey(w: Writer, match: Field, own: Field, value: Param): string {
  const operand = w.dialect.operand(match.column, w.bind(value), "equal");
  return isPadded(value) ? typedAs(own).join(operand) : operand;
}

/** Writes the condition that `match` refers to one key of `own`. */
export function writeMatch(w: Writer, { match, own }: Record<"match" | "own", readonly Field[]>, key: Tuple): Writer {
  const test = (field: Field, i: number): string =>
    specialTest(w, field, " = ", key[i] as Param) ??
    `${field.equal} = ${bindKey(w, field, own[i] as Field, key[i] as Param)}`;
  return w.add(match.map(test).join(" AND "));
}
