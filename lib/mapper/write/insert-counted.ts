// Bulk inserts and upserts that give a number, and so need not fetch their rows.
import type { SqlTable } from "../../sql/model/sql-table.ts";
import { batches } from "../../sql/write/batches.ts";
import { Filler } from "../../sql/write/cells.ts";
import type { Conflict } from "../../sql/write/conflict.ts";
import { buildInsert, insertsInside } from "../../sql/write/insert.ts";
import type { NewRow } from "../../sql/write/new-rows.ts";
import { bindUniform } from "../../sql/write/uniform-rows.ts";
import type { Step } from "../connection/driver.ts";
import { rowCountOf } from "../connection/driver.ts";
import type { Session } from "../connection/session.ts";
import { checkUpserted } from "../no-returning/read-back.ts";
import { storeAndReadBack } from "./insert.ts";
import { runSteps } from "./steps.ts";

/** One statement is atomic as it is, but in a transaction a savepoint lets the caller go on. */
const needsSteps = (session: Session, statements: readonly unknown[]): boolean =>
  statements.length > 1 || session.transaction !== undefined;

/** Inserts the rows atomically. Returns the database's count, which omits rows that the table itself ignores. */
export async function insertCounted(session: Session, table: SqlTable, rows: readonly unknown[]): Promise<number> {
  const { inserts, rest } = bindUniform(table, rows, new Filler(table));
  if (rest.length > 0) {
    const canReturn = await session.insertReturning();
    if (!canReturn && !insertsInside(table, rest)) return (await storeAndReadBack(session, table, rest)).length;
    for (const run of batches(table, rest))
      inserts.push({ statement: buildInsert(table, run, { canReturn }), count: run.length });
  }
  const steps = inserts.map(({ statement }) => statement);
  if (!steps[0]) return 0;
  if (!needsSteps(session, steps)) return rowCountOf(await session.run(steps[0]));
  let count = 0;
  await runSteps(session, steps, (result) => {
    count += rowCountOf(result);
  });
  return count;
}

/** Upserts all the rows or none. Each database counts them in its own way, so none is asked to. */
export async function upsertCounted(
  session: Session,
  table: SqlTable,
  rows: readonly NewRow[],
  given: Conflict,
): Promise<number> {
  if (rows.length === 0) return 0;
  const canReturn = await session.insertReturning();
  if (!canReturn && !insertsInside(table, rows, given))
    return (await storeAndReadBack(session, table, rows, given)).length;
  const conflict: Conflict = given.action === "keep" ? { ...given, action: "skip" } : given;
  const runs = batches(table, rows, conflict);
  const steps = runs.map((run) => buildInsert(table, run, { canReturn, conflict }));
  if (!table.model.dialect.returning)
    await runSteps(session, steps, (_, i, inner) => checkUpserted(inner, table, runs[i] as NewRow[], conflict.on));
  else if (needsSteps(session, steps)) await runSteps(session, steps);
  else await session.run(steps[0] as Step);
  return rows.length;
}
