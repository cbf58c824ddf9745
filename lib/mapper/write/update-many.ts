import { PlainmetaError } from "../../errors.ts";
import type { AnyRow } from "../../schema/objects.ts";
import { signature } from "../../sql/filter/keys.ts";
import type { SqlTable } from "../../sql/model/sql-table.ts";
import { guardOf } from "../../sql/write/scope-check.ts";
import type { RowChange } from "../../sql/write/update.ts";
import { type BulkUpdate, buildUpdateMany } from "../../sql/write/update-many.ts";
import type { RunResult } from "../connection/driver.ts";
import type { Session } from "../connection/session.ts";
import { isNested, mayBeOutdated, notReadBack, readsLatest, rowsByKey } from "../no-returning/read-back.ts";
import { missedRow, written } from "./errors.ts";
import { runSteps } from "./steps.ts";

/** Finds the first row that is missing or stale, once the update has been undone. */
async function firstMissed(session: Session, table: SqlTable, rows: readonly RowChange[]): Promise<Error | undefined> {
  const { key, version } = table;
  const reading = { select: version ? [version] : key, lock: mayBeOutdated(session, table) };
  const stored = await rowsByKey(
    session,
    table,
    { match: key },
    rows.map(({ id }) => id),
    reading,
  );
  // A row that is given again must have the version that its earlier updates leave.
  const updates = new Map<unknown, bigint>();
  for (const [i, row] of rows.entries()) {
    const found = stored[i]?.[0];
    if (!found) return missedRow(table, false, i);
    const earlier = updates.get(signature(row.id)) ?? 0n;
    updates.set(signature(row.id), earlier + 1n);
    if (version && BigInt(version.encode(found[version.key]) as string) + earlier !== BigInt(row.version as string))
      return missedRow(table, true, i);
  }
  return undefined;
}

/** Updates all the rows or none. Gives them in order, or their number. */
export async function updateRows(
  session: Session,
  table: SqlTable,
  rows: readonly RowChange[],
  returning: boolean,
): Promise<AnyRow[] | number> {
  if (rows.length === 0) return returning ? [] : 0;
  const { key } = table;
  const updates = buildUpdateMany(table, rows, returning);
  const isGuarded = guardOf(table, rows) !== "read back";
  const reads = returning || !isGuarded;
  const stored: AnyRow[] = [];

  async function collect(result: RunResult, i: number, inner: Session): Promise<void> {
    const ids = (updates[i] as BulkUpdate).rows.map(({ id }) => id);
    // RETURNING gives the rows in an order of its own.
    const byId = new Map<unknown, AnyRow>();
    for (const raw of result.rows) {
      const row = inner.transaction ? table.all.read(raw) : written(table, raw);
      byId.set(signature(key.map((field) => field.encode(row[field.key]))), row);
    }
    const found = ids.map((id) => byId.get(signature(id)));
    // With no RETURNING, or where a key is stored in another spelling, the database has to pair them.
    const unpaired = ids.filter((_, n) => !found[n]);
    const looked = (await rowsByKey(inner, table, { match: key }, unpaired, { lock: isNested(inner) })).values();
    for (const row of found) stored.push(row ?? looked.next().value?.[0] ?? notReadBack(table, isGuarded));
  }

  let miscount: Error | undefined;
  const error = (): Error => {
    const message = `No row ${table.place} was updated, since one was passed over. Two keys may be equal to the database, or a trigger may have dropped the change.`;
    miscount = new PlainmetaError("DATABASE_ERROR", message);
    return miscount;
  };
  const steps = updates.map((update) => ({ ...update.statement, must: { rows: update.rows.length, error } }));
  try {
    await runSteps(session, steps, reads ? collect : undefined, readsLatest(table, reads && steps.length > 1));
  } catch (thrown) {
    throw (thrown === miscount && (await firstMissed(session, table, rows))) || thrown;
  }
  return returning ? stored : rows.length;
}
