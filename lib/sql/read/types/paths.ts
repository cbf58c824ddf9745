import type { TableDescriptor } from "../../../schema/descriptor.ts";
import type { IsLoose, TypeOf } from "../../../schema/row-types.ts";
import type { Descriptors } from "../../../schema/schema.ts";
import type { Related, RelationName, Relations } from "../../../schema/schema-types.ts";

export type Numeric = "integer" | "bigint" | "real" | "decimal";
export type Temporal = "timestamp" | "date";
export type Ranked = Numeric | Temporal | "text";

/** The keys of the columns of these types. Array columns are left out. */
export type KeysOfType<Columns, Type> = string extends keyof Columns
  ? string
  : {
      [K in keyof Columns & string]: unknown extends Type
        ? K
        : Columns[K] extends { readonly array: true }
          ? never
          : Extract<TypeOf<Columns[K]>, Type> extends never
            ? never
            : K;
    }[keyof Columns & string];

type ToOne<D extends TableDescriptor> = {
  [R in RelationName<D>]: Relations<D>[R & keyof Relations<D>] extends {
    readonly kind: "hasMany" | "belongsToMany" | "belongsToManyIds";
  }
    ? never
    : R;
}[RelationName<D>];

type After<Written, R extends string> = Written extends `${R}.${infer Rest}` ? Rest : never;

/**
 * The paths to columns of a `Type` that start with the relations `R`. There are too many to list them all, so this lists
 * those of one step, and goes further only along the paths that were `Written`.
 */
export type PathsTo<S extends Descriptors, D extends TableDescriptor, Written, Type = unknown, R = ToOne<D>> =
  IsLoose<D> extends true
    ? string
    : R extends string
      ? `${R}.${KeysOfType<Related<S, D, R>["columns"], Type> | Further<S, Related<S, D, R>, After<Written, R>, Type>}`
      : never;

/** Paths, unless only columns were written. */
export type Further<S extends Descriptors, D extends TableDescriptor, Written, Type = unknown> = [Written] extends [
  keyof D["columns"],
]
  ? never
  : PathsTo<S, D, Written, Type> extends infer Path extends string
    ? Path
    : never;

/** A column's descriptor, changed to allow null. */
export type Nullable<C> = (C extends string ? { readonly type: C } : Omit<C, "nullable">) & { readonly nullable: true };

/** The descriptor of a column, or of the one that a path ends at. */
export type ColumnAt<
  S extends Descriptors,
  D extends TableDescriptor,
  Path,
  R = RelationName<D>,
> = Path extends keyof D["columns"]
  ? D["columns"][Path]
  : R extends string
    ? Path extends `${R}.${infer Rest}`
      ? ColumnAt<S, Related<S, D, R>, Rest> extends infer End
        ? Nullable<End>
        : never
      : never
    : never;
