// What the contract suite does not cover for postgres.js: its pool, its statement cache and lost connections.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { postgresJsDriver } from "../../../lib/drivers/index.ts";
import { defineSchema, defineTable, sql } from "../../../lib/index.ts";
import { id, range, refused } from "../../support/fixture.ts";
import { noPgbouncer, pgbouncer } from "../../support/instances.ts";
import { add, bump, eventually, liveDatabase, stored } from "../../support/live.ts";
import { postgresJsClients } from "../../support/postgres-js.ts";

for (const client of postgresJsClients) {
  describe(client.name, { skip: client.skip }, () => {
    async function live(t, size, { settings, ...options } = {}) {
      const database = await liveDatabase(t, client);
      const pool = await client.pool(database.url, size, settings);
      return { ...database, pool, db: database.mapper(postgresJsDriver(pool), options) };
    }

    test("JSON is encoded once, and the instance's own queries are unaffected", async (t) => {
      const { url, mapper, admin } = await liveDatabase(t, client, "CREATE TABLE doc (id int, a jsonb, b json)");
      const pool = await client.pool(url);
      const schema = defineSchema([defineTable({ name: "doc", columns: { id, a: "json", b: "json" } })]);
      const db = mapper(postgresJsDriver(pool), {}, schema);
      const values = [{ k: 1 }, [1], "text", 5, true];
      for (const [n, value] of values.entries()) await db.insert("doc", { id: n, a: value, b: value });
      await db.exec(sql`INSERT INTO doc VALUES (9, ${'{"k":1}'}, ${'{"k":1}'})`);
      assert.deepEqual(
        await admin("SELECT jsonb_typeof(a) AS a, json_typeof(b) AS b FROM doc ORDER BY id"),
        ["object", "array", "string", "number", "boolean", "object"].map((kind) => ({ a: kind, b: kind })),
      );
      assert.deepEqual([...(await pool`SELECT a FROM doc WHERE id = 0`)], [{ a: { k: 1 } }]);
    });

    test("a function may open the instance, and a transaction's sql is refused", async (t) => {
      const { url, mapper, pool } = await live(t);
      await add(mapper(postgresJsDriver(() => client.pool(url))), 1);
      await pool.begin((inner) => refused(() => postgresJsDriver(inner), "CONNECTION_FAILED", /reserve\(\)/));
    });

    test("a transform of names never renames what the mapper reads", async (t) => {
      const { db } = await live(t, 1, { settings: { transform: { column: { from: (name) => `${name}_` } } } });
      assert.deepEqual(await add(db, 1), { id: 1, n: 0 });
      const own = db.query(sql`SELECT n FROM item`);
      if (client.version === 3) await refused(own, "INVALID_QUERY", /transform\.column/);
      else assert.deepEqual(await own, [{ n: 0 }]);
    });

    test("a call that can get no connection is an error, not a hang", async (t) => {
      const { db } = await live(t, 1, { waitTimeoutMs: 200 });
      await refused(
        db.transaction(() => add(db, 1)),
        "BUSY",
      );
      await add(db, 2);
      assert.deepEqual(await stored(db), [2]);
    });

    test("a write that could not connect is known not to be stored", async (t) => {
      const { url, mapper } = await liveDatabase(t, client);
      const db = mapper(postgresJsDriver(await client.pool(`${url}_absent`)));
      for (const attempt of [() => add(db, 1), () => db.transaction((tx) => add(tx, 1))])
        assert.equal((await refused(attempt, "CONNECTION_FAILED", /absent/)).commitUnknown, undefined);
    });

    test("a transaction whose connection is killed while idle fails, and the pool still works", async (t) => {
      const { db, kill, idOf } = await live(t, 1);
      const attempt = db.transaction(async (tx) => {
        await add(tx, 1);
        await kill(await idOf(tx));
        await add(tx, 2);
      });
      assert.equal((await refused(attempt, "CONNECTION_FAILED")).commitUnknown, undefined);
      await eventually(() => add(db, 3));
      assert.deepEqual(await stored(db), [3]);
    });

    test("an aborted query is cancelled on the server, in a transaction or not", async (t) => {
      const { db, running } = await live(t, 1);
      const slow = (from) => from.query(client.slow);
      for (const call of [slow, (from) => from.transaction(slow)]) {
        const controller = new AbortController();
        const rejected = assert.rejects(call(db.with({ signal: controller.signal })), { name: "AbortError" });
        await eventually(() => running(/pg_sleep/));
        controller.abort();
        await rejected;
        assert.deepEqual([await running(/pg_sleep/), await stored(db)], [0, []]);
      }
    });

    test("statements are prepared up to a limit, and a stale one is replaced", async (t) => {
      const { db, pool, admin } = await live(t, 1);
      const runs = async () =>
        (await pool.unsafe("SELECT max(generic_plans + custom_plans)::int AS n FROM pg_prepared_statements"))[0].n;
      await add(db, 1);
      for (const _ of range(3)) await db.find("item", 1);
      assert.equal(await runs(), 3);

      await admin("ALTER TABLE item ALTER n TYPE bigint");
      const big = { id: 1, n: 2 ** 40 };
      for (const _ of range(2)) assert.deepEqual(await db.transaction((tx) => tx.update("item", big)), big);
      for (const _ of range(9)) assert.deepEqual(await db.find("item", 1), big);
      assert.ok((await runs()) >= 8);

      for (const n of range(1100)) await db.query(sql.raw(`SELECT ${n}`));
      assert.ok((await pool.unsafe("SELECT 1 FROM pg_prepared_statements")).length < 1010);
    });

    test("every call gets its own result through PgBouncer", { skip: noPgbouncer }, async (t) => {
      const database = await liveDatabase(t, client);
      const { url } = await pgbouncer(t, database.url, 3);
      const db = database.mapper(postgresJsDriver(await client.pool(url, 8, { prepare: false })));
      const backends = new Set();
      async function worker(n) {
        await add(db, n);
        for (const round of range(10)) {
          await bump(db, n);
          await db.transaction((tx) => Promise.all(range(4).map(() => bump(tx, n))));
          await assert.rejects(db.transaction((tx) => bump(tx, n).then(assert.fail)));
          assert.deepEqual(await db.find("item", n), { id: n, n: round * 5 });
          backends.add(await database.idOf(db));
        }
      }
      await Promise.all(range(8).map(worker));
      assert.deepEqual([await stored(db), backends.size], [range(8), 3]);
      await db.close();
    });
  });
}
