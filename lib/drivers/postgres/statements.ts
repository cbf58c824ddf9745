import { PlainmetaError } from "../../errors.ts";
import { control, type RunResult, type Statement } from "../../mapper/connection/driver.ts";
import { StatementCache } from "../statement-cache.ts";

const MAX_STATEMENTS = 250;
const USES_BEFORE_PREPARING = 2;
const MAX_LOST_STATEMENTS = 20;

// Only these gain from a plan, and only these are safe to send twice: a procedure may commit before it fails.
const PLANNED = /^\s*(select|insert|update|delete|with)\b/i;
// What a statement prepared for an older schema can fail with: its result, a parameter's type, an operator, or a
// type that has been dropped.
const MAYBE_STALE = /^(0A000|22|42|XX000)/;
// The name is unknown or taken, after DISCARD ALL or behind a pooler.
const LOST = /^(26000|42P05)/;
// What the builder may write before a parenthesis. Any other word there may be a function that takes a lock.
const HARMLESS =
  "and|or|not|in|any|exists|from|where|when|as|on|count|concat|to_json|to_char|pg_typeof|current_setting";
// A row lock, the transaction's own time, or a call.
const LEAVES_TRACE = new RegExp(` FOR |current_t|localtime|\\b(?!(${HARMLESS})\\b)\\w+"?\\s*\\(`, "i");

// A prepared statement comes to be planned as if every list had ten items.
const isLongList = (param: unknown): boolean => typeof param === "string" && param.length > 4000 && param[0] === "{";
const isInstant = (param: unknown): boolean => typeof param === "string" && /^[{"]*\d{4}-\d\d-\d\dT/.test(param);
// A statement prepared while a column was `real` would round it.
const needsDouble = (param: unknown): boolean => typeof param === "number" && Math.fround(param) !== param;

export interface PostgresResult extends RunResult {
  /** The first word of the server's command tag. */
  readonly command: string | null;
}

/** One connection of a client library. */
export interface PostgresClient {
  /** Runs a statement. With a name, it is prepared under that name unless it has been already. */
  query(statement: Statement, name?: string): Promise<PostgresResult>;
  /** Frees a prepared statement. Rejects if the server does not have it. */
  deallocate(name: string): Promise<unknown>;
  /** True if the client keeps prepared statements by their text, so that none can be made afresh. */
  readonly ignoresNames?: boolean;
}

export interface Preparing {
  readonly prepare: boolean;
  /** Whether nobody but the mapper can send statements on the connection, as with one that a pool has lent. */
  readonly exclusive: boolean;
}

/**
 * Decides which statements are prepared on one connection. A stale statement fails, and inside a transaction a
 * failure is final. So a statement prepared earlier is used only where it can be sent again: outside a transaction,
 * or in one that has nothing to lose by beginning anew. Past that point, it is prepared afresh if it is repeated.
 */
export class PostgresStatements {
  readonly #client: PostgresClient;
  // Random, so that even behind a pooler a name never stands for two texts.
  readonly #prefix = `plainmeta_${crypto.getRandomValues(new Uint32Array(2)).join("_")}_`;
  readonly #retired: string[] = [];
  readonly #names = new StatementCache<string>(MAX_STATEMENTS, (name) => this.#retired.push(name));
  /** How often each statement has run since the transaction, or its last savepoint, began. */
  readonly #uses = new Map<string, number>();
  #named = 0;
  #lostStatements = 0;
  /** Whether the session's time zone is UTC. Undefined until that matters. */
  #utc: boolean | undefined;
  /** Whether a plain BEGIN gives READ COMMITTED. Undefined until that matters. */
  #readCommitted: boolean | undefined;
  /** The BEGIN of the open transaction, for as long as it has nothing to lose. */
  #fresh: { readonly begin: Statement; hasRead: boolean } | undefined;
  /** The write that has just run prepared in the open transaction. Its locks keep it from going stale before a repeat. */
  #proven: string | undefined;

  constructor(client: PostgresClient) {
    this.#client = client;
  }

  /** Takes note of the session's time zone, as the server reports it. */
  setZone(zone: unknown): void {
    this.#utc = /^(Etc\/)?(UTC|GMT)$/.test(`${zone}`);
  }

  async run(statement: Statement, inTransaction: boolean, { prepare, exclusive }: Preparing): Promise<RunResult> {
    const { sql, params, expect } = statement;
    if (this.#retired.length > 0 && !inTransaction && !/^(COMMIT|ROLLBACK)/.test(sql)) await this.#deallocate();
    const fresh = inTransaction ? this.#fresh : undefined;
    this.#fresh = undefined;
    const repeatable = !inTransaction || (fresh !== undefined && !params.some(needsDouble));
    const isProven = inTransaction && sql === this.#proven && !params.some(needsDouble);
    this.#proven = undefined;
    const wanted =
      prepare &&
      expect !== "control" &&
      (expect !== "any" || PLANNED.test(sql)) &&
      !params.some(isLongList) &&
      this.#lostStatements < MAX_LOST_STATEMENTS &&
      (repeatable || isProven ? this.#utc || !params.some(isInstant) || (await this.#inUtc()) : this.#repeated(sql));
    const known = wanted ? this.#names.get(sql) : undefined;
    const name = wanted ? (known ?? this.#add(sql)) : undefined;

    let result: PostgresResult;
    try {
      result = await this.#client.query(statement, name);
      if (name && inTransaction && statement.writes && expect !== "any") this.#proven = sql;
    } catch (error) {
      const mayBeOld = known || (name && this.#client.ignoresNames);
      if (!repeatable || !mayBeOld || !this.#forgetIfStale(sql, error)) throw error;
      if (fresh) {
        await this.#client.query(control("ROLLBACK"));
        // The session's default may have changed since it was asked, and a snapshot cannot be had again.
        this.#readCommitted = undefined;
        if (fresh.hasRead && !(await this.#takesNoSnapshot(fresh.begin))) throw error;
        await this.#client.query(fresh.begin);
      }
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
      this.#fresh = { begin: statement, hasRead: false };
    else if (fresh && isPlainRead(statement) && (await this.#takesNoSnapshot(fresh.begin)))
      this.#fresh = { begin: fresh.begin, hasRead: true };
    return result;
  }

  /** Retired names are freed between transactions, so a very long one stops adding to them. */
  #add(sql: string): string | undefined {
    return this.#retired.length < MAX_STATEMENTS ? this.#names.add(sql, this.#prefix + this.#named++) : undefined;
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
   * reverse, it would shift each instant by the session's offset and raise no error.
   */
  async #inUtc(): Promise<boolean> {
    if (this.#utc === undefined) this.setZone(await this.#show("TimeZone"));
    return this.#utc === true;
  }

  /** At READ COMMITTED each statement sees the latest rows, so a plain read binds no later one. */
  async #takesNoSnapshot({ sql }: Statement): Promise<boolean> {
    if (sql.includes("ISOLATION")) return sql.includes("COMMITTED");
    this.#readCommitted ??= (await this.#show("default_transaction_isolation")) === "read committed";
    return this.#readCommitted;
  }

  #repeated(sql: string): boolean {
    if (this.#client.ignoresNames) return false;
    if (this.#uses.size > MAX_STATEMENTS) this.#uses.clear();
    const uses = this.#uses.get(sql) ?? 0;
    this.#uses.set(sql, uses + 1);
    if (uses === USES_BEFORE_PREPARING) this.#names.delete(sql);
    return uses >= USES_BEFORE_PREPARING;
  }

  async #deallocate(): Promise<void> {
    let missing = false;
    for (const name of this.#retired.splice(0)) {
      await this.#client.deallocate(name).catch(() => {
        missing = true;
      });
    }
    // Behind a pooler it lives on in another session. Counting that here stops such statements from piling up.
    if (missing) this.#lostStatements++;
  }
}

function isPlainRead({ sql, expect, writes }: Statement): boolean {
  return !writes && (expect === "row" || expect === "rows") && !LEAVES_TRACE.test(sql);
}
