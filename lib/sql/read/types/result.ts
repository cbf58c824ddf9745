// What a read returns. `O` is its options as they were written.
import type { TableDescriptor } from "../../../schema/descriptor.ts";
import type { Flat, IdOf, IsLoose, RowOf } from "../../../schema/row-types.ts";
import type { Descriptors } from "../../../schema/schema.ts";
import type { Relations, Target } from "../../../schema/schema-types.ts";
import type { ComputedValues } from "./computed.ts";
import type { Always, Given, GivenKeys, IsDeclared, Names, Shaping, Some } from "./given.ts";

export type RelationValue<S extends Descriptors, R, O> = R extends { readonly kind: "belongsToManyIds" }
  ? IdOf<Target<S, R>>[]
  : R extends { readonly kind: "belongsTo" | "hasOne" }
    ? Result<S, Target<S, R>, O> | null
    : Result<S, Target<S, R>, O>[];

/** The relations that an include adds. One that is switched on by a condition may be missing. */
export type Included<S extends Descriptors, D extends TableDescriptor, I> = {
  [K in GivenKeys<I> as Given<I, K> extends false | undefined ? never : K]:
    | RelationValue<S, Relations<D>[K & keyof Relations<D>], Exclude<Given<I, K>, false | undefined>>
    | (Extract<Given<I, K>, false | undefined> extends never ? never : undefined);
};

/** A `select` that is left out selects everything. */
type Selected<D extends TableDescriptor, Select> = [Select] extends [undefined]
  ? RowOf<D>
  : Some<RowOf<D>, Always<NonNullable<Select>>, undefined extends Select ? keyof RowOf<D> : Names<Select>>;

/** If a list is not a tuple, no name is certain to be in it. */
type Fixed<List> = List extends readonly unknown[] ? (number extends List["length"] ? [] : List) : [];

type Omitted<R, List> = [List] extends [undefined]
  ? R
  : Some<R, Exclude<RequiredKeys<R>, Names<List>>, Exclude<keyof R, Always<Fixed<List>>>>;

type RequiredKeys<R> = { [K in keyof R]-?: R extends Record<K, unknown> ? K : never }[keyof R];

type Shaped<S extends Descriptors, D extends TableDescriptor, O> = Flat<
  Omitted<Selected<D, Given<O, "select">>, Given<O, "omit">> &
    ComputedValues<S, D, Given<O, "compute">> &
    Included<S, D, Given<O, "include">>
>;

/** A row as a read returns it. */
export type Result<S extends Descriptors, D extends TableDescriptor, O> = [GivenKeys<O> & Shaping] extends [never]
  ? RowOf<D>
  : IsLoose<D> extends true
    ? Record<string, unknown>
    : true extends IsDeclared<O>
      ? RowOf<D>
      : // An indexed access, so that `O` is not inferred from the type that the result is assigned to.
        { row: Shaped<S, D, O> }[O extends unknown ? "row" : never];

/** The options that explicit type arguments stand for: `K` is the columns selected, and `I` the include. */
export type Stated<K, I> = ([K] extends [never] ? unknown : { readonly select: readonly K[] }) &
  (unknown extends I ? unknown : { readonly include: I });
