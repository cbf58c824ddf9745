import { PlainmetaError } from "../../errors.ts";
import { control, type RunResult, type Statement } from "../../mapper/connection/driver.ts";
import { StatementCache } from "../statement-cache.ts";

const MAX_STATEMENTS = 250;
const USES_BEFORE_PREPARING = 2;
const MAX_LOST_STATEMENTS = 20;

// Only these statements benefit from a plan, and only these are safe to resend: a procedure may commit before it fails.
const PLANNED = /^\s*(select|insert|update|delete|with)\b/i;
// The errors that a statement prepared before a schema change can raise. They are about its result, the type of a
// parameter, an operator, or a type that has been dropped.
const MAYBE_STALE = /^(0A000|22|42|XX000)/;
// The statement's name is unknown or already in use, which happens after DISCARD ALL or behind a pooler.
const LOST = /^(26000|42P05)/;
// The words that the builder may write before a parenthesis. Any other word there may be a function that takes a lock.
const HARMLESS =
  "and|or|not|in|any|exists|from|where|when|as|on|count|concat|to_json|to_char|pg_typeof|current_setting";
// Matches a row lock, the transaction's start time, or a function call.
const TIED_TO_TRANSACTION = new RegExp(` FOR |current_t|localtime|\\b(?!(${HARMLESS})\\b)\\w+"?\\s*\\(`, "i");

// After a few runs, the server plans a prepared statement as if every list had ten items.
const isLongList = (param: unknown): boolean => typeof param === "string" && param.length > 4000 && param[0] === "{";
const isTimestamp = (param: unknown): boolean => typeof param === "string" && /^[{"]*\d{4}-\d\d-\d\dT/.test(param);
// A statement that was prepared while its column was `real` would round such a number.
const needsDouble = (param: unknown): boolean => typeof param === "number" && Math.fround(param) !== param;

export interface PostgresResult extends RunResult {
  /** The first word of the server's command tag. */
  readonly command: string | null;
}

/** One connection of a client library. */
export interface PostgresClient {
  /** Runs a statement. With a name, it is prepared under that name unless it already is. */
  query(statement: Statement, name?: string): Promise<PostgresResult>;
  /** Frees a prepared statement. Rejects if the server does not have it. */
  deallocate(name: string): Promise<unknown>;
  /** True if the client caches prepared statements by their text, so that one cannot be prepared again. */
  readonly ignoresNames?: boolean;
}

export interface PrepareOptions {
  readonly prepare: boolean;
  /** Whether only the mapper can send statements on the connection, as when it is borrowed from a pool. */
  readonly exclusive: boolean;
}

/** A transaction that has taken no lock and written nothing, so it can be rolled back and begun again. */
interface Restartable {
  readonly begin: Statement;
  readonly hasRead: boolean;
}

/**
 * Decides which statements are prepared on one connection. A schema change can make a prepared statement stale. It
 * then fails, and a failure aborts the transaction that it is in. So a statement that was prepared earlier is used
 * only where it can be resent: outside a transaction, or in one that can be restarted. In any other transaction, a
 * statement is prepared again once it has been repeated.
 */
export class PostgresStatements {
  readonly #client: PostgresClient;
  // The prefix is random so that, even behind a pooler, two SQL texts never get the same name.
  readonly #prefix = `plainmeta_${crypto.getRandomValues(new Uint32Array(2)).join("_")}_`;
  /** The names that have left the cache, and still have to be deallocated on the server. */
  readonly #evicted: string[] = [];
  readonly #names = new StatementCache<string>(MAX_STATEMENTS, (name) => this.#evicted.push(name));
  /** How often each statement has run since the transaction, or its last savepoint, began. */
  readonly #uses = new Map<string, number>();
  #nextNumber = 0;
  #lostStatements = 0;
  /** Whether the session's time zone is UTC. Undefined until it is needed. */
  #utc: boolean | undefined;
  /** Whether the default isolation level is READ COMMITTED. Undefined until it is needed. */
  #readCommitted: boolean | undefined;
  /** The open transaction, as long as it can be restarted. */
  #restartable: Restartable | undefined;
  /** The previous statement of the transaction, if it was a prepared write. Its locks stop it from going stale. */
  #previousWrite: string | undefined;

  constructor(client: PostgresClient) {
    this.#client = client;
  }

  /** Records the session's time zone, as the server reports it. */
  setZone(zone: unknown): void {
    this.#utc = /^(Etc\/)?(UTC|GMT)$/.test(`${zone}`);
  }

  async run(statement: Statement, inTransaction: boolean, { prepare, exclusive }: PrepareOptions): Promise<RunResult> {
    const { sql, params, expect } = statement;
    if (this.#evicted.length > 0 && !inTransaction && !/^(COMMIT|ROLLBACK)/.test(sql)) await this.#deallocate();
    const restartable = inTransaction ? this.#restartable : undefined;
    const canResend = !inTransaction || (restartable !== undefined && !params.some(needsDouble));
    const repeatsWrite = inTransaction && sql === this.#previousWrite && !params.some(needsDouble);
    this.#restartable = undefined;
    this.#previousWrite = undefined;

    let usePrepared = false;
    if (prepare && this.#isWorthPreparing(statement)) {
      if (canResend || repeatsWrite) {
        const dependsOnZone = !this.#utc && params.some(isTimestamp);
        usePrepared = !dependsOnZone || (await this.#inUtc());
      } else if (!this.#client.ignoresNames) {
        const earlierUses = this.#countUse(sql);
        // A version that was prepared before this transaction may be stale, so it is replaced.
        if (earlierUses === USES_BEFORE_PREPARING) this.#names.delete(sql);
        usePrepared = earlierUses >= USES_BEFORE_PREPARING;
      }
    }
    const cachedName = usePrepared ? this.#names.get(sql) : undefined;
    const name = usePrepared ? (cachedName ?? this.#newName(sql)) : undefined;

    let result: PostgresResult;
    try {
      result = await this.#client.query(statement, name);
      if (name && inTransaction && statement.writes && expect !== "any") this.#previousWrite = sql;
    } catch (error) {
      const mayBeOld = cachedName || (name && this.#client.ignoresNames);
      if (!canResend || !mayBeOld) throw error;
      const wasStale = this.#forgetIfStale(sql, error);
      if (!wasStale) throw error;
      if (restartable) await this.#restart(restartable, error);
      result = await this.#client.query(statement);
    }

    const { command } = result;
    if (this.#uses.size > 0 && !/^(SELECT|INSERT|UPDATE|DELETE)/.test(`${command}`)) this.#uses.clear();
    if (command === "ROLLBACK" && sql === "COMMIT") {
      throw new PlainmetaError(
        "TRANSACTION_CLOSED",
        "The server rolled the transaction back, because a statement in it failed.",
      );
    }
    if (command === "BEGIN" && prepare && exclusive && !inTransaction)
      this.#restartable = { begin: statement, hasRead: false };
    else if (restartable && isHarmlessRead(statement) && (await this.#isReadCommitted(restartable.begin)))
      this.#restartable = { begin: restartable.begin, hasRead: true };
    return result;
  }

  #isWorthPreparing({ sql, params, expect }: Statement): boolean {
    if (expect === "control" || this.#lostStatements >= MAX_LOST_STATEMENTS) return false;
    return (expect !== "any" || PLANNED.test(sql)) && !params.some(isLongList);
  }

  /** Rolls back and begins again. Throws `staleError` instead if the transaction had read from a snapshot. */
  async #restart({ begin, hasRead }: Restartable, staleError: unknown): Promise<void> {
    await this.#client.query(control("ROLLBACK"));
    // The session's default level may have changed since it was last read.
    this.#readCommitted = undefined;
    if (hasRead && !(await this.#isReadCommitted(begin))) throw staleError;
    await this.#client.query(begin);
  }

  /** Evicted names are deallocated only between transactions, so a very long transaction stops getting new ones. */
  #newName(sql: string): string | undefined {
    return this.#evicted.length < MAX_STATEMENTS ? this.#names.add(sql, this.#prefix + this.#nextNumber++) : undefined;
  }

  #forgetIfStale(sql: string, error: unknown): boolean {
    const code = `${(error as { code?: string }).code}`;
    if (LOST.test(code)) {
      this.#lostStatements++;
      this.#names.clear();
    } else if (MAYBE_STALE.test(code)) this.#names.delete(sql);
    else return false;
    return true;
  }

  async #show(setting: string): Promise<unknown> {
    return (await this.#client.query(control(`SHOW ${setting}`))).rows[0]?.[0];
  }

  /**
   * A prepared statement keeps its parameters' types. Once a timestamp column has become a timestamptz, or the
   * reverse, it would silently shift each timestamp by the session's offset. In UTC that offset is zero.
   */
  async #inUtc(): Promise<boolean> {
    if (this.#utc === undefined) this.setZone(await this.#show("TimeZone"));
    return this.#utc === true;
  }

  /** At READ COMMITTED each statement sees the latest rows, so an earlier read does not affect a later one. */
  async #isReadCommitted({ sql }: Statement): Promise<boolean> {
    if (sql.includes("ISOLATION")) return sql.includes("COMMITTED");
    this.#readCommitted ??= (await this.#show("default_transaction_isolation")) === "read committed";
    return this.#readCommitted;
  }

  /** Counts one use of a statement, and returns the number of uses before it. */
  #countUse(sql: string): number {
    if (this.#uses.size > MAX_STATEMENTS) this.#uses.clear();
    const uses = this.#uses.get(sql) ?? 0;
    this.#uses.set(sql, uses + 1);
    return uses;
  }

  async #deallocate(): Promise<void> {
    let missing = false;
    for (const name of this.#evicted.splice(0)) {
      await this.#client.deallocate(name).catch(() => {
        missing = true;
      });
    }
    // Behind a pooler, the statement still exists in another session. Counting it as lost stops these from piling up.
    if (missing) this.#lostStatements++;
  }
}

/** Whether repeating the transaction without this statement would make no difference. */
function isHarmlessRead({ sql, expect, writes }: Statement): boolean {
  return !writes && (expect === "row" || expect === "rows") && !TIED_TO_TRANSACTION.test(sql);
}
