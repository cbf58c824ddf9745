// A target is a driver on a real database. `open()` returns a driver on an empty one, and `end()` cleans up.
// Servers are set far from UTC, and clients get settings that would corrupt values if they leaked in.

import * as drivers from "../../lib/drivers/index.ts";
import { sql } from "../../lib/index.ts";
import { fullOnly } from "./full.ts";
import { noRuntimes, requireRuntime } from "./runtimes.ts";
import { mysqlServer, postgresServer } from "./servers.ts";

const inMemory = (name, open, skip = false) => ({ name, engine: "sqlite", skip, open, end() {} });

export const sqlJs = inMemory("sql.js", async () => {
  const SQL = await (await import("sql.js")).default();
  return drivers.sqlJsDriver(new SQL.Database());
});

export const betterSqlite3 = inMemory(
  "better-sqlite3",
  () => drivers.betterSqlite3Driver(new (requireRuntime("better-sqlite3"))(":memory:").defaultSafeIntegers()),
  noRuntimes,
);

export const nodeSqlite = inMemory("node:sqlite", async () =>
  drivers.nodeSqliteDriver(new (await import("node:sqlite")).DatabaseSync(":memory:")),
);

export const bunSqlite = inMemory("bun:sqlite", async () =>
  drivers.bunSqliteDriver(new (await import("bun:sqlite")).Database(":memory:")),
);

export const EMPTY_POSTGRES = "DROP SCHEMA IF EXISTS other, public CASCADE; CREATE SCHEMA public";

let lite = null;
export const pglite = {
  name: "PGlite",
  engine: "postgres",
  // The `skip` option of the contract's largest cases, which take seconds each on PGlite.
  skipLarge: fullOnly,
  async open() {
    lite ??= new (await import("@electric-sql/pglite")).PGlite({ parsers: { 25: () => "garbled" } });
    await lite.exec(`${EMPTY_POSTGRES}; SET TimeZone = 'Asia/Kathmandu'`);
    return drivers.pgliteDriver(lite);
  },
  end: () => lite?.close(),
};

export function pooled(name, server, makePool, empty, driverOf) {
  let database = null;
  let pool = null;
  return {
    name,
    engine: server.engine,
    skip: server.skip,
    pooled: true,
    async open() {
      database ??= await server.newDatabase();
      await pool?.end();
      await server.admin(empty(database.name), database.url);
      pool = await makePool(database.url);
      return driverOf(pool);
    },
    async end() {
      await pool?.end();
      await database?.drop();
      [pool, database] = [null, null];
    },
  };
}

/** `settings` are the session's, and `options` the pool's. */
export function pgTarget(name, { server = postgresServer, library, settings = [], options } = {}) {
  async function makePool(connectionString) {
    const { Pool } = library ? requireRuntime(library) : (await import("pg")).default;
    const types = { getTypeParser: () => () => "garbled" };
    const flags = ["TimeZone=Asia/Kathmandu", "DateStyle=SQL,DMY", "jit=off", ...settings].map((one) => `-c ${one}`);
    return new Pool({ connectionString, types, options: flags.join(" "), ...options });
  }
  return pooled(name, server, makePool, () => EMPTY_POSTGRES, drivers.pgDriver);
}

export const pg = pgTarget("pg");

export function mysql2Target(name, { server = mysqlServer, library, options, onConnection } = {}) {
  async function makePool(uri) {
    const { createPool } = library ? requireRuntime(`${library}/promise`) : await import("mysql2/promise");
    const harmful = { flags: ["-FOUND_ROWS"], decimalNumbers: true, nestTables: true, typeCast: () => "garbled" };
    const pool = createPool({ uri, ...harmful, ...options });
    pool.pool.on("connection", (core) => {
      core.query("SET time_zone = '+05:45', sql_mode = '', auto_increment_increment = 2");
      onConnection?.(core);
    });
    return pool;
  }
  const empty = (database) => `DROP DATABASE ${database}; CREATE DATABASE ${database}`;
  const { isMysql } = server;
  return { ...pooled(name, server, makePool, empty, drivers.mysql2Driver), isMysql, hidesReturning: isMysql };
}

export const mysql2 = mysql2Target(`mysql2 on ${mysqlServer.name}`);

/** Makes a connection treat its server as MySQL, which has no RETURNING and no SET STATEMENT. */
export function poseAsMysql(core) {
  core._handshakePacket.serverVersion = "8.4.0";
}

export const mysql2AsMysql = {
  ...mysql2Target("mysql2 on MariaDB, taken for MySQL", { onConnection: poseAsMysql }),
  hidesReturning: true,
};

/** Runs statements one by one. */
export async function execAll(db, statements) {
  for (const statement of statements) await db.exec(sql.raw(statement));
}
