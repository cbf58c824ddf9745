import { invalidQuery, quoted } from "../../errors.ts";
import type { Driver } from "../../mapper/connection/driver.ts";
import type { Column, IndexDescriptor } from "../../schema/descriptor.ts";
import { resolveRelations } from "../../schema/relations.ts";
import type { Descriptors, Schema } from "../../schema/schema.ts";
import type { AnyTable } from "../../schema/table.ts";
import {
  type CatalogTable,
  isIndexHelper,
  isUnique,
  type Problem,
  type Reader,
  type Samples,
  sameSet,
} from "../catalog.ts";
import { openCatalog } from "../open.ts";
import { constraintFaults, typeFault } from "./check-column.ts";

type Fault = Omit<Problem, "table">;

/** With `implied`, the table is a link table that has no descriptor, so its key and its NULLs are nobody's claim. */
export function* compare(
  reader: Reader,
  columns: readonly Column[],
  actual: CatalogTable,
  { samples, implied }: { samples: Samples; implied: boolean },
): Generator<Fault> {
  const undescribed = new Map(actual.columns.map((column) => [reader.foldColumn(column.name), column]));
  const key: string[] = [];
  for (const column of columns) {
    const about = (fault: string) => ({ column: column.key, problem: `Column ${quoted(column.sqlName)} ${fault}` });
    const found = undescribed.get(reader.foldColumn(column.sqlName));
    if (!found) {
      yield about("is missing from the database.");
      continue;
    }
    undescribed.delete(reader.foldColumn(column.sqlName));
    if (column.primaryKey) key.push(found.name);

    const stored = samples.get(found.name) ?? [];
    const values = stored.filter((value) => value !== null);
    const fault = typeFault(reader, column, found, values);
    if (fault) yield about(fault);
    if (implied) continue;
    const holdsNull = values.length < stored.length;
    if (!actual.view)
      yield* Array.from(constraintFaults(column, { ...found, nullable: found.nullable || holdsNull }), about);
    if (holdsNull && !column.nullable && (actual.view || found.generated)) {
      yield about("holds NULL, but is not nullable in the descriptor.");
    }
  }
  if (actual.view) return;

  for (const { name, nullable, hasDefault, autoIncrement, generated } of undescribed.values()) {
    if (nullable || hasDefault || autoIncrement || generated) continue;
    yield { column: name, problem: `Column ${quoted(name)} is not in the descriptor, but every insert must fill it.` };
  }
  if (
    !implied &&
    key.length > 0 &&
    key.length === columns.filter(({ primaryKey }) => primaryKey).length &&
    !isUnique(actual, key)
  ) {
    const own = actual.primaryKey.length > 0 ? `is (${actual.primaryKey.map(quoted).join(", ")})` : "is not declared";
    yield {
      problem: `The key (${key.map(quoted).join(", ")}) is not unique in the database, whose primary key ${own}.`,
    };
  }
}

/** Upserts and callers rely on these. Other indexes change no result. */
function* missingUniques(reader: Reader, table: AnyTable, actual: CatalogTable): Generator<Fault> {
  const uniques = actual.indexes.filter(({ unique }) => unique);
  // The catalog does not show which columns and rows such an index stands for.
  if (actual.view || uniques.some(({ columns }) => columns.some(isIndexHelper))) return;
  const columns = Object.values<Column>(table.columns);
  const wanted: IndexDescriptor[] = [
    ...columns.filter(({ unique }) => unique).map(({ key }) => ({ columns: [key], unique: true })),
    ...(table.descriptor.indexes ?? []),
  ];
  for (const index of wanted.filter(({ unique }) => unique)) {
    const names = index.columns.flatMap((key) => {
      const folded = reader.foldColumn(table.columns[key]?.sqlName ?? key);
      return actual.columns.find(({ name }) => reader.foldColumn(name) === folded)?.name ?? [];
    });
    // A missing column has been reported already.
    if (names.length < index.columns.length || isUnique(actual, names)) continue;
    if (index.where && uniques.some((one) => one.partial && sameSet(one.columns, names))) continue;
    yield { problem: `The database has no unique index on (${names.map(quoted).join(", ")}).` };
  }
}

/** Lists where descriptors and database disagree, in the schema's order. It writes nothing. */
export async function checkSchema<S extends Descriptors>(schema: Schema<S>, driver: Driver): Promise<Problem[]> {
  if (!Array.isArray(schema?.tables)) invalidQuery("The first argument must be a schema from defineSchema.");
  const { reader, query } = openCatalog(driver, "checkSchema");
  const fold = await reader.tableFolding(query);
  const relations = resolveRelations(new Map(schema.tables.map((table) => [table.name, table])));
  const links = [...relations.values()].flat().flatMap(({ link }) => link?.table ?? []);

  const catalogs = new Map<string | undefined, CatalogTable[]>();
  // Each side of a link table can find the same fault.
  const problems = new Map<string, Problem>();
  for (const table of new Set<AnyTable>([...schema.tables, ...links])) {
    const { sqlSchema } = table.descriptor;
    const catalog = catalogs.get(sqlSchema) ?? (await reader.tables(query, sqlSchema));
    catalogs.set(sqlSchema, catalog);
    const actual = catalog.find(({ name }) => fold(name) === fold(table.sqlName));
    const report = (fault: Fault) => problems.set(`${table.name}\0${fault.problem}`, { table: table.name, ...fault });
    if (!actual?.columns.length) {
      const label = `Table ${quoted(sqlSchema ? `${sqlSchema}.${table.sqlName}` : table.sqlName)}`;
      report({ problem: `${label} ${actual ? "has no columns that can be read" : "is missing from the database"}.` });
      continue;
    }
    // A check may allow values that the descriptor does not.
    const checked = actual.columns.filter(({ allowed }) => allowed);
    const samples = await reader.samples(query, actual, checked);
    for (const fault of compare(reader, Object.values<Column>(table.columns), actual, {
      samples,
      implied: !relations.has(table),
    }))
      report(fault);
    for (const fault of missingUniques(reader, table, actual)) report(fault);
  }
  return [...problems.values()];
}
