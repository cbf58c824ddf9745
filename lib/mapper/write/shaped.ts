// The options that `insert`, `update` and `upsert` add to the write of one row: `nested`, `select`, `omit` and `include`.
import { ANY, type Rule, type Rules } from "../../options.ts";
import type { AnyRow } from "../../schema/objects.ts";
import type { SqlTable } from "../../sql/model/sql-table.ts";
import { planIncludes, planQuery, READS } from "../../sql/read/query.ts";
import { NO_OPTIONS, WRITES } from "../../sql/write/options.ts";
import type { Session } from "../connection/session.ts";
import { transact } from "../connection/transaction.ts";
import { freshReads } from "../no-returning/snapshot.ts";
import { loadInto } from "../read.ts";
import { type NestedWrite, writeNested } from "./nested.ts";
import { asInclude, ownValues, planNested, RELATIONS } from "./nested-plan.ts";
import { type RowWriter, updateOne } from "./one-row.ts";

const withShape = (known: Rules): Map<string, Rule> =>
  new Map(known).set("select", ANY).set("omit", ANY).set("include", RELATIONS);

export const SHAPED = {
  insert: withShape(NO_OPTIONS).set("nested", RELATIONS),
  update: withShape(WRITES.row).set("nested", RELATIONS),
  upsert: withShape(WRITES.upsert),
};

export const isShaped = (options: AnyRow | undefined): options is AnyRow =>
  options !== undefined &&
  (options.nested !== undefined ||
    options.select !== undefined ||
    options.omit !== undefined ||
    options.include !== undefined);

export async function writeShaped(
  session: Session,
  table: SqlTable,
  given: unknown,
  options: AnyRow,
  writeRow: RowWriter,
): Promise<AnyRow> {
  const { select, omit, include, nested } = options;
  const isUpdate = writeRow === updateOne;
  // The options are all checked before anything is written.
  const selectsNothing = Array.isArray(select) && select.length === 0 && omit === undefined;
  let fields = selectsNothing ? [] : table.fields;
  if (!selectsNothing && (select !== undefined || omit !== undefined))
    fields = planQuery(table, { select, omit }, READS.all).projection.fields;
  const relations = planNested(table, nested);
  // A nested relation is returned, unless `include` says otherwise.
  const returned = selectsNothing ? [] : relations.filter(({ join }) => !Object.hasOwn(include ?? {}, join.name));
  // After an update they are read, because children that were left out are still part of the relation.
  const toRead = { ...(isUpdate && asInclude(returned)), ...(include as AnyRow) };
  const read = planIncludes(table, toRead, 0);
  const row = ownValues(table, given, relations);
  const keys = [...fields.map(({ key }) => key), ...[...returned, ...read].map(({ join }) => join.name)];

  let write: NestedWrite | undefined;
  const run = async (inner: Session): Promise<AnyRow> => {
    const attaches = !isUpdate && returned.length > 0;
    write = { session: inner, isUpdate, attaches, locatesFailure: write !== undefined };
    let stored = (await writeRow(inner, table, row, options, keys.length + relations.length > 0)) as AnyRow;
    await writeNested(write, table, relations, [{ given: given as AnyRow, stored, isNew: !isUpdate }]);
    if (read.length > 0) stored = (await loadInto(inner, table, [stored], toRead))[0] as AnyRow;
    const result: AnyRow = {};
    for (const key of keys) result[key] = stored[key];
    return result;
  };
  // An include is read in the write's transaction, so that a call that fails has stored nothing.
  if (relations.length === 0 && (read.length === 0 || session.lender.noTransactions)) return run(session);
  const level = freshReads(table, isUpdate && relations.length > 0);
  try {
    return await transact(session, run, level);
  } catch (error) {
    if (!write?.locatesFailure) throw error;
    return transact(session, run, level);
  }
}
