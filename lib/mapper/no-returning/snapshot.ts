// Without RETURNING, a write is followed by a read. At MySQL's default isolation level, that read sees the snapshot of
// the transaction's first read, while the write sees the latest rows. These functions say when the two can differ.
import type { SqlTable } from "../../sql/model/sql-table.ts";
import type { Session } from "../connection/session.ts";
import type { TransactionOptions } from "../connection/transaction.ts";

/** Whether a read needs a lock to see the rows that a write in the same transaction sees. */
export const mayBeOutdated = (session: Session, { model }: SqlTable): boolean =>
  session.transaction !== undefined && !model.dialect.returning;

/** Whether the mapper's transaction is nested in another, which may have taken its snapshot long before. */
export const isNested = ({ transaction }: Session): boolean => transaction?.depth !== 0;

/** The options for a transaction of the mapper's own, so that if it reads more than once, each read is up to date. */
export const freshReads = ({ model }: SqlTable, readsAgain: boolean): TransactionOptions =>
  readsAgain && !model.dialect.returning ? { isolation: "read committed" } : {};
