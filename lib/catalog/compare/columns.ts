// Compares a table's columns and its primary key.
import { quoted } from "../../errors.ts";
import type { Column } from "../../schema/descriptor.ts";
import { type CatalogColumn, type CatalogTable, isIndexHelper, isUnique, sameSet } from "../catalog.ts";
import { constraintFaults, typeFault } from "./check-column.ts";
import { withinChecks } from "./checks.ts";
import { storedColumnNotes } from "./column-notes.ts";
import { aboutColumn, type DifferenceKind, type Finding, nameList } from "./differences.ts";
import { type CompareContext, storedNames } from "./stored.ts";
import { descriptorsOf, type WantedDescriptor, type WantedTable } from "./wanted.ts";

const isRequired = ({ nullable, hasDefault, autoIncrement, generated }: CatalogColumn): boolean =>
  !(nullable || hasDefault || autoIncrement || generated);

/** The columns of `actual` that are none of these. */
function undescribed({ columns }: CompareContext, described: readonly Column[], actual: CatalogTable): CatalogColumn[] {
  const known = new Set(described.map((column) => columns.get(column)));
  return actual.columns.filter((column) => !known.has(column));
}

/** A link table that has no descriptor says nothing about NULLs or defaults, so only its types are compared. */
function* faultsOf(
  context: CompareContext,
  column: Column,
  found: CatalogColumn,
  stored: readonly unknown[],
  { view, typeOnly }: { view: boolean; typeOnly: boolean },
): Generator<[DifferenceKind, string]> {
  const values = stored.filter((value) => value !== null);
  const fault = typeFault(context.reader, column, found, values);
  if (fault) {
    const labels = (found.element ?? found).shapes[0]?.values;
    const widened = column.values && labels && { ...column, values: [...new Set([...column.values, ...labels])] };
    const onlyHasMoreValues = widened && !typeFault(context.reader, widened, found, values);
    yield [onlyHasMoreValues ? "surplus" : "mismatch", fault];
  }
  if (typeOnly) return;
  const holdsNull = values.length < stored.length;
  if (!view) yield* constraintFaults(column, { ...found, nullable: found.nullable || holdsNull }, context.engine);
  if (holdsNull && !column.nullable && (view || found.generated)) {
    yield ["surplus", "holds NULL, but is not nullable in the descriptor."];
  }
}

/** The differences that make reads or writes through one descriptor go wrong. */
export function* columnDifferences(
  context: CompareContext,
  table: WantedTable,
  descriptor: WantedDescriptor,
  samples: ReadonlyMap<Column, readonly unknown[]>,
): Generator<Finding> {
  const actual = context.tables.get(table) as CatalogTable;
  const isFirst = descriptor.columns === descriptorsOf(table)[0]?.columns;
  const kindFor = (kind: DifferenceKind): DifferenceKind => (isFirst ? kind : "laterDescriptor");
  const options = { view: actual.view, typeOnly: !descriptor.isDescribed };
  for (const column of descriptor.columns) {
    const found = context.columns.get(column);
    if (!found) {
      yield aboutColumn("missing", column, "is missing from the database.");
      continue;
    }
    // An enum type has all of its values, whatever a check allows.
    const expected = (found.element ?? found).shapes[0]?.ordered ? column : withinChecks(context, table, column);
    for (const [kind, fault] of faultsOf(context, expected, found, samples.get(column) ?? [], options)) {
      yield aboutColumn(kindFor(kind), column, fault);
    }
  }
  if (actual.view) return;

  const inNoDescriptor = undescribed(context, table.columns, actual);
  for (const column of undescribed(context, descriptor.columns, actual).filter(isRequired)) {
    const kind = inNoDescriptor.includes(column) ? kindFor("surplus") : "partialDescriptor";
    const { name } = column;
    yield aboutColumn(kind, { key: name, sqlName: name }, "is not in the descriptor, but every insert must fill it.");
  }
  const key = storedNames(context, descriptor.primaryKey);
  if (
    descriptor.isDescribed &&
    key.length > 0 &&
    key.length === descriptor.primaryKey.length &&
    !isUnique(actual, key)
  ) {
    const own = actual.primaryKey.length > 0 ? `is ${nameList(actual.primaryKey)}` : "is not declared";
    const problem = `The key ${nameList(key)} is not unique in the database, whose primary key ${own}.`;
    yield { kind: kindFor("mismatch"), problem };
  }
}

/** The differences in a table's columns that stop nothing. */
export function* columnNotes(context: CompareContext, table: WantedTable, actual: CatalogTable): Generator<Finding> {
  if (!table.isDescribed) return;
  for (const column of table.columns.filter((one) => context.columns.has(one))) {
    for (const note of storedColumnNotes(context, table, column)) yield aboutColumn("note", column, note);
  }
  for (const column of undescribed(context, table.columns, actual)) {
    if (isRequired(column) || isIndexHelper(column.name)) continue;
    yield { kind: "note", column: column.name, problem: `Column ${quoted(column.name)} is in no descriptor.` };
  }
}

/** A described key that is unique works, even if the database has another primary key. */
export function* keyNotes(context: CompareContext, table: WantedTable, actual: CatalogTable): Generator<Finding> {
  const { primaryKey, indexes } = actual;
  const key = storedNames(context, table.primaryKey);
  if (!table.isDescribed || primaryKey.length === 0 || sameSet(key, primaryKey)) return;
  // A key that is incomplete or not unique has been reported as a problem.
  if (key.length < table.primaryKey.length || (key.length > 0 && !isUnique(actual, key))) return;
  // On SQLite an autoIncrement column must be the whole primary key, and the described key becomes a unique index.
  const numbered = storedNames(
    context,
    table.columns.filter(({ autoIncrement }) => autoIncrement),
  );
  const isIndexed = key.length === 0 || indexes.some(({ unique, columns }) => unique && sameSet(columns, key));
  if (context.engine === "sqlite" && sameSet(numbered, primaryKey) && isIndexed) return;
  const described = key.length > 0 ? `${nameList(key)} in the descriptor` : "the descriptor has none";
  yield { kind: "note", problem: `The primary key is ${nameList(primaryKey)} in the database, but ${described}.` };
}
