import type { TableDescriptor } from "../../schema/descriptor.ts";
import type { ChangesOf, Fragment, Increment, TypeOf } from "../../schema/row-types.ts";
import type { Descriptors } from "../../schema/schema.ts";
import type { ColumnKey } from "../../schema/schema-types.ts";
import type { Condition } from "../filter/filter-types.ts";
import type { Incoming } from "./incoming.ts";

type FromIncoming<C, Source> =
  Source | (TypeOf<C> extends "integer" | "bigint" | "real" | "decimal" ? Increment<Source> : never);

type ConflictChanges<D extends TableDescriptor, Changes = ChangesOf<D, Fragment>> = {
  [K in keyof Changes]: Changes[K] | FromIncoming<D["columns"][K & keyof D["columns"]], Incoming<ColumnKey<D>>>;
};

export interface UpsertOptions<S extends Descriptors, D extends TableDescriptor> {
  /** The columns of the unique index to conflict on, by default the primary key. Use a fragment for an expression. */
  on?: ColumnKey<D> | Fragment | readonly (ColumnKey<D> | Fragment)[];
  /** The condition of a partial unique index. It may be left out if the descriptor has the index. */
  indexWhere?: Condition<D, S>;
  /** What a conflict writes: only these of the row's columns, or these changes. `false` writes nothing. */
  update?: boolean | ChangesOf<D, Fragment> | ConflictChanges<D> | readonly (keyof ChangesOf<D>)[];
}

export interface GuardOptions<S extends Descriptors, D extends TableDescriptor> {
  /** The row is written only if it also matches this. */
  where?: Condition<D, S>;
}
