// Runs updates and deletes that take one statement.
import type { AnyRow } from "../../schema/objects.ts";
import type { SqlTable } from "../../sql/model/sql-table.ts";
import type { Cells } from "../../sql/write/cells.ts";
import { buildDelete } from "../../sql/write/delete.ts";
import { scopeCheckFor } from "../../sql/write/scope-check.ts";
import {
  buildUpdate,
  buildUpdateOne,
  byFilter,
  type ConditionWriter,
  type RowChange,
  type RowMatch,
  type UpdateOptions,
  writeRowMatch,
} from "../../sql/write/update.ts";
import { then } from "../connection/awaitable.ts";
import { type Awaitable, rowCountOf, type Statement } from "../connection/driver.ts";
import type { Session } from "../connection/session.ts";
import { mayBeOutdated } from "../no-returning/snapshot.ts";
import { rowById } from "./by-key.ts";
import { decodeWritten, notFoundOrStale } from "./errors.ts";

/** An `updateWhere` or a `deleteWhere`. */
export interface FilteredChange {
  readonly where: unknown;
  /** What to write to each row. Without it, the rows are deleted. */
  readonly cells?: Cells;
  readonly returning: boolean;
}

/** For a write that matched no row, throws STALE_VERSION if the row exists with another version, or else NOT_FOUND. */
export async function explainMiss(session: Session, table: SqlTable, { id, version, where }: RowMatch): Promise<never> {
  const options = { select: table.key, where, lock: mayBeOutdated(session, table) };
  const isStale = version !== undefined && (await rowById(session, table, id, options));
  throw notFoundOrStale(table, Boolean(isStale));
}

export function updateRow(session: Session, table: SqlTable, change: RowChange): Awaitable<AnyRow> {
  return then(session.run(buildUpdateOne(table, change, scopeCheckFor(table, [change]))), ({ rows }) =>
    rows[0] ? decodeWritten(table, rows[0]) : explainMiss(session, table, change),
  );
}

/** Updates one row without returning it. It must not be a change whose scope check needs to read the row back. */
export async function updateUnread(session: Session, table: SqlTable, change: RowChange): Promise<void> {
  const result = await session.run(buildUpdate(table, [change], (w) => writeRowMatch(w, table, change), {}));
  if (rowCountOf(result) === 0) await explainMiss(session, table, change);
}

export async function deleteRow(session: Session, table: SqlTable, match: RowMatch): Promise<void> {
  const { rowCount } = await session.run(buildDelete(table, (w) => writeRowMatch(w, table, match)));
  if (rowCount === 0) await explainMiss(session, table, match);
}

/** Builds an UPDATE, or with no `cells` a DELETE. */
export function buildChange(
  table: SqlTable,
  cells: Cells | undefined,
  condition: ConditionWriter,
  given: UpdateOptions,
): Statement {
  const options = { ...given, joins: true };
  return cells ? buildUpdate(table, [{ cells }], condition, options) : buildDelete(table, condition, options);
}

export async function changeWhere(
  session: Session,
  table: SqlTable,
  { where, cells, returning }: FilteredChange,
): Promise<AnyRow[] | number> {
  const result = await session.run(buildChange(table, cells, byFilter(table, where), { returning }));
  return returning ? result.rows.map((raw) => decodeWritten(table, raw)) : rowCountOf(result);
}
