// What a read takes. `O` is the options as they were written: which names are allowed depends on them.
import type { TableDescriptor } from "../../../schema/descriptor.ts";
import type { Fragment } from "../../../schema/row-types.ts";
import type { Descriptors, DescriptorsOf } from "../../../schema/schema.ts";
import type { At, ColumnKey, RelationName, Relations, Target, WhileGeneric } from "../../../schema/schema-types.ts";
import type { Condition, Having } from "../../filter/filter-types.ts";
import type { Unchecked } from "../../filter/operators.ts";
import type { Compute, ComputedColumns } from "./computed.ts";
import type { Dependent, Given, GivenKeys, IsDeclared, List, Once } from "./given.ts";
import type { Further } from "./paths.ts";

export interface OrderTerm<K> {
  readonly field: K;
  readonly desc?: boolean;
  /** By default NULL sorts below every value. */
  readonly nulls?: "first" | "last";
}

export type Ordering<K> = K | OrderTerm<K> | Fragment | readonly (K | OrderTerm<K> | Fragment)[];

type TermName<T> = T extends { readonly field: infer Name } ? Name : T extends string ? T : never;
type OrderNames<T> = TermName<T extends readonly (infer Term)[] ? Term : T>;

interface BasicOptions<S extends Descriptors, D extends TableDescriptor> {
  readonly where?: Condition<D, S>;
  readonly select?: List<ColumnKey<D>>;
  readonly limit?: number;
  readonly offset?: number;
}

/** The options of an included relation. A limit and an offset count per parent. */
export interface IncludeOptions<S extends Descriptors, D extends TableDescriptor, O> extends BasicOptions<S, D> {
  /** All columns but these. */
  readonly omit?: undefined extends Given<O, "select"> ? List<ColumnKey<D>> : "left out: it cannot stand beside select";
  /** Values to add to each row, by name: paths, counts, measures of related rows, periods or SQL. */
  readonly compute?: Dependent<O, Compute<S, D, Given<O, "compute">>>;
  /** A filter on the computed values. */
  readonly having?: Dependent<O, Having<ComputedColumns<S, D, Given<O, "compute">>>>;
  /** By columns, paths such as `"author.name"`, and computed values. */
  readonly orderBy?: Ordering<
    (keyof D["columns"] & string) | GivenKeys<Given<O, "compute">> | Further<S, D, OrderNames<Given<O, "orderBy">>>
  >;
  readonly include?: Includes<S, D, Given<O, "include">>;
}

/** The same options when declared outside a call, where paths and computed values cannot be checked yet. */
type DeclaredOptions<S extends Descriptors, D extends TableDescriptor> = BasicOptions<S, D> & {
  readonly omit?: List<ColumnKey<D>>;
  readonly include?: DeclaredInclude<S, D>;
} & (
    | { readonly compute?: undefined; readonly orderBy?: Ordering<ColumnKey<D> | `${RelationName<D>}.${string}`> }
    | { readonly compute: Record<string, Unchecked>; readonly having?: Unchecked; readonly orderBy?: Ordering<string> }
  );

type DeclaredInclude<S extends Descriptors, D extends TableDescriptor> = keyof Relations<D> extends never
  ? Record<string, never>
  : { readonly [K in keyof Relations<D>]?: boolean | DeclaredOptions<S, Target<S, Relations<D>[K]>> };

type OptionsOf<S extends Descriptors, D extends TableDescriptor, O> =
  true extends IsDeclared<O> ? Once<O, DeclaredOptions<S, D>> : IncludeOptions<S, D, O>;

/** What an include must be, when it was written as `I`. */
export type Includes<S extends Descriptors, D extends TableDescriptor, I> =
  | WhileGeneric<I, I>
  | (keyof Relations<D> extends never
      ? Record<string, never>
      : { readonly [K in keyof Relations<D>]?: boolean | OptionsOf<S, Target<S, Relations<D>[K]>, Given<I, K>> });

export interface ReadOptions<S extends Descriptors, D extends TableDescriptor, O> extends IncludeOptions<S, D, O> {
  /** `"batch"`, the default, reads each relation with one statement. `"join"` reads the whole tree with one. */
  readonly strategy?: "batch" | "join";
  /** Locks the rows of this table until the transaction ends. */
  readonly lock?: "update" | "share";
  readonly skipLocked?: boolean;
}

export type FindOptions<S extends Descriptors, D extends TableDescriptor, O> = Omit<
  ReadOptions<S, D, O>,
  "orderBy" | "limit" | "offset"
>;

/** An include declared outside a call: `{ author: true } satisfies Include<typeof schema, "book">`. */
export type Include<T, N extends keyof DescriptorsOf<T>> = DeclaredInclude<DescriptorsOf<T>, At<DescriptorsOf<T>, N>>;
