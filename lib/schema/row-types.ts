import type { ColumnType, ColumnValues, TableDescriptor } from "./descriptor.ts";

/** A piece of SQL with bound values, made by the `sql` tag. */
export interface Fragment {
  readonly "~fragment": true;
}

/** A number to add to the stored one, made by `increment`. */
export interface Increment<V> {
  readonly "~increment": V;
}

type OfType<T> = T extends { readonly "~json": infer Given } ? Given : ColumnValues[T & ColumnType];

/** The `type` of the column that `C` describes. */
export type TypeOf<C> = C extends string ? C : C["type" & keyof C];

/** The type of a column's value, or of one item if it is an array column. */
export type Item<C> = C extends string
  ? OfType<C>
  : C extends { readonly codec: { decode(stored: never): infer Own } }
    ? Own
    : C extends { readonly values: readonly (infer Allowed)[] }
      ? Allowed
      : OfType<C["type" & keyof C]>;

/** Whether a flag may be set. Without `as const`, the `true` in a column that tables share is only a `boolean`. */
type MayBe<C, Flag> = true extends C[Flag & keyof C] ? true : false;

export type IsNullable<C> = MayBe<C, "nullable">;

/** The type of a column's value, excluding null. */
export type Present<C> = C extends { readonly array: boolean }
  ? C["array"] extends false
    ? Item<C>
    : Item<C>[]
  : Item<C>;

export type ValueOf<C> = C extends string ? OfType<C> : Present<C> | (IsNullable<C> extends true ? null : never);

/** Makes editors and error messages show an object's keys, not the types that it was made from. */
export type Flat<T> = { [K in keyof T]: T[K] } & {};

/** The keys of the columns whose descriptors match. */
type KeysWith<D extends TableDescriptor, Match> = {
  [K in keyof D["columns"]]: D["columns"][K] extends Match ? K : never;
}[keyof D["columns"]];

type Primary<D extends TableDescriptor> = KeysWith<D, { primaryKey: true }>;
type ReadOnlyKey<D extends TableDescriptor> = KeysWith<D, { readOnly: true }>;
type NotUpdatable = { readOnly: true } | { insertOnly: true } | { version: true } | { touch: "insert" };
type OptionalFlag = "nullable" | "autoIncrement" | "hasDefault" | "omitEmpty" | "version" | "fromScope";
type HasGeneratedValue = { generate: unknown } | { default: unknown } | { defaultSql: unknown } | { touch: string };

/** The columns that an insert may leave out. */
type OptionalOnInsert<D extends TableDescriptor> = {
  [K in keyof D["columns"]]: D["columns"][K] extends HasGeneratedValue
    ? K
    : MayBe<D["columns"][K], OptionalFlag> extends true
      ? K
      : never;
}[keyof D["columns"]];

/** Whether the descriptor was only known at run time, as one from `introspect` is. */
export type IsLoose<D extends TableDescriptor> = string extends keyof D["columns"] ? true : false;

type Values<D extends TableDescriptor, K extends keyof D["columns"], Or = never> = {
  -readonly [Key in K]: ValueOf<D["columns"][Key]> | Or;
};

export type RowOf<D extends TableDescriptor> = { -readonly [K in keyof D["columns"]]: ValueOf<D["columns"][K]> } & {};

export type InsertOf<D extends TableDescriptor, Or = never> =
  IsLoose<D> extends true
    ? Record<string, unknown>
    : Flat<
        Values<D, Exclude<keyof D["columns"], OptionalOnInsert<D> | ReadOnlyKey<D>>, Or> &
          Partial<Values<D, Exclude<OptionalOnInsert<D>, ReadOnlyKey<D>>, Or>>
      >;

type IncrementOf<C> = TypeOf<C> extends "integer" | "bigint" | "real" | "decimal" ? Increment<Present<C>> : never;

/** The new values of an update. Wherever a fragment is accepted, so is an increment. */
type Changes<D extends TableDescriptor, K extends keyof D["columns"], Or> = {
  -readonly [Key in K]?:
    | ValueOf<D["columns"][Key]>
    | Or
    | (Or extends Fragment ? IncrementOf<D["columns"][Key]> : never);
};

export type ChangesOf<D extends TableDescriptor, Or = never> = Changes<
  D,
  Exclude<keyof D["columns"], KeysWith<D, NotUpdatable>>,
  Or
>;

export type UpdateOf<D extends TableDescriptor, Or = never> = Flat<
  Values<D, Primary<D> | KeysWith<D, { version: true }>> &
    Changes<D, Exclude<keyof D["columns"], KeysWith<D, NotUpdatable> | Primary<D>>, Or>
>;

export type KeyOf<D extends TableDescriptor> =
  IsLoose<D> extends true ? Record<string, unknown> : Values<D, Primary<D>>;

type OneOrAll<D extends TableDescriptor, K, All = K> = K extends keyof D["columns"]
  ? [All] extends [K]
    ? Present<D["columns"][K]>
    : Flat<Values<D, Primary<D>>>
  : never;

/** A value, or an object for a composite key. */
export type IdOf<D extends TableDescriptor> = IsLoose<D> extends true ? unknown : OneOrAll<D, Primary<D>>;
