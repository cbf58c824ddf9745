// A `find` that may save round trips, by sharing statements with other calls or by joining its includes.
import type { AnyRow } from "../schema/objects.ts";
import type { Tuple } from "../sql/filter/keys.ts";
import type { Query } from "../sql/read/query.ts";
import { buildSelect, withKey } from "../sql/read/select.ts";
import { buildTree, type Tree } from "../sql/read/tree.ts";
import type { Statement } from "./connection/driver.ts";
import { hasCode } from "./connection/failures.ts";
import type { Session } from "./connection/session.ts";
import { type KeyedRows, runMerged } from "./merge.ts";
import { withIncludes } from "./read.ts";

/**
 * Reads the row with this primary key, outside a transaction. If other calls like it are made at the same time, they
 * share their statements. Otherwise, with `mayJoin`, it reads its includes in the same statement where that suits them.
 */
export async function findRemote(session: Session, query: Query, key: Tuple, mayJoin: boolean): Promise<AnyRow | null> {
  const own = withKey({ ...query }, key);
  const run = (statement: Statement, rebuild: () => Statement): PromiseLike<KeyedRows> | KeyedRows =>
    session.merges
      ? runMerged(session, { query, key: { match: query.table.key }, tuples: [key], statement, rebuild })
      : session.run(statement);
  const buildAlone = (): Statement => buildSelect(own, "row");
  const alone = buildAlone();
  const { unjoined } = query.table.cache;
  const tree = mayJoin ? buildTree(own) : undefined;
  let found: KeyedRows | undefined;

  if (tree && !unjoined.has(tree.statement.sql)) {
    try {
      const result = await run(tree.statement, () => (buildTree(own) as Tree).statement);
      if (result.owners) found = result;
      else {
        const row = tree.decode(result.rows);
        if (row !== undefined) return row;
      }
    } catch (error) {
      // After any other failure, the separate statements show whether the call fails, and on which table.
      if (session.signal?.aborted || hasCode(error, "CONNECTION_FAILED", "BUSY")) throw error;
    }
    // Later calls skip a join that was wasted once.
    if (!found) unjoined.set(tree.statement.sql, true);
  }
  found ??= await run(alone, buildAlone);
  return (await withIncludes(session, query, found.rows))[0] ?? null;
}
