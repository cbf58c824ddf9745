import { PlainmetaError } from "../../errors.ts";
import type { AnyRow } from "../../schema/objects.ts";
import { signature } from "../../sql/filter/keys.ts";
import type { SqlTable } from "../../sql/model/sql-table.ts";
import { scopeCheckFor } from "../../sql/write/scope-check.ts";
import type { RowChange } from "../../sql/write/update.ts";
import { type BulkUpdate, buildUpdateMany } from "../../sql/write/update-many.ts";
import type { RunResult } from "../connection/driver.ts";
import type { Session } from "../connection/session.ts";
import { freshReads, isNested, mayBeOutdated } from "../no-returning/snapshot.ts";
import { rowsByKey } from "./by-key.ts";
import { decodeWritten, notFoundOrStale, notReadBack } from "./errors.ts";
import { runSteps } from "./steps.ts";

/** Returns the error for the first row that is missing or stale. Call it after the update has been rolled back. */
async function firstMissed(session: Session, table: SqlTable, rows: readonly RowChange[]): Promise<Error | undefined> {
  const { key, version } = table;
  const ids = rows.map(({ id }) => id);
  const options = { select: version ? [version] : key, lock: mayBeOutdated(session, table) };
  const stored = await rowsByKey(session, table, { match: key }, ids, options);
  // A row that is listed more than once must have the version that results from its earlier updates.
  const updates = new Map<unknown, bigint>();
  for (const [i, row] of rows.entries()) {
    const found = stored[i]?.[0];
    if (!found) return notFoundOrStale(table, false, i);
    const earlier = updates.get(signature(row.id)) ?? 0n;
    updates.set(signature(row.id), earlier + 1n);
    if (version && BigInt(version.encode(found[version.key]) as string) + earlier !== BigInt(row.version as string))
      return notFoundOrStale(table, true, i);
  }
  return undefined;
}

/** Updates all the rows or none. Returns them in order, or their number. */
export async function updateRows(
  session: Session,
  table: SqlTable,
  rows: readonly RowChange[],
  returning: boolean,
): Promise<AnyRow[] | number> {
  if (rows.length === 0) return returning ? [] : 0;
  const { key } = table;
  const updates = buildUpdateMany(table, rows, returning);
  const isInScope = scopeCheckFor(table, rows) !== "read back";
  const reads = returning || !isInScope;
  const stored: AnyRow[] = [];

  async function collect(result: RunResult, i: number, inner: Session): Promise<void> {
    const ids = (updates[i] as BulkUpdate).rows.map(({ id }) => id);
    // RETURNING lists the rows in no particular order.
    const byId = new Map<unknown, AnyRow>();
    for (const raw of result.rows) {
      const row = inner.transaction ? table.all.read(raw) : decodeWritten(table, raw);
      byId.set(signature(key.map((field) => field.encode(row[field.key]))), row);
    }
    const found = ids.map((id) => byId.get(signature(id)));
    // Without RETURNING, or if a key is stored in another form, the row has to be looked up.
    const unpaired = ids.filter((_, n) => !found[n]);
    const looked = (await rowsByKey(inner, table, { match: key }, unpaired, { lock: isNested(inner) })).values();
    for (const row of found) stored.push(row ?? looked.next().value?.[0] ?? notReadBack(table, isInScope));
  }

  let miscount: Error | undefined;
  const error = (): Error => {
    const message = `No row ${table.place} was updated, since the database skipped one. Two keys may be equal to the database, or a trigger may have dropped the change.`;
    miscount = new PlainmetaError("DATABASE_ERROR", message);
    return miscount;
  };
  const steps = updates.map((update) => ({ ...update.statement, must: { rows: update.rows.length, error } }));
  try {
    await runSteps(session, steps, reads ? collect : undefined, freshReads(table, reads && steps.length > 1));
  } catch (thrown) {
    throw (thrown === miscount && (await firstMissed(session, table, rows))) || thrown;
  }
  return returning ? stored : rows.length;
}
