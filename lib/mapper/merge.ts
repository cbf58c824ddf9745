// Reads by key that are made together share one lookup. Only the undecoded rows are shared: each call writes its own
// statement first, and decodes its own rows afterwards, so it gets the objects and the errors that it would get alone.
import { copyError, type PlainmetaError } from "../errors.ts";
import { isBytes } from "../schema/bytes.ts";
import { distinctOf, type Tuple } from "../sql/filter/keys.ts";
import type { Field } from "../sql/model/field.ts";
import { buildLookup, type LookupKey } from "../sql/read/lookup.ts";
import type { Query } from "../sql/read/query.ts";
import type { Statement } from "./connection/driver.ts";
import { hasCode } from "./connection/failures.ts";
import { type Postponed, postpone } from "./connection/postponed.ts";
import type { Session } from "./connection/session.ts";

const MAX_KEYS = 1000;
const MAX_KEY_LENGTH = 255;

/** A read of the rows of `query` that have one of these keys. */
export interface KeyedRead {
  readonly query: Query;
  readonly key: LookupKey;
  readonly tuples: readonly Tuple[];
  /** What the read runs if it is not merged. */
  readonly statement: Statement;
  /** Writes that statement again. */
  rebuild(): Statement;
}

export interface KeyedRows {
  readonly rows: unknown[][];
  /** Only if the read was merged: the index of each row's tuple. The rows then have the columns of `query`. */
  readonly owners?: number[];
}

interface Call extends Postponed {
  readonly session: Session;
  readonly read: KeyedRead;
  resolve(rows: KeyedRows): void;
  reject(error: unknown): void;
}

/** The calls that are the same but for their keys, found by one `next` for each part of their identity. */
interface Group {
  next?: Map<unknown, Group>;
  calls?: Call[];
  keyCount: number;
}

/** Runs a read, in one statement with others if there are any like it. */
export function runMerged(session: Session, read: KeyedRead): Promise<KeyedRows> {
  return new Promise((resolve, reject) => {
    const run = async (): Promise<void> => resolve(await session.run(read.statement));
    postpone({ session, read, resolve, reject, runAlone: () => void run().catch(reject) }, runTogether);
  });
}

/** Whether a lookup compares this column as a read of one key does. Other types have several stored forms. */
const isSimpleKey = ({ column, equal, ref }: Field): boolean =>
  /^(integer|bigint|text|uuid)$/.test(column.type) && !column.array && equal === ref;

const isShort = (tuple: Tuple): boolean => tuple.every((value) => `${value}`.length <= MAX_KEY_LENGTH);

/** Returns the values that two calls must share to be merged, or undefined if this call must run alone. */
function identityOf({ session, read }: Call): unknown[] | undefined {
  const { query, key, tuples, statement } = read;
  const own = key.own ?? key.match;
  // The user's own SQL may give another result each time that it runs.
  if (statement.hasFragment || ![...key.match, ...own].every(isSimpleKey) || !tuples.every(isShort)) return undefined;
  try {
    // The query still refers to the caller's filters, which the caller may have changed since the call.
    const { sql, params } = read.rebuild();
    if (sql !== statement.sql || params.some((param, i) => param !== statement.params[i])) return undefined;
    const keyless = buildLookup(query, key, [own.map(() => null)]).statement;
    return [session.lender, session.signal, keyless.sql, ...own, ...keyless.params];
  } catch {
    return undefined;
  }
}

function runTogether(calls: Call[]): void {
  const root: Group = { keyCount: 0 };
  const batches: Call[][] = [];
  for (const call of calls) {
    const identity = calls.length > 1 && identityOf(call);
    let group = identity ? root : { keyCount: 0 };
    for (const part of identity || []) {
      group.next ??= new Map();
      const child = group.next.get(part) ?? { keyCount: 0 };
      group.next.set(part, child);
      group = child;
    }
    const { length } = call.read.tuples;
    group.keyCount += length;
    if (!group.calls || group.keyCount > MAX_KEYS) {
      group.calls = [];
      group.keyCount = length;
      batches.push(group.calls);
    }
    group.calls.push(call);
  }
  for (const batch of batches) {
    const attempt = (): Promise<Call[]> => runBatch(batch).catch((error) => recover(batch, error));
    if (batch.length === 1) runEach(batch);
    else void batch[0]?.session.lender.withRetry(attempt, runEach);
  }
}

function runEach(calls: Call[]): void {
  for (const call of calls) call.runAlone();
}

/** Returns the calls that the shared statement did not answer. */
async function runBatch(calls: Call[]): Promise<Call[]> {
  const { session, read } = calls[0] as Call;
  const { distinct, slotOfKey } = distinctOf(calls.flatMap((call) => call.read.tuples));
  // The lookup may add a column to the query, so it gets a copy.
  const { statement, ownerOf } = buildLookup({ ...read.query }, read.key, distinct);
  const found: unknown[][][] = distinct.map(() => []);
  for (const raw of (await session.run(statement)).rows) (found[ownerOf(raw)] as unknown[][]).push(raw);

  const unanswered: Call[] = [];
  let next = 0;
  for (const call of calls) {
    const rows: unknown[][] = [];
    const owners: number[] = [];
    for (const owner of call.read.tuples.keys()) {
      for (const raw of found[slotOfKey[next++] as number] as unknown[][]) {
        // Bytes are the only stored values that a caller could change.
        rows.push(raw.map((cell) => (isBytes(cell) ? Uint8Array.prototype.slice.call(cell) : cell)));
        owners.push(owner);
      }
    }
    // MySQL refuses a single key that the column's character set cannot hold, but finds no row for it in a list.
    if (rows.length === 0 && /\P{ASCII}/u.test(`${call.read.tuples}`)) unanswered.push(call);
    else call.resolve({ rows, owners });
  }
  return unanswered;
}

/** One key may have failed the statement, so each call runs alone. That cannot help if the database did not answer. */
function recover(calls: Call[], error: PlainmetaError): Call[] {
  if (!hasCode(error, "CONNECTION_FAILED", "BUSY")) return calls;
  for (const call of calls) call.reject(copyError(error, error.message));
  return [];
}
