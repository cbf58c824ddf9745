import type { TableDescriptor } from "../schema/descriptor.ts";
import type { ChangesOf, Flat, Fragment, IdOf, InsertOf, KeyOf, RowOf, UpdateOf } from "../schema/row-types.ts";
import type { Descriptors, DescriptorsOf, Schema } from "../schema/schema.ts";
import type { At, ColumnKey, NameIn, Related, RelationName } from "../schema/schema-types.ts";
import type { Condition, ScopeOptions } from "../sql/filter/filter-types.ts";
import type { BuilderOptions } from "../sql/model/model.ts";
import type { Aggregate, AggregateOptions } from "../sql/read/types/aggregate.ts";
import type { Checked, UnlessAny } from "../sql/read/types/given.ts";
import type { FindOptions, Includes, ReadOptions } from "../sql/read/types/query.ts";
import type { Included, Result, Stated } from "../sql/read/types/result.ts";
import type { GuardOptions, UpsertOptions } from "../sql/write/write-types.ts";
import type { Health } from "./connection/cluster.ts";
import type { Driver } from "./connection/driver.ts";
import type { Logger } from "./connection/logger.ts";
import type { TransactionOptions } from "./connection/transaction.ts";
import type { NestedIn, NestedOptions, ShapeOptions, Written } from "./write/shaped-types.ts";

export interface MapperOptions extends BuilderOptions {
  logger?: Logger;
  /** Adds each statement's parameters to its log entry. */
  logValues?: boolean;
  /**
   * Whether `find`, `get` and `load` calls that are made together share statements. By default they do only on an
   * unwrapped pg, postgres.js or mysql2 pool of several connections.
   */
  mergeReads?: boolean;
  /** Reads outside a transaction go to these in turn. */
  replicas?: readonly Driver[];
  /** How long a call waits for a connection while no other call makes progress. 10,000 by default. */
  waitTimeoutMs?: number;
}

export interface Page<R> {
  rows: R[];
  /** Pass it as `after` for the next page. Null on the last. */
  next: string | null;
  /** Pass it as `before` for the previous page. Null on the first. Returned with `previous: true` or `before`. */
  previous?: string | null;
  /** How many rows match, on all pages together. */
  total?: number;
}

type NewRow<D extends TableDescriptor> = InsertOf<D, Fragment>;
type Stored<D extends TableDescriptor, Returning> = Returning extends false ? number : RowOf<D>[];
type Loaded<R, Added> = R extends readonly (infer One)[]
  ? Flat<Omit<One, keyof Added> & Added>[]
  : Flat<Omit<R, keyof Added> & Added>;
type RowOrRows<D extends TableDescriptor> = Partial<RowOf<D>> | readonly Partial<RowOf<D>>[];

/** The include that a list of names stands for. Unless the list is fixed, each relation may be missing. */
type AsInclude<D extends TableDescriptor, I> = I extends readonly (infer Name)[]
  ? Record<Name & RelationName<D>, number extends I["length"] ? boolean : true>
  : I;

type WithPrevious<O> = [O] extends [{ previous: true } | { before: string | null }]
  ? { previous: string | null }
  : unknown;

interface PageOptions<Total> {
  limit: number;
  after?: string | null;
  before?: string | null;
  previous?: boolean;
  total?: Total;
}

/**
 * Runs queries on a driver: `Mapper<typeof schema>`. `N` is a table's name, and `O` a read's options as written.
 * `K` and `I` let a caller give the selected columns and the include as explicit type arguments.
 */
export interface Mapper<
  out Of = Schema,
  // biome-ignore lint/suspicious/noTsIgnore: it stays in the declarations, which other versions of the compiler read
  /** @ts-ignore a mapper with more tables can be used as one with fewer, which the compiler cannot prove */
  out S extends Descriptors = DescriptorsOf<Of>,
> {
  /** The row with this id, or null. */
  find<N extends NameIn<S>, K extends ColumnKey<At<S, N>> = never, I = unknown, const O = Stated<K, I>>(
    table: N,
    id: IdOf<At<S, N>>,
    options?: Checked<O, FindOptions<S, At<S, N>, O>>,
  ): Promise<Result<S, At<S, N>, O> | null>;
  /** The first row that matches, or null. */
  findBy<N extends NameIn<S>, K extends ColumnKey<At<S, N>> = never, I = unknown, const O = Stated<K, I>>(
    table: N,
    where: Condition<At<S, N>, S>,
    options?: Checked<O, Omit<ReadOptions<S, At<S, N>, O>, "where" | "limit">>,
  ): Promise<Result<S, At<S, N>, O> | null>;
  /** The row with this id. Throws `NOT_FOUND`. */
  get<N extends NameIn<S>, K extends ColumnKey<At<S, N>> = never, I = unknown, const O = Stated<K, I>>(
    table: N,
    id: IdOf<At<S, N>>,
    options?: Checked<O, FindOptions<S, At<S, N>, O>>,
  ): Promise<Result<S, At<S, N>, O>>;
  /** The first row that matches. Throws `NOT_FOUND`. */
  getBy<N extends NameIn<S>, K extends ColumnKey<At<S, N>> = never, I = unknown, const O = Stated<K, I>>(
    table: N,
    where: Condition<At<S, N>, S>,
    options?: Checked<O, Omit<ReadOptions<S, At<S, N>, O>, "where" | "limit">>,
  ): Promise<Result<S, At<S, N>, O>>;
  all<N extends NameIn<S>, K extends ColumnKey<At<S, N>> = never, I = unknown, const O = Stated<K, I>>(
    table: N,
    options?: Checked<O, ReadOptions<S, At<S, N>, O>>,
  ): Promise<Result<S, At<S, N>, O>[]>;
  count<N extends NameIn<S>>(table: N, where?: Condition<At<S, N>, S>): Promise<number>;
  /** Returns one page of rows, using keyset pagination. The primary key breaks ties. */
  page<
    N extends NameIn<S>,
    K extends ColumnKey<At<S, N>> = never,
    I = unknown,
    Total extends boolean = false,
    const O = Stated<K, I>,
  >(
    table: N,
    options: Checked<O, ReadOptions<S, At<S, N>, O> & PageOptions<Total>>,
  ): Promise<Page<Result<S, At<S, N>, O>> & ([Total] extends [true] ? { total: number } : unknown) & WithPrevious<O>>;
  /** Iterates over any number of rows, in bounded memory. */
  stream<N extends NameIn<S>, K extends ColumnKey<At<S, N>> = never, I = unknown, const O = Stated<K, I>>(
    table: N,
    options?: Checked<O, ReadOptions<S, At<S, N>, O>>,
  ): AsyncIterableIterator<Result<S, At<S, N>, O>>;
  /** One object for each group, in the order of `groupBy` by default. With no `groupBy` there is one group. */
  aggregate<N extends NameIn<S>, const O>(
    table: N,
    options: Checked<O, AggregateOptions<S, At<S, N>, O>>,
  ): Promise<UnlessAny<O, Aggregate<S, At<S, N>, O>>[]>;

  /** Copies of the rows, with relations added. `include` may be a list of names, known now or only at run time. */
  load<N extends NameIn<S>, R extends RowOrRows<At<S, N>>, const I>(
    table: N,
    rowOrRows: R,
    include: I extends readonly (infer Name)[]
      ? readonly (string extends Name ? string : RelationName<At<S, N>>)[]
      : Checked<I, Includes<S, At<S, N>, I>>,
  ): Promise<UnlessAny<I, Loaded<R, Included<S, At<S, N>, AsInclude<At<S, N>, I>>>>>;

  /** Returns the stored row, with its keys and defaults. */
  insert<N extends NameIn<S>, const O = unknown>(
    table: N,
    row: NewRow<At<S, N>> & NestedIn<S, At<S, N>, O, false>,
    // The number is the index that `rows.map(db.insert.bind(db, table))` passes. It is ignored.
    options?: Checked<O, NestedOptions<S, At<S, N>, O>> | number,
  ): Promise<Written<S, At<S, N>, O>>;
  /** Stores all the rows or none. Returns them in the order given, or their number with `returning: false`. */
  insertMany<N extends NameIn<S>, Returning extends boolean = true>(
    table: N,
    rows: readonly NewRow<At<S, N>>[],
    options?: { returning?: Returning },
  ): Promise<Stored<At<S, N>, Returning>>;
  /** Inserts, or overwrites the given columns of the row that it conflicts with. */
  upsert<N extends NameIn<S>, const O = unknown>(
    table: N,
    row: NewRow<At<S, N>>,
    options?: Checked<O, UpsertOptions<S, At<S, N>> & ShapeOptions<S, At<S, N>, O>>,
  ): Promise<Written<S, At<S, N>, O>>;
  upsertMany<N extends NameIn<S>, Returning extends boolean = true>(
    table: N,
    rows: readonly NewRow<At<S, N>>[],
    options?: UpsertOptions<S, At<S, N>> & { returning?: Returning },
  ): Promise<Stored<At<S, N>, Returning>>;
  /** Writes the columns given, and returns the stored row. Throws `NOT_FOUND` or `STALE_VERSION`. */
  update<N extends NameIn<S>, const O = unknown>(
    table: N,
    row: UpdateOf<At<S, N>, Fragment> & NestedIn<S, At<S, N>, O, true>,
    options?: Checked<O, GuardOptions<S, At<S, N>> & NestedOptions<S, At<S, N>, O>>,
  ): Promise<Written<S, At<S, N>, O>>;
  /** `update` for each row, all or none. Returns them in the order given, or their number with `returning: false`. */
  updateMany<N extends NameIn<S>, Returning extends boolean = true>(
    table: N,
    rows: readonly UpdateOf<At<S, N>, Fragment>[],
    options?: { returning?: Returning },
  ): Promise<Stored<At<S, N>, Returning>>;
  /** Checks the version when given a row. Throws `NOT_FOUND` or `STALE_VERSION`. */
  delete<N extends NameIn<S>>(
    table: N,
    idOrRow: IdOf<At<S, N>> | KeyOf<At<S, N>> | UpdateOf<At<S, N>>,
    options?: GuardOptions<S, At<S, N>>,
  ): Promise<void>;
  /** With `returning: true`, returns the rows as they are afterwards. */
  updateWhere<N extends NameIn<S>, Returning extends boolean = false>(
    table: N,
    where: Condition<At<S, N>, S>,
    changes: ChangesOf<At<S, N>, Fragment>,
    options: { returning?: Returning } | undefined,
  ): Promise<Stored<At<S, N>, Returning>>;
  /** Returns the number of rows matched. An empty filter is refused: pass `everyRow`. */
  updateWhere<N extends NameIn<S>>(
    table: N,
    where: Condition<At<S, N>, S>,
    changes: ChangesOf<At<S, N>, Fragment>,
  ): Promise<number>;
  /** With `returning: true`, returns the rows that were deleted. */
  deleteWhere<N extends NameIn<S>, Returning extends boolean = false>(
    table: N,
    where: Condition<At<S, N>, S>,
    options: { returning?: Returning } | undefined,
  ): Promise<Stored<At<S, N>, Returning>>;
  /** Returns the number of rows deleted. An empty filter is refused: pass `everyRow`. */
  deleteWhere<N extends NameIn<S>>(table: N, where: Condition<At<S, N>, S>): Promise<number>;
  /** Makes a row's links match `ids`, atomically. Links that are kept are not touched. */
  syncIds<N extends NameIn<S>, R extends RelationName<At<S, N>>>(
    table: N,
    id: IdOf<At<S, N>>,
    relation: R,
    ids: readonly IdOf<Related<S, At<S, N>, R>>[],
  ): Promise<void>;

  /** Runs your own SQL on the primary, and returns objects keyed by column name. */
  query<R = Record<string, unknown>>(fragment: Fragment): Promise<R[]>;
  /** Runs your own SQL on the primary, and decodes its columns as those of `table`. */
  query<N extends NameIn<S>>(fragment: Fragment, table: N): Promise<RowOf<At<S, N>>[]>;
  exec(fragment: Fragment): Promise<{ rowCount: number }>;

  /** Commits if `work` returns, and rolls back if it throws. Inside a transaction, makes a savepoint. */
  transaction<T>(work: (tx: Transaction<Of, S>) => T | PromiseLike<T>, options?: TransactionOptions): Promise<T>;
  /** A mapper whose calls obey the signal, whose reads skip the replicas, or that sees only the rows in a scope. */
  with(options: { signal?: AbortSignal; primary?: boolean } & ScopeOptions<S>): this;

  /** Connects now. Otherwise the first call connects. */
  open(): Promise<void>;
  /** Pings the primary and every replica. Never throws. */
  health(): Promise<Health>;
  /** Lets running calls finish, then closes the handle or pool. */
  close(): Promise<void>;
}

/** The mapper that a transaction's callback is given. */
export interface Transaction<
  out Of = Schema,
  // biome-ignore lint/suspicious/noTsIgnore: as for Mapper
  /** @ts-ignore as for Mapper */
  out S extends Descriptors = DescriptorsOf<Of>,
> extends Mapper<Of, S> {
  /** Calls back once the outermost transaction has committed, and not at all if this one is rolled back. */
  afterCommit(callback: () => unknown): void;
}
