import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { createPool } from "mysql2";
import pg from "pg";
import initSqlJs from "sql.js";
import * as drivers from "../../lib/drivers/index.ts";
import { createMapper, sql } from "../../lib/index.ts";
import { range, refused } from "../support/fixture.ts";
import {
  add,
  bump,
  CREATE_ITEM,
  clients,
  eventually,
  items,
  liveDatabase,
  livePool,
  mysql2Client,
  pgClient,
  stored,
} from "../support/live.ts";
import { relay } from "../support/relay.ts";

const boom = new Error("boom");
const SQL = await initSqlJs();

test("each adapter refuses a handle of the wrong kind, by name", async () => {
  for (const [name, adapter] of Object.entries(drivers)) {
    await refused(() => adapter({}), "CONNECTION_FAILED", new RegExp(`^${name} needs`));
    await refused(
      createMapper(
        items,
        adapter(() => undefined),
      ).open(),
      "CONNECTION_FAILED",
      /needs a handle/,
    );
  }
});

test("a function that opens the handle runs on first use, once for concurrent callers, and again after a failure", async () => {
  let opened = 0;
  const open = async () => (++opened === 1 ? Promise.reject(boom) : new SQL.Database().run(CREATE_ITEM));
  const db = createMapper(items, drivers.sqlJsDriver(open));
  await sleep(0);
  assert.equal(opened, 0);
  assert.equal((await refused(db.open(), "CONNECTION_FAILED", /boom/)).cause, boom);
  await Promise.all(range(5).map((id) => add(db, id)));
  assert.deepEqual([opened, await stored(db)], [2, range(5)]);
});

test("closing a mapper that was never used opens nothing", async () => {
  const db = createMapper(items, drivers.sqlJsDriver(assert.fail));
  await db.close();
  await refused(db.open(), "CONNECTION_FAILED", /mapper is closed/);
});

test("health reports every kind of failure, and never throws", async () => {
  const handle = new SQL.Database();
  const db = createMapper(items, drivers.sqlJsDriver(handle));
  const { healthy, latencyMs, error } = await db.health();
  assert.deepEqual([healthy, latencyMs >= 0, error], [true, true, undefined]);
  assert.equal((await db.transaction((tx) => tx.health())).healthy, true);

  const ended = await db.transaction((tx) => tx);
  handle.close();
  const closed = createMapper(items, drivers.sqlJsDriver(new SQL.Database()));
  await closed.close();
  const failing = createMapper(items, drivers.sqlJsDriver(assert.fail));
  const stuck = createMapper(
    items,
    drivers.sqlJsDriver(() => new Promise(() => {})),
    { waitTimeoutMs: 20 },
  );
  for (const mapper of [ended, db, closed, failing, stuck, stuck.with({ signal: AbortSignal.abort() })]) {
    const health = await mapper.health();
    assert.deepEqual([health.healthy, health.error instanceof Error], [false, true]);
  }
});

for (const client of clients) {
  describe(client.name, { skip: client.skip }, () => {
    test("calls on a single connection are queued, even from different drivers", async (t) => {
      const { url, mapper } = await liveDatabase(t, client);
      const handle = await client.single(url);
      const [db, other] = range(2).map(() => mapper(client.driver(handle)));
      const failing = async (tx) => {
        await add(tx, 1);
        await sleep(20);
        throw boom;
      };
      await Promise.allSettled([
        db.transaction(failing),
        bump(other, 9),
        other.transaction((tx) => add(tx, 2)),
        add(db, 3),
      ]);
      assert.deepEqual(await stored(db), [2, 3]);
    });

    test("a write on a dead single connection fails without commitUnknown", async (t) => {
      const { url, mapper, kill, idOf } = await liveDatabase(t, client);
      const db = mapper(client.driver(await client.single(url)));
      await kill(await idOf(db));
      assert.equal((await refused(bump(db, 1), "CONNECTION_FAILED")).commitUnknown, undefined);
      await db.close();
    });

    test("a function that opens the handle replaces a single connection, however it died", async (t) => {
      const { url, mapper, kill, idOf } = await liveDatabase(t, client);
      const network = await relay(t, url);
      const db = mapper(client.driver(() => client.single(network.url)));
      const seen = new Set();
      const current = async () => [...seen.add(await idOf(db))].at(-1);
      await kill(await current());
      const id = await current();
      await Promise.all([refused(db.query(client.slow), "CONNECTION_FAILED").then(current), kill(id)]);
      network.loseAnswerTo("COUNT");
      await refused(db.count("item"), "CONNECTION_FAILED");
      await current();
      assert.equal(seen.size, 4);
    });

    for (const kind of ["pool", "single"]) {
      test(`close lets running calls finish, then ends every connection (${kind})`, async (t) => {
        const { url, mapper, sessions, admin } = await liveDatabase(t, client);
        const driver = client.driver(() => client[kind](url));
        const [db, other] = [mapper(driver), mapper(driver)];
        const running = range(6).map((id) => db.transaction((tx) => sleep(10).then(() => add(tx, id))));
        const closing = db.close();
        await refused(db.count("item"), "CONNECTION_FAILED", /closed/);
        await Promise.all([...running, closing, db.close()]);
        await refused(other.count("item"), "CONNECTION_FAILED", /closed/);
        await other.close();
        await eventually(async () => (await sessions()).length === 0);
        assert.equal((await admin("SELECT * FROM item")).length, 6);
      });
    }

    test("close accepts a pool that its owner has ended", async (t) => {
      const { db, pool } = await livePool(t, client);
      await db.open();
      await pool.end();
      await refused(db.count("item"), "CONNECTION_FAILED");
      await db.close();
    });

    test("close awaited inside a transaction does not hang, and nothing is half stored", async (t) => {
      const { db, pool, mapper, admin } = await livePool(t, client);
      await db.open();
      const impatient = mapper(client.driver(pool), { waitTimeoutMs: 200 });
      await assert.rejects(impatient.transaction((tx) => add(tx, 1).then(() => impatient.close())));
      assert.deepEqual(await admin("SELECT * FROM item"), []);
    });
  });
}

describe("pg", { skip: pgClient.skip }, () => {
  test("a Client that is not connected is refused, not waited for", async () => {
    const db = createMapper(items, drivers.pgDriver(new pg.Client(pgClient.server.url)));
    await refused(db.open(), "CONNECTION_FAILED", /connect\(\)/);
  });

  test("the pool's parsers, options and session are left as they were", async (t) => {
    const { url, mapper } = await liveDatabase(t, pgClient);
    const types = { getTypeParser: () => (text) => `<${text}>` };
    const pool = pgClient.pool(url, 1, { types, options: "-c TimeZone=Asia/Tokyo" });
    const state = async () => [
      (await pool.query("SELECT pg_backend_pid(), name, setting FROM pg_settings")).rows,
      { ...pool.options },
      [20, 1082, 1184].map((oid) => pg.types.getTypeParser(oid)),
    ];
    const before = await state();
    const db = mapper(drivers.pgDriver(pool));
    await db.transaction((tx) => add(tx, 1), { isolation: "serializable" });
    assert.deepEqual(await db.transaction(stored, { readOnly: true }), [1]);
    assert.deepEqual(await state(), before);
  });

  test("a missing parameter fails the statement and keeps the connection", async (t) => {
    const { db, idOf } = await livePool(t, pgClient, 1);
    const id = await idOf(db);
    await refused(db.exec(sql`DELETE FROM item WHERE id = $1`), "DATABASE_ERROR", /08P01/);
    assert.equal(await idOf(db), id);
  });
});

describe("mysql2 on MariaDB", { skip: mysql2Client.skip }, () => {
  const SETTINGS = "SELECT CONNECTION_ID(), @@time_zone, @@sql_mode, @@autocommit, @@tx_isolation, @@in_transaction";
  const zoneOf = async (db) => (await db.query(sql`SELECT TIMESTAMPDIFF(HOUR, UTC_TIMESTAMP(), NOW()) AS h`))[0].h;

  for (const kind of ["pool", "single"]) {
    test(`the session is left as its owner last set it (${kind})`, async (t) => {
      const { url, mapper, admin } = await liveDatabase(t, mysql2Client);
      const handle = await mysql2Client[kind](url, 1);
      const db = mapper(drivers.mysql2Driver(handle));
      const settings = [
        "time_zone = '+05:00', sql_mode = '', autocommit = 0",
        "time_zone = '-03:00', sql_mode = 'ANSI'",
      ];
      for (const [id, setting] of settings.entries()) {
        await handle.query(`SET ${setting}`);
        const [before] = await handle.query(SETTINGS);
        await db.transaction((tx) => add(tx, id), { isolation: "serializable" });
        await refused(
          bump(db, id).then(() => db.update("item", { id, n: 2 ** 40 })),
          "INVALID_VALUE",
        );
        assert.equal(await zoneOf(db), 0);
        assert.deepEqual((await handle.query(SETTINGS))[0], before);
      }
      assert.equal((await admin("SELECT * FROM item WHERE n = 1")).length, 2);
    });
  }

  test("a time zone that is set through the mapper does not shift the mapper's own values", async (t) => {
    const { db } = await livePool(t, mysql2Client, 1);
    await db.exec(sql`SET time_zone = '+05:00'`);
    assert.equal(await zoneOf(db), 0);
  });

  test("a pool that resets each connection on release works too", async (t) => {
    const { url, mapper } = await liveDatabase(t, mysql2Client);
    const db = mapper(drivers.mysql2Driver(mysql2Client.pool(url, 1, { resetOnRelease: true })));
    for (const id of range(3)) await add(db, id);
    assert.deepEqual(await stored(db), range(3));
  });

  test("a pool from the callback API works too", async (t) => {
    const { url, mapper } = await liveDatabase(t, mysql2Client);
    assert.deepEqual(await add(mapper(drivers.mysql2Driver(createPool(url))), 1), { id: 1, n: 0 });
  });

  test("a statement that the server cannot prepare still runs", async (t) => {
    const { db } = await livePool(t, mysql2Client, 1);
    await db.exec(sql`PREPARE own FROM 'INSERT INTO item (id) VALUES (1)'`);
    await db.exec(sql`EXECUTE own`);
    assert.deepEqual(await stored(db), [1]);
  });
});
