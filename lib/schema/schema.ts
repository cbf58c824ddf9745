import { invalidQuery, quoted, unknownName } from "../errors.ts";
import { refuseProblems } from "./check-descriptor.ts";
import type { TableDescriptor } from "./descriptor.ts";
import { resolveRelations } from "./relations.ts";
import { type AnyTable, defineTable, type Table } from "./table.ts";

/** Descriptors by logical name. */
export type Descriptors = { readonly [name: string]: TableDescriptor };

type ByName<T extends AnyTable> = { [One in T as One["name"]]: One["descriptor"] };

type Merged<S, Added> = {
  [N in keyof S | keyof Added]: Extract<N extends keyof Added ? Added[N] : S[N & keyof S], TableDescriptor>;
};

/** A set of tables whose relations all resolve. */
export interface Schema<S extends Descriptors = Descriptors> {
  readonly tables: readonly Table[];
  table<N extends keyof S & string>(name: N): Table<S[N]>;
  /** A schema with every SQL table name, link tables included, passed through `rename`. */
  renameTables(rename: (sqlName: string) => string): Schema<S>;
  /** A schema with these tables added, each replacing any table of its name. */
  with<T extends readonly AnyTable[]>(...tables: T): Schema<Merged<S, ByName<T[number]>>>;
}

export type DescriptorsOf<T> = T extends Schema<infer S> ? S : never;

function renamed(table: AnyTable, rename: (sqlName: string) => string): AnyTable {
  // A function that returns nothing is an error. With undefined, the table would silently get its default name.
  const sqlName = (old: string): string => rename(old) ?? "";
  const relations = Object.entries(table.relations).map(([name, relation]) => {
    const { through } = relation;
    return [
      name,
      typeof through === "object" ? { ...relation, through: { sqlName: sqlName(through.sqlName) } } : relation,
    ];
  });
  return defineTable({
    ...table.descriptor,
    sqlName: sqlName(table.sqlName),
    relations: Object.fromEntries(relations),
  });
}

/** Checks the tables against each other, and throws `INVALID_SCHEMA` with every problem that it finds. */
export function defineSchema<T extends readonly AnyTable[]>(tables: T): Schema<ByName<T[number]>> {
  if (!Array.isArray(tables) || !tables.every((table) => table?.sqlColumns)) {
    refuseProblems(["defineSchema takes a list of tables. Pass each descriptor to defineTable first."]);
  }
  const byName = new Map<string, AnyTable>();
  const problems: string[] = [];
  for (const table of tables) {
    if (byName.has(table.name)) problems.push(`Two tables are named ${quoted(table.name)}.`);
    byName.set(table.name, table);
  }
  resolveRelations(byName, problems);

  const list = Object.freeze([...byName.values()]);
  return Object.freeze({
    tables: list,
    table: (name: string) => byName.get(name) ?? invalidQuery(unknownName("table", name, byName.keys())),
    renameTables: (rename: (sqlName: string) => string) => defineSchema(list.map((table) => renamed(table, rename))),
    with: (...added: AnyTable[]) =>
      defineSchema([...new Map([...list, ...added].map((table) => [table?.name, table])).values()]),
  }) as never;
}
