import { hasCode } from "../../mapper/connection/failures.ts";
import type { Fragment } from "../../schema/row-types.ts";
import { VALUE_TYPES } from "../../schema/values.ts";
import { sql } from "../../sql/filter/fragment.ts";
import type { CatalogColumn, CatalogTable, Reader, RunQuery } from "../catalog.ts";
import { typedValue } from "../constants.ts";

export const SAMPLE_ROWS = 1000;
/** The maximum number of columns in a result on D1 and in a Durable Object. */
const MAX_COLUMNS = 100;

/**
 * Returns no rows if the table cannot be read: a view's source may be gone, a virtual table's module may not be loaded,
 * or the user may lack the privilege. A damaged file is still an error.
 */
export const orNothing = <T>(rows: Promise<T[]>): Promise<T[]> =>
  rows.catch((error) => (hasCode(error, "DATABASE_ERROR") && !/disk/.test(error.message) ? [] : Promise.reject(error)));

/** Selects `read(column)` for each column from the first rows of a table. `clauses` may filter or order the rows. */
export async function sampleRows(
  query: RunQuery,
  { schema, name, columns }: Pick<CatalogTable, "schema" | "name" | "columns">,
  read: (column: CatalogColumn) => Fragment,
  clauses: Fragment = sql``,
): Promise<Map<string, unknown[]>> {
  const samples = new Map<string, unknown[]>();
  for (let start = 0; start < columns.length; start += MAX_COLUMNS) {
    const part = columns.slice(start, start + MAX_COLUMNS);
    const list = part.map((column, i) => sql`${read(column)} AS ${sql.raw(`c${i}`)}`);
    const rows = await orNothing(
      query<Record<string, unknown>>(
        sql`SELECT ${sql.join(list)} FROM ${sql.id(schema, name)} ${clauses} LIMIT ${sql.raw(`${SAMPLE_ROWS}`)}`,
      ),
    );
    for (const [i, column] of part.entries()) {
      samples.set(
        column.name,
        rows.map((row) => row[`c${i}`]),
      );
    }
  }
  return samples;
}

/** PostgreSQL and MySQL compare and sort by the declared type, so it is enough that each value can be parsed. */
export const parsesAll: Reader["holds"] = (shape, samples) =>
  samples.every((value) => {
    const read = shape.array ? typedValue(shape, `${value}`) : VALUE_TYPES[shape.type].parse(value, shape as never);
    return read !== undefined;
  });
