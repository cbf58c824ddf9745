import { PlainmetaError } from "../../errors.ts";
import { control, type RunResult, type Statement } from "../../mapper/connection/driver.ts";
import { CANCEL_TIMEOUT_MS, type Socket, SocketWatch, underTls } from "../socket-watch.ts";
import { type PostgresResult, PostgresStatements, type PrepareOptions } from "./statements.ts";
import { asText, PARSERS } from "./types.ts";

const types = { getTypeParser: (oid: number) => PARSERS[oid] ?? asText };
const RETURNS_NO_ROWS = /^(BEGIN|COMMIT|ROLLBACK|SAVEPOINT|RELEASE)/;
const UNPREPARED: PrepareOptions = { prepare: false, exclusive: false };

interface PgResult {
  command: string | null;
  rowCount: number | null;
  rows: unknown[][];
  fields: { name: string }[];
}

/** pg's protocol-level connection. A cancel request is sent on a new one. */
interface Wire {
  parsedStatements: Record<string, string>;
  stream: Socket;
  connect(portOrPath: number | string, host?: string): void;
  cancel(processID: number, secretKey: number): void;
  on(event: string, listener: (message: Record<string, string>) => void): void;
  prependListener: Wire["on"];
}

export interface PgClient {
  query(config: object | string, values: readonly unknown[]): Promise<PgResult>;
  on(event: string, listener: () => void): unknown;
  end(): Promise<void>;
  release(destroy: boolean): void;
  /** pg-native has `native` instead. */
  connection?: Wire;
  native?: object;
  binary?: boolean;
  readyForQuery?: boolean;
  host: string;
  port: number;
  processID: number;
  secretKey: number;
}

/** One pg client: its statements, whether it is in a transaction, and how to cancel what it runs. */
export class PgConnection {
  readonly socketWatch: SocketWatch;
  readonly #client: PgClient;
  readonly #statements: PostgresStatements;
  /** Whether the server's last answer came from inside a transaction. Undefined until one has been seen. */
  #inTransaction: boolean | undefined;

  constructor(client: PgClient) {
    this.#client = client;
    this.socketWatch = new SocketWatch(client);
    this.#statements = new PostgresStatements({
      query: (statement, name) => this.#query(statement, name),
      deallocate: (name) => this.#deallocate(name),
    });
    client.connection?.on("parameterStatus", ({ parameterName, parameterValue }) => {
      if (parameterName === "TimeZone") this.#statements.setZone(parameterValue);
    });
    // This must run before the client's own listener, which resolves the statement.
    client.connection?.prependListener("readyForQuery", ({ status }) => {
      this.#inTransaction = status !== "I";
    });
  }

  async run(statement: Statement, inTransaction: boolean, prepareOptions: PrepareOptions): Promise<RunResult> {
    if (this.#client.native) {
      const message = "pgDriver cannot use pg-native, which corrupts bytes. Pass pg's own Pool or Client.";
      throw new PlainmetaError("CONNECTION_FAILED", message);
    }
    this.socketWatch.start();
    try {
      // Inside the application's own transaction a stale statement could not be resent, so none is prepared there.
      const joined =
        !inTransaction && !prepareOptions.exclusive && (this.#inTransaction || this.#client.readyForQuery === false);
      return await this.#statements.run(statement, inTransaction || joined, joined ? UNPREPARED : prepareOptions);
    } catch (error) {
      // The socket closes a moment later, by when the next call may have been given this client.
      if ((error as { severity?: string }).severity === "FATAL") this.socketWatch.lost ??= error as Error;
      throw error;
    } finally {
      this.socketWatch.finish();
    }
  }

  async inTransaction(): Promise<boolean> {
    // An empty statement waits behind any that the application has sent, and succeeds even in an aborted transaction.
    if (this.#inTransaction === undefined || this.#client.readyForQuery === false)
      await this.run(control(""), false, UNPREPARED);
    return this.#inTransaction === true;
  }

  #query({ sql, params, expect }: Statement, name?: string): Promise<PostgresResult> {
    const client = this.#client;
    const { binary } = client;
    const isUserSql = expect === "any";
    // pg copies a query's options slowly, so only those that are needed are set.
    const config: Record<string, unknown> = { text: sql, rowMode: "array", types };
    if (name) config.name = name;
    // The extended protocol refuses a second statement, as every other driver does.
    if (isUserSql) config.queryMode = "extended";
    // With `binary`, pg corrupts bytes by decoding them as UTF-8. A query cannot override that option, but pg reads it
    // only while the query is being queued.
    client.binary = false;
    const answer = client.query(expect === "control" && RETURNS_NO_ROWS.test(sql) ? sql : config, params);
    client.binary = binary;
    return answer.then(({ command, rows, rowCount, fields }) => ({
      command,
      rows,
      rowCount: rowCount ?? 0,
      columns: isUserSql ? fields.map((field) => field.name) : undefined,
    }));
  }

  async #deallocate(name: string): Promise<void> {
    const parsed = this.#client.connection?.parsedStatements;
    // A statement that failed to parse was never stored.
    if (parsed && !parsed[name]) return;
    delete parsed?.[name];
    await this.#query(control(`DEALLOCATE ${name}`));
  }

  /**
   * Sends the protocol's cancel request, which needs no login and no free connection, and which poolers forward.
   * `stream` is the pool's option of that name. A single client does not keep that option.
   */
  cancel(stream?: unknown): Promise<void> | undefined {
    const { connection, host, port, processID, secretKey } = this.#client;
    if (!connection) return undefined;
    const tunnel = typeof stream === "function" ? stream : undefined;
    const wire = new (connection.constructor as new (config: object) => Wire)({ stream: tunnel });
    const live = underTls(connection.stream);
    // If the open socket is a custom stream, such as a tunnel, then `host` may be another machine or may not exist.
    const sameRoute = tunnel ? wire.stream !== live : wire.stream.connect === live.connect;
    if (!sameRoute) return undefined;
    this.socketWatch.destroyUnlessFinished(connection.stream);
    return new Promise((resolve) => {
      const done = (): void => {
        clearTimeout(timer);
        wire.stream.destroy();
        resolve();
      };
      const timer = setTimeout(done, CANCEL_TIMEOUT_MS);
      wire.on("connect", () => wire.cancel(processID, secretKey));
      wire.on("error", done);
      wire.on("end", done);
      if (host.startsWith("/")) wire.connect(`${host}/.s.PGSQL.${port}`);
      else wire.connect(port, host);
    });
  }
}
