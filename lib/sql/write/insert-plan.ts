// Turns an insert or upsert of any number of rows into the statements that store them.
import type { Field } from "../model/field.ts";
import type { SqlTable } from "../model/sql-table.ts";
import type { Statement } from "../writer.ts";
import { batches } from "./batches.ts";
import type { Conflict } from "./conflict.ts";
import { buildInsert } from "./insert.ts";
import type { NewRow } from "./new-rows.ts";

export interface InsertRequest {
  readonly rows: readonly NewRow[];
  /** Whether the caller wants the stored rows, and not only their number. */
  readonly returning: boolean;
  /** Makes it an upsert. */
  readonly conflict?: Conflict;
  /** Skips each row whose values for these fields are already stored. */
  readonly unless?: readonly Field[];
  /** Statements that `bindUniform` has built for the rows that come before `rows`. */
  readonly prebuilt?: readonly Statement[];
}

/** One statement, and the rows that it stores. A prebuilt statement lists none. */
export interface InsertBatch {
  readonly statement: Statement;
  readonly rows: readonly NewRow[];
}

/** `canReturn` says whether the server accepts INSERT ... RETURNING. */
export function planInsert(table: SqlTable, request: InsertRequest, canReturn: boolean): InsertBatch[] {
  const { returning, unless, prebuilt = [] } = request;
  // "keep" updates a row only so that RETURNING includes it.
  const conflict: Conflict | undefined =
    request.conflict?.action === "keep" && !returning ? { ...request.conflict, action: "skip" } : request.conflict;
  const plan = prebuilt.map((statement): InsertBatch => ({ statement, rows: [] }));
  if (request.rows.length === 0) return plan;
  for (const rows of batches(table, request.rows, conflict))
    plan.push({ statement: buildInsert(table, rows, { canReturn, returning, conflict, unless }), rows });
  return plan;
}
