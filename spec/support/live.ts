// pg and mysql2 on their servers, with access to the client's pool and to the server's list of sessions.
import { setTimeout as sleep } from "node:timers/promises";
import mysql from "mysql2/promise";
import pg from "pg";
import { mysql2Driver, pgDriver } from "../../lib/drivers/index.ts";
import { createMapper, defineSchema, defineTable, sql } from "../../lib/index.ts";
import { mysqlServer, postgresServer } from "./servers.ts";

/** Polls until `check` returns a truthy value without throwing, and returns that value. */
export async function eventually(check, timeoutMs = 30_000) {
  for (const deadline = Date.now() + timeoutMs; ; await sleep(20)) {
    let cause = null;
    try {
      const result = await check();
      if (result) return result;
    } catch (error) {
      cause = error;
    }
    if (Date.now() > deadline) throw new Error(`Never true: ${check}`, { cause });
  }
}

/** A function whose calls all resolve once there have been `count` of them. */
export function barrier(count) {
  const waiting = [];
  return () =>
    new Promise((resolve) => {
      if (waiting.push(resolve) >= count) for (const wake of waiting) wake();
    });
}

export const items = defineSchema([
  defineTable({
    name: "item",
    columns: { id: { type: "integer", primaryKey: true }, n: { type: "integer", hasDefault: true } },
  }),
]);
export const CREATE_ITEM = "CREATE TABLE item (id integer PRIMARY KEY, n integer NOT NULL DEFAULT 0)";
export const add = (db, id) => db.insert("item", { id });
export const bump = (db, id) => db.updateWhere("item", { id }, { n: sql`n + 1` });
export const stored = async (db) => (await db.all("item", { orderBy: "id" })).map((row) => row.id);

export const pgClient = {
  name: "pg",
  server: postgresServer,
  skip: postgresServer.skip,
  driver: pgDriver,
  pool: (connectionString, max = 4, options = {}) => new pg.Pool({ connectionString, max, ...options }),
  async single(url) {
    const client = new pg.Client(url);
    await client.connect();
    return client;
  },
  borrowed: (pool) => pool.totalCount - pool.idleCount + pool.waitingCount,
  ownId: sql`SELECT pg_backend_pid() AS id`,
  slow: sql`SELECT pg_sleep(60)`,
  sessions: (name) =>
    `SELECT pid AS id, CASE state WHEN 'active' THEN query END AS query FROM pg_stat_activity
     WHERE datname = '${name}' AND backend_type = 'client backend'`,
  kill: (id) => `SELECT pg_terminate_backend(${id})`,
};

export const mysql2Client = {
  name: "mysql2 on MariaDB",
  server: mysqlServer,
  skip: mysqlServer.skip,
  driver: mysql2Driver,
  pool: (uri, connectionLimit = 4, options = {}) => mysql.createPool({ uri, connectionLimit, ...options }),
  single: (url) => mysql.createConnection(url),
  borrowed: ({ pool }) => pool._allConnections.length - pool._freeConnections.length + pool._connectionQueue.length,
  ownId: sql`SELECT CONNECTION_ID() AS id`,
  slow: sql`SELECT SLEEP(60)`,
  sessions: (name) => `SELECT id, info AS query FROM information_schema.processlist WHERE db = '${name}'`,
  kill: (id) => `KILL ${id}`,
};

export const clients = [pgClient, mysql2Client];

/** A new database that holds the `item` table, until the test `t` ends. */
export async function liveDatabase(t, client, ddl = CREATE_ITEM) {
  const { server } = client;
  const { name, url, drop } = await server.newDatabase();
  const mappers = [];
  const sessions = () => server.admin(client.sessions(name));
  t.after(async () => {
    await Promise.allSettled(mappers.map((db) => db.close()));
    await drop();
  });
  await server.admin(ddl, url);
  return {
    name,
    url,
    sessions,
    admin: (text) => server.admin(text, url),
    running: async (pattern) => (await sessions()).filter(({ query }) => pattern.test(query ?? "")).length,
    /** A mapper that is closed when the test ends. */
    mapper(driver, options = {}, schema = items) {
      mappers.push(createMapper(schema, driver, options));
      return mappers.at(-1);
    },
    /** Ends a connection to this database from the server's side. */
    async kill(id) {
      await server.admin(client.kill(id));
      await eventually(async () => !(await sessions()).some((session) => session.id === id));
    },
    idOf: async (db) => (await db.query(client.ownId))[0].id,
  };
}

/** The same, with a mapper `db` on a `pool` of `size` connections. */
export async function livePool(t, client, size = 4, options = {}) {
  const database = await liveDatabase(t, client);
  const pool = client.pool(database.url, size);
  const allReturned = () => eventually(() => client.borrowed(pool) === 0);
  return { ...database, pool, allReturned, db: database.mapper(client.driver(pool), options) };
}
