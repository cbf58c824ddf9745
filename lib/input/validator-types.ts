import type { TableDescriptor } from "../schema/descriptor.ts";
import type { Flat, InsertOf, IsLoose, RowOf, UpdateOf } from "../schema/row-types.ts";
import type { JsonSchema } from "./json-schema.ts";

export interface Issue {
  readonly message: string;
  /** The field's key, followed by an index for an array item. Empty if the issue concerns the whole input. */
  readonly path: readonly (string | number)[];
}

export type Outcome<T> = { readonly value: T; readonly issues?: undefined } | { readonly issues: readonly Issue[] };

type Describe = (options: { readonly target: string }) => JsonSchema;

/** Checks and converts a client's JSON. It is a Standard Schema and a Standard JSON Schema. */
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
