import type { TableDescriptor } from "../schema/descriptor.ts";
import type { ChangesOf, Fragment, IdOf, InsertOf, RowOf, UpdateOf } from "../schema/row-types.ts";
import type { Descriptors, DescriptorsOf, Schema } from "../schema/schema.ts";
import type { At, ColumnKey, NameIn, Related, RelationName, Relations } from "../schema/schema-types.ts";
import type { Param } from "./dialects/dialect.ts";
import type { Condition } from "./filter/filter-types.ts";
import type { Checked } from "./read/types/given.ts";
import type { FindOptions, IncludeOptions, ReadOptions } from "./read/types/query.ts";
import type { RelationValue, Result, Stated } from "./read/types/result.ts";
import type { GuardOptions, UpsertOptions } from "./write/write-types.ts";

/** A statement for any client. */
export interface Built {
  sql: string;
  params: Param[];
}

export interface BuiltSelect<R> extends Built {
  /** Turns the array rows that the statement returns into objects. */
  decode(rows: readonly (readonly unknown[])[]): R[];
}

export interface BuiltWrite<D extends TableDescriptor> extends Built {
  /** The ids, times and version that the builder generated. */
  generated: Partial<RowOf<D>>;
}

/** A write that ends in RETURNING, where the dialect has it. */
export interface BuiltRowWrite<D extends TableDescriptor> extends BuiltWrite<D>, BuiltSelect<RowOf<D>> {}

type Element<T> = T extends readonly (infer Item)[] ? Item : NonNullable<T>;

/** Builds statements and does no I/O: `Builder<typeof schema>`. A select joins its includes. */
export interface Builder<
  out Of = Schema,
  // biome-ignore lint/suspicious/noTsIgnore: it stays in the declarations, which other versions of the compiler read
  /** @ts-ignore a builder for more tables can stand in for one with fewer, but the compiler cannot prove it */
  out S extends Descriptors = DescriptorsOf<Of>,
> {
  select<N extends NameIn<S>, K extends ColumnKey<At<S, N>> = never, I = unknown, const O = Stated<K, I>>(
    table: N,
    options?: Checked<O, ReadOptions<S, At<S, N>, O>>,
  ): BuiltSelect<Result<S, At<S, N>, O>>;
  selectById<N extends NameIn<S>, K extends ColumnKey<At<S, N>> = never, I = unknown, const O = Stated<K, I>>(
    table: N,
    id: IdOf<At<S, N>>,
    options?: Checked<O, FindOptions<S, At<S, N>, O>>,
  ): BuiltSelect<Result<S, At<S, N>, O>>;
  /** Selects the rows, or ids, that are related to one row. */
  selectRelation<N extends NameIn<S>, R extends RelationName<At<S, N>>, const O = unknown>(
    table: N,
    row: Partial<RowOf<At<S, N>>>,
    relation: R,
    options?: Checked<O, IncludeOptions<S, Related<S, At<S, N>, R>, O>>,
  ): BuiltSelect<Element<RelationValue<S, Relations<At<S, N>>[R], O>>>;
  count<N extends NameIn<S>>(table: N, where?: Condition<At<S, N>, S>): Built;
  insert<N extends NameIn<S>>(table: N, row: InsertOf<At<S, N>, Fragment>): BuiltRowWrite<At<S, N>>;
  upsert<N extends NameIn<S>>(
    table: N,
    row: InsertOf<At<S, N>, Fragment>,
    options?: UpsertOptions<S, At<S, N>>,
  ): BuiltRowWrite<At<S, N>>;
  /** Tests the version, if the table has one. If no row changes, the row is stale or does not exist. */
  updateById<N extends NameIn<S>>(
    table: N,
    row: UpdateOf<At<S, N>, Fragment>,
    options?: GuardOptions<S, At<S, N>>,
  ): BuiltRowWrite<At<S, N>>;
  updateWhere<N extends NameIn<S>>(
    table: N,
    where: Condition<At<S, N>, S>,
    changes: ChangesOf<At<S, N>, Fragment>,
    options: { returning?: boolean },
  ): BuiltRowWrite<At<S, N>>;
  updateWhere<N extends NameIn<S>>(
    table: N,
    where: Condition<At<S, N>, S>,
    changes: ChangesOf<At<S, N>, Fragment>,
  ): BuiltWrite<At<S, N>>;
  deleteById<N extends NameIn<S>>(
    table: N,
    idOrRow: IdOf<At<S, N>> | UpdateOf<At<S, N>>,
    options?: GuardOptions<S, At<S, N>>,
  ): Built;
  deleteWhere<N extends NameIn<S>>(
    table: N,
    where: Condition<At<S, N>, S>,
    options: { returning?: boolean },
  ): BuiltSelect<RowOf<At<S, N>>>;
  deleteWhere<N extends NameIn<S>>(table: N, where: Condition<At<S, N>, S>): Built;
  /** Deletes a row's links to all but `ids`. */
  deleteRelationNotIn<N extends NameIn<S>, R extends RelationName<At<S, N>>>(
    table: N,
    id: IdOf<At<S, N>> | Partial<RowOf<At<S, N>>>,
    relation: R,
    ids: readonly IdOf<Related<S, At<S, N>, R>>[],
  ): Built;
  /** Links a row to `ids`, skipping links that exist. Returns null if `ids` is empty. */
  insertRelationIgnore<N extends NameIn<S>, R extends RelationName<At<S, N>>>(
    table: N,
    id: IdOf<At<S, N>> | Partial<RowOf<At<S, N>>>,
    relation: R,
    ids: readonly IdOf<Related<S, At<S, N>, R>>[],
  ): Built | null;
}
