// Updates and deletes by a filter.
import { invalidQuery, PlainmetaError } from "../../errors.ts";
import type { AnyRow } from "../../schema/objects.ts";
import type { Tuple } from "../../sql/filter/keys.ts";
import { isNode } from "../../sql/filter/operators.ts";
import { hasRelationFilter } from "../../sql/filter/scope/resolve.ts";
import type { SqlTable } from "../../sql/model/sql-table.ts";
import { planQuery, READS } from "../../sql/read/query.ts";
import { buildSelect } from "../../sql/read/select.ts";
import type { Cells } from "../../sql/write/cells.ts";
import { buildDelete } from "../../sql/write/delete.ts";
import { writeKeyIn } from "../../sql/write/key-list.ts";
import { guardOf, stayInside } from "../../sql/write/scope-check.ts";
import { buildUpdate, byFilter, type Picker, trialOf, type UpdateOptions } from "../../sql/write/update.ts";
import { rowCountOf, type Statement } from "../connection/driver.ts";
import type { Session } from "../connection/session.ts";
import { transact } from "../connection/transaction.ts";
import { isNested, notReadBack, readsLatest, rowsByKey, unscoped } from "../no-returning/read-back.ts";
import { written } from "./errors.ts";

interface Change {
  /** What to write to each row. Without it, the rows are deleted. */
  readonly cells?: Cells;
  readonly returning?: boolean;
}

function buildWrite(table: SqlTable, cells: Cells | undefined, pick: Picker, given: UpdateOptions): Statement {
  const options = { ...given, joins: true };
  return cells ? buildUpdate(table, [{ cells }], pick, options) : buildDelete(table, pick, options);
}

const computesKey = ({ key }: SqlTable, cells: Cells | undefined): boolean =>
  key.some(({ index }) => isNode(cells?.[index]));

/** The write to rows that are already locked. A subquery on their own table is not repeated, as it could lock all of it. */
function buildLockedWrite(table: SqlTable, cells: Cells | undefined, pick: Picker, ids: Tuple[]): Statement {
  const { key, model, definition } = table;
  if (key.length === 0) return buildWrite(table, cells, pick, {});
  const byKeys: Picker = (w) => writeKeyIn(w, key, ids);
  const options: UpdateOptions = { guard: "read back" };
  if (!trialOf(table, pick).readsTarget) {
    return buildWrite(table, cells, (w) => pick(writeKeyIn(w, key, ids).add(" AND ")), options);
  }
  const entries = model.scope.entries.filter((entry) => !hasRelationFilter(entry, definition));
  return buildWrite(table.within({ ...model.scope, entries }), cells, byKeys, options);
}

/** With no RETURNING: locks the rows that match, writes to those alone, and reads what became of them. */
function writeAndRead(
  session: Session,
  table: SqlTable,
  where: unknown,
  { cells, returning }: Change,
): Promise<AnyRow[] | number> {
  const removes = !cells && !table.softDelete;
  const key = removes ? table.key : table.needKey();
  if (computesKey(table, cells)) {
    invalidQuery(
      `Rows ${table.place} cannot be read back if the database works out their new key. Give it as a value.`,
    );
  }
  const pick = byFilter(table, where);
  // A bad filter is refused before it can lock anything.
  pick(table.model.writer());
  const fields = returning ? table.fields : key;
  const query = planQuery(table, { where, select: fields.map((field) => field.key), lock: "update" }, READS.all);
  const isInside = !cells || stayInside(table, [{ cells }]);

  const write = async (inner: Session): Promise<AnyRow[] | number> => {
    const before = (await inner.run(buildSelect(query))).rows;
    if (before.length === 0) return returning ? [] : 0;
    const ids = before.map((raw): Tuple => key.map((field) => field.restore(raw[fields.indexOf(field)])));
    const { rowCount } = await inner.run(buildLockedWrite(table, cells, pick, ids));
    if (rowCount !== before.length) {
      const message = `The write was undone, since the rows that match its filter ${table.place} changed meanwhile. Run it again.`;
      throw new PlainmetaError("SERIALIZATION_FAILURE", message);
    }
    if (!returning && isInside) return rowCount;
    if (removes) return table.all.readAll(before);

    const newIds = ids.map((id) => key.map(({ index }, i) => cells?.[index] ?? id[i]) as Tuple);
    const reading = { select: fields, lock: isNested(inner) };
    const after = await rowsByKey(inner, cells ? table : unscoped(table), { match: key }, newIds, reading);
    const rows = after.map(([row]) => row ?? notReadBack(table, isInside));
    return returning ? rows : rowCount;
  };
  return transact(session, write, readsLatest(table, key.length > 0));
}

/** With no RETURNING: whether a write that only counts its rows must read them all the same. */
function mustRead(table: SqlTable, where: unknown, cells: Cells | undefined): boolean {
  const guard = cells ? guardOf(table, [{ cells }]) : "values";
  if (guard === "read back") return true;
  if (table.key.length === 0 || computesKey(table, cells)) return false;
  // In these cases one statement could lock the whole table, where a SELECT locks only the rows that it needs.
  const { hasSubquery, readsTarget } = trialOf(table, byFilter(table, where));
  return readsTarget || (hasSubquery && guard === "statement");
}

/** Updates or deletes the rows that match. Returns the rows, or their number. */
export async function changeWhere(
  session: Session,
  table: SqlTable,
  where: unknown,
  change: Change,
): Promise<AnyRow[] | number> {
  const { cells, returning } = change;
  if (!table.model.dialect.returning && (returning || mustRead(table, where, cells))) {
    return writeAndRead(session, table, where, change);
  }
  const result = await session.run(buildWrite(table, cells, byFilter(table, where), { returning }));
  return returning ? result.rows.map((raw) => written(table, raw)) : rowCountOf(result);
}
