import { type Answer, type CoreConnection, copyOf, type Header, query, type Rows } from "./core.ts";
import { keepsSettings } from "./effects.ts";

const UTF8MB4_UNICODE_CI = 224;
const IN_TRANSACTION = 1;

// TIMESTAMP columns are read and written in the session's time zone, and a lax mode cuts values silently.
export const IN_UTC = "time_zone = '+00:00'";
export const STRICT = "sql_mode = CONCAT_WS(',', NULLIF(@@sql_mode, ''), 'STRICT_ALL_TABLES')";
// A narrower character set reads what it cannot spell as a question mark.
const WIDE = "NAMES utf8mb4 COLLATE utf8mb4_unicode_ci";

// The server keeps the old settings, so what is put back is what the owner last set.
const SAVE = "@plainmeta_zone = @@time_zone, @plainmeta_mode = @@sql_mode, @plainmeta_autocommit = @@autocommit";
const RESTORE = "SET time_zone = @plainmeta_zone, sql_mode = @plainmeta_mode, autocommit = @plainmeta_autocommit";

// The LIMIT overrides the session's sql_select_limit, which may be 0.
const READ = `SELECT DATABASE(), IF(@@time_zone = 'SYSTEM', @@system_time_zone, @@time_zone), @@sql_mode, @@autocommit,
  @@character_set_client, @@character_set_connection, @@character_set_results, @@collation_connection, @@completion_type,
  @@max_sort_length, @@sort_buffer_size LIMIT 1`;

/** The session's settings, as far as they matter. */
export interface SessionSettings {
  readonly database: unknown;
  readonly utc: boolean;
  /** For which tables a value that does not fit is an error. The servers' default is `"transactional"`. */
  readonly strict: "all" | "transactional" | "none";
  readonly autocommit: boolean;
  /** Whether `completion_type` makes COMMIT and ROLLBACK begin another transaction, or disconnect. */
  readonly chains: boolean;
  /** `max_sort_length` and `sort_buffer_size`, in bytes. */
  readonly sortLength: number;
  readonly sortBuffer: number;
  /** If the character set is not utf8mb4: what sets it again. */
  readonly narrow: string | undefined;
}

/** The settings of one connection: what its owner has set, and what the mapper changes while it holds it. */
export class Mysql2Session {
  /** Undefined until they are read, and once a statement may have changed them. */
  settings: SessionSettings | undefined = undefined;
  /** Whether the mapper's settings are in force. */
  adjusted = false;
  readonly #core: CoreConnection;
  /** What puts the owner's settings back. `reread` tells that `settings` may hold the mapper's. */
  #undo: { sql: string; charsetNumber: number; clientEncoding: string; reread?: true } | undefined;
  #sending = false;
  #mayBeInTransaction = true;
  /** Counts the statements that may have changed the settings. */
  #changes = 0;

  constructor(core: CoreConnection) {
    this.#core = core;
    // mysql2 tells nobody of the owner's statements, and to ask the server before each call would cost a round trip.
    const { addCommand } = core;
    core.addCommand = (command) => {
      // A command with no SQL prepares or closes a statement, or else may be a reset or a change of user.
      const harmless = command.sql === undefined && ("query" in command || "id" in command);
      if (!this.#sending && !harmless) this.note(command.sql);
      return addCommand.call(core, command);
    };
  }

  /** Takes note of a statement that the library did not write. */
  note(sql: string | undefined): void {
    this.#mayBeInTransaction = true;
    if (typeof sql === "string" && keepsSettings(sql)) return;
    this.#changes++;
    this.settings = undefined;
    this.adjusted = false;
    if (this.#undo) this.#undo.reread = true;
  }

  /** Marks what `send` queues as the library's own. */
  ours<T>(send: () => T): T {
    this.#sending = true;
    try {
      return send();
    } finally {
      this.#sending = false;
    }
  }

  query(sql: string): Promise<Answer> {
    return this.ours(() => query(this.#core, sql));
  }

  async read(retries = 2): Promise<SessionSettings> {
    const changes = this.#changes;
    const [rows] = await this.query(READ);
    // On a single connection the owner may have queued a statement behind this one, and may never stop doing so.
    const outdated = changes !== this.#changes;
    if (outdated && retries > 0) return this.read(retries - 1);
    const [database, zone, mode, autocommit, client, connection, results, collation, completion, ...sort] = (
      rows as Rows
    )[0] as unknown[];
    const transactional = `${mode}`.includes("STRICT_TRANS") ? "transactional" : "none";
    // Only NAMES gives parameters their collation.
    const names = [`NAMES ${connection} COLLATE ${collation}`, `character_set_results = ${results}`];
    if (client !== connection) names.push(`character_set_client = ${client}`);
    const settings: SessionSettings = {
      database: `${database}`,
      utc: /^(UTC|\+00:00)$/.test(`${zone}`),
      strict: `${mode}`.includes("STRICT_ALL") ? "all" : transactional,
      autocommit: Number(autocommit) === 1,
      chains: /^(CHAIN|RELEASE)$/.test(`${completion}`),
      sortLength: Number(sort[0]),
      sortBuffer: Number(sort[1]),
      narrow: [client, connection, results].every((charset) => charset === "utf8mb4") ? undefined : names.join(", "),
    };
    if (!outdated) this.settings = settings;
    return settings;
  }

  async inTransaction(): Promise<boolean> {
    if (!this.#mayBeInTransaction) return false;
    const [header] = await this.query("DO 0");
    this.#mayBeInTransaction = ((header as Header).serverStatus & IN_TRANSACTION) !== 0;
    return this.#mayBeInTransaction;
  }

  /** `keepOpen` tells that a transaction is open, which turning autocommit on would commit. */
  async adjust({ autocommit, narrow }: SessionSettings, keepOpen: boolean): Promise<void> {
    const core = this.#core;
    const sql = narrow ? `${RESTORE}, ${narrow}` : RESTORE;
    const undo = { sql, charsetNumber: core.config.charsetNumber, clientEncoding: core.clientEncoding };
    const changes = [!this.#undo && SAVE, IN_UTC, STRICT, !autocommit && !keepOpen && "autocommit = 1", narrow && WIDE];
    // In older versions, the connections of a pool share one.
    if (narrow) core.config = copyOf(core.config);
    await this.query(`SET ${changes.filter(Boolean).join(", ")}`);
    this.#undo ??= undo;
    // The settings are undefined if the owner has queued a statement meanwhile.
    this.adjusted = this.settings !== undefined;
    if (!this.adjusted) this.#undo.reread = true;
    if (narrow) this.#encodeAs(UTF8MB4_UNICODE_CI, "utf8");
  }

  /** Puts the owner's settings back. Undefined if they were never changed. */
  restore(): Promise<void> | undefined {
    const undo = this.#undo;
    if (!undo) return undefined;
    this.#undo = undefined;
    this.adjusted = false;
    if (undo.reread) this.settings = undefined;
    return this.query(undo.sql).then(() => this.#encodeAs(undo.charsetNumber, undo.clientEncoding));
  }

  /** Not every server tells the client that the character set has changed. */
  #encodeAs(charsetNumber: number, clientEncoding: string): void {
    this.#core.config.charsetNumber = charsetNumber;
    this.#core.clientEncoding = clientEncoding;
  }
}
