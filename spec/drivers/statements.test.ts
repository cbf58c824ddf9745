import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { pgDriver } from "../../lib/drivers/index.ts";
import { defineSchema, defineTable, sql } from "../../lib/index.ts";
import { id, range, refused } from "../support/fixture.ts";
import { noPgbouncer, pgbouncer } from "../support/instances.ts";
import { add, bump, eventually, liveDatabase, livePool, mysql2Client, pgClient, stored } from "../support/live.ts";

/** Runs `count` different statements, `times` times each, and checks each result. */
async function distinct(db, count, times = 1) {
  for (const n of range(count)) {
    for (const _ of range(times)) assert.deepEqual(await db.query(sql.raw(`SELECT ${n} AS n`)), [{ n }]);
  }
}

describe("prepared statements on PostgreSQL", { skip: pgClient.skip }, () => {
  const prepared = async (handle) => (await handle.query("SELECT * FROM pg_prepared_statements")).rows;

  test("a statement is prepared once, and then reused", async (t) => {
    const { db, pool } = await livePool(t, pgClient, 1);
    for (const id of range(20)) await db.find("item", id);
    const uses = (await prepared(pool)).map((row) => Number(row.generic_plans) + Number(row.custom_plans));
    assert.deepEqual(uses, [20]);
  });

  test("their number is bounded, inside a long transaction too", async (t) => {
    const { url, mapper } = await liveDatabase(t, pgClient);
    const client = await pgClient.single(url);
    const db = mapper(pgDriver(client));
    const count = async () => (await prepared(client)).length;
    await distinct(db, 600);
    assert.equal(await count(), 251);
    await db.transaction(async (tx) => {
      await distinct(tx, 600, 3);
      assert.ok((await count()) <= 500);
    });
    await db.open();
    assert.ok((await count()) <= 250);
    assert.equal(Object.keys(client.connection.parsedStatements).length, await count());
  });

  test("prepare: false leaves none, even on a client that another driver shares", async (t) => {
    const { url, mapper } = await liveDatabase(t, pgClient);
    const client = await pgClient.single(url);
    mapper(pgDriver(client));
    const db = mapper(pgDriver(client, { prepare: false }));
    await distinct(db, 2, 4);
    await db.transaction((tx) => distinct(tx, 2, 4));
    assert.deepEqual(await prepared(client), []);
  });

  test("calls succeed after DISCARD ALL, in a transaction or not, and statements are prepared again", async (t) => {
    const { db, pool } = await livePool(t, pgClient, 1);
    await add(db, 1);
    const work = async (from) => {
      for (const _ of range(5)) await bump(from, 1);
    };
    for (const inTransaction of [false, true, true, false, false]) {
      await pool.query("DISCARD ALL");
      await (inTransaction ? db.transaction(work) : work(db));
    }
    assert.equal((await prepared(pool)).length, 1);
    assert.equal((await db.find("item", 1)).n, 25);
  });

  test("a timestamp is not shifted once its column gains or loses a time zone", async (t) => {
    const { url, mapper, admin } = await liveDatabase(t, pgClient, "CREATE TABLE event (id integer, at timestamp)");
    const schema = defineSchema([defineTable({ name: "event", columns: { id, at: "timestamp" } })]);
    const pool = pgClient.pool(url, 1, { options: "-c TimeZone=UTC" });
    const db = mapper(pgDriver(pool), {}, schema);
    const row = { id: 1, at: new Date(0) };
    await db.insert("event", row);
    assert.equal((await prepared(pool)).length, 1, "in UTC no shift is possible, so the statement is prepared");
    await pool.query("SET TimeZone = 'Asia/Tokyo'");
    const other = mapper(pgDriver(pgClient.pool(url, 1, { options: "-c TimeZone=America/Lima" })), {}, schema);
    for (const type of ["timestamp", "timestamptz", "timestamp"]) {
      await admin(`TRUNCATE event; ALTER TABLE event ALTER at TYPE ${type}`);
      for (const from of [db, other]) assert.deepEqual(await from.insert("event", row), row);
      for (const from of [db, other]) assert.equal(await from.count("event", { at: row.at }), 2);
    }
  });

  test("a procedure that commits and then fails is not run a second time", async (t) => {
    const { db, admin } = await livePool(t, pgClient, 1);
    await add(db, 1);
    await admin(`CREATE PROCEDURE half(d integer) LANGUAGE plpgsql
      AS 'BEGIN UPDATE item SET n = n + 1; COMMIT; PERFORM 1 / d; END'`);
    await db.exec(sql`CALL half(${1})`);
    await refused(db.exec(sql`CALL half(${0})`), "INVALID_VALUE");
    assert.equal((await db.find("item", 1)).n, 2);
  });
});

describe("prepared statements on MariaDB", { skip: mysql2Client.skip }, () => {
  test("a statement is prepared once, and their number is bounded", async (t) => {
    const { db, pool } = await livePool(t, mysql2Client, 1);
    async function counters() {
      const [rows] = await pool.query("SHOW SESSION STATUS LIKE 'Com_stmt_%'");
      return Object.fromEntries(rows.map((row) => [row.Variable_name.slice("Com_stmt_".length), Number(row.Value)]));
    }
    for (const id of range(20)) await db.find("item", id);
    const first = await counters();
    assert.deepEqual([first.prepare, first.execute], [1, 20]);
    await distinct(db, 400);
    const { prepare, close } = await counters();
    assert.deepEqual([prepare, prepare - close], [401, 100]);
  });
});

describe("PgBouncer in transaction mode", { skip: noPgbouncer }, () => {
  async function pooled(t, options, size = 3) {
    const database = await liveDatabase(t, pgClient);
    const { url } = await pgbouncer(t, database.url, size);
    const pool = pgClient.pool(url, 8);
    return { ...database, pool, db: database.mapper(pgDriver(pool, options)) };
  }

  for (const prepare of [false, true]) {
    test(`every call gets its own result while connections are swapped, with prepare: ${prepare}`, async (t) => {
      const { db, idOf } = await pooled(t, { prepare });
      const backends = new Set();
      async function worker(id) {
        await add(db, id);
        for (const round of range(15)) {
          await bump(db, id);
          await db.transaction((tx) => Promise.all(range(4).map(() => bump(tx, id))));
          await assert.rejects(db.transaction((tx) => bump(tx, id).then(assert.fail)));
          assert.deepEqual(await db.find("item", id), { id, n: round * 5 });
          await distinct(db, 3);
          backends.add(await idOf(db));
        }
      }
      await Promise.all(range(8).map(worker));
      assert.deepEqual([await stored(db), backends.size], [range(8), 3]);
    });
  }

  test("statements do not pile up on the server when prepare is left on", async (t) => {
    const { db, pool } = await pooled(t, {}, 2);
    // Two transactions at once reach both of the pooler's connections.
    const onEach = async () => {
      const clients = await Promise.all(range(2).map(() => pool.connect()));
      const results = await Promise.all(
        clients.map((one) => one.query("BEGIN; SELECT name FROM pg_prepared_statements")),
      );
      for (const one of clients) await one.query("COMMIT").then(() => one.release());
      return results.flatMap(([, { rows }]) => rows).length;
    };
    await onEach();
    for (const _ of range(100)) await db.transaction((tx) => distinct(tx, 1, 3));
    assert.ok((await onEach()) < 30);
  });

  test("an aborted query is cancelled through it", async (t) => {
    const { db, running } = await pooled(t, { prepare: false });
    const controller = new AbortController();
    const rejected = assert.rejects(db.with({ signal: controller.signal }).query(pgClient.slow), {
      name: "AbortError",
    });
    await eventually(() => running(/pg_sleep/));
    controller.abort();
    await rejected;
    await eventually(async () => (await running(/pg_sleep/)) === 0, 5000);
  });
});
