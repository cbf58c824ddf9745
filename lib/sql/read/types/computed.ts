// The option `compute`. Each value is given the descriptor of a column, from which its type and its filters follow.
import type { Codec, ColumnType, TableDescriptor } from "../../../schema/descriptor.ts";
import type { Fragment, IsLoose, IsNullable, TypeOf, ValueOf } from "../../../schema/row-types.ts";
import type { Descriptors } from "../../../schema/schema.ts";
import type { ColumnKey, Related, RelationName } from "../../../schema/schema-types.ts";
import type { Filter } from "../../filter/filter-types.ts";
import type { Given, GivenKeys } from "./given.ts";
import type { ColumnAt, Further, KeysOfType, Nullable, Numeric, PathsTo, Ranked, Temporal } from "./paths.ts";

/** The types of column that each measure takes. */
export interface Measurable {
  countDistinct: unknown;
  sum: Numeric;
  avg: Numeric;
  min: Ranked;
  max: Ranked;
}

/** The column that a measure makes of `C`. A sum adds the stored values, so no codec applies to it. */
export type Measured<ColumnMeasure, C> = ColumnMeasure extends "countDistinct"
  ? "integer"
  : Nullable<ColumnMeasure extends "avg" ? "real" : ColumnMeasure extends "sum" ? TypeOf<C> : C>;

type ColumnMeasure = "sum" | "avg" | "min" | "max";

type WhereIn<S extends Descriptors, D extends TableDescriptor, R> = {
  readonly where?: [R] extends [never] ? unknown : Filter<Related<S, D, R>, S>;
};

type FirstRelation<Path, R> = R extends string ? (Path extends `${R}.${string}` ? R : never) : never;

interface Period<Field> {
  readonly period: "year" | "month" | "day";
  readonly field: Field;
}

interface FromFragment {
  readonly type: ColumnType;
  readonly sql: Fragment;
  readonly nullable?: boolean;
  readonly scale?: number;
  readonly codec?: Codec;
}

/** The key that tells what kind of value `V` is. */
type KindOf<V> = { [K in keyof V]-?: V[K] extends undefined ? never : K }[keyof V] &
  ("count" | "exists" | ColumnMeasure | "period" | "sql");

type OfKind<S extends Descriptors, D extends TableDescriptor, V, Kind> = Kind extends "count" | "exists"
  ? { readonly [K in Kind]: RelationName<D> } & WhereIn<S, D, Given<V, Kind> & RelationName<D>>
  : Kind extends ColumnMeasure
    ? { readonly [K in Kind]: PathsTo<S, D, Given<V, K>, Measurable[K], RelationName<D>> } & WhereIn<
        S,
        D,
        FirstRelation<Given<V, Kind>, RelationName<D>>
      >
    : Kind extends "period"
      ? Period<KeysOfType<D["columns"], Temporal> | Further<S, D, Given<V, "field">, Temporal>>
      : FromFragment;

/** The type that a descriptor is checked against, chosen by the keys that it was written with. */
type Expected<S extends Descriptors, D extends TableDescriptor, V> = V extends undefined
  ? undefined
  : V extends string
    ? ColumnKey<D> | Further<S, D, V>
    : OfKind<S, D, V, [KindOf<V>] extends [never] ? "count" | "exists" | ColumnMeasure | "period" | "sql" : KindOf<V>>;

/** What `compute` must be, when it was written as `C`. */
export type Compute<S extends Descriptors, D extends TableDescriptor, C> = {
  readonly [Name in GivenKeys<C>]?: IsLoose<D> extends true
    ? unknown
    : Name extends ColumnKey<D> | RelationName<D>
      ? "another name: this one would hide a column or relation"
      : Expected<S, D, Given<C, Name>>;
};

type ColumnOf<S extends Descriptors, D extends TableDescriptor, V, Kind = KindOf<V>> = V extends string
  ? ColumnAt<S, D, V>
  : Kind extends ColumnMeasure
    ? Measured<Kind, ColumnAt<S, D, Given<V, Kind>>>
    : Kind extends "period"
      ? { readonly type: "date"; readonly nullable: IsNullable<ColumnAt<S, D, Given<V, "field">>> }
      : Kind extends "sql"
        ? V
        : Kind extends "count"
          ? "integer"
          : "boolean";

type EachColumn<S extends Descriptors, D extends TableDescriptor, V> = V extends undefined ? never : ColumnOf<S, D, V>;

/** The computed values, as columns by name. */
export type ComputedColumns<S extends Descriptors, D extends TableDescriptor, C> = {
  [Name in GivenKeys<C>]: IsLoose<D> extends true ? "json" : EachColumn<S, D, Given<C, Name>>;
};

/** What `compute` adds to a row. */
export type ComputedValues<S extends Descriptors, D extends TableDescriptor, C> = {
  [Name in GivenKeys<C>]: ValueOf<ComputedColumns<S, D, C>[Name]> | Extract<Given<C, Name>, undefined>;
};
