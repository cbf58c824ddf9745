// The comparison of descriptors with a database. It serves checkSchema, planTables, ensureTables and migrations.
import { quoted } from "../../errors.ts";
import type { Column } from "../../schema/descriptor.ts";
import { isWhole } from "../../schema/values.ts";
import type { CatalogColumn, CatalogTable, RunQuery } from "../catalog.ts";
import { compareChecks } from "./checks.ts";
import { unfilledNotes } from "./column-notes.ts";
import { columnDifferences, columnNotes, keyNotes } from "./columns.ts";
import type { Difference, Finding } from "./differences.ts";
import { compareForeignKeys, matchForeignKeys } from "./foreign-keys.ts";
import { compareIndexes, softDeleteNotes } from "./indexes.ts";
import { type CompareContext, readStored, type StoredSchema } from "./stored.ts";
import { descriptorsOf, type Settled, type WantedTable } from "./wanted.ts";

export interface Comparison extends StoredSchema {
  /** In the order of the tables. */
  readonly differences: readonly Difference[];
  /** The indexes, foreign keys and checks that must not be created: the database has them, or is better off without. */
  readonly settled: Readonly<Settled>;
}

/** The comparison with an empty database, for a caller that needs no differences. */
export const EMPTY_DATABASE: Comparison = {
  tables: new Map(),
  columns: new Map(),
  schemas: new Map(),
  differences: [],
  settled: new Set(),
};

/**
 * Which stored values to read. `"thorough"` reads every column that can hold a value which its type does not allow.
 * `"minimal"` is for a program's start, which one odd value in a column of the right type must not stop.
 */
export type Sampling = "thorough" | "minimal";

/** Whether only the stored values can show that the descriptor fits, as when a text column is described as JSON. */
function dependsOnValues(column: Column, { shapes: [usual], element }: CatalogColumn): boolean {
  if (element || !usual) return false;
  if (column.array) return true;
  if (isWhole({ column }) && (usual.type === "integer" || usual.type === "bigint")) return false;
  return usual.type !== column.type || usual.format !== column.format;
}

async function readSamples(
  { reader, columns }: CompareContext,
  table: WantedTable,
  actual: CatalogTable,
  { query, sampling }: { query: RunQuery; sampling: Sampling },
): Promise<Map<Column, readonly unknown[]>> {
  const pairs = descriptorsOf(table)
    .flatMap((descriptor) => descriptor.columns)
    .flatMap((column) => {
      const found = columns.get(column);
      return found && (sampling === "thorough" || dependsOnValues(column, found)) ? [{ column, found }] : [];
    });
  if (pairs.length === 0) return new Map();
  const chosen = [...new Set(pairs.map(({ found }) => found))];
  // A check may allow values that the descriptor does not.
  const checked = actual.columns.filter(({ allowed }) => allowed);
  const samples = await (sampling === "thorough"
    ? reader.samples(query, actual, checked)
    : reader.samples(query, { ...actual, columns: chosen }, chosen));
  return new Map(pairs.map(({ column, found }) => [column, samples.get(found.name) ?? []]));
}

function missingTable({ sqlSchema, sqlName, view }: WantedTable, actual: CatalogTable | undefined): Finding {
  const name = quoted(sqlSchema ? `${sqlSchema}.${sqlName}` : sqlName);
  if (actual) return { kind: "missing", problem: `Table ${name} has no columns that can be read.` };
  return view
    ? { kind: "missingView", problem: `View ${name} is missing from the database. Create it with your own SQL.` }
    : { kind: "missing", problem: `Table ${name} is missing from the database.` };
}

function* viewNotes({ sqlName, view }: WantedTable, actual: CatalogTable): Generator<Finding> {
  if (view === actual.view) return;
  const problem = view
    ? `${quoted(sqlName)} is a table in the database, but has "view" in the descriptor, so nothing is added to it.`
    : `${quoted(sqlName)} is a view in the database. Set "view", or an empty database gets a table in its place.`;
  yield { kind: "note", problem };
}

/** Compares tables with the database. It only reads. */
export async function compareTables(
  target: Pick<CompareContext, "dialect" | "reader">,
  wanted: readonly WantedTable[],
  query: RunQuery,
  sampling: Sampling,
): Promise<Comparison> {
  const context = await readStored(target, wanted, query);
  const settled: Settled = new Set();
  const foreignKeys = matchForeignKeys(context, wanted);
  const newKeys = wanted.flatMap((table) => table.foreignKeys).filter((key) => !foreignKeys.has(key));
  const matches = { foreignKeys, newKeys, settled };
  // Both sides of a link table can find the same difference.
  const differences = new Map<string, Difference>();
  function report(table: string, findings: Iterable<Finding>): void {
    for (const finding of findings) {
      const id = `${table}\0${finding.problem}`;
      if (!differences.has(id)) differences.set(id, { table, ...finding });
    }
  }

  for (const table of wanted) {
    const actual = context.tables.get(table);
    if (actual?.columns.length) {
      const samples = await readSamples(context, table, actual, { query, sampling });
      for (const descriptor of descriptorsOf(table)) {
        report(descriptor.name, columnDifferences(context, table, descriptor, samples));
      }
      report(table.name, viewNotes(table, actual));
    } else {
      for (const { name } of descriptorsOf(table)) report(name, [missingTable(table, actual)]);
    }
    if (table.view || actual?.view) continue;

    if (actual?.columns.length) {
      report(table.name, columnNotes(context, table, actual));
      report(table.name, keyNotes(context, table, actual));
      report(table.name, compareIndexes(context, table, actual, matches));
      report(table.name, compareChecks(context, table, actual, settled));
    }
    report(table.name, compareForeignKeys(context, table, matches));
    report(table.name, unfilledNotes(context, table));
    report(table.name, softDeleteNotes(table));
  }
  const { tables, columns, schemas } = context;
  return { tables, columns, schemas, differences: [...differences.values()], settled };
}
