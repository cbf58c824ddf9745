import type { TableDescriptor } from "../schema/descriptor.ts";
import type { Flat, InsertOf, IsLoose, IsNullable, RowOf, UpdateOf } from "../schema/row-types.ts";

export type JsonSchema = Record<string, unknown>;

export interface Issue {
  readonly message: string;
  /** The field's key, followed by the indexes and keys inside it. Empty if the issue concerns the whole input. */
  readonly path: readonly (string | number)[];
}

export type Outcome<T> = { readonly value: T; readonly issues?: undefined } | { readonly issues: readonly Issue[] };

type Describe = (options: { readonly target: string }) => JsonSchema;

/** Checks and converts a client's JSON or form. It is a Standard Schema and a Standard JSON Schema. */
export interface Validator<T> {
  /** Returns the typed value, or throws `INVALID_VALUE` with every issue in `problems`. */
  parse(input: unknown): T;
  readonly "~standard": {
    readonly version: 1;
    readonly vendor: string;
    readonly validate: (input: unknown) => Outcome<T>;
    readonly jsonSchema: { readonly input: Describe; readonly output: Describe };
    readonly types?: { readonly input: { [K in keyof T]: unknown }; readonly output: T };
  };
}

export interface Shapes<D extends TableDescriptor> {
  insert: InsertOf<D>;
  update: UpdateOf<D>;
  row: RowOf<D>;
}

export type Purpose = keyof Shapes<TableDescriptor>;

export type FieldOf<D extends TableDescriptor, P extends Purpose> =
  IsLoose<D> extends true ? string : keyof Shapes<D>[P] & string;

export type Validated<D extends TableDescriptor, P extends Purpose, K> =
  IsLoose<D> extends true ? Record<string, unknown> : Flat<Pick<Shapes<D>[P], K & keyof Shapes<D>[P]>>;

/** The part of the Standard Schema interface that `extend` uses. */
export interface StandardSchema {
  readonly "~standard": {
    readonly version: 1;
    readonly vendor: string;
    readonly validate: (input: unknown) => unknown;
    readonly types?: { readonly output: unknown } | undefined;
  };
}

export interface StandardResult {
  readonly value?: unknown;
  readonly issues?: readonly {
    readonly message: string;
    readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[];
  }[];
}

export type Extensions = { readonly [key: string]: StandardSchema | readonly StandardSchema[] };

export interface ValidatorOptions<K, E> {
  /** The columns that a client may send. The default is every column that the call accepts. */
  readonly fields?: readonly K[];
  /** Synchronous Standard Schemas: a further rule for a column, or a further field. `[schema]` is a list of them. */
  readonly extend?: E;
  /** What to do with a key that is not a field. The default is `"reject"`. */
  readonly unknownKeys?: "reject" | "ignore";
  /** Uses the message of an error that a codec's `decode` throws as the issue's message. */
  readonly codecMessages?: boolean;
}

type SchemaOutput<S> = S extends StandardSchema ? NonNullable<S["~standard"]["types"]>["output"] : never;
type OutputOf<S> = S extends readonly (infer Item)[] ? SchemaOutput<Item>[] : SchemaOutput<S>;

/** A value that both the column and its rule accept, as the narrower of the two types if there is one. */
type Both<Column, Rule> = [Rule] extends [Column] ? Rule : [Column] extends [Rule] ? Column : Column & Rule;

/** A rule is not applied to null. A `json` column is `unknown`, which hides whether it is nullable. */
type Ruled<D extends TableDescriptor, K, Value, Rule> =
  | Both<unknown extends Value ? unknown : NonNullable<Value>, Exclude<Rule, null | undefined>>
  | (IsNullable<D["columns"][K & keyof D["columns"]]> extends true ? null : never);

type MayBeMissing<S, P> = S extends readonly unknown[]
  ? P extends "row"
    ? false
    : true
  : undefined extends OutputOf<S>
    ? true
    : false;

type ExtraFields<E, P> = {
  -readonly [K in keyof E as MayBeMissing<E[K], P> extends true ? never : K]: OutputOf<E[K]>;
} & {
  -readonly [K in keyof E as MayBeMissing<E[K], P> extends true ? K : never]?: Exclude<OutputOf<E[K]>, undefined>;
};

type WithRules<D extends TableDescriptor, Row, E> = {
  [K in keyof Row]: K extends keyof E ? Ruled<D, K, Row[K], OutputOf<E[K]>> : Row[K];
};

/** What a validator returns, given the schemas `E` in its `extend`. */
export type Extended<D extends TableDescriptor, P extends Purpose, K, E> = [keyof E] extends [never]
  ? Validated<D, P, K>
  : IsLoose<D> extends true
    ? Record<string, unknown>
    : Flat<WithRules<D, Validated<D, P, K>, E> & ExtraFields<Omit<E, keyof D["columns"]>, P>>;
