// Updates and deletes by a filter, without RETURNING.
import { invalidQuery, PlainmetaError } from "../../errors.ts";
import type { AnyRow } from "../../schema/objects.ts";
import type { Tuple } from "../../sql/filter/keys.ts";
import { isNode } from "../../sql/filter/operators.ts";
import { hasRelationFilter } from "../../sql/filter/scope/resolve.ts";
import type { SqlTable } from "../../sql/model/sql-table.ts";
import { planQuery, READS } from "../../sql/read/query.ts";
import { buildSelect } from "../../sql/read/select.ts";
import type { Cells } from "../../sql/write/cells.ts";
import { writeKeyIn } from "../../sql/write/key-list.ts";
import { changesStayInScope, scopeCheckFor } from "../../sql/write/scope-check.ts";
import { byFilter, type ConditionWriter, inspectWhere, type UpdateOptions } from "../../sql/write/update.ts";
import type { Statement } from "../connection/driver.ts";
import type { Session } from "../connection/session.ts";
import { transact } from "../connection/transaction.ts";
import { rowsByKey, unscoped } from "../write/by-key.ts";
import { notReadBack } from "../write/errors.ts";
import { buildChange, changeWhere, type FilteredChange } from "../write/update.ts";
import { freshReads, isNested } from "./snapshot.ts";

const computesKey = ({ key }: SqlTable, cells: Cells | undefined): boolean =>
  key.some(({ index }) => isNode(cells?.[index]));

/**
 * Builds the write to rows that are already locked. It omits subqueries on their own table, which could lock all of it.
 */
function buildLockedWrite(
  table: SqlTable,
  cells: Cells | undefined,
  condition: ConditionWriter,
  ids: Tuple[],
): Statement {
  const { key, model, definition } = table;
  if (key.length === 0) return buildChange(table, cells, condition, {});
  const byKeys: ConditionWriter = (w) => writeKeyIn(w, key, ids);
  const options: UpdateOptions = { scopeCheck: "read back" };
  if (!inspectWhere(table, condition).readsTarget) {
    return buildChange(table, cells, (w) => condition(writeKeyIn(w, key, ids).add(" AND ")), options);
  }
  const entries = model.scope.entries.filter((entry) => !hasRelationFilter(entry, definition));
  return buildChange(table.within({ ...model.scope, entries }), cells, byKeys, options);
}

/** Locks the rows that match, writes only to those, and reads them again. */
function lockWriteAndRead(
  session: Session,
  table: SqlTable,
  { where, cells, returning }: FilteredChange,
): Promise<AnyRow[] | number> {
  const removes = !cells && !table.softDelete;
  const key = removes ? table.key : table.needKey();
  if (computesKey(table, cells)) {
    invalidQuery(`Rows ${table.place} cannot be read back if the database computes their new key. Give it as a value.`);
  }
  const condition = byFilter(table, where);
  // Writing the filter validates it, so that a bad one is refused before anything is locked.
  condition(table.model.writer());
  const fields = returning ? table.fields : key;
  const query = planQuery(table, { where, select: fields.map((field) => field.key), lock: "update" }, READS.all);
  const isInScope = !cells || changesStayInScope(table, [{ cells }]);

  const write = async (inner: Session): Promise<AnyRow[] | number> => {
    const before = (await inner.run(buildSelect(query))).rows;
    if (before.length === 0) return returning ? [] : 0;
    const ids = before.map((raw): Tuple => key.map((field) => field.restore(raw[fields.indexOf(field)])));
    const { rowCount } = await inner.run(buildLockedWrite(table, cells, condition, ids));
    if (rowCount !== before.length) {
      const message = `The write was undone, since the rows that match its filter ${table.place} changed meanwhile. Run it again.`;
      throw new PlainmetaError("SERIALIZATION_FAILURE", message);
    }
    if (!returning && isInScope) return rowCount;
    if (removes) return table.all.readAll(before);

    const newIds = ids.map((id) => key.map(({ index }, i) => cells?.[index] ?? id[i]) as Tuple);
    const options = { select: fields, lock: isNested(inner) };
    const after = await rowsByKey(inner, cells ? table : unscoped(table), { match: key }, newIds, options);
    const rows = after.map(([row]) => row ?? notReadBack(table, isInScope));
    return returning ? rows : rowCount;
  };
  return transact(session, write, freshReads(table, key.length > 0));
}

/** Whether the write must read its rows, which it may need to even if it only counts them. */
function mustRead(table: SqlTable, { where, cells, returning }: FilteredChange): boolean {
  if (returning) return true;
  const scopeCheck = cells ? scopeCheckFor(table, [{ cells }]) : "values";
  if (scopeCheck === "read back") return true;
  if (table.key.length === 0 || computesKey(table, cells)) return false;
  // In these cases a single statement could lock the whole table, while a SELECT locks only the rows that it needs.
  const { hasSubquery, readsTarget } = inspectWhere(table, byFilter(table, where));
  return readsTarget || (hasSubquery && scopeCheck === "statement");
}

export const changeWhereAndRead: typeof changeWhere = (session, table, change) =>
  (mustRead(table, change) ? lockWriteAndRead : changeWhere)(session, table, change);
