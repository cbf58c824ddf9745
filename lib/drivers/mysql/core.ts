// The parts of mysql2's callback API that are used, and how to ask it for exact values.
import type { Statement } from "../../mapper/connection/driver.ts";
import type { Socket } from "../socket-watch.ts";

export interface Header {
  affectedRows: number;
  insertId: number | string;
  serverStatus: number;
  info?: string;
}

export type Rows = unknown[][];
export type Fields = { name: string; columnType: number }[];
export type Answer = [result: Rows | Header, fields?: Fields];
type Callback = (error: unknown, result: Rows | Header, fields?: Fields) => void;

export interface Config {
  charsetNumber: number;
  readonly typeCast?: unknown;
  readonly decimalNumbers?: boolean;
  readonly bigNumberStrings?: boolean;
  readonly namedPlaceholders?: boolean;
  readonly stream?: Socket | ((options: object) => Socket);
}

/** mysql2's own connection, inside the promise wrapper. */
export interface CoreConnection {
  readonly threadId: number;
  readonly stream: Socket;
  readonly _handshakePacket?: { serverVersion: string };
  /** When a pool made the connection, or last got it back. */
  readonly lastActiveTime?: number;
  config: Config;
  clientEncoding: string;
  addCommand(command: { sql?: string }): unknown;
  query(options: object, callback: Callback): unknown;
  execute(options: object, values: readonly unknown[], callback: Callback): unknown;
  unprepare(options: object): unknown;
  on(event: string, listener: () => void): unknown;
  end(callback?: () => void): void;
  destroy(): void;
  release(): void;
}

interface CastField {
  readonly type: string;
  string(encoding: string): string | null;
}

/** Older versions read decimals and JSON as the pool says, whatever a statement asks for. */
function asSent(field: CastField, next: () => unknown): unknown {
  return field.type === "NEWDECIMAL" || field.type === "JSON" ? field.string("utf8") : next();
}

/**
 * These hold for our statements whatever options the user gave the pool. mysql2 copies them for each call, and calls
 * `typeCast` for each value, so the builder's statements go without those that would change nothing.
 */
export function optionsFor({ config }: CoreConnection, sql: string, expect?: Statement["expect"]): object {
  const options = {
    sql,
    rowsAsArray: true,
    nestTables: false,
    supportBigNumbers: true,
    dateStrings: true,
    jsonStrings: true,
  };
  const unusual =
    config.typeCast !== true || config.decimalNumbers || config.bigNumberStrings || config.namedPlaceholders;
  if (!unusual && expect !== "any") return options;
  return { ...options, namedPlaceholders: false, bigNumberStrings: false, decimalNumbers: false, typeCast: asSent };
}

/** Runs a statement without preparing it. */
export function query(core: CoreConnection, sql: string): Promise<Answer> {
  return new Promise((resolve, reject) =>
    core.query(optionsFor(core, sql), (error, result, fields) => (error ? reject(error) : resolve([result, fields]))),
  );
}

export const copyOf = (config: Config): Config => Object.assign(Object.create(Object.getPrototypeOf(config)), config);
