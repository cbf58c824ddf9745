import type { AnyRow } from "../../schema/objects.ts";
import type { SqlTable } from "../../sql/model/sql-table.ts";
import type { Conflict } from "../../sql/write/conflict.ts";
import type { NewRow } from "../../sql/write/new-rows.ts";
import type { RowChange } from "../../sql/write/update.ts";
import type { Awaitable } from "../connection/driver.ts";
import type { Session } from "../connection/session.ts";
import { changeWhereAndRead } from "../no-returning/change-where.ts";
import { insertRowAndRead, insertRowsAndRead } from "../no-returning/insert.ts";
import { updateRowAndRead } from "../no-returning/update.ts";
import { type InsertJob, insertRow, insertRows } from "./insert.ts";
import { changeWhere, type FilteredChange, updateRow } from "./update.ts";

/** The writes that take other statements on a database without RETURNING. */
export interface WritePath {
  insertRow(session: Session, table: SqlTable, row: NewRow, conflict?: Conflict): Awaitable<AnyRow>;
  /** Stores all the rows or none. Returns them in order, or their number. */
  insertRows(session: Session, table: SqlTable, job: InsertJob): Promise<AnyRow[] | number>;
  updateRow(session: Session, table: SqlTable, change: RowChange): Awaitable<AnyRow>;
  /** Updates or deletes the rows that match a filter. Returns the rows, or their number. */
  changeWhere(session: Session, table: SqlTable, change: FilteredChange): Promise<AnyRow[] | number>;
}

const withReturning: WritePath = { insertRow, insertRows, updateRow, changeWhere };
const withoutReturning: WritePath = {
  insertRow: insertRowAndRead,
  insertRows: insertRowsAndRead,
  updateRow: updateRowAndRead,
  changeWhere: changeWhereAndRead,
};

export const writePathOf = ({ model }: SqlTable): WritePath =>
  model.dialect.returning ? withReturning : withoutReturning;
