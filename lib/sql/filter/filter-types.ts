import type { TableDescriptor } from "../../schema/descriptor.ts";
import type { Fragment, Item, Present, TypeOf } from "../../schema/row-types.ts";
import type { Descriptors, DescriptorsOf } from "../../schema/schema.ts";
import type { At, Relations, Target, WhileGeneric } from "../../schema/schema-types.ts";
import type {
  ArrayOperator,
  Group,
  JsonOperator,
  Operator,
  RelationFilter,
  TextOperator,
  Unchecked,
} from "./operators.ts";

/** A condition on a column whose values are `V`. `Also` is any operator that only its kind of column takes. */
export type ColumnFilter<V, Also = never> =
  | V
  | null
  | Operator<V | null | Fragment>
  | (V extends string ? TextOperator : never)
  | Also
  | Fragment
  | Group<ColumnFilter<V, Also>>;

/** A condition on the column that `C` describes. To the compiler, `eq` of an array is `eq` of any of its items. */
export type FilterOn<C> = C extends { readonly array: true }
  ? ColumnFilter<readonly Item<C>[], ArrayOperator<Item<C>> | Operator<Item<C>>>
  : ColumnFilter<Present<C>, TypeOf<C> extends "json" ? JsonOperator : never>;

export type RelatedFilter<W> = RelationFilter<W> | Group<RelatedFilter<W>>;

/**
 * A `where` for the table that `D` describes. Groups and fragments fit it through their brands. As one object type,
 * not a union, it lets the compiler suggest the nearest key.
 */
export type Filter<D extends TableDescriptor, S extends Descriptors> = {
  [K in keyof D["columns"] | keyof Relations<D> | "~group" | "~fragment"]?: string extends K
    ? Unchecked
    : K extends keyof D["columns"]
      ? FilterOn<D["columns"][K]>
      : K extends keyof Relations<D>
        ? RelatedFilter<Filter<Target<S, Relations<D>[K]>, S>>
        : K extends "~group"
          ? Filter<D, S>
          : true;
};

/** A filter as a call takes it. While the table is a type parameter, any group will do. */
export type Condition<D extends TableDescriptor, S extends Descriptors> =
  Filter<D, S> | (WhileGeneric<D, Group<Unchecked>> & Group<Unchecked>);

/** A filter over named values that are not a table's columns. `Columns` describes each as a column. */
export type Having<Columns> = {
  readonly [K in keyof Columns | "~group" | "~fragment"]?: string extends K
    ? Unchecked
    : K extends keyof Columns
      ? FilterOn<Columns[K]>
      : K extends "~group"
        ? Having<Columns>
        : true;
};

/** A filter declared outside a call: `Where<typeof schema, "book">`. */
export type Where<T, N extends keyof DescriptorsOf<T>> = Filter<At<DescriptorsOf<T>, N>, DescriptorsOf<T>>;

type EachKey<T> = T extends unknown ? keyof T : never;
type EachValue<T, K> = T extends unknown ? T[K & keyof T] : never;

/** The columns of all the tables, as if they were one table's. */
type AnyColumn<Columns> = { [K in EachKey<Columns>]: EachValue<Columns, K> };

/** Which rows a mapper or a builder can see. */
export interface ScopeOptions<S extends Descriptors> {
  /** Filters by table name. `"*"` applies to every table that has all the columns that it names. */
  readonly scope?: {
    readonly [N in keyof S | "*"]?: string extends N
      ? Unchecked
      : N extends keyof S
        ? Filter<At<S, N>, S>
        : Having<AnyColumn<S[keyof S]["columns"]>>;
  };
  /** Treats a `softDelete` column as an ordinary one: deleted rows are visible, and deleting removes a row. */
  readonly deleted?: boolean;
  /** Refuses a scope that leaves any table without a filter. `everyRow` opens a table on purpose. */
  readonly strict?: boolean;
}
