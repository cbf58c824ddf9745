import { type Answer, type ArrayRows, type CoreConnection, copyOf, query, type ResultHeader } from "./core.ts";
import { keepsSettings } from "./effects.ts";

const UTF8MB4_UNICODE_CI = 224;
const IN_TRANSACTION = 1;

// TIMESTAMP columns are read and written in the session's time zone, and a non-strict mode silently truncates values.
export const IN_UTC = "time_zone = '+00:00'";
export const STRICT = "sql_mode = CONCAT_WS(',', NULLIF(@@sql_mode, ''), 'STRICT_ALL_TABLES')";
// Any other character set turns the characters that it cannot represent into question marks.
const USE_UTF8MB4 = "NAMES utf8mb4 COLLATE utf8mb4_unicode_ci";

// The old settings are saved on the server, so exactly what the application last set is restored.
const SAVE = "@plainmeta_zone = @@time_zone, @plainmeta_mode = @@sql_mode, @plainmeta_autocommit = @@autocommit";
const RESTORE = "SET time_zone = @plainmeta_zone, sql_mode = @plainmeta_mode, autocommit = @plainmeta_autocommit";

// The LIMIT overrides the session's sql_select_limit, which may be 0.
const READ = `SELECT DATABASE(), IF(@@time_zone = 'SYSTEM', @@system_time_zone, @@time_zone), @@sql_mode, @@autocommit,
  @@character_set_client, @@character_set_connection, @@character_set_results, @@collation_connection, @@completion_type,
  @@max_sort_length, @@sort_buffer_size LIMIT 1`;

/** The session settings that affect the mapper. */
export interface SessionSettings {
  readonly database: unknown;
  readonly utc: boolean;
  /** For which tables a value that does not fit is an error. The servers' default is `"transactional"`. */
  readonly strict: "all" | "transactional" | "none";
  /** Whether `sql_mode` has ORACLE, in which compound statements have another syntax. */
  readonly oracle: boolean;
  readonly autocommit: boolean;
  /** Whether `completion_type` makes COMMIT and ROLLBACK begin another transaction, or disconnect. */
  readonly chains: boolean;
  /** `max_sort_length` and `sort_buffer_size`, in bytes. */
  readonly sortLength: number;
  readonly sortBuffer: number;
  /** If the character set is not utf8mb4, the SQL that restores it. */
  readonly restoreCharset: string | undefined;
}

/** Tracks the settings of one connection: those that the application set, and the mapper's temporary changes. */
export class Mysql2Session {
  /** Undefined until they have been read, and again after a statement that may have changed them. */
  settings: SessionSettings | undefined = undefined;
  /** Whether the mapper's settings are in force. */
  adjusted = false;
  readonly #core: CoreConnection;
  /**
   * How to restore the application's settings. `reread` is set if `settings` may have been read with the mapper's in
   * force.
   */
  #undo: { sql: string; charsetNumber: number; clientEncoding: string; reread?: true } | undefined;
  #sending = false;
  #mayBeInTransaction = true;
  /** Counts the statements that may have changed the settings. */
  #changes = 0;

  constructor(core: CoreConnection) {
    this.#core = core;
    // mysql2 has no event for the application's statements, so they are intercepted here. Asking the server before each
    // call would cost a round trip.
    const { addCommand } = core;
    core.addCommand = (command) => {
      // A command with no SQL prepares or closes a statement, or else may be a reset or a change of user.
      const harmless = command.sql === undefined && ("query" in command || "id" in command);
      if (!this.#sending && !harmless) this.observe(command.sql);
      return addCommand.call(core, command);
    };
  }

  /** Records a statement that the library did not write. */
  observe(sql: string | undefined): void {
    this.#mayBeInTransaction = true;
    if (typeof sql === "string" && keepsSettings(sql)) return;
    this.#changes++;
    this.settings = undefined;
    this.adjusted = false;
    if (this.#undo) this.#undo.reread = true;
  }

  /** Runs `send`. The commands that it queues are the library's own, and are not passed to `observe`. */
  sendUnwatched<T>(send: () => T): T {
    this.#sending = true;
    try {
      return send();
    } finally {
      this.#sending = false;
    }
  }

  query(sql: string): Promise<Answer> {
    return this.sendUnwatched(() => query(this.#core, sql));
  }

  async read(retries = 2): Promise<SessionSettings> {
    const changes = this.#changes;
    const [rows] = await this.query(READ);
    // On a single connection, the application may have queued a statement behind this one. It may keep doing so, so the
    // retries are limited.
    const outdated = changes !== this.#changes;
    if (outdated && retries > 0) return this.read(retries - 1);
    const [database, zone, mode, autocommit, client, connection, results, collation, completion, ...sort] = (
      rows as ArrayRows
    )[0] as unknown[];
    const transactional = `${mode}`.includes("STRICT_TRANS") ? "transactional" : "none";
    // Only SET NAMES sets the collation of parameters.
    const names = [`NAMES ${connection} COLLATE ${collation}`, `character_set_results = ${results}`];
    if (client !== connection) names.push(`character_set_client = ${client}`);
    const settings: SessionSettings = {
      database: `${database}`,
      utc: /^(UTC|\+00:00)$/.test(`${zone}`),
      strict: `${mode}`.includes("STRICT_ALL") ? "all" : transactional,
      oracle: `${mode}`.includes("ORACLE"),
      autocommit: Number(autocommit) === 1,
      chains: /^(CHAIN|RELEASE)$/.test(`${completion}`),
      sortLength: Number(sort[0]),
      sortBuffer: Number(sort[1]),
      restoreCharset: [client, connection, results].every((charset) => charset === "utf8mb4")
        ? undefined
        : names.join(", "),
    };
    if (!outdated) this.settings = settings;
    return settings;
  }

  async inTransaction(): Promise<boolean> {
    if (!this.#mayBeInTransaction) return false;
    const [header] = await this.query("DO 0");
    this.#mayBeInTransaction = ((header as ResultHeader).serverStatus & IN_TRANSACTION) !== 0;
    return this.#mayBeInTransaction;
  }

  /**
   * Applies the mapper's settings. `keepOpen` is true if a transaction is open, which turning autocommit on would
   * commit.
   */
  async adjust({ autocommit, restoreCharset }: SessionSettings, keepOpen: boolean): Promise<void> {
    const core = this.#core;
    const sql = restoreCharset ? `${RESTORE}, ${restoreCharset}` : RESTORE;
    const undo = { sql, charsetNumber: core.config.charsetNumber, clientEncoding: core.clientEncoding };
    const changes = [
      !this.#undo && SAVE,
      IN_UTC,
      STRICT,
      !autocommit && !keepOpen && "autocommit = 1",
      restoreCharset && USE_UTF8MB4,
    ];
    // In older versions, the connections of a pool share one config object.
    if (restoreCharset) core.config = copyOf(core.config);
    await this.query(`SET ${changes.filter(Boolean).join(", ")}`);
    this.#undo ??= undo;
    // The settings are undefined if the application has queued a statement in the meantime.
    this.adjusted = this.settings !== undefined;
    if (!this.adjusted) this.#undo.reread = true;
    if (restoreCharset) this.#encodeAs(UTF8MB4_UNICODE_CI, "utf8");
  }

  /** Restores the application's settings. Returns undefined if they were never changed. */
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
