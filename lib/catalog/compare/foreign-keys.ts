// Compares foreign keys. They are matched by their columns, whatever their names.
import { quoted } from "../../errors.ts";
import type { Column } from "../../schema/descriptor.ts";
import { type CatalogTable, type ForeignKey, isUnique, sameSet } from "../catalog.ts";
import { type Finding, nameList } from "./differences.ts";
import { type CompareContext, storedNames } from "./stored.ts";
import {
  deleteRule,
  listed,
  type Settled,
  sameList,
  sqlNames,
  type WantedForeignKey,
  type WantedTable,
} from "./wanted.ts";

/** What the comparisons of indexes and of foreign keys share. */
export interface Matches {
  /** The wanted foreign keys that the database has. */
  readonly foreignKeys: ReadonlyMap<WantedForeignKey, ForeignKey>;
  /** Those that it lacks. */
  readonly newKeys: readonly WantedForeignKey[];
  readonly settled: Settled;
}

/** SQLite lets a key refer to a table that does not exist yet, so the parent need not be stored. */
function refersTo({ tables, foldTable }: CompareContext, { schema, table }: ForeignKey, parent: WantedTable): boolean {
  return foldTable(table) === foldTable(parent.sqlName) && schema === (tables.get(parent)?.schema ?? schema);
}

export function matchForeignKeys(
  context: CompareContext,
  wanted: readonly WantedTable[],
): Map<WantedForeignKey, ForeignKey> {
  const { reader, tables } = context;
  const pairs = (from: readonly string[], to: readonly string[]): string[] =>
    from.map((name, i) => reader.foldColumn(`${name}\0${to[i]}`)).sort();
  const matches = new Map<WantedForeignKey, ForeignKey>();
  for (const table of wanted) {
    for (const key of table.foreignKeys) {
      const sought = pairs(sqlNames(key.columns), sqlNames(key.references));
      const parentKey = tables.get(key.parent)?.primaryKey ?? sqlNames(key.parent.primaryKey);
      const found = tables.get(table)?.foreignKeys.find((actual) => {
        const references = actual.references.length > 0 ? actual.references : parentKey;
        return refersTo(context, actual, key.parent) && sameList(sought, pairs(actual.columns, references));
      });
      if (found) matches.set(key, found);
    }
  }
  return matches;
}

/**
 * Whether a foreign key in the database already refers to these columns although they are not unique, which MySQL and
 * SQLite allow. Making them unique would then reject rows that the database was designed to hold.
 */
export function isSharedOnPurpose(context: CompareContext, parent: WantedTable, columns: readonly Column[]): boolean {
  const { reader, tables, schemas } = context;
  const actual = tables.get(parent);
  const names = storedNames(context, columns);
  if (!actual || names.length < columns.length || isUnique(actual, names)) return false;
  const isDescribedUnique = parent.indexes.some(
    (index) =>
      index.unique &&
      !index.referenced &&
      index.where.length === 0 &&
      sameSet(sqlNames(index.columns), sqlNames(columns)),
  );
  const refersToThem = (key: ForeignKey): boolean =>
    refersTo(context, key, parent) && sameSet(key.references.map(reader.foldColumn), names.map(reader.foldColumn));
  return !isDescribedUnique && [...schemas.values()].flat().some(({ foreignKeys }) => foreignKeys.some(refersToThem));
}

function* undescribedKeys(table: WantedTable, actual: CatalogTable, { foreignKeys }: Matches): Generator<Finding> {
  const matched = new Set(table.foreignKeys.map((key) => foreignKeys.get(key)));
  for (const key of actual.foreignKeys.filter((one) => !matched.has(one))) {
    yield {
      kind: "note",
      problem: `The foreign key ${nameList(key.columns)} to ${quoted(key.table)} is in no relation.`,
    };
  }
}

export function* compareForeignKeys(context: CompareContext, table: WantedTable, matches: Matches): Generator<Finding> {
  const actual = context.tables.get(table);
  for (const key of table.foreignKeys) {
    const { parent, references, onDelete } = key;
    // No foreign key can refer to a view.
    if (parent.view || context.tables.get(parent)?.view) continue;
    const subject = `The foreign key ${listed(key.columns)}`;
    const found = matches.foreignKeys.get(key);
    const isShared = isSharedOnPurpose(context, parent, references);
    if (found || isShared) matches.settled.add(key);
    if (isShared) {
      const target = `${listed(references)} of ${quoted(parent.sqlName)}, which is not unique`;
      yield {
        kind: "note",
        problem: `${subject} ${found ? "refers" : "is not created, because it would refer"} to ${target}.`,
      };
    } else if (actual && !found)
      yield { kind: "missingForeignKey", problem: `${subject} is missing from the database.` };

    if (!found || found.onDelete === deleteRule(key)) continue;
    const stored = `${subject} is "${found.onDelete}" on delete in the database`;
    yield onDelete
      ? { kind: "deleteRule", problem: `${stored}, but "${onDelete}" in the descriptor.` }
      : { kind: "note", problem: `${stored}, but a relation with no "onDelete" means "${deleteRule(key)}".` };
  }
  if (actual && table.isDescribed) yield* undescribedKeys(table, actual, matches);
}
