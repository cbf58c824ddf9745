// What the database has of the tables that are wanted.
import type { CatalogColumn, CatalogTable, Problem, Reader, RunQuery } from "../catalog/catalog.ts";
import { compare } from "../catalog/compare/check-schema.ts";
import type { Column } from "../schema/descriptor.ts";
import { isWhole } from "../schema/values.ts";
import type { StoredColumns } from "./engine.ts";
import type { WantedTable } from "./wanted.ts";

export interface Stored {
  readonly tables: ReadonlyMap<WantedTable, CatalogTable>;
  readonly columns: StoredColumns;
  /** Every table, wanted or not, by the `sqlSchema` that reaches it. */
  readonly schemas: ReadonlyMap<string | undefined, readonly CatalogTable[]>;
  /** Where the columns that it has differ from their descriptors. */
  readonly problems: readonly Problem[];
  foldTable(name: string): string;
}

/** An empty database. */
export const NOTHING: Stored = {
  tables: new Map(),
  columns: new Map(),
  schemas: new Map(),
  problems: [],
  foldTable: (name) => name,
};

/** Whether only the stored values can tell if the descriptor fits, as when text is described as JSON. */
function isDoubtful(column: Column, { shapes: [usual], element }: CatalogColumn): boolean {
  if (element || !usual) return false;
  if (column.array) return true;
  if (isWhole({ column }) && (usual.type === "integer" || usual.type === "bigint")) return false;
  return usual.type !== column.type || usual.format !== column.format;
}

export async function readStored(wanted: readonly WantedTable[], reader: Reader, query: RunQuery): Promise<Stored> {
  const foldTable = await reader.tableFolding(query);
  const schemas = new Map<string | undefined, CatalogTable[]>();
  const tables = new Map<WantedTable, CatalogTable>();
  const columns = new Map<Column, CatalogColumn>();
  const problems: Problem[] = [];
  for (const table of wanted) {
    const all = schemas.get(table.sqlSchema) ?? (await reader.tables(query, table.sqlSchema));
    schemas.set(table.sqlSchema, all);
    const actual = all.find(({ name }) => foldTable(name) === foldTable(table.sqlName));
    if (!actual) continue;
    tables.set(table, actual);

    const byName = new Map(actual.columns.map((column) => [reader.foldColumn(column.name), column]));
    const doubtful: CatalogColumn[] = [];
    for (const column of table.columns) {
      const found = byName.get(reader.foldColumn(column.sqlName));
      if (found) columns.set(column, found);
      if (found && isDoubtful(column, found)) doubtful.push(found);
    }
    // One odd value in a column of the right type is for checkSchema to report. It must not stop a program's start.
    const samples =
      doubtful.length > 0 ? await reader.samples(query, { ...actual, columns: doubtful }, doubtful) : new Map();
    const compared = table.columns.filter((column) => column.table === table.name);
    for (const fault of compare(reader, compared, actual, { samples, implied: !table.isDescribed })) {
      const column = table.columns.find(({ key, sqlName }) => key === fault.column || sqlName === fault.column);
      // A missing column is added, and one of a second descriptor is not undescribed.
      const isSettled = column && (!columns.has(column) || column.table !== table.name);
      if (!isSettled) problems.push({ table: table.name, ...fault });
    }
  }
  return { tables, columns, schemas, problems, foldTable };
}
