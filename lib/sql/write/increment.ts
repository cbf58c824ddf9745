import { invalidQuery, invalidValue } from "../../errors.ts";
import type { Increment } from "../../schema/row-types.ts";
import { named } from "../../schema/values.ts";
import type { Dialect, Param } from "../dialects/dialect.ts";
import { exactSum, IS_SAFE_INTEGER } from "../dialects/exact-sum.ts";
import { isNode, type Node, node } from "../filter/operators.ts";
import type { Field } from "../model/field.ts";
import { type Incoming, refuseIncoming } from "./incoming.ts";
import { marker } from "./raised-errors.ts";

/** Each increment refers to these functions, so that a bundler can drop them from a program that never increments. */
const adder = {
  /** Checks an amount against a column, and returns an increment with that amount encoded. */
  encode(field: Field, given: unknown): Node {
    const { column } = field;
    if (column.array || !["integer", "bigint", "real", "decimal"].includes(column.type))
      invalidQuery(`increment needs a number, and ${named(column)} is not one.`);
    refuseIncoming(field, given);
    // An upsert has replaced its `incoming` with a fragment. A NULL there adds nothing.
    if (isNode(given) && given["~kind"] === "amount")
      return node("increment", [node("sql", ["COALESCE(", given["~args"][0], ", 0)"]), adder]);
    const amount = field.encodeWrite(given) ?? invalidValue(`The increment of ${named(column)} is null.`);
    return node("increment", [amount, adder]);
  },

  /**
   * Returns the SQL of a column's stored value plus an amount. `amount` returns the amount's SQL, once for each use.
   * `isStored` is true if that SQL reads a column.
   */
  sum(dialect: Dialect, { column, ref }: Field, amount: () => string, isStored = false): string {
    if (dialect.addsAsFloats) return exactSum(column, ref, amount(), marker("INVALID_VALUE"), isStored);
    // The cast that makes a comparison exact makes a sum exact too.
    const sum = (): string => `${ref} + ${dialect.operand(column, amount(), "equal")}`;
    const check = column.type === "integer" && dialect.failUnless?.(marker("INVALID_VALUE"));
    if (!check) return sum();
    // The column may hold 64 bits, but a value beyond the safe integers would make the row unreadable.
    return `CASE WHEN ${check.join(`(${sum()} ${IS_SAFE_INTEGER}) IS NOT FALSE`)} THEN ${sum()} END`;
  },
};

/** Adds to the stored number in the database, exactly. `amount` has the column's type, and may be negative. */
export const increment = <V extends number | bigint | string | Incoming<string>>(amount: V): Increment<V> =>
  node("increment", [amount, adder]);

/** @internal Returns an increment's parts, or undefined for any other value. */
export function incrementOf(value: unknown): readonly [amount: Param | Node, adder: typeof adder] | undefined {
  return isNode(value) && value["~kind"] === "increment" ? (value["~args"] as never) : undefined;
}
