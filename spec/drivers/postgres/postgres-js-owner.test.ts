// A postgres.js instance that the application has configured and also uses for its own queries.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { defineSchema, defineTable, sql } from "../../../lib/index.ts";
import { id, range, refused } from "../../support/fixture.ts";
import { add, liveDatabase, stored } from "../../support/live.ts";
import { postgresJsClients } from "../../support/postgres-js.ts";

/** Each takes a connection from the pool, and returns a function that releases it. */
const holders = {
  async reserve(pool) {
    const reserved = await pool.reserve();
    return () => reserved.release();
  },
  begin: (pool) =>
    new Promise((held) => {
      const ended = pool.begin(() => new Promise((end) => held(() => Promise.all([end(), ended]))));
    }),
};

for (const client of postgresJsClients) {
  describe(client.name, { skip: client.skip }, () => {
    test("the owner's serializers apply only to the owner's values", async (t) => {
      const ddl = "CREATE TABLE file (id int PRIMARY KEY, bytes bytea, name text, doc jsonb)";
      const { url, mapper, admin } = await liveDatabase(t, client, ddl);
      const own = (to) => ({ to, from: [to], serialize: () => "\\x00", parse: () => "garbled" });
      const types = Object.fromEntries([17, 23, 25, 705, 3802].map((oid) => [`t${oid}`, own(oid)]));
      const pool = await client.pool(url, 1, { types });
      const columns = { id, bytes: "blob", name: "text", doc: "json" };
      const db = mapper(client.driver(pool), {}, defineSchema([defineTable({ name: "file", columns })]));
      const bytes = new Uint8Array([9, 0, 92, 255]).subarray(1);
      for (const n of range(3)) {
        const row = { id: n, bytes: n < 3 ? bytes : new Uint8Array(), name: "a", doc: { k: 1 } };
        assert.deepEqual(await db.insert("file", row), row);
      }
      const held = await admin("SELECT encode(bytes, 'hex') AS hex FROM file ORDER BY id");
      assert.deepEqual(
        held.map((row) => row.hex),
        ["005cff", "005cff", ""],
      );
      assert.equal(await db.count("file", { bytes }), 2);
      assert.deepEqual(await db.query(sql`SELECT length(${bytes}) AS n, ${bytes} AS b`), [{ n: 3, b: bytes }]);
      assert.equal((await pool`SELECT length(${Buffer.from("abc")}::bytea)::int2 AS n`)[0].n, 1);
    });

    for (const [how, hold] of Object.entries(holders)) {
      async function held(t, options) {
        const { url, mapper } = await liveDatabase(t, client);
        const pool = await client.pool(url, 1);
        await pool`SELECT 1`;
        const release = await hold(pool);
        return { release, db: mapper(client.driver(pool), options), patient: mapper(client.driver(pool)) };
      }
      const calls = [(db) => db.count("item"), (db) => add(db, 1), (db) => db.transaction((tx) => add(tx, 2))];

      test(`while ${how}() holds the only connection, a call is BUSY and never runs`, async (t) => {
        const { db, patient, release } = await held(t, { waitTimeoutMs: 50 });
        for (const call of calls) await refused(call(db), "BUSY", /waitTimeoutMs/);
        await release();
        await patient.transaction((tx) => add(tx, 3));
        await add(patient, 4);
        assert.deepEqual(await stored(patient), [3, 4]);
      });

      test(`while ${how}() holds the only connection, a call can be aborted, or can wait for its turn`, async (t) => {
        const { db, release } = await held(t, { waitTimeoutMs: 600_000 });
        for (const call of calls) {
          await assert.rejects(call(db.with({ signal: AbortSignal.timeout(20) })), { name: "TimeoutError" });
          const controller = new AbortController();
          const running = call(db.with({ signal: controller.signal }));
          controller.abort();
          await assert.rejects(running, { name: "AbortError" });
        }
        const waiting = add(db, 3);
        await sleep(20);
        await release();
        await waiting;
        assert.deepEqual(await stored(db), [3]);
      });
    }

    test("a write that is aborted while its connection opens never runs, and the connection is used", async (t) => {
      const { url, mapper } = await liveDatabase(t, client);
      const db = mapper(client.driver(await client.pool(url, 1)));
      const controller = new AbortController();
      const running = add(db.with({ signal: controller.signal }), 1);
      setImmediate(() => controller.abort());
      await assert.rejects(running, { name: "AbortError" });
      assert.deepEqual(await stored(db), []);
    });

    test("a statement that has a connection may run for longer than waitTimeoutMs", async (t) => {
      const { url, mapper } = await liveDatabase(t, client);
      const pool = await client.pool(url, 1);
      await mapper(client.driver(pool)).count("item", { id: 1 });
      const db = mapper(client.driver(pool), { waitTimeoutMs: 50 });
      assert.equal((await db.query(sql`SELECT 1 AS n FROM pg_sleep(0.2)`)).length, 1);
    });
  });
}
