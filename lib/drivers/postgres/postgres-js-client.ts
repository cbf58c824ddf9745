// One interface over postgres.js 3 and 4.
import { invalidQuery } from "../../errors.ts";
import type { Statement } from "../../mapper/connection/driver.ts";
import { hex } from "../../schema/bytes.ts";
import type { Param } from "../../sql/dialects/dialect.ts";
import { asText, BYTEA, PARSERS } from "./types.ts";

interface ResultColumn {
  readonly name: string;
  readonly type: number;
}

export interface QueryResult extends Array<unknown[]> {
  readonly command: string | null;
  readonly count: number | null;
  readonly columns: readonly ResultColumn[] | null;
}

interface PendingQuery extends PromiseLike<QueryResult> {
  raw(): PendingQuery;
  values(): PendingQuery;
  // Version 4.
  parsers(parserOf: (column: ResultColumn) => unknown): PendingQuery;
  transform(on: false): PendingQuery;
  cancel(): Promise<void>;
  readonly connection?: object;
  // Version 3.
  forEach(take: (row: unknown[], result: QueryResult) => void): PendingQuery;
  canceller(query: PendingQuery): Promise<void>;
  readonly state: object | null;
  strings: string[];
  args: unknown[];
}

/** The pool, or one connection of it. */
export interface Sql {
  unsafe(text: string, values?: unknown[], options?: object): PendingQuery;
}

export interface Pool extends Sql {
  readonly options: {
    readonly max: number;
    readonly prepare: boolean;
    /** The settings that the server last reported. */
    readonly parameters: Record<string, string>;
    readonly transform: { readonly column: { readonly from?: unknown }; readonly row: { readonly from?: unknown } };
  };
  typed(value: unknown, oid: number): unknown;
  /** `cancel` is version 4's. */
  reserve(): Promise<Sql & { release(): void }> & { cancel(): unknown };
  begin(mode: string, work: (sql: Sql) => Promise<never>): Promise<unknown>;
  end(): Promise<void>;
}

/** A statement, or a request for a transaction, that has been handed to the client. */
export interface Sent<T = QueryResult> {
  readonly result: PromiseLike<T>;
  /** Whether it has been assigned to a connection. Until then it waits in the client's queue. */
  reachedServer(): boolean;
  /** Before it has reached the server: makes sure that it never takes effect. `result` may then never settle. */
  withdraw(): void;
  /** After it has reached the server: asks the server to stop it. */
  cancel?(): Promise<void>;
}

/** The connection that a transaction runs on. */
export interface Reserved {
  readonly sql: Sql;
  /** The error that ended the connection, if any. */
  lost?: unknown;
  /** Whether the client releases the connection by itself as soon as the transaction ends. */
  readonly endsWithTransaction: boolean;
  /** Releases the connection, with no transaction left open. */
  release(): void;
}

export interface Client {
  send(on: Sql, statement: Statement, prepare: boolean): Sent;
  /** Takes a connection, and runs a BEGIN on it. */
  begin(sql: string): Sent<Reserved>;
}

const MAX_PREPARED = 1000;
const INT4 = 23;
const MINUS = 45;
const ZERO = 48;
// The server infers the type of an "unknown" parameter. If no type is given, postgres.js converts the text again: JSON
// is stored as a JSON string, and a time loses its microseconds.
const UNKNOWN = 705;
// postgres.js looks up the application's serializer by a parameter's OID, and has no option to skip that. It finds none
// for an OID with a fraction, and drops the fraction when it sends the OID to the server.
const NO_SERIALIZER = 0.5;

function typed(pool: Pool, param: Param): unknown {
  if (!(param instanceof Uint8Array)) return pool.typed(param === null ? null : `${param}`, UNKNOWN + NO_SERIALIZER);
  return pool.typed(`\\x${hex(param)}`, BYTEA + NO_SERIALIZER);
}

function queryOf(pool: Pool, on: Sql, { sql, params, expect }: Statement, prepare: boolean): PendingQuery {
  const values = params.map((param) => typed(pool, param));
  // The extended protocol refuses a second statement, as every other driver does.
  return on.unsafe(sql, values, { prepare, simple: expect === "control" });
}

const parserOf = ({ type }: ResultColumn): unknown => PARSERS[type] ?? null;

const ignore = (): void => {};

function releaseOnArrival(begun: Promise<Reserved>): void {
  begun.then((connection) => connection.release(), ignore);
}

function version4(pool: Pool): Client {
  return {
    send(on, statement, prepare) {
      const query = queryOf(pool, on, statement, prepare).values().parsers(parserOf).transform(false);
      const cancel = (): Promise<void> => query.cancel();
      return { result: query, reachedServer: () => Boolean(query.connection), withdraw: cancel, cancel };
    },
    begin(sql) {
      const reserving = pool.reserve();
      let granted = false;
      const result = reserving.then(async (reserved): Promise<Reserved> => {
        granted = true;
        try {
          await reserved.unsafe(sql);
        } catch (error) {
          reserved.release();
          throw error;
        }
        // The client discards a connection that is released inside a transaction.
        return { sql: reserved, endsWithTransaction: false, release: () => reserved.release() };
      });
      function withdraw(): void {
        reserving.cancel();
        releaseOnArrival(result);
      }
      return { result, reachedServer: () => granted, withdraw };
    },
  };
}

/** Most values are small integers. Parsing their digits directly is faster than making a string first. */
function smallInteger(digits: Uint8Array): number {
  const isNegative = digits[0] === MINUS;
  let value = 0;
  for (let i = isNegative ? 1 : 0; i < digits.length; i++) value = value * 10 + (digits[i] as number) - ZERO;
  return isNegative ? -value : value;
}

/** Parses a row of Buffers as soon as it arrives, so that they are not kept in memory until the last row. */
function addParsed(row: unknown[], result: QueryResult): void {
  for (let i = 0; i < row.length; i++) {
    const bytes = row[i] as Uint8Array | null;
    const type = result.columns?.[i]?.type as number;
    if (bytes !== null) row[i] = type === INT4 ? smallInteger(bytes) : (PARSERS[type] ?? asText)(bytes.toString());
  }
  result.push(row);
}

/**
 * Version 3 never frees a prepared statement, and keeps using most stale ones. So their number is limited, and a stale
 * one is replaced by changing a comment in its text.
 */
class PreparedTexts {
  readonly #texts = new Map<string, string>();
  readonly #failed = new WeakSet<Statement>();
  #made = 0;

  /** The text to prepare, or undefined once there are too many. */
  of(sql: string): string | undefined {
    if (!this.#texts.has(sql) && this.#made < MAX_PREPARED) this.#texts.set(sql, `/* ${this.#made++} */ ${sql}`);
    return this.#texts.get(sql);
  }

  failed(statement: Statement): void {
    this.#failed.add(statement);
  }

  /** A statement that failed when prepared, and then succeeded unprepared, was stale. */
  ranUnprepared(statement: Statement): void {
    if (this.#failed.has(statement)) this.#texts.delete(statement.sql);
  }
}

function version3(pool: Pool): Client {
  const { column, row } = pool.options.transform;
  if (row.from)
    invalidQuery(
      "postgres.js 3 would apply transform.row to the mapper's rows. Remove that option, or use postgres.js 4.",
    );
  function checkNames(result: QueryResult): QueryResult {
    if (result.length === 0) return result;
    return invalidQuery(
      "The statement ran, but transform.column renamed its columns. Remove that option, or use postgres.js 4.",
    );
  }
  const texts = new PreparedTexts();
  return {
    send(on, statement, prepare) {
      const text = prepare ? texts.of(statement.sql) : undefined;
      const query = queryOf(pool, on, text ? { ...statement, sql: text } : statement, text !== undefined).raw();
      query.forEach(addParsed);
      const answered = (result: QueryResult): QueryResult => {
        if (!prepare) texts.ranUnprepared(statement);
        return column.from && statement.expect === "any" ? checkNames(result) : result;
      };
      const failed = async (error: { severity?: string }): Promise<never> => {
        if (text) texts.failed(statement);
        // A socket fails just before it closes. A statement that was assigned to it in between would never be answered.
        if (!error.severity) await new Promise((resolve) => setTimeout(resolve));
        throw error;
      };
      return {
        result: query.then(answered, failed),
        reachedServer: () => Boolean(query.state),
        // The client never uses a connection that it opened for a cancelled query. So the query is emptied instead.
        withdraw() {
          query.strings = [""];
          query.args = [];
        },
        // The query's cancel() works only once, and ignores a promise that may reject.
        cancel: () => query.canceller(query),
      };
    },
    // This uses begin(), which reports the loss of its connection. reserve() does not, and a query after that crashes
    // the process. The callback never settles, because the mapper sends COMMIT or ROLLBACK and the client would send
    // another.
    begin(sql) {
      const result = new Promise<Reserved>((begun, failed) => {
        let connection: Reserved | undefined;
        const hold = (inner: Sql): Promise<never> => {
          const release = (): void => void (connection?.lost || inner.unsafe("ROLLBACK").then(null, ignore));
          connection = { sql: inner, endsWithTransaction: true, release };
          begun(connection);
          return new Promise(() => {});
        };
        pool.begin(sql.slice("BEGIN".length), hold).catch((error) => {
          if (connection) connection.lost ??= error;
          else failed(error);
        });
      });
      // The client does not report when BEGIN is sent. An empty transaction can be abandoned at any time.
      return { result, reachedServer: () => false, withdraw: () => releaseOnArrival(result) };
    },
  };
}

/** Detects the version from a query object. A query runs only once it is awaited, so nothing is sent. */
export const clientOf = (pool: Pool): Client => ("parsers" in pool.unsafe("") ? version4(pool) : version3(pool));
