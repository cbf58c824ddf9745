// Finds the wanted tables and columns in the database's catalog.
import type { Column } from "../../schema/descriptor.ts";
import type { Dialect } from "../../sql/dialects/dialect.ts";
import type { CatalogColumn, CatalogTable, Reader, RunQuery } from "../catalog.ts";
import type { EngineKey, WantedTable } from "./wanted.ts";

/** What the database has of the wanted tables. */
export interface StoredSchema {
  readonly tables: ReadonlyMap<WantedTable, CatalogTable>;
  readonly columns: ReadonlyMap<Column, CatalogColumn>;
  /** Every table, wanted or not, by the `sqlSchema` that reaches it. */
  readonly schemas: ReadonlyMap<string | undefined, readonly CatalogTable[]>;
}

/** What every part of a comparison needs to know. */
export interface CompareContext extends StoredSchema {
  readonly engine: EngineKey;
  readonly dialect: Dialect;
  readonly reader: Reader;
  /** Normalizes a table's name, so that two names of one table are equal. */
  foldTable(name: string): string;
}

export async function readStored(
  { dialect, reader }: Pick<CompareContext, "dialect" | "reader">,
  wanted: readonly WantedTable[],
  query: RunQuery,
): Promise<CompareContext> {
  const foldTable = await reader.tableFolding(query);
  const schemas = new Map<string | undefined, CatalogTable[]>();
  const tables = new Map<WantedTable, CatalogTable>();
  const columns = new Map<Column, CatalogColumn>();
  for (const table of wanted) {
    const all = schemas.get(table.sqlSchema) ?? (await reader.tables(query, table.sqlSchema));
    schemas.set(table.sqlSchema, all);
    const actual = all.find(({ name }) => foldTable(name) === foldTable(table.sqlName));
    if (!actual) continue;
    tables.set(table, actual);

    const byName = new Map(actual.columns.map((column) => [reader.foldColumn(column.name), column]));
    for (const column of [table, ...(table.descriptors ?? [])].flatMap((one) => one.columns)) {
      const found = byName.get(reader.foldColumn(column.sqlName));
      if (found) columns.set(column, found);
    }
  }
  return { engine: reader.engine, dialect, reader, foldTable, tables, columns, schemas };
}

/** The names that the database has for these columns. It is shorter than the list if any of them is missing. */
export const storedNames = ({ columns }: StoredSchema, wanted: readonly Column[]): string[] =>
  wanted.flatMap((column) => columns.get(column)?.name ?? []);
