import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { pgDriver } from "../../../lib/drivers/index.ts";
import { defineSchema, defineTable, sql } from "../../../lib/index.ts";
import { id, range, refused } from "../../support/fixture.ts";
import { add, bump, liveDatabase, livePool, pgClient, stored } from "../../support/live.ts";

const WIDEN = "ALTER TABLE item ALTER n TYPE bigint";

async function withColumn(t, column, ddl, options = {}) {
  const database = await liveDatabase(t, pgClient, ddl);
  const schema = defineSchema([defineTable({ name: "thing", columns: { id, value: column } })]);
  const pool = pgClient.pool(database.url, 1, options);
  return { ...database, pool, db: database.mapper(pgDriver(pool), {}, schema) };
}

describe("pg", { skip: pgClient.skip }, () => {
  const readThenWrite = async (tx) => {
    const row = await tx.find("item", 1);
    return tx.update("item", { ...row, n: row.n + 1 });
  };

  test("a short transaction uses the statements that earlier ones prepared", async (t) => {
    const { db, pool } = await livePool(t, pgClient, 1);
    await pool.query("INSERT INTO item VALUES (1)");
    for (const _ of range(10)) await db.transaction(readThenWrite);
    const { rows } = await pool.query("SELECT (generic_plans + custom_plans)::int AS uses FROM pg_prepared_statements");
    assert.deepEqual(rows, [{ uses: 10 }, { uses: 10 }]);
  });

  test("a write that is repeated immediately keeps using its prepared statement", async (t) => {
    const { db, pool } = await livePool(t, pgClient, 1);
    await db.transaction(async (tx) => {
      for (const n of range(5)) await add(tx, n);
    });
    const { rows } = await pool.query("SELECT (generic_plans + custom_plans)::int AS uses FROM pg_prepared_statements");
    assert.deepEqual(rows, [{ uses: 5 }]);
  });

  for (const isolation of [undefined, "serializable"]) {
    test(`a transaction survives stale statements, and stays atomic (${isolation ?? "default"})`, async (t) => {
      const { db, pool } = await livePool(t, pgClient, 1);
      await add(db, 1);
      const level = async (tx) => (await tx.query(sql`SHOW transaction_isolation`))[0].transaction_isolation;
      const work = (tx) => readThenWrite(tx).then(() => level(tx));
      for (const change of [WIDEN, "DISCARD ALL", "ALTER TABLE item ALTER n TYPE integer"]) {
        assert.equal(await db.transaction(work, { isolation }), isolation ?? "read committed");
        await pool.query(change);
        await assert.rejects(
          db.transaction((tx) => work(tx).then((seen) => assert.fail(seen)), { isolation }),
          {
            message: isolation ?? "read committed",
          },
        );
      }
      assert.equal((await db.find("item", 1)).n, 3);
    });
  }

  const holdings = {
    "a write": [(tx) => bump(tx, 1), "SELECT n = 1 AS kept FROM item WHERE id = 1"],
    "a row lock": [
      (tx) => tx.find("item", 1, { lock: "update", select: ["id"] }),
      "SELECT pg_current_xact_id_if_assigned() IS NOT NULL AS kept FROM pg_locks WHERE pid = pg_backend_pid() AND mode = 'RowShareLock'",
    ],
    "a lock taken by a fragment": [
      (tx) => tx.count("item", sql`pg_try_advisory_xact_lock(1)`),
      "SELECT true AS kept FROM pg_locks WHERE pid = pg_backend_pid() AND locktype = 'advisory'",
    ],
    "a setting": [(tx) => tx.exec(sql`SET LOCAL app.a = 'b'`), "SELECT current_setting('app.a') = 'b' AS kept"],
  };
  test("a transaction with a write, a lock or a setting is never restarted", async (t) => {
    const { db, pool } = await livePool(t, pgClient, 1);
    await add(db, 1);
    for (const [what, [take, check]] of Object.entries(holdings)) {
      await stored(db);
      await pool.query("DEALLOCATE ALL");
      await db.transaction(async (tx) => {
        await take(tx);
        await stored(tx);
        assert.deepEqual((await tx.query(sql.raw(check)))[0], { kept: true }, what);
      });
    }
  });

  test("a transaction that read from a snapshot is never restarted, even if the default level changed", async (t) => {
    const { db, pool, admin } = await livePool(t, pgClient, 1);
    await db.transaction(stored);
    const rereads = async (tx) => {
      const count = await tx.count("item");
      await admin(`INSERT INTO item (id) VALUES (${count + 1})`);
      return (await stored(tx)).length - count;
    };
    await pool.query("SET default_transaction_isolation = 'repeatable read'; DEALLOCATE ALL");
    await refused(db.transaction(rereads), "DATABASE_ERROR", /26000/);
    await stored(db);
    await pool.query("DEALLOCATE ALL");
    assert.equal(await db.transaction(rereads), 0);
  });

  test("statements recover from an enum that was replaced", async (t) => {
    const ddl = "CREATE TYPE mood AS ENUM ('a'); CREATE TABLE thing (id integer PRIMARY KEY, value mood)";
    const { db, admin } = await withColumn(t, { type: "text", values: ["a", "b"] }, ddl);
    let next = 0;
    const work = async (from) => {
      await from.insert("thing", { id: ++next, value: "a" });
      assert.equal(await from.count("thing", { value: "a" }), next);
    };
    await work(db);
    for (const call of [() => work(db), () => db.transaction(work)]) {
      await admin(`ALTER TYPE mood RENAME TO old; CREATE TYPE mood AS ENUM ('a', 'b');
        ALTER TABLE thing ALTER value TYPE mood USING value::text::mood; DROP TYPE old`);
      await call();
      await work(db);
    }
  });

  test("a float is not rounded in a transaction once its column is a double", async (t) => {
    const { db, admin } = await withColumn(t, "real", "CREATE TABLE thing (id integer PRIMARY KEY, value real)");
    await db.insert("thing", { id: 1, value: 0 });
    const set = (from) => from.updateWhere("thing", { id: 1 }, { value: 0.1 });
    await set(db);
    await admin("ALTER TABLE thing ALTER value TYPE float8");
    await db.transaction(set);
    assert.deepEqual(await admin("SELECT value FROM thing"), [{ value: 0.1 }]);
  });

  test("bytes are intact with binary: true, which the owner's queries keep", async (t) => {
    const ddl = "CREATE TABLE thing (id integer PRIMARY KEY, value bytea)";
    const { db, pool } = await withColumn(t, "blob", ddl, { binary: true });
    const row = { id: 1, value: Uint8Array.of(0, 200, 255) };
    assert.deepEqual(await db.insert("thing", row), row);
    assert.equal((await pool.query("SELECT $1::int", [1])).fields[0].format, "binary");
  });

  test("a client that is marked as pg-native's is refused by name", async (t) => {
    const { db, pool } = await livePool(t, pgClient, 1);
    pool.on("connect", (client) => Object.assign(client, { native: {} }));
    await refused(db.count("item"), "CONNECTION_FAILED", /pg-native/);
  });
});
