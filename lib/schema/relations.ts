import { onTable, quoted, unknownName } from "../errors.ts";
import { refuseProblems } from "./check-descriptor.ts";
import type { Column, ColumnDescriptor, Keys, RelationDescriptor } from "./descriptor.ts";
import { listOf } from "./objects.ts";
import { type AnyTable, defineTable } from "./table.ts";

/** A relation with its tables found and its default keys filled in. */
export interface Relation {
  readonly name: string;
  readonly kind: RelationDescriptor["kind"];
  readonly target: AnyTable;
  /** Columns of the table that has the relation. */
  readonly own: readonly string[];
  /** The columns that equal `own`: on the link table if there is one, and otherwise on the target. */
  readonly match: readonly string[];
  /** The link table, and its columns that equal the target's primary key. */
  readonly link?: { readonly table: AnyTable; readonly other: readonly string[] };
}

type Tables = ReadonlyMap<string, AnyTable>;

/** Defines a link table that has no descriptor. Its columns take their types from the columns that they refer to. */
function linkTable(sqlName: string, owner: AnyTable, keys: readonly string[], referred: readonly Column[]): AnyTable {
  const columns = keys.map((key, i): [string, ColumnDescriptor] => {
    const { type, sqlType, scale, precision, maxLength, format, codec } = referred[i] as Column;
    // With no descriptor to name it, a capitalized key such as `TrackId` can only be the SQL name itself.
    const sqlName = /^\p{Lu}/u.test(key) ? key : undefined;
    return [key, { type, sqlType, scale, precision, maxLength, format, codec, primaryKey: true, sqlName }];
  });
  const { sqlSchema } = owner.descriptor;
  return defineTable({ name: sqlName, sqlName, sqlSchema, columns: Object.fromEntries(columns) });
}

/** A link table's keys use the codecs of the columns that they refer to, so that an id has the same form in both. */
function withCodecs(link: AnyTable, keys: readonly string[], referred: readonly Column[]): AnyTable {
  const columns = { ...link.descriptor.columns };
  const differing = [...keys.entries()].filter(([i, key]) => link.columns[key]?.codec !== referred[i]?.codec);
  for (const [i, key] of differing) {
    columns[key] = { ...(columns[key].type ? columns[key] : { type: columns[key] }), codec: referred[i]?.codec };
  }
  return differing.length > 0 ? defineTable({ ...link.descriptor, columns }) : link;
}

function resolve(tables: Tables, owner: AnyTable, name: string, problems: string[]): Relation | undefined {
  const { kind, table, foreignKey, references, through, otherKey, onDelete } = owner.relations[
    name
  ] as RelationDescriptor;
  const place = `relation ${quoted(name)} ${onTable(owner.name)}`;
  const before = problems.length;

  const find = (tableName: string): AnyTable | undefined => {
    if (!tables.has(tableName)) problems.push(unknownName("table", tableName, tables.keys(), `in ${place}`));
    return tables.get(tableName);
  };
  const keysOn = (holder: AnyTable | undefined, keys: Keys): readonly string[] => {
    for (const key of listOf(keys)) {
      if (holder?.columns[key]?.array) problems.push(`The key ${quoted(key)} of ${place} cannot be an array.`);
      if (!holder || Object.hasOwn(holder.columns, key)) continue;
      problems.push(unknownName("key", key, Object.keys(holder.columns), `${onTable(holder.name)}, in ${place}`));
    }
    return listOf(keys);
  };
  const foreignKeyOn = (holder: AnyTable | undefined, keys: Keys): readonly string[] => {
    const required = listOf(keys).filter((key) => holder?.columns[key] && !holder.columns[key].nullable);
    if (onDelete === "set null" && required.length > 0) {
      problems.push(`The ${place} has onDelete "set null", so ${required.map(quoted).join(" and ")} must be nullable.`);
    }
    return keysOn(holder, keys);
  };
  const referredTo = (holder: AnyTable | undefined, from: readonly string[], keys?: Keys): readonly string[] => {
    const referred = keysOn(holder, keys ?? holder?.primaryKey ?? []);
    if (holder && referred.length !== from.length) {
      const has = referred.length > 0 ? `a key of ${referred.length}` : "no primary key";
      problems.push(`The ${place} has ${from.length} key column(s), but table ${quoted(holder.name)} has ${has}.`);
    }
    return referred;
  };

  const target = find(table);
  if (kind === "belongsTo") {
    const own = foreignKeyOn(owner, foreignKey ?? `${name}Id`);
    const match = referredTo(target, own, references);
    return target && { name, kind, target, own, match };
  }
  const described = typeof through === "string" ? find(through) : undefined;
  const match = foreignKeyOn(through ? described : target, foreignKey ?? `${owner.name}Id`);
  const own = referredTo(owner, match, references);
  if (!through) return target && { name, kind, target, own, match };

  const other = keysOn(described, otherKey ?? `${table}Id`);
  const targetKey = referredTo(target, other);
  // Two composite keys may share a column, such as a tenant.
  if (other.every((key) => match.includes(key))) {
    problems.push(`The ${place} needs a "foreignKey" and an "otherKey" that differ.`);
  }
  if (!target || problems.length > before) return undefined;
  const keys = [...match, ...other];
  const referred = [
    ...own.map((key) => owner.columns[key]),
    ...targetKey.map((key) => target.columns[key]),
  ] as Column[];
  const link = described
    ? withCodecs(described, keys, referred)
    : linkTable((through as { sqlName: string }).sqlName, owner, keys, referred);
  return { name, kind, target, own, match, link: { table: link, other } };
}

/** Resolves every relation of every table, or throws `INVALID_SCHEMA` with `problems` and any that it finds. */
export function resolveRelations(tables: Tables, problems: string[] = []): Map<AnyTable, Relation[]> {
  const relations = new Map<AnyTable, Relation[]>();
  for (const owner of tables.values()) {
    const resolved = Object.keys(owner.relations).flatMap((name) => resolve(tables, owner, name, problems) ?? []);
    relations.set(owner, resolved);
  }
  refuseProblems(problems);
  return relations;
}
