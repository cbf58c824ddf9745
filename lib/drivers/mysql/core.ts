// The parts of mysql2's callback API that are used, and how to ask it for exact values.
import type { Statement } from "../../mapper/connection/driver.ts";
import type { Socket } from "../socket-watch.ts";

export interface ResultHeader {
  affectedRows: number;
  insertId: number | string;
  serverStatus: number;
  info?: string;
}

export type ArrayRows = unknown[][];
export type Fields = { name: string; columnType: number }[];
export type Answer = [result: ArrayRows | ResultHeader, fields?: Fields];
type Callback = (error: unknown, result: ArrayRows | ResultHeader, fields?: Fields) => void;

export interface Config {
  charsetNumber: number;
  readonly clientFlags?: number;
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
  /** When the pool created the connection, or when it was last released. */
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

/** Reads decimals and JSON as text. Older versions follow the pool's options for them, and ignore the statement's. */
function asSent(field: CastField, next: () => unknown): unknown {
  return field.type === "NEWDECIMAL" || field.type === "JSON" ? field.string("utf8") : next();
}

/**
 * Returns query options that override those of the user's pool. mysql2 copies them for each call and calls `typeCast`
 * for each value, so for the builder's statements, options that would change nothing are left out.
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
