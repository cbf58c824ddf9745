// Finding tables and relations by name. Here and in the other type files, S is a schema's descriptors by name, and D is
// one table's descriptor. The exported types that users write take `typeof schema` instead, as T.
import type { TableDescriptor } from "./descriptor.ts";
import type { IdOf, InsertOf, RowOf, UpdateOf } from "./row-types.ts";
import type { Descriptors, DescriptorsOf } from "./schema.ts";

// The conditional makes an error message list the names instead of showing the whole descriptor.
export type NameIn<S extends Descriptors> = S extends unknown ? keyof S & string : never;
export type ColumnKey<D extends TableDescriptor> = D extends unknown ? keyof D["columns"] & string : never;

export type Relations<D extends TableDescriptor> = "relations" extends keyof D
  ? NonNullable<D["relations"]>
  : Record<never, never>;

export type RelationName<D extends TableDescriptor> = D extends unknown ? keyof Relations<D> & string : never;

/**
 * The descriptor of the table named `N`. While `N` is still being inferred, the compiler would treat a simple `S[N]`
 * as the union of all tables, and compute the types of every one.
 */
export type At<S extends Descriptors, N> = S[N & keyof S] extends infer D extends TableDescriptor ? D : never;

/** The descriptor of the table that a relation leads to. */
export type Target<S extends Descriptors, R> = At<S, R["table" & keyof R]>;

/** The same, by the relation's name. */
export type Related<S extends Descriptors, D extends TableDescriptor, Name> = Target<
  S,
  Relations<D>[Name & keyof Relations<D>]
>;

type Lenient<Keys, T> = { [K in keyof Keys]?: T[K & keyof T] };

/**
 * Accepts a `T` while `Of` depends on a type parameter, and is `never` once `Of` is known. In a union, it lets generic
 * code compile where the compiler cannot evaluate the other member.
 */
export type WhileGeneric<Of, T> = Lenient<Of extends unknown ? never : never, T>;

/** The names of a schema's tables: `TableName<typeof schema>`. */
export type TableName<T> = NameIn<DescriptorsOf<T>>;

interface Described {
  readonly descriptor: TableDescriptor;
}

type TableOrSchema = Described | { readonly tables: readonly unknown[] };
type DescriptorOf<T, N> = T extends Described ? T["descriptor"] : At<DescriptorsOf<T>, N>;

/** A stored row: `Row<typeof book>`, or `Row<typeof schema, "book">`. */
export type Row<T extends TableOrSchema, N extends TableName<T> = TableName<T>> = RowOf<DescriptorOf<T, N>>;
/** What `insert` takes: columns that the library or the database can fill are optional. */
export type Insert<T extends TableOrSchema, N extends TableName<T> = TableName<T>> = InsertOf<DescriptorOf<T, N>>;
/** What `update` takes: the key, the version if there is one, and any columns to change. */
export type Update<T extends TableOrSchema, N extends TableName<T> = TableName<T>> = UpdateOf<DescriptorOf<T, N>>;
/** What `find` takes: a value, or an object for a composite key. */
export type Id<T extends TableOrSchema, N extends TableName<T> = TableName<T>> = IdOf<DescriptorOf<T, N>>;
