// Helpers that inspect a call's options as they were written. `O` is their type, which is a union if they were built
// with a condition.
import type { ArrayOperator, Group, Operator, RelationFilter, Unchecked } from "../../filter/operators.ts";

/**
 * `T`, unless `O` is `any`. The compiler uses `any` when it compares two mappers, and `T` would then recurse forever.
 */
export type UnlessAny<O, T> = 0 extends 1 & O ? Unchecked : T;

/**
 * Infers `O` from options as they are written, but checks them against `Shape`. A type parameter alone would let a
 * misspelt key pass beside a correct one.
 */
export type Checked<O, Shape> = [O] extends [never] ? O : UnlessAny<O, Shape>;

/** One option, with `undefined` if it may have been left out. */
export type Given<O, K> = O extends unknown ? (K extends keyof O ? O[K] : undefined) : never;

/** Every key that the object may have. */
export type GivenKeys<O> = O extends object ? keyof O : never;

/** With a tuple among the types expected, a list that is written in a condition is still inferred as a tuple. */
export type List<T> = readonly T[] | readonly [];

/** Every name that a name, or a list of them, may hold. */
export type Names<T> = T extends readonly (infer Name)[] ? Name : T extends string ? T : never;

type IsOnly<Name, Candidate> = [Name] extends [Candidate] ? true : false;

/** An array that is not a tuple is assumed to hold all its names, since a constant list is often typed that way. */
type Holds<T, Name> = T extends readonly [unknown, ...unknown[]] | readonly []
  ? true extends { [I in keyof T]: I extends `${number}` ? IsOnly<T[I], Name> : false }[keyof T & `${number}`]
    ? true
    : false
  : T extends readonly (infer Listed)[]
    ? IsOnly<Name, Listed>
    : IsOnly<T, Name>;

/** The names that every member of the union `T` holds. */
export type Always<T, Name = Names<T>> = Name extends unknown ? (Holds<T, Name> extends true ? Name : never) : never;

/** The `Sure` keys of `T`, and the other `Possible` ones as optional. */
export type Some<T, Sure, Possible> = { [K in keyof T & Sure]: T[K] } & {
  [K in Exclude<keyof T & Possible, Sure>]?: T[K];
};

/** What the compiler expects while `O` is still being inferred: literals stay literal, and groups fit anywhere. */
type Pending =
  | ""
  | 0
  | true
  | readonly []
  | Group<Unchecked>
  | RelationFilter<Unchecked>
  | Operator<"" | 0>
  | ArrayOperator<"" | 0>
  | { readonly [key: string]: Pending };

/** `T`, hidden from inference until `O` is known. Looking into it earlier, the compiler would follow every path. */
export type Once<O, T> = [O, [T]] extends [unknown, [infer Known extends object | string]] ? Known : never;

/** `Shape`, for an option that can be checked only once the others are known. */
export type Dependent<O, Shape> = [O] extends [never] ? Pending : Once<O, Shape>;

export type Shaping = "select" | "omit" | "compute" | "include";

/**
 * Whether the options have a declared type instead of being a literal. No call takes `select` and `omit` together, so a
 * type with all these keys must be a declared one, and says nothing about the result.
 */
export type IsDeclared<O> = O extends unknown ? (Shaping extends keyof O ? true : false) : never;
