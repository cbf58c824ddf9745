// What `insert`, `update` and `upsert` take and return. `O` is their options as written, and `W` its `nested` option.
import type { TableDescriptor } from "../../schema/descriptor.ts";
import type { Flat, Fragment, IdOf, InsertOf, IsLoose, UpdateOf } from "../../schema/row-types.ts";
import type { Descriptors } from "../../schema/schema.ts";
import type { Relations, Target } from "../../schema/schema-types.ts";
import type { Given, GivenKeys, Names } from "../../sql/read/types/given.ts";
import type { IncludeOptions } from "../../sql/read/types/query.ts";
import type { Result } from "../../sql/read/types/result.ts";

export type ShapeOptions<S extends Descriptors, D extends TableDescriptor, O> = Pick<
  IncludeOptions<S, D, O>,
  "select" | "omit" | "include"
>;

interface ChildOptions<S extends Descriptors, D extends TableDescriptor> {
  /** In an update, deletes the stored children that the row leaves out. */
  readonly deleteMissing?: boolean;
  readonly nested?: Nested<S, D>;
}

type Nested<S extends Descriptors, D extends TableDescriptor> = keyof Relations<D> extends never
  ? Record<string, never>
  : {
      readonly [K in keyof Relations<D>]?: Relations<D>[K] extends { readonly kind: "belongsTo" | "belongsToMany" }
        ? never
        : Relations<D>[K] extends { readonly kind: "belongsToManyIds" }
          ? boolean | { readonly deleteMissing?: true }
          : boolean | ChildOptions<S, Target<S, Relations<D>[K]>>;
    };

export interface NestedOptions<S extends Descriptors, D extends TableDescriptor, O> extends ShapeOptions<S, D, O> {
  /** The `hasMany`, `hasOne` and `belongsToManyIds` relations to write with the row, and to return. */
  readonly nested?: Nested<S, D>;
}

type ForeignKeyOf<D extends TableDescriptor, R> = R extends { readonly foreignKey: infer Keys }
  ? Names<Keys>
  : `${D["name"]}Id`;

type Optional<Row, Keys> = Omit<Row, Keys & string> & Partial<Pick<Row, Keys & keyof Row>>;

/** In an update, a child is either a new row or the changes to a stored one. */
type ChildInput<S extends Descriptors, D extends TableDescriptor, Filled, O, IsUpdate> =
  | Flat<Optional<InsertOf<D, Fragment>, Filled> & Children<S, D, Given<O, "nested">, IsUpdate>>
  | (IsUpdate extends true
      ? Flat<Optional<UpdateOf<D, Fragment>, Filled> & Children<S, D, Given<O, "nested">, IsUpdate>>
      : never);

type RelationInput<S extends Descriptors, D extends TableDescriptor, R, O, IsUpdate> = R extends {
  readonly kind: "belongsToManyIds";
}
  ? readonly IdOf<Target<S, R>>[]
  : R extends { readonly kind: "hasOne" }
    ? ChildInput<S, Target<S, R>, ForeignKeyOf<D, R>, O, IsUpdate> | null
    : readonly ChildInput<S, Target<S, R>, ForeignKeyOf<D, R>, O, IsUpdate>[];

type Children<S extends Descriptors, D extends TableDescriptor, W, IsUpdate> = {
  [K in GivenKeys<W> as Given<W, K> extends false | undefined ? never : K]?:
    | RelationInput<S, D, Relations<D>[K & keyof Relations<D>], Given<W, K>, IsUpdate>
    | undefined;
};

/**
 * Whether the options are `any`, or have a method's own parameter type, and so say nothing about the call. No call takes
 * both `select` and `omit`.
 */
type IsOpen<O> = 0 extends 1 & O
  ? true
  : O extends unknown
    ? [Given<O, "select">] extends [undefined]
      ? false
      : [Given<O, "omit">] extends [undefined]
        ? false
        : true
    : never;

/** The relations that a row may have. With the row's columns inside this conditional, every call would cost far more. */
export type NestedIn<S extends Descriptors, D extends TableDescriptor, O, IsUpdate> =
  "nested" extends GivenKeys<O>
    ? true extends IsLoose<D> | IsOpen<O>
      ? unknown
      : Children<S, D, Given<O, "nested">, IsUpdate>
    : unknown;

type AsIncluded<O> = O extends object ? { readonly include: NestedAsInclude<Given<O, "nested">> } : O;

/** The include that returns what `W` names. With `Or` as `false`, each relation may be missing. */
type NestedAsInclude<W, Or = never> = W extends object ? { [K in keyof W]: AsIncluded<W[K]> | Or } : undefined;

/** An empty `select` returns no nested relation, and a list that is only known at run time may be empty. */
type Returned<W, Select> = [Select] extends [readonly []]
  ? undefined
  : NestedAsInclude<W, [] extends Select ? false : never>;

type Overridden<Base, Over> = Base extends object ? (Over extends object ? Omit<Base, keyof Over> & Over : Base) : Over;

/** The row that a write returns. */
export type Written<S extends Descriptors, D extends TableDescriptor, O> = Result<
  S,
  D,
  true extends IsOpen<O>
    ? unknown
    : "nested" extends GivenKeys<O>
      ? {
          select: Given<O, "select">;
          omit: Given<O, "omit">;
          include: Overridden<Returned<Given<O, "nested">, Given<O, "select">>, Given<O, "include">>;
        }
      : O
>;
