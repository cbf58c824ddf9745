// The reads that a write makes to find its rows.
import type { AnyRow } from "../../schema/objects.ts";
import type { Tuple } from "../../sql/filter/keys.ts";
import type { Field } from "../../sql/model/field.ts";
import type { SqlTable } from "../../sql/model/sql-table.ts";
import type { LookupKey } from "../../sql/read/lookup.ts";
import { planQuery, type Query, READS } from "../../sql/read/query.ts";
import { buildSelect, withKey } from "../../sql/read/select.ts";
import type { Statement } from "../connection/driver.ts";
import type { Session } from "../connection/session.ts";
import { lookUp } from "../read.ts";
import { hasManyForms, storedKeys } from "./stored-keys.ts";

export interface KeyReadOptions {
  /** `true` locks for update. A locking read sees the latest rows, even if the transaction has an older snapshot. */
  readonly lock?: boolean | "share";
  readonly select?: readonly Field[];
  readonly where?: unknown;
}

function planKeyRead(table: SqlTable, { lock, select, where }: KeyReadOptions): Query {
  const options = { where, select: select?.map(({ key }) => key), lock: lock === true ? "update" : lock || undefined };
  return planQuery(table, options, READS.all);
}

/** The same table with no scope, and with its soft-deleted rows. */
export const unscoped = (table: SqlTable): SqlTable => table.within({ entries: [], deleted: true });

/** Selects one row, with the same condition on its primary key that `find`, `update` and `delete` use. */
export const selectById = (table: SqlTable, id: Tuple, options: KeyReadOptions): Statement =>
  buildSelect(withKey(planKeyRead(table, options), id), "row");

export async function rowById(
  session: Session,
  table: SqlTable,
  id: Tuple,
  options: KeyReadOptions,
): Promise<AnyRow | undefined> {
  const query = withKey(planKeyRead(table, options), id);
  const [raw] = (await session.run(buildSelect(query, "row"))).rows;
  return raw && query.projection.read(raw);
}

/** Returns the rows that have each key, in the order of `keys`. */
export async function rowsByKey(
  session: Session,
  table: SqlTable,
  by: LookupKey,
  keys: readonly Tuple[],
  options: KeyReadOptions,
): Promise<AnyRow[][]> {
  const stored = by.match.some(hasManyForms) ? await storedKeys(session, table, by.match, keys) : keys;
  return lookUp(session, planKeyRead(table, options), by, stored);
}
