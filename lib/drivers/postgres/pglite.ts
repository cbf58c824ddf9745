import { PlainmetaError } from "../../errors.ts";
import type { Connection, Driver } from "../../mapper/connection/driver.ts";
import { postgres } from "../../sql/dialects/postgres/postgres.ts";
import { driverOf, type Openable, stateOf } from "../handle.ts";
import { asText, BYTEA, PARSERS } from "./types.ts";

/** The part of `PGlite` that is used. */
export interface PgliteDatabase {
  readonly waitReady?: Promise<void>;
  readonly parsers?: object;
  readonly serializers?: object;
  query(
    sql: string,
    params?: unknown[],
    options?: object,
  ): Promise<{ rows: unknown[]; affectedRows?: number; fields: { name: string }[] }>;
  isInTransaction?(): boolean;
  close(): Promise<void>;
}

/** Overrides each of the instance's parsers or serializers for one query, without changing the instance. */
function overrides<F>(own: object | undefined, replacement: (oid: number) => F | undefined): Record<string, F> {
  const replaced = Object.keys(own ?? {}).map((oid) => [oid, replacement(Number(oid))]);
  return Object.fromEntries(replaced.filter(([, convert]) => convert));
}

function connectionOf(database: PgliteDatabase): Connection {
  let options: object | undefined;
  return {
    async run({ sql, params }) {
      if (params.some((param) => typeof param === "string" && param.startsWith("\uFEFF"))) {
        throw new PlainmetaError("INVALID_VALUE", "PGlite cannot read back text that starts with a byte-order mark.");
      }
      await database.waitReady;
      options ??= {
        rowMode: "array",
        parsers: { ...overrides(database.parsers, () => asText), ...PARSERS },
        serializers: overrides(database.serializers, (oid) => (oid === BYTEA ? undefined : String)),
      };
      const { rows, affectedRows = 0, fields } = await database.query(sql, params, options);
      return { rows: rows as unknown[][], rowCount: affectedRows, columns: fields.map(({ name }) => name) };
    },
    async inTransaction() {
      await database.waitReady;
      if (!database.isInTransaction?.()) return false;
      // A transaction from PGlite's own transaction() blocks other statements, and has ended by the time this one runs.
      await database.query("");
      return database.isInTransaction();
    },
  };
}

/** A driver for PGlite: `pgliteDriver(new PGlite())`. */
export function pgliteDriver(database: Openable<PgliteDatabase>): Driver {
  return driverOf(database, {
    name: "pgliteDriver",
    dialect: postgres,
    method: "describeQuery",
    adapt(handle) {
      const connection = stateOf(handle, () => connectionOf(handle));
      return { acquire: () => connection, close: () => handle.close() };
    },
  });
}
