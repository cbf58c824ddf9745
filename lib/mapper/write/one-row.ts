// The write of one row, as `insert`, `update` and `upsert` make it.
import type { AnyRow } from "../../schema/objects.ts";
import type { SqlTable } from "../../sql/model/sql-table.ts";
import { Filler } from "../../sql/write/cells.ts";
import { planConflict } from "../../sql/write/conflict.ts";
import { planRow } from "../../sql/write/new-rows.ts";
import { scopeCheckFor } from "../../sql/write/scope-check.ts";
import { planChange } from "../../sql/write/update.ts";
import type { Awaitable } from "../connection/driver.ts";
import type { Session } from "../connection/session.ts";
import { updateUnread } from "./update.ts";
import { upsertRow, upsertRows } from "./upsert.ts";
import { writePathOf } from "./write-path.ts";

/** Its result is the stored row only with `returning`. */
export type RowWriter = (
  session: Session,
  table: SqlTable,
  row: AnyRow,
  options: AnyRow | undefined,
  returning: boolean,
) => Awaitable<unknown>;

export const insertOne: RowWriter = (session, table, given, _options, returning) => {
  const row = planRow(table, given, new Filler(table));
  const path = writePathOf(table);
  if (returning) return path.insertRow(session, table, row);
  return path.insertRows(session, table, { rows: [row], returning, skipsTransaction: true });
};

export const upsertOne: RowWriter = (session, table, given, options, returning) => {
  const filler = new Filler(table);
  const conflict = planConflict(table, options, filler);
  const row = planRow(table, given, filler, conflict.kept);
  return returning ? upsertRow(session, table, row, conflict) : upsertRows(session, table, [row], conflict, false);
};

export const updateOne: RowWriter = (session, table, given, options, returning) => {
  const change = planChange(table, given, new Filler(table), options);
  const reads = returning || scopeCheckFor(table, [change]) === "read back";
  return reads ? writePathOf(table).updateRow(session, table, change) : updateUnread(session, table, change);
};
