// Converts foreign keys to named relations.
import type { Keys, RelationDescriptor } from "../../schema/descriptor.ts";
import { groupBy, isUnique, sameSet } from "../catalog.ts";
import { type Draft, type DraftColumn, type IntrospectContext, keysOf, withoutUnset } from "./draft.ts";
import { capitalize, claim, plural, singular } from "./names.ts";
import type { Reference } from "./references.ts";

/** A reference and its role, which is the child's name for the parent. */
interface NamedReference extends Reference {
  readonly role: string;
}

const sqlNamesOf = (columns: readonly DraftColumn[]): string[] => columns.map(({ actual }) => actual.name);

const sharesParent = (reference: Reference, siblings: readonly Reference[]): boolean =>
  siblings.some((other) => other !== reference && other.parent === reference.parent);

/** Derives the role from the foreign key's column: `authorId` becomes `author`. */
function roleOf({ own, parent, referred }: Reference): string {
  // In a composite key, a column that has the same name in both tables, such as a tenant id, does not indicate the
  // role.
  const distinctive = own.filter(({ key }, i) => own.length === 1 || key !== referred[i]?.key);
  const column = distinctive.at(-1);
  const target = column && referred[own.indexOf(column)];
  if (!column || !target || (column.key === target.key && !/.Id$/.test(column.key))) return singular(parent.name);
  const suffix = ["Id", "Uuid", capitalize(target.key)].find((ending) => column.key.endsWith(ending));
  return column.key.slice(0, column.key.length - (suffix?.length ?? 0)).replace(/^id$/, "") || singular(parent.name);
}

/**
 * Prisma's link tables have the columns A and B. The letter is used in the role only if both refer to the same table.
 */
function letteredRole(reference: Reference, siblings: readonly Reference[]): string | undefined {
  const { own, parent } = reference;
  const letter = keysOf(own).join();
  if (!/^[a-z]$/.test(letter)) return undefined;
  return sharesParent(reference, siblings) ? letter + capitalize(singular(parent.name)) : singular(parent.name);
}

const keysUnlessDefault = (columns: readonly DraftColumn[], usual: string): Keys | undefined =>
  columns.length > 1 ? keysOf(columns) : columns[0]?.key === usual ? undefined : columns[0]?.key;

const refersToPrimaryKey = ({ parent, referred }: Reference): boolean =>
  sameSet(keysOf(referred), keysOf(parent.columns.filter(({ primaryKey }) => primaryKey)));

const referencesOption = (reference: Reference): Keys | undefined =>
  refersToPrimaryKey(reference) ? undefined : keysUnlessDefault(reference.referred, "");

const isAutoIncrementKey = ({ primaryKey, actual }: DraftColumn): boolean => primaryKey && actual.autoIncrement;

/** A nullable timestamp counts too, because some frameworks declare the timestamps that they fill in that way. */
const isFilledAutomatically = ({ actual, shape, nullable }: DraftColumn): boolean =>
  actual.hasDefault || actual.autoIncrement || actual.generated || (nullable && shape.type === "timestamp");

/**
 * A link table has two foreign keys and no other column. If the pair is unique, it may also have an auto-increment key
 * or, with `full`, any column that is filled automatically.
 */
function isLink({ full }: IntrospectContext, table: Draft, references: readonly Reference[]): boolean {
  if (references.length !== 2) return false;
  const [a, b] = references.map(({ own }) => own) as [DraftColumn[], DraftColumn[]];
  const rest = table.columns.filter((column) => !a.includes(column) && !b.includes(column));
  const nested = a.every((column) => b.includes(column)) || b.every((column) => a.includes(column));
  if (nested || [a, b].some((own) => isUnique(table.actual, sqlNamesOf(own)))) return false;
  if (rest.length === 0) return true;
  return (
    rest.every(full ? isFilledAutomatically : isAutoIncrementKey) && isUnique(table.actual, sqlNamesOf([...a, ...b]))
  );
}

function add(owner: Draft, candidates: string[], describe: (name: string) => RelationDescriptor): void {
  const name = claim(new Set([...keysOf(owner.columns), ...owner.relations.keys()]), ...candidates);
  owner.relations.set(name, withoutUnset(describe(name)));
}

function addBelongsTo(reference: NamedReference, onDelete: RelationDescriptor["onDelete"]): void {
  const { child, own, parent, role } = reference;
  const table = singular(parent.name);
  add(child, [role, role === table ? `${role}Row` : role + capitalize(table)], (name) => ({
    kind: "belongsTo",
    table: parent.name,
    foreignKey: keysUnlessDefault(own, `${name}Id`),
    references: referencesOption(reference),
    onDelete,
  }));
}

function addInverse(reference: NamedReference, siblings: readonly Reference[]): void {
  const { child, own, parent, role } = reference;
  const one = isUnique(child.actual, sqlNamesOf(own));
  const simpleName = one ? singular(child.name) : plural(child.name);
  const ambiguous = child === parent || sharesParent(reference, siblings);
  const first = child === parent && role === "parent" ? [one ? "child" : "children"] : ambiguous ? [] : [simpleName];
  add(parent, [...first, `${simpleName}By${capitalize(role)}`], () => ({
    kind: one ? "hasOne" : "hasMany",
    table: child.name,
    foreignKey: keysUnlessDefault(own, `${parent.name}Id`),
    references: referencesOption(reference),
  }));
}

function addManyToMany(near: Reference, far: NamedReference): void {
  // `otherKey` can refer only to a primary key.
  if (!refersToPrimaryKey(far)) return;
  const name = plural(far.role);
  add(near.parent, [name, `${name}Via${capitalize(near.child.name)}`], () => ({
    kind: "belongsToMany",
    table: far.parent.name,
    through: near.child.name,
    foreignKey: keysUnlessDefault(near.own, `${near.parent.name}Id`),
    references: referencesOption(near),
    otherKey: keysUnlessDefault(far.own, `${far.parent.name}Id`),
  }));
}

/** Without `onDelete`, a link table's keys cascade and any other foreign key restricts. */
function onDeleteOf({ warn }: IntrospectContext, { child, own, onDelete }: Reference, links: ReadonlySet<Draft>) {
  if (onDelete === "cascade" || (onDelete === "set null" && own.every(({ nullable }) => nullable))) return onDelete;
  if (onDelete !== "restrict") {
    const problem = `A foreign key has an ON DELETE ${onDelete.toUpperCase()} that "onDelete" cannot express. It is left out.`;
    warn({ table: child.name, column: own[0]?.key, problem });
  }
  return links.has(child) ? "restrict" : undefined;
}

/** Adds one kind of relation at a time, so that the more direct relation gets the simpler name. */
export function addRelations(context: IntrospectContext, given: readonly Reference[]): void {
  const { full } = context;
  const siblings = groupBy(given, ({ child }) => child);
  const references = given.map((reference) => ({
    ...reference,
    role: (full && letteredRole(reference, siblings.get(reference.child) ?? [])) || roleOf(reference),
  }));
  const byChild = groupBy(references, ({ child }) => child);
  const links = new Set([...byChild.keys()].filter((child) => isLink(context, child, byChild.get(child) ?? [])));

  for (const reference of references) addBelongsTo(reference, full ? onDeleteOf(context, reference, links) : undefined);
  for (const reference of references) addInverse(reference, byChild.get(reference.child) ?? []);
  for (const link of links) {
    const [a, b] = byChild.get(link) as [NamedReference, NamedReference];
    addManyToMany(a, b);
    addManyToMany(b, a);
  }
}
