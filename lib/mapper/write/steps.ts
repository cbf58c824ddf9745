import type { Awaitable, RunResult, Step } from "../connection/driver.ts";
import { rowCountOf } from "../connection/driver.ts";
import type { Session } from "../connection/session.ts";
import { type TransactionOptions, transact } from "../connection/transaction.ts";

/**
 * Runs all the statements or none. `after` receives each result, and if it throws, the statements are rolled back.
 * On a database with no transactions they run as one batch, which is already stored when `after` is called.
 */
export async function runSteps(
  session: Session,
  steps: readonly Step[],
  after?: (result: RunResult, index: number, inner: Session) => Awaitable<unknown>,
  options?: TransactionOptions,
): Promise<void> {
  if (session.lender.noTransactions) {
    for (const [i, result] of (await session.runBatch(steps)).entries()) await after?.(result, i, session);
    return;
  }
  const runAll = async (inner: Session): Promise<void> => {
    for (const [i, step] of steps.entries()) {
      const result = await inner.run(step);
      if (step.must && rowCountOf(result) !== step.must.rows) throw step.must.error();
      await after?.(result, i, inner);
    }
  };
  await transact(session, runAll, options);
}
