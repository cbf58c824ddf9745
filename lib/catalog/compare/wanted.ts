// What a schema requires of any database: its tables, link tables, foreign keys and indexes.
import { invalidQuery, onTable, quoted } from "../../errors.ts";
import { refuseProblems } from "../../schema/check-descriptor.ts";
import type { Column, IndexDescriptor, RelationDescriptor, SqlText } from "../../schema/descriptor.ts";
import { type Relation, resolveRelations } from "../../schema/relations.ts";
import type { AnyTable } from "../../schema/table.ts";

export type EngineKey = "sqlite" | "postgres" | "mysql";

/** Returns the SQL for one engine, or undefined if it is given only for others. */
export const sqlFor = (engine: EngineKey, sql: SqlText | undefined): string | undefined =>
  typeof sql === "string" ? sql : sql?.[engine];

export interface WantedCheck {
  readonly name: string;
  readonly sql: SqlText;
}

export interface WantedIndex {
  readonly columns: readonly Column[];
  /** Those of its columns that descend. */
  readonly desc?: readonly Column[];
  readonly unique: boolean;
  /** The condition of a partial index, with values in the descriptor's form. Empty for any other index. */
  readonly where: readonly (readonly [Column, unknown])[];
  readonly sqlName?: string;
  /** It exists only to speed up a foreign key, so any index that begins with its columns will do. */
  readonly implied?: boolean;
  /** It exists only because a foreign key refers to its columns, which must then be unique. */
  readonly referenced?: boolean;
}

export interface WantedForeignKey {
  readonly columns: readonly Column[];
  readonly parent: WantedTable;
  readonly references: readonly Column[];
  /** The rule that a relation states, if any. `deleteRule` applies the default. */
  onDelete: RelationDescriptor["onDelete"];
  isLink: boolean;
}

/** One of the descriptors of a table. */
export type WantedDescriptor = Pick<WantedTable, "name" | "isDescribed" | "columns" | "primaryKey">;

/** The parts of wanted tables that need no statement. */
export type Settled = Set<WantedIndex | WantedForeignKey | WantedCheck>;

export interface WantedTable {
  readonly name: string;
  readonly sqlName: string;
  readonly sqlSchema: string | undefined;
  /** A view is compared, and never created or altered. */
  view: boolean;
  /** False for a link table that has no descriptor. */
  isDescribed: boolean;
  readonly columns: Column[];
  primaryKey: readonly Column[];
  readonly foreignKeys: WantedForeignKey[];
  /** The columns that foreign keys refer to. */
  readonly referred: (readonly Column[])[];
  readonly indexes: WantedIndex[];
  readonly checks: WantedCheck[];
  /** Several descriptors may name one table, and each is compared with it. If this is absent, the table itself is. */
  readonly descriptors?: WantedDescriptor[];
}

export const descriptorsOf = (table: WantedTable): readonly WantedDescriptor[] => table.descriptors ?? [table];

export const sameList = <T>(a: readonly T[], b: readonly T[]): boolean =>
  a.length === b.length && a.every((item, i) => item === b[i]);

export const sqlNames = (columns: readonly Column[]): string[] => columns.map(({ sqlName }) => sqlName);

export const listed = (columns: readonly Column[]): string => `(${sqlNames(columns).map(quoted).join(", ")})`;

export const deleteRule = ({ onDelete, isLink }: WantedForeignKey): string =>
  onDelete ?? (isLink ? "cascade" : "restrict");

/** Some columns of a table, by their keys in one of its descriptors. */
type End = readonly [table: AnyTable, keys: readonly string[]];

class TableCollector {
  readonly tables = new Map<string, WantedTable>();
  readonly problems: string[] = [];

  /** Returns the table that a descriptor names. If several describe one column, the first one's definition is used. */
  table(table: AnyTable): WantedTable {
    const { name, sqlName } = table;
    const { sqlSchema } = table.descriptor;
    const id = JSON.stringify([sqlSchema, sqlName]);
    const lists = {
      columns: [],
      primaryKey: [],
      foreignKeys: [],
      referred: [],
      indexes: [],
      checks: [],
      descriptors: [],
    };
    const wanted: WantedTable = this.tables.get(id) ?? {
      name,
      sqlName,
      sqlSchema,
      view: false,
      isDescribed: false,
      ...lists,
    };
    this.tables.set(id, wanted);
    const known = new Set(sqlNames(wanted.columns));
    wanted.columns.push(...Object.values<Column>(table.columns).filter((column) => !known.has(column.sqlName)));
    if (wanted.primaryKey.length === 0) wanted.primaryKey = columnsOf(wanted, [table, table.primaryKey]);
    return wanted;
  }

  describe(table: AnyTable): void {
    const wanted = this.table(table);
    wanted.isDescribed = true;
    addDescriptor(wanted, table, true);
    const { view = false, checks = {} } = table.descriptor;
    wanted.view ||= view;
    const added = Object.entries<SqlText>(checks).filter(
      ([name]) => !wanted.checks.some((check) => check.name === name),
    );
    wanted.checks.push(...added.map(([name, sql]) => ({ name, sql })));
    const uniques = Object.values<Column>(table.columns).filter(({ unique }) => unique);
    const indexes: IndexDescriptor[] = [
      ...(table.descriptor.indexes ?? []),
      ...uniques.map(({ key }) => ({ columns: [key], unique: true })),
    ];
    for (const { columns, unique = false, where = {}, sqlName, desc = [] } of indexes) {
      const keys = Object.keys(table.columns).filter((key) => Object.hasOwn(where, key) && where[key] !== undefined);
      const tests = columnsOf(wanted, [table, keys]).map((column, i) => [column, where[keys[i] as string]] as const);
      wanted.indexes.push({
        columns: columnsOf(wanted, [table, columns]),
        desc: columnsOf(wanted, [table, desc]),
        unique,
        where: tests,
        sqlName,
      });
    }
  }

  /** Both sides of a relation imply the same foreign key, and either may set `onDelete`. */
  refer(from: End, to: End, { onDelete, isLink }: Pick<WantedForeignKey, "onDelete" | "isLink">): void {
    const [child, parent] = [this.table(from[0]), this.table(to[0])];
    const [own, referred] = [columnsOf(child, from), columnsOf(parent, to)];
    // A relation of a row to itself constrains nothing.
    if (child === parent && sameList(own, referred)) return;
    // MySQL needs them in the order of the parent's index.
    const references = orderAsKey(parent, referred);
    const columns = references.map((column) => own[referred.indexOf(column)] as Column);
    const existing = child.foreignKeys.find(
      (key) => key.parent === parent && sameList(key.columns, columns) && sameList(key.references, references),
    );
    if (!existing) {
      child.foreignKeys.push({ columns, parent, references, onDelete, isLink });
      parent.referred.push(references);
      return;
    }
    if (onDelete && existing.onDelete && onDelete !== existing.onDelete) {
      const rules = `${quoted(existing.onDelete)} and ${quoted(onDelete)}`;
      this.problems.push(`Relations give ${listed(columns)} ${onTable(child.name)} both ${rules} as "onDelete".`);
    }
    existing.onDelete ??= onDelete;
    existing.isLink ||= isLink;
  }

  relate(owner: AnyTable, { name, kind, target, own, match, link }: Relation): void {
    const { onDelete } = owner.relations[name] as RelationDescriptor;
    if (link) {
      const wanted = this.table(link.table);
      const hasDescriptor = wanted.descriptors?.some((one) => one.isDescribed && one.name === link.table.name);
      if (!hasDescriptor) addDescriptor(wanted, link.table, false);
      this.refer([link.table, match], [owner, own], { onDelete, isLink: true });
      this.refer([link.table, link.other], [target, target.primaryKey], { onDelete, isLink: true });
    } else if (kind === "belongsTo") this.refer([owner, own], [target, match], { onDelete, isLink: false });
    else this.refer([target, match], [owner, own], { onDelete, isLink: false });
  }
}

function addDescriptor({ descriptors }: WantedTable, table: AnyTable, isDescribed: boolean): void {
  const columns = Object.values<Column>(table.columns);
  descriptors?.push({ name: table.name, isDescribed, columns, primaryKey: columns.filter((one) => one.primaryKey) });
}

function columnsOf({ columns }: WantedTable, [table, keys]: End): Column[] {
  return keys.map((key) => columns.find(({ sqlName }) => sqlName === table.columns[key]?.sqlName) as Column);
}

function orderAsKey({ primaryKey, indexes, columns }: WantedTable, referred: readonly Column[]): readonly Column[] {
  const uniques = indexes.filter(({ unique, where }) => unique && where.length === 0).map((index) => index.columns);
  const key = [primaryKey, ...uniques].find(
    (one) => one.length === referred.length && one.every((column) => referred.includes(column)),
  );
  return key ?? columns.filter((column) => referred.includes(column));
}

/** Like `wantedTables`, but returns the problems with the schema's relations instead of throwing. */
export function gatherTables(schema: { readonly tables: readonly AnyTable[] }): {
  tables: WantedTable[];
  problems: string[];
} {
  if (!Array.isArray(schema?.tables)) invalidQuery("The first argument must be a schema from defineSchema.");
  const collector = new TableCollector();
  for (const table of schema.tables) collector.describe(table);
  for (const [owner, relations] of resolveRelations(new Map(schema.tables.map((table) => [table.name, table])))) {
    for (const relation of relations) collector.relate(owner, relation);
  }

  const tables = [...collector.tables.values()];
  for (const { indexes, referred, foreignKeys } of tables) {
    indexes.push(...referred.map((key) => ({ columns: key, unique: true, where: [], referenced: true })));
    // Longest first, so that one index can serve several.
    const searched = foreignKeys.map((key) => key.columns).sort((a, b) => b.length - a.length);
    indexes.push(...searched.map((key) => ({ columns: key, unique: false, where: [], implied: true })));
  }
  return { tables, problems: collector.problems };
}

/** Returns the schema's tables in its order, followed by the link tables that have no descriptor. */
export function wantedTables(schema: { readonly tables: readonly AnyTable[] }): WantedTable[] {
  const { tables, problems } = gatherTables(schema);
  refuseProblems(problems);
  return tables;
}
