// From foreign keys to named relations.
import type { Keys, RelationDescriptor } from "../../schema/descriptor.ts";
import { groupBy, isUnique, sameSet } from "../catalog.ts";
import { type Draft, type DraftColumn, keysOf, type Survey, tidy } from "./draft.ts";
import { capitalize, claim, plural, singular } from "./names.ts";
import type { Reference } from "./references.ts";

/** A reference, with what the parent is to the child. */
interface Named extends Reference {
  readonly role: string;
}

const sqlNamesOf = (columns: readonly DraftColumn[]): string[] => columns.map(({ actual }) => actual.name);

const hasTwin = (reference: Reference, siblings: readonly Reference[]): boolean =>
  siblings.some((other) => other !== reference && other.parent === reference.parent);

/** What the parent is to the child: `authorId` gives `author`. */
function roleOf({ own, parent, referred }: Reference): string {
  // In a composite key, a column named as the parent's own is, such as a tenant, says nothing about the role.
  const telling = own.filter(({ key }, i) => own.length === 1 || key !== referred[i]?.key);
  const column = telling.at(-1);
  const target = column && referred[own.indexOf(column)];
  if (!column || !target || (column.key === target.key && !/.Id$/.test(column.key))) return singular(parent.name);
  const suffix = ["Id", "Uuid", capitalize(target.key)].find((ending) => column.key.endsWith(ending));
  return column.key.slice(0, column.key.length - (suffix?.length ?? 0)).replace(/^id$/, "") || singular(parent.name);
}

/** Prisma's link tables have the columns A and B, which say nothing unless both refer to one table. */
function letteredRole(reference: Reference, siblings: readonly Reference[]): string | undefined {
  const { own, parent } = reference;
  const letter = keysOf(own).join();
  if (!/^[a-z]$/.test(letter)) return undefined;
  return hasTwin(reference, siblings) ? letter + capitalize(singular(parent.name)) : singular(parent.name);
}

const unless = (columns: readonly DraftColumn[], usual: string): Keys | undefined =>
  columns.length > 1 ? keysOf(columns) : columns[0]?.key === usual ? undefined : columns[0]?.key;

const isToKey = ({ parent, referred }: Reference): boolean =>
  sameSet(keysOf(referred), keysOf(parent.columns.filter(({ primaryKey }) => primaryKey)));

const referencesOption = (reference: Reference): Keys | undefined =>
  isToKey(reference) ? undefined : unless(reference.referred, "");

const isCounter = ({ primaryKey, actual }: DraftColumn): boolean => primaryKey && actual.autoIncrement;

/** A nullable time counts, since that is how some frameworks declare the times that they fill in. */
const fillsItself = ({ actual, shape, nullable }: DraftColumn): boolean =>
  actual.hasDefault || actual.autoIncrement || actual.generated || (nullable && shape.type === "timestamp");

/** Two foreign keys, and nothing else. If the pair is unique, also a counter, or with `full` whatever fills itself. */
function isLink({ full }: Survey, table: Draft, references: readonly Reference[]): boolean {
  if (references.length !== 2) return false;
  const [a, b] = references.map(({ own }) => own) as [DraftColumn[], DraftColumn[]];
  const rest = table.columns.filter((column) => !a.includes(column) && !b.includes(column));
  const nested = a.every((column) => b.includes(column)) || b.every((column) => a.includes(column));
  if (nested || [a, b].some((own) => isUnique(table.actual, sqlNamesOf(own)))) return false;
  if (rest.length === 0) return true;
  return rest.every(full ? fillsItself : isCounter) && isUnique(table.actual, sqlNamesOf([...a, ...b]));
}

function add(owner: Draft, wishes: string[], describe: (name: string) => RelationDescriptor): void {
  const name = claim(new Set([...keysOf(owner.columns), ...owner.relations.keys()]), ...wishes);
  owner.relations.set(name, tidy(describe(name)));
}

function addBelongsTo(reference: Named, onDelete: RelationDescriptor["onDelete"]): void {
  const { child, own, parent, role } = reference;
  const table = singular(parent.name);
  add(child, [role, role === table ? `${role}Row` : role + capitalize(table)], (name) => ({
    kind: "belongsTo",
    table: parent.name,
    foreignKey: unless(own, `${name}Id`),
    references: referencesOption(reference),
    onDelete,
  }));
}

function addInverse(reference: Named, siblings: readonly Reference[]): void {
  const { child, own, parent, role } = reference;
  const one = isUnique(child.actual, sqlNamesOf(own));
  const plain = one ? singular(child.name) : plural(child.name);
  const ambiguous = child === parent || hasTwin(reference, siblings);
  const first = child === parent && role === "parent" ? [one ? "child" : "children"] : ambiguous ? [] : [plain];
  add(parent, [...first, `${plain}By${capitalize(role)}`], () => ({
    kind: one ? "hasOne" : "hasMany",
    table: child.name,
    foreignKey: unless(own, `${parent.name}Id`),
    references: referencesOption(reference),
  }));
}

function addManyToMany(near: Reference, far: Named): void {
  // `otherKey` can refer to a primary key alone.
  if (!isToKey(far)) return;
  const name = plural(far.role);
  add(near.parent, [name, `${name}Via${capitalize(near.child.name)}`], () => ({
    kind: "belongsToMany",
    table: far.parent.name,
    through: near.child.name,
    foreignKey: unless(near.own, `${near.parent.name}Id`),
    references: referencesOption(near),
    otherKey: unless(far.own, `${far.parent.name}Id`),
  }));
}

/** Where a descriptor is silent, a link cascades and any other key restricts. */
function onDeleteOf({ warn }: Survey, { child, own, onDelete }: Reference, links: ReadonlySet<Draft>) {
  if (onDelete === "cascade" || (onDelete === "set null" && own.every(({ nullable }) => nullable))) return onDelete;
  if (onDelete !== "restrict") {
    const problem = `A foreign key has an ON DELETE ${onDelete.toUpperCase()} that "onDelete" cannot say. It is left out.`;
    warn({ table: child.name, column: own[0]?.key, problem });
  }
  return links.has(child) ? "restrict" : undefined;
}

/** The kinds are added in turn, so that the more direct relation gets the plainer name. */
export function addRelations(survey: Survey, given: readonly Reference[]): void {
  const { full } = survey;
  const siblings = groupBy(given, ({ child }) => child);
  const references = given.map((reference) => ({
    ...reference,
    role: (full && letteredRole(reference, siblings.get(reference.child) ?? [])) || roleOf(reference),
  }));
  const byChild = groupBy(references, ({ child }) => child);
  const links = new Set([...byChild.keys()].filter((child) => isLink(survey, child, byChild.get(child) ?? [])));

  for (const reference of references) addBelongsTo(reference, full ? onDeleteOf(survey, reference, links) : undefined);
  for (const reference of references) addInverse(reference, byChild.get(reference.child) ?? []);
  for (const link of links) {
    const [a, b] = byChild.get(link) as [Named, Named];
    addManyToMany(a, b);
    addManyToMany(b, a);
  }
}
