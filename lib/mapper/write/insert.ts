// Runs inserts and upserts. `planInsert` builds their statements.
import type { AnyRow } from "../../schema/objects.ts";
import type { SqlTable } from "../../sql/model/sql-table.ts";
import type { Conflict } from "../../sql/write/conflict.ts";
import { buildInsert, buildInsertOne } from "../../sql/write/insert.ts";
import { type InsertBatch, type InsertRequest, planInsert } from "../../sql/write/insert-plan.ts";
import { hasKey, type NewRow, tupleOf } from "../../sql/write/new-rows.ts";
import type { ConditionWriter } from "../../sql/write/update.ts";
import { then } from "../connection/awaitable.ts";
import { type Awaitable, type RunResult, rowCountOf } from "../connection/driver.ts";
import type { Session } from "../connection/session.ts";
import type { TransactionOptions } from "../connection/transaction.ts";
import { rowById, rowsByKey } from "./by-key.ts";
import { decodeWritten, notReturned } from "./errors.ts";
import { runSteps } from "./steps.ts";

export interface InsertJob extends InsertRequest {
  /** Set where a failure needs no transaction or savepoint of its own to undo the statements before it. */
  readonly skipsTransaction?: boolean;
  /** A condition that these rows meet, and that no row which another transaction adds meanwhile is expected to. */
  readonly among?: ConditionWriter;
}

/** A check that follows each statement, and the options of the transaction that they share. */
interface BatchCheck {
  run(inner: Session, rows: readonly NewRow[]): Promise<void>;
  readonly transaction: TransactionOptions;
}

/**
 * SQLite's virtual tables return -1 for an id that they have not chosen yet. In other tables, -1 can be the real id.
 */
function mayLackId({ key }: SqlTable, raw: unknown[], row: NewRow): boolean {
  const index = key.length === 1 ? key[0]?.index : undefined;
  return index !== undefined && row.cells[index] === undefined && Number(raw[index]) === -1;
}

async function checkHasId(session: Session, table: SqlTable, isUndone: boolean): Promise<void> {
  if (!(await rowById(session, table, [-1], { select: table.key }))) throw notReturned(table, isUndone);
}

/** Runs the statements of a plan, all or none. Returns the stored rows in order, or their number. */
export async function runInsert(
  session: Session,
  table: SqlTable,
  { rows, returning, conflict, skipsTransaction }: InsertJob,
  plan: readonly InsertBatch[],
  check?: BatchCheck,
): Promise<AnyRow[] | number> {
  // One statement is atomic by itself. Inside a transaction it gets a savepoint, so that the caller can go on if it
  // fails.
  const isAtomic = plan.length === 1 && !returning && !check && !session.transaction;
  const runsDirectly = skipsTransaction || isAtomic || plan.length === 0;
  const canUndo = !runsDirectly && !session.lender.noTransactions;
  const stored: AnyRow[] = [];
  let count = 0;

  async function collect(result: RunResult, i: number, inner: Session): Promise<void> {
    const batch = (plan[i] as InsertBatch).rows;
    count += rowCountOf(result);
    await check?.run(inner, batch);
    if (!returning) return;
    if (result.rows.some((raw, n) => mayLackId(table, raw, batch[n] as NewRow)))
      await checkHasId(inner, table, canUndo);
    for (const raw of result.rows) stored.push(canUndo ? table.all.read(raw) : decodeWritten(table, raw));
  }

  if (runsDirectly) {
    for (const [i, { statement }] of plan.entries()) await collect(await session.run(statement), i, session);
  } else {
    const returnsAll = returning && conflict?.action !== "skip";
    const error = (): Error => notReturned(table, true);
    const steps = plan.map((batch) =>
      returnsAll ? { ...batch.statement, must: { rows: batch.rows.length, error } } : batch.statement,
    );
    await runSteps(session, steps, collect, check?.transaction);
  }
  if (returning) return stored;
  // An insert's count omits rows that the table itself ignored. Each database counts upserts in its own way.
  return conflict ? rows.length : count;
}

const planAndRun = (session: Session, table: SqlTable, job: InsertJob): Promise<AnyRow[] | number> =>
  runInsert(session, table, job, planInsert(table, job, true));

/**
 * An upsert with `update: false` that runs no update, and so fires no trigger. It then reads the rows that it skipped.
 */
async function insertOrFind(
  session: Session,
  table: SqlTable,
  rows: readonly NewRow[],
  conflict: Conflict,
): Promise<AnyRow[]> {
  const store = async (job: Omit<InsertJob, "returning">): Promise<AnyRow[]> =>
    (await planAndRun(session, table, { ...job, returning: true })) as AnyRow[];
  const { on, indexWhere } = conflict;
  const skip: Conflict = { ...conflict, action: "skip" };
  const inserted = await store({ rows, conflict: skip, skipsTransaction: rows.length === 1 });
  if (inserted.length === rows.length) return inserted;
  const keys = rows.map((row) => tupleOf(row, on));
  const found = (await rowsByKey(session, table, { match: on }, keys, { where: indexWhere })).map(([row]) => row);
  // A row may have been deleted since, or the database may have changed its key.
  const retried = (await store({ rows: rows.filter((_, i) => !found[i]), conflict })).values();
  return found.map((row) => row ?? (retried.next().value as AnyRow));
}

export function insertRows(session: Session, table: SqlTable, job: InsertJob): Promise<AnyRow[] | number> {
  const { rows, conflict, returning } = job;
  // A new row may fall outside a partial index, and looking its key up would then find a different row.
  const canFind =
    returning &&
    conflict?.action === "keep" &&
    (conflict.indexWhere === undefined || rows.length === 1) &&
    rows.every((row) => hasKey(row, conflict.on));
  return canFind ? insertOrFind(session, table, rows, conflict) : planAndRun(session, table, job);
}

/** The fast path for one row: one statement, and no promise on a synchronous driver. */
export function insertRow(session: Session, table: SqlTable, row: NewRow, conflict?: Conflict): Awaitable<AnyRow> {
  if (conflict?.action === "keep")
    return onlyRow(insertRows(session, table, { rows: [row], conflict, returning: true }));
  const statement = conflict
    ? buildInsert(table, [row], { canReturn: true, returning: true, conflict })
    : buildInsertOne(table, row);
  return then(session.run(statement), ({ rows }) => {
    const raw = rows[0];
    if (!raw) throw notReturned(table, false);
    const stored = decodeWritten(table, raw);
    return mayLackId(table, raw, row) ? checkHasId(session, table, false).then(() => stored) : stored;
  });
}

/** Unwraps the result of a bulk write that was asked to return one row. */
export const onlyRow = async (rows: Promise<AnyRow[] | number>): Promise<AnyRow> =>
  ((await rows) as AnyRow[])[0] as AnyRow;
