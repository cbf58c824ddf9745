import type { Fragment } from "../../../schema/row-types.ts";
import { sql } from "../../../sql/filter/fragment.ts";
import type { CatalogColumn, CatalogTable, RunQuery, Samples } from "../../catalog.ts";
import { SAMPLE_ROWS, sampleRows } from "../samples.ts";

const LONG_TEXT = 1000;
const LONGEST_TEXT = 100_000;

/**
 * Selects a column for sampling. Blobs and long texts are replaced by shorter values of the same kind, which limits
 * memory use. A text that is too long for its column is still too long afterwards. An integer that some clients would
 * round is sent as an empty blob.
 */
function sampleExpression({ name, maxLength = 0 }: CatalogColumn): Fragment {
  const value = sql.id(name);
  const longest = Math.min(Math.max(maxLength, LONG_TEXT), LONGEST_TEXT);
  return sql`CASE WHEN typeof(${value}) = 'blob' THEN x'0000'
    WHEN typeof(${value}) = 'integer' AND ${value} NOT BETWEEN -9007199254740991 AND 9007199254740991 THEN x''
    WHEN length(${value}) > ${sql.raw(`${longest}`)}
    THEN printf(${sql.raw(`'%-${longest + 1}s'`)}, iif(json_valid(${value}), '[]', 'text')) ELSE ${value} END`;
}

const restored = (value: unknown): unknown => (value instanceof Uint8Array && value.length === 0 ? 2n ** 53n : value);

/**
 * Samples the first rows and the last, because the format in which a program writes its values can change over time.
 */
export async function sqliteSamples(query: RunQuery, table: CatalogTable): Promise<Samples> {
  const samples = new Map<string, unknown[]>();
  const add = async (columns: readonly CatalogColumn[], clauses?: Fragment): Promise<number> => {
    let count = 0;
    for (const [name, values] of await sampleRows(query, { ...table, columns }, sampleExpression, clauses)) {
      samples.set(name, [...new Set([...(samples.get(name) ?? []), ...values.map(restored)])]);
      count = values.length;
    }
    return count;
  };
  const { view, columns, primaryKey } = table;
  if ((await add(columns)) < SAMPLE_ROWS || view) return samples;

  // A table has a rowid, or else a primary key by which it is stored.
  const last = await add(columns, sql`ORDER BY _rowid_ DESC`);
  if (last === 0 && primaryKey[0]) await add(columns, sql`ORDER BY ${sql.id(primaryKey[0])} DESC`);
  // With the wrong format, filters would silently return wrong rows. So if a timestamp was NULL in every sample, search
  // for a value.
  for (const column of columns) {
    const isTime = column.shapes.some(({ type }) => type === "timestamp");
    if (!isTime || samples.get(column.name)?.some((value) => value !== null)) continue;
    await add([column], sql`WHERE ${sql.id(column.name)} IS NOT NULL`);
  }
  return samples;
}
