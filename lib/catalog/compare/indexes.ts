// Compares indexes. They are matched by their definitions, and by name only where the catalog cannot show those.
import { quoted } from "../../errors.ts";
import { type CatalogIndex, type CatalogTable, isIndexHelper, isUnique, type Reader, sameSet } from "../catalog.ts";
import { isOtherValue } from "../constants.ts";
import { aboutColumn, type Finding, nameList } from "./differences.ts";
import { isSharedOnPurpose, type Matches } from "./foreign-keys.ts";
import { type IndexIdentity, identifyIndex } from "./index-names.ts";
import { conditionSql } from "./literals.ts";
import { type CompareContext, storedNames } from "./stored.ts";
import { listed, sameList, sqlNames, type WantedIndex, type WantedTable } from "./wanted.ts";

/** A primary key, in the form of an index. SQLite lists none for a rowid. */
export const keyAsIndex = (columns: readonly string[]): CatalogIndex => ({
  name: "",
  columns,
  desc: [],
  unique: true,
  partial: false,
});

function coversSameRows(reader: Reader, { index: { where }, usualName }: IndexIdentity, actual: CatalogIndex): boolean {
  if (where.length === 0 || !actual.partial) return where.length === 0 && !actual.partial;
  // A generated name holds a hash of the condition, which has to do if the catalog cannot parse that.
  if (!actual.where) return actual.name === usualName;
  const constants = new Map(Array.from(actual.where, ([name, value]) => [reader.foldColumn(name), value]));
  return (
    constants.size === where.length &&
    where.every(([column, value]) => {
      const constant = constants.get(reader.foldColumn(column.sqlName));
      if (constant === undefined) return false;
      return constant === null || value === null ? constant === value : !isOtherValue(column, constant, value);
    })
  );
}

/** Whether an index does the job of a wanted one, if the directions of their columns are ignored. */
function servesUnordered(reader: Reader, wanted: IndexIdentity, actual: CatalogIndex): boolean {
  if (actual.columns.includes(wanted.helper)) return true;
  const { index } = wanted;
  const columns = sqlNames(index.columns).map(reader.foldColumn);
  const leading = index.implied ? actual.columns.slice(0, columns.length) : actual.columns;
  return (
    sameList(columns, leading.map(reader.foldColumn)) &&
    (actual.unique || !index.unique) &&
    coversSameRows(reader, wanted, actual)
  );
}

/** Whether an index does the whole job of a wanted one. */
export function servesIndex(reader: Reader, wanted: IndexIdentity, actual: CatalogIndex): boolean {
  if (!servesUnordered(reader, wanted, actual)) return false;
  const { implied, referenced, desc = [], sqlName } = wanted.index;
  if (implied || referenced || actual.columns.includes(wanted.helper)) return true;
  // MariaDB before 10.8 ignores DESC. The generated name shows that it was asked for, so the index is not added again.
  if (desc.length > 0 && !sqlName && actual.name === wanted.usualName) return true;
  return sameSet(sqlNames(desc).map(reader.foldColumn), (actual.desc ?? []).map(reader.foldColumn));
}

/** Whether another index enforces a unique one that is missing: one with fewer columns, or with another order. */
function isEnforced(context: CompareContext, wanted: IndexIdentity, actual: CatalogTable): boolean {
  const names = storedNames(context, wanted.index.columns);
  const enforces = (one: CatalogIndex): boolean =>
    one.unique && sameSet(one.columns, names) && coversSameRows(context.reader, wanted, one);
  return isUnique(actual, names) || actual.indexes.some(enforces);
}

function label({ name, columns }: CatalogIndex): string {
  const visible = columns.filter((column) => !isIndexHelper(column));
  return `Index ${quoted(name)}${visible.length > 0 ? ` on ${nameList(visible)}` : ""}`;
}

/** Whether the database made this index for a key, or MySQL needs it for a foreign key or an autoIncrement column. */
function isAutomatic(context: CompareContext, table: WantedTable, actual: CatalogTable, index: CatalogIndex): boolean {
  const { columns, unique, partial } = index;
  if (columns.length === 0 || partial) return false;
  if (unique) return [actual.primaryKey, storedNames(context, table.primaryKey)].some((key) => sameSet(key, columns));
  const numbered = actual.columns.filter(({ autoIncrement }) => autoIncrement).map(({ name }) => name);
  const needed = [numbered, ...actual.foreignKeys.map((key) => key.columns)];
  return context.engine === "mysql" && needed.some((key) => sameList(key, columns));
}

function* undescribedIndexes(
  context: CompareContext,
  table: WantedTable,
  actual: CatalogTable,
  wanted: readonly IndexIdentity[],
): Generator<Finding> {
  for (const index of actual.indexes) {
    const describes = (one: IndexIdentity): boolean =>
      one.index.unique === index.unique &&
      servesUnordered(context.reader, { ...one, index: { ...one.index, implied: false } }, index);
    const isReferenced =
      index.unique && table.referred.some((key) => sameSet(storedNames(context, key), index.columns));
    if (wanted.some(describes) || (isReferenced && !index.partial) || isAutomatic(context, table, actual, index))
      continue;
    const predicate = index.unique ? "is unique in the database, but not in any descriptor" : "is in no descriptor";
    yield { kind: "note", problem: `${label(index)} ${predicate}.` };
  }
}

/** Decides about a missing index that only a foreign key asks for. Such an index is created with a new key only. */
function* settleForForeignKey(
  context: CompareContext,
  table: WantedTable,
  index: WantedIndex,
  { foreignKeys, newKeys, settled }: Matches,
): Generator<Finding> {
  if (index.referenced) {
    const isNeeded = newKeys.some(({ parent, references }) => parent === table && sameList(references, index.columns));
    if (!isNeeded || isSharedOnPurpose(context, table, index.columns)) settled.add(index);
    return;
  }
  const keys = table.foreignKeys.filter(({ columns }) => sameList(columns, index.columns));
  if (!keys.every((key) => foreignKeys.has(key))) return;
  settled.add(index);
  // An index that begins with the same columns in another order finds the rows just as well.
  const names = storedNames(context, index.columns);
  const { primaryKey, indexes } = context.tables.get(table) as CatalogTable;
  const lists = [primaryKey, ...indexes.filter(({ partial }) => !partial).map(({ columns }) => columns)];
  if (lists.some((columns) => sameSet(columns.slice(0, names.length), names))) return;
  const advice = 'Deleting a row that it refers to scans this table. To create one, list it in "indexes".';
  yield { kind: "note", problem: `The foreign key ${listed(index.columns)} has no index. ${advice}` };
}

export function* compareIndexes(
  context: CompareContext,
  table: WantedTable,
  actual: CatalogTable,
  matches: Matches,
): Generator<Finding> {
  const { reader, columns } = context;
  const typeOf = (column: WantedIndex["columns"][number]): string => columns.get(column)?.sqlType ?? "";
  const identify = (index: WantedIndex) =>
    identifyIndex(context.engine, table, index, (one) => conditionSql(context, one, typeOf));
  const wanted = new Map(table.indexes.map((index) => [index, identify(index)]));
  const identities = [...wanted.values()];
  const present = [keyAsIndex(actual.primaryKey), ...actual.indexes];

  for (const [index, identity] of wanted) {
    // A missing column has been reported already.
    if (!index.columns.every((column) => columns.has(column))) continue;
    if (present.some((one) => servesIndex(reader, identity, one))) {
      matches.settled.add(index);
      continue;
    }
    if (index.implied || index.referenced) {
      yield* settleForForeignKey(context, table, index, matches);
      continue;
    }
    // A descriptor with no `desc` may be older than that option, so it accepts a descending index that no other claims.
    const isClaimed = (one: CatalogIndex): boolean =>
      identities.some((other) => other.index.desc?.length && servesIndex(reader, other, one));
    const descending =
      !index.desc?.length && present.find((one) => servesUnordered(reader, identity, one) && !isClaimed(one));
    const subject = `index on ${nameList(storedNames(context, index.columns))}`;
    const detail = `${identity.condition && ` where ${identity.condition}`}${index.desc?.length ? ` with ${listed(index.desc)} descending` : ""}`;
    if (descending) {
      matches.settled.add(index);
      yield {
        kind: "note",
        problem: `${label(descending)} has ${nameList(descending.desc ?? [])} descending, but the descriptor has no "desc".`,
      };
    } else {
      const kind = index.unique && !isEnforced(context, identity, actual) ? "missing" : "missingIndex";
      yield { kind, problem: `The database has no ${index.unique ? "unique " : ""}${subject}${detail}.` };
    }
  }
  if (table.isDescribed) yield* undescribedIndexes(context, table, actual, identities);
}

/** The softDelete column is NULL in every live row, and NULLs are never duplicates of each other. */
export function* softDeleteNotes({ indexes }: WantedTable): Generator<Finding> {
  for (const { unique, columns } of indexes) {
    const column = columns.find(({ softDelete }) => softDelete);
    if (!unique || !column) continue;
    const advice = `Use a partial index instead: leave the column out, and add where: { ${column.key}: null }.`;
    yield aboutColumn(
      "note",
      column,
      `is NULL in every live row, so the unique index on ${listed(columns)} never constrains one. ${advice}`,
    );
  }
}
