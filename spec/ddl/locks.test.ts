// How ensureTables waits for locks that other sessions hold.
import assert from "node:assert/strict";
import { join } from "node:path";
import { describe, test } from "node:test";
import { ensureTables } from "../../lib/ddl/index.ts";
import { inLockedTransaction, openDatabase, underNamedLock } from "../../lib/ddl/locking.ts";
import { betterSqlite3Driver } from "../../lib/drivers/index.ts";
import { createMapper, sql } from "../../lib/index.ts";
import { id, nullable, range, refused } from "../support/fixture.ts";
import { fullOnly } from "../support/full.ts";
import { noPgbouncer, pgbouncer } from "../support/instances.ts";
import { clients, eventually, liveDatabase, pgClient } from "../support/live.ts";
import { scratch } from "../support/package.ts";
import { noRuntimes, requireRuntime } from "../support/runtimes.ts";
import { sqlJs } from "../support/targets.ts";
import { schemaOf } from "./helpers.ts";

const item = { name: "item", columns: { id, n: { type: "integer", default: 0 }, memo: nullable("text") } };
const other = { name: "other", columns: { id } };
const IMPATIENT = { lockTimeoutMs: 20, waitTimeoutMs: 100 };

async function setUp(t, client) {
  const live = await liveDatabase(t, client);
  const connect = (size = 2) => {
    const driver = client.driver(client.pool(live.url, size));
    return { driver, db: live.mapper(driver) };
  };
  return { live, connect };
}

for (const client of clients) {
  const isPostgres = client === pgClient;
  const TIMEOUTS = sql.raw(
    isPostgres ? "SHOW lock_timeout" : "SELECT @@lock_wait_timeout AS a, @@innodb_lock_wait_timeout AS b",
  );

  describe(client.name, { skip: client.skip }, () => {
    test("while a transaction holds the table, other queries get through, and the column is added after it", async (t) => {
      const { live, connect } = await setUp(t, client);
      const [holder, reader, starter] = [connect(), connect(), connect()];
      let ensured = null;
      await holder.db.transaction(async (tx) => {
        await tx.count("item");
        ensured = ensureTables(schemaOf(other, item), starter.driver, { lockTimeoutMs: 1000 });
        await eventually(() => live.running(/^ALTER TABLE/));
        // This query is behind the ALTER in the queue, so it ends only if the ALTER gives way.
        assert.equal(await reader.db.count("item"), 0);
      });
      const ran = await ensured;
      assert.deepEqual(
        ran.map((statement) => statement.slice(0, 6)),
        ["CREATE", "ALTER "],
      );
    });

    test("it throws BUSY after waitTimeoutMs, and leaves the connection's settings as they were", async (t) => {
      const { connect } = await setUp(t, client);
      const [holder, { driver, db }] = [connect(), connect(1)];
      const before = await db.query(TIMEOUTS);
      await holder.db.transaction(async (tx) => {
        await tx.count("item");
        await refused(ensureTables(schemaOf(item), driver, IMPATIENT), "BUSY", /100 ms \(waitTimeoutMs\)/);
      });
      assert.deepEqual(await db.query(TIMEOUTS), before);
      assert.equal((await ensureTables(schemaOf(item), driver)).length, 1);
      assert.deepEqual(await db.query(TIMEOUTS), before);
    });

    test("it waits for another process that is changing tables, but only if it has something to do", async (t) => {
      const { connect } = await setUp(t, client);
      const [first, second] = [connect(), connect()];
      await ensureTables(schemaOf(other), first.driver);
      await (isPostgres ? inLockedTransaction : underNamedLock)(openDatabase(first.driver, "the test"), async () => {
        assert.deepEqual(await ensureTables(schemaOf(other), second.driver, IMPATIENT), []);
        await refused(ensureTables(schemaOf(item), second.driver, IMPATIENT), "BUSY", /Another process/);
      });
    });
  });
}

test("on PostgreSQL, the caller's own transaction keeps its lock_timeout", { skip: pgClient.skip }, async (t) => {
  const live = await liveDatabase(t, pgClient);
  const connection = await pgClient.single(live.url);
  const driver = pgClient.driver(connection);
  live.mapper(driver);
  await connection.query("BEGIN; SET LOCAL lock_timeout = '7s'");
  assert.equal((await ensureTables(schemaOf(item), driver)).length, 1);
  assert.deepEqual((await connection.query("SHOW lock_timeout")).rows, [{ lock_timeout: "7s" }]);
  await connection.query("ROLLBACK");
});

test("behind PgBouncer, one of several runs does the work, and no lock or setting stays", {
  skip: fullOnly || noPgbouncer,
}, async (t) => {
  const live = await liveDatabase(t, pgClient);
  const { url } = await pgbouncer(t, live.url, 2);
  const drivers = range(4).map(() => pgClient.driver(pgClient.pool(url, 1)));
  const [db] = drivers.map((driver) => live.mapper(driver));
  const runs = await Promise.all(drivers.map((driver) => ensureTables(schemaOf(item), driver)));
  assert.equal(runs.flat().length, 1);
  const state = sql`SELECT current_setting('lock_timeout') AS timeout, count(*)::int AS locks FROM pg_locks
    WHERE locktype = 'advisory' AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`;
  for (const _ of range(2)) assert.deepEqual(await db.query(state), [{ timeout: "0", locks: 0 }]);
});

test("on SQLite, it throws BUSY while another connection is writing", { skip: noRuntimes }, async (t) => {
  const path = join(scratch(), "locked.sqlite");
  const [writer, starter] = range(2).map(() =>
    betterSqlite3Driver(new (requireRuntime("better-sqlite3"))(path, { timeout: 0 })),
  );
  t.after(() => Promise.all([writer.close(), starter.close()]));
  await createMapper(schemaOf(), writer).transaction(() =>
    refused(ensureTables(schemaOf(item), starter, IMPATIENT), "BUSY", /waitTimeoutMs.*locked/),
  );
  assert.equal((await ensureTables(schemaOf(item), starter)).length, 1);
});

test("an unknown or invalid option is rejected", async () => {
  const driver = await sqlJs.open();
  await refused(ensureTables(schemaOf(item), driver, { lockTimeout: 1 }), "INVALID_QUERY", /"lockTimeoutMs"/);
  for (const waitTimeoutMs of [0, 1.5, "1", 2 ** 31]) {
    await refused(ensureTables(schemaOf(item), driver, { waitTimeoutMs }), "INVALID_QUERY", /from 1 to/);
  }
});
