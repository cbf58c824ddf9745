import type { Fragment } from "../../schema/row-types.ts";

// Symbol.for, so that operators from a second copy of the package are still recognised.
const BRAND = Symbol.for("plainmeta.node");

/**
 * What every operator and fragment is at run time. The brand is on the prototype, so that neither parsed JSON
 * nor `{ ...or(a, b), tenant }` can be mistaken for one.
 * @internal
 */
export class Node {
  readonly "~kind": string;
  readonly "~args": readonly unknown[];

  constructor(kind: string, args: readonly unknown[]) {
    this["~kind"] = kind;
    this["~args"] = args;
  }

  get [BRAND](): true {
    return true;
  }
}

/** @internal */
export function isNode(value: unknown): value is Node {
  return typeof value === "object" && value !== null && (value as Node)[BRAND] === true;
}

/** @internal */
export function node(kind: string, args: readonly unknown[]): never {
  return new Node(kind, args) as never;
}

/** A condition on a column whose values are `V`. */
export interface Operator<V> {
  readonly "~operator": V;
}
/** A condition on a text column. */
export interface TextOperator {
  readonly "~textOperator": true;
}
/** A condition on a value inside a JSON column. */
export interface JsonOperator {
  readonly "~jsonOperator": true;
}
/** A condition on an array column whose items are `V`. */
export interface ArrayOperator<V> {
  readonly "~arrayOperator": V;
}
/** A condition on related rows. */
export interface RelationFilter<W> {
  readonly "~relationFilter": W;
}
/** Conditions combined by `and`, `or` or `not`. */
export interface Group<W> {
  readonly "~group": W;
}

type NullableList<V> = readonly (V | null)[];
// biome-ignore lint/suspicious/noExplicitAny: for a condition whose table the compiler does not know
export type Unchecked = any;

/** Equals. `null` becomes IS NULL, and an array becomes IN. */
export const eq = <V>(value: V | NullableList<V> | null | Fragment): Operator<V> => node("eq", [value]);
/** Differs. `null` becomes IS NOT NULL, and an array becomes NOT IN. */
export const ne = <V>(value: V | NullableList<V> | null | Fragment): Operator<V> => node("ne", [value]);
/** Less than. */
export const lt = <V extends {}>(value: V | Fragment): Operator<V> => node("lt", [value]);
/** At most. */
export const le = <V extends {}>(value: V | Fragment): Operator<V> => node("le", [value]);
/** Greater than. */
export const gt = <V extends {}>(value: V | Fragment): Operator<V> => node("gt", [value]);
/** At least. */
export const ge = <V extends {}>(value: V | Fragment): Operator<V> => node("ge", [value]);
/** From `low` to `high`, both included. */
export const between = <V extends {}>(low: V | Fragment, high: V | Fragment): Operator<V> =>
  node("between", [low, high]);
/** Equals one of any number of values. A `null` among them matches NULL. */
export const oneOf = <V>(values: NullableList<V>): Operator<V> => node("oneOf", [values]);
/** IS NULL, or IS NOT NULL when given false. */
export const isNull = (...yes: [yes?: boolean]): Operator<never> => node("isNull", yes.length > 0 ? yes : [true]);

/** SQL's LIKE: `%` and `_` are wildcards, and a backslash escapes. Case follows the database. */
export const like = (pattern: string): TextOperator => node("like", [pattern]);
/** As `like`, ignoring case on every database. */
export const ilike = (pattern: string): TextOperator => node("ilike", [pattern]);

/** Your own SQL operator between the column and a bound value: `binaryOp("@>", { tags: ["a"] })`. */
export const binaryOp = (op: string, value: unknown): Operator<never> => node("binaryOp", [value, op]);

/** At least one related row matches. */
export const some = <W = Unchecked>(...where: [where?: NoInfer<W>]): RelationFilter<W> => node("some", where);
/** No related row matches. */
export const none = <W = Unchecked>(...where: [where?: NoInfer<W>]): RelationFilter<W> => node("none", where);
/** Every related row matches, which holds when there are none. */
export const every = <W = Unchecked>(where: NoInfer<W>): RelationFilter<W> => node("every", [where]);

/** All of the conditions hold. */
export const and = <W = Unchecked>(...parts: NoInfer<W>[]): Group<W> => node("and", parts);
/** At least one of the conditions holds. */
export const or = <W = Unchecked>(...parts: NoInfer<W>[]): Group<W> => node("or", parts);
/** The condition is false. As in SQL, a comparison with NULL is neither true nor false. */
export const not = <W = Unchecked>(part: NoInfer<W>): Group<W> => node("not", [part]);

/** Tells `updateWhere` and `deleteWhere` that every row is meant. */
export const everyRow: Group<never> = /* @__PURE__ */ node("everyRow", []);
