import { invalidQuery } from "../../errors.ts";
import type { RunResult, Statement } from "../../mapper/connection/driver.ts";
import type { Dialect } from "../../sql/dialects/dialect.ts";
import { mysql } from "../../sql/dialects/mysql/mysql.ts";
import { CANCEL_TIMEOUT_MS, SocketWatch, underTls } from "../socket-watch.ts";
import { StatementCache } from "../statement-cache.ts";
import {
  type ArrayRows,
  type CoreConnection,
  copyOf,
  type Fields,
  optionsFor,
  query,
  type ResultHeader,
} from "./core.ts";
import { asksAboutPrevious, mayBeginTransaction } from "./effects.ts";
import { allowsOpening, isOpening, openingOf, openingResult } from "./opening.ts";
import { paramsFor, planFor, type SendPlan } from "./plan.ts";
import { Mysql2Session, type SessionSettings } from "./session.ts";
import { mayBeMisordered, withSortHints } from "./sorting.ts";

// By default the server allows 16,382 prepared statements in total, across up to 151 connections.
const MAX_STATEMENTS = 100;
const LONGLONG = 8;
const CANNOT_PREPARE = 1295;
const READ_ONLY = [1290, 1792, 1836];
const ENDS_TRANSACTION = /^(COMMIT|ROLLBACK)$/;
const UNCHAINED = " AND NO CHAIN NO RELEASE";

interface Prepared extends SendPlan {
  readonly options: object;
  /** On MySQL, the SQL with sort hints. It replaces this statement once that has returned long text. */
  readonly fullSort: string | undefined;
}

/** One mysql2 connection, and the statements prepared on it. */
export class Mysql2Connection {
  readonly socketWatch: SocketWatch;
  readonly session: Mysql2Session;
  readonly isMariaDb: boolean;
  /**
   * Whether the server rejected a write as read-only, as a demoted primary does. A new connection may reach the new
   * primary.
   */
  demoted = false;
  /** Whether a pool has lent it to a mapper before. */
  borrowedBefore = false;
  readonly #core: CoreConnection;
  readonly #prepared: StatementCache<Prepared>;
  /** The settings that the statements were prepared under. */
  #preparedFor: SessionSettings | undefined = undefined;
  #readOnly = false;

  constructor(core: CoreConnection) {
    this.#core = core;
    this.isMariaDb = /MariaDB/.test(`${core._handshakePacket?.serverVersion}`);
    this.#prepared = new StatementCache(MAX_STATEMENTS, ({ options }) => core.unprepare(options));
    this.session = new Mysql2Session(core);
    this.socketWatch = new SocketWatch(core);
  }

  /** `single` is true if the connection is not from a pool, so the application may have a transaction open on it. */
  async run(statement: Statement, inTransaction: boolean, { single }: { single: boolean }): Promise<RunResult> {
    const { session } = this;
    const { sql, expect } = statement;
    this.socketWatch.start();
    try {
      const outdated = session.settings ? undefined : this.#preparedFor;
      if (outdated && expect === "any" && asksAboutPrevious(sql, inTransaction))
        return await this.#execute(statement, this.#prepared.get(sql) ?? this.#prepare(statement, outdated));
      const settings = session.settings ?? (await this.#readSettings());
      const prepared =
        expect === "control" ? undefined : (this.#prepared.get(sql) ?? this.#prepare(statement, settings));
      if (!prepared && ENDS_TRANSACTION.test(sql)) {
        this.#readOnly = false;
        return resultOf(statement, ...(await session.query(settings.chains ? sql + UNCHAINED : sql)));
      }
      if (!session.adjusted && (prepared?.needsSessionChange || settings.restoreCharset || !settings.autocommit)) {
        const open = inTransaction || (single && !settings.autocommit && (await session.inTransaction()));
        await session.adjust(settings, open);
      }
      if (prepared && expect === "any" && !inTransaction && mayBeginTransaction(sql))
        return await this.#executeAndEnd(statement, prepared, single);
      if (prepared?.fullSort && expect !== "any") return await this.#executeSorted(statement, prepared, settings);
      if (prepared) return await this.#execute(statement, prepared);
      if (sql.startsWith("START")) this.#readOnly = sql.endsWith("READ ONLY");
      return resultOf(statement, ...(await session.query(sql)));
    } catch (error) {
      // When a connection dies during a statement, that statement fails, but the connection may emit no event.
      if (mysql.explain(error as never)[0] === "CONNECTION_FAILED") this.socketWatch.lost ??= error as Error;
      this.demoted ||= !this.#readOnly && READ_ONLY.includes((error as { errno: number }).errno);
      throw error;
    } finally {
      this.socketWatch.finish();
    }
  }

  /**
   * Drops the prepared statements if the settings have changed. They would keep using the database they were prepared
   * in.
   */
  async #readSettings(): Promise<SessionSettings> {
    const settings = await this.session.read();
    if (JSON.stringify(settings) !== JSON.stringify(this.#preparedFor)) this.#prepared.clear();
    this.#preparedFor = settings;
    return settings;
  }

  /** See `Connection.opening`. Until the settings have been read, it returns undefined. */
  opening(dialect: Dialect, update: Statement, select: Statement): Statement | undefined {
    const { settings } = this.session;
    // A custom dialect may begin its transactions in another way.
    const allowed = this.isMariaDb && dialect.begin === mysql.begin && settings && allowsOpening(this.#core, settings);
    return allowed ? openingOf(update, select) : undefined;
  }

  #prepare(statement: Statement, settings: SessionSettings, text = statement.sql): Prepared {
    const { sql, expect } = statement;
    const plan = planFor(text, settings, this.isMariaDb, isOpening(statement));
    const fullSort = this.isMariaDb || text !== sql ? undefined : withSortHints(sql, settings);
    return this.#prepared.add(sql, { ...plan, fullSort, options: optionsFor(this.#core, plan.sql, expect) });
  }

  async #executeSorted(statement: Statement, prepared: Prepared, settings: SessionSettings): Promise<RunResult> {
    // A fragment may have side effects, so a read that has one never runs twice.
    if (!statement.hasFragment) {
      const result = await this.#execute(statement, prepared);
      if (!mayBeMisordered(result.rows, settings)) return result;
    }
    this.#prepared.delete(statement.sql);
    return this.#execute(statement, this.#prepare(statement, settings, prepared.fullSort));
  }

  #execute(statement: Statement, prepared: Prepared): Promise<RunResult> {
    const { sql, params, expect } = statement;
    const answer = new Promise<RunResult>((resolve, reject) => {
      this.session.sendUnwatched(() =>
        // Older versions write to the options.
        this.#core.execute({ ...prepared.options }, paramsFor(prepared, params), (error, result, fields) =>
          error ? reject(error) : resolve(resultOf(statement, result, fields)),
        ),
      );
    });
    if (expect !== "any") return answer;
    this.session.observe(sql);
    // Some statements cannot be prepared: CREATE TRIGGER on MySQL, for one.
    return answer.catch(async (error) => {
      if (error.errno !== CANNOT_PREPARE || params.length > 0) throw error;
      return resultOf(statement, ...(await this.session.query(prepared.sql)));
    });
  }

  /**
   * Runs SQL that may begin a transaction and not end it, as a procedure does when it fails halfway. Later writes on
   * the connection would join that transaction and never be committed, so it is rolled back.
   */
  async #executeAndEnd(statement: Statement, prepared: Prepared, single: boolean): Promise<RunResult> {
    const { session } = this;
    if (await session.inTransaction()) return this.#execute(statement, prepared);
    const rollBack = async (): Promise<boolean> => {
      const open = await session.inTransaction();
      if (open) await session.query(`ROLLBACK${UNCHAINED}`).catch((error) => this.#discard(error));
      return open;
    };
    const result = await this.#execute(statement, prepared).catch(async (error) => {
      await rollBack().catch((second) => this.#discard(second));
      throw error;
    });
    // On a single connection, a later statement can end the transaction. On a pool, it may get another connection.
    if (!single && (await rollBack()))
      invalidQuery("The statement left a transaction open, which was rolled back. Begin one with transaction().");
    return result;
  }

  /** Closing the connection ends a transaction that ROLLBACK cannot, such as one begun with XA START. */
  #discard(cause: unknown): void {
    this.socketWatch.lost ??= cause as Error;
    this.#core.destroy();
  }

  /** Sends KILL QUERY from a new connection, because the pool may have none free. */
  async cancel(): Promise<void> {
    const core = this.#core;
    const given = core.config.stream;
    const stream = typeof given === "function" ? given({ config: core.config }) : given;
    // A stream that was passed in ready-made, such as a tunnel's, cannot carry a second connection.
    if (stream && (stream === given || stream === underTls(core.stream))) return;
    this.socketWatch.destroyUnlessFinished(core.stream);
    // Finds mysql2's base connection class, which the pooled one extends. A minifier may have changed their names.
    let kind = core.constructor;
    while (!Object.hasOwn(kind.prototype, "execute")) kind = Object.getPrototypeOf(kind);
    const config = Object.assign(copyOf(core.config), { stream });
    const other = new (kind as new (options: object) => CoreConnection)({ config });
    other.on("error", () => {});
    const timer = setTimeout(() => other.stream.destroy(new Error("No answer")), CANCEL_TIMEOUT_MS);
    try {
      await query(other, `KILL QUERY ${core.threadId}`);
    } finally {
      clearTimeout(timer);
      other.end(() => {});
    }
  }
}

function resultOf(statement: Statement, result: ArrayRows | ResultHeader, fields?: Fields): RunResult {
  if (isOpening(statement)) return openingResult(result);
  const { sql, expect } = statement;
  if (!Array.isArray(result)) {
    // Without the FOUND_ROWS flag, affectedRows leaves out rows that already held the new values.
    const matched = /^update/i.test(sql) ? /\d+/.exec(result.info ?? "")?.[0] : undefined;
    return { rows: [], rowCount: Number(matched ?? result.affectedRows), insertId: result.insertId };
  }
  if (expect !== "any") return { rows: result, rowCount: 0 };
  // A procedure returns a list of result sets. Only the first is used.
  const called = Array.isArray(fields?.[0]);
  const [rows, columns = []] = (called ? [result[0], fields?.[0]] : [result, fields]) as [ArrayRows, Fields?];
  const exact = (value: unknown, i: number): unknown =>
    typeof value === "string" && columns[i]?.columnType === LONGLONG ? BigInt(value) : value;
  return { rows: rows.map((row) => row.map(exact)), rowCount: 0, columns: columns.map(({ name }) => name) };
}
