import assert from "node:assert/strict";
import { connect, Socket } from "node:net";
import { describe, test } from "node:test";
import mysql from "mysql2/promise";
import pg from "pg";
import { sql } from "../../../lib/index.ts";
import { range, refused } from "../../support/fixture.ts";
import {
  add,
  bump,
  clients,
  eventually,
  liveDatabase,
  livePool,
  mysql2Client,
  pgClient,
  stored,
} from "../../support/live.ts";
import { relay } from "../../support/relay.ts";

const reason = new Error("the user left");

/** Starts a call, aborts it once the server is running a statement like `pattern`, and checks that it has stopped. */
async function abortWhenRunning({ running }, pattern, call) {
  const controller = new AbortController();
  const rejected = assert.rejects(call(controller.signal), (error) => error === reason);
  await eventually(() => running(pattern));
  controller.abort(reason);
  await rejected;
  await eventually(async () => (await running(pattern)) === 0, 5000);
}

describe("signals", { concurrency: true }, () => {
  for (const client of clients) {
    describe(client.name, { skip: client.skip, concurrency: 2 }, () => {
      test("a server that stops answering blocks neither an aborted call nor health()", async (t) => {
        const { url, mapper } = await liveDatabase(t, client);
        const network = await relay(t, url);
        const driver = client.driver(client.pool(network.url, 3));
        const db = mapper(driver);
        await Promise.all(range(3).map(() => db.count("item")));
        network.freeze();
        const bound = db.with({ signal: AbortSignal.timeout(1000) });
        const [write, begin, health] = await Promise.all([
          refused(bump(bound, 1), "CONNECTION_FAILED", /did not answer a request to cancel/),
          refused(bound.transaction(assert.fail), "CONNECTION_FAILED", /did not answer/),
          mapper(driver, { waitTimeoutMs: 300 }).health(),
        ]);
        assert.deepEqual([write.commitUnknown, begin.commitUnknown], [true, undefined]);
        assert.deepEqual([health.healthy, health.error.code], [false, "BUSY"]);
        network.freeze(false);
        network.reset();
        await eventually(async () => (await db.health()).healthy);
      });

      const handles = { "a full pool": (url) => client.pool(url, 1), "a single connection": client.single };
      for (const [kind, open] of Object.entries(handles)) {
        test(`an aborted slow query is stopped on the server, on ${kind}`, async (t) => {
          const database = await liveDatabase(t, client);
          const db = database.mapper(client.driver(await open(database.url)));
          const id = await database.idOf(db);
          await abortWhenRunning(database, /sleep/i, (signal) => db.with({ signal }).query(client.slow));
          assert.equal(await database.idOf(db), id);
        });
      }

      test("an aborted write that waits for a lock stores nothing, nor does its transaction", async (t) => {
        const database = await livePool(t, client, 2);
        const { db } = database;
        await add(db, 1);
        await db.transaction(async (holder) => {
          await holder.find("item", 1, { lock: "update" });
          await abortWhenRunning(database, /^UPDATE/, (signal) => bump(db.with({ signal }), 1));
          await abortWhenRunning(database, /^UPDATE/, (signal) =>
            db.with({ signal }).transaction((tx) => add(tx, 2).then(() => bump(tx, 1)), { retries: 3 }),
          );
        });
        assert.deepEqual(await db.all("item"), [{ id: 1, n: 0 }]);
        await database.allReturned();
      });

      test("a call aborted while it waits for a connection never runs", async (t) => {
        const { db, allReturned } = await livePool(t, client, 1);
        const wait = () => add(db.with({ signal: AbortSignal.timeout(20) }), 1);
        await db.transaction(() => assert.rejects(wait, { name: "TimeoutError" }));
        await allReturned();
        assert.deepEqual(await stored(db), []);
      });

      test("when an abort races a write, the reported outcome is correct and the next call is unaffected", async (t) => {
        const { db } = await livePool(t, client, 1);
        const acknowledged = [];
        async function race(id, write) {
          const controller = new AbortController();
          (id % 2 ? setImmediate : queueMicrotask)(() => controller.abort(reason));
          try {
            await write(controller.signal, sql`INSERT INTO item (id) VALUES (${id})`);
            return [id];
          } catch (error) {
            assert.equal(error, reason);
            return [];
          }
        }
        const direct = (from) => (signal, insert) => from.with({ signal }).exec(insert);
        const whole = (signal, insert) => db.with({ signal }).transaction((tx) => tx.exec(insert));
        // On PostgreSQL, cancelling a statement aborts its transaction.
        const undone = (error) => (error.code === "TRANSACTION_CLOSED" ? [] : Promise.reject(error));
        for (const n of range(16)) {
          acknowledged.push(...(await race(3 * n, direct(db))), ...(await race(3 * n + 1, whole)));
          acknowledged.push(...(await db.transaction((tx) => race(3 * n + 2, direct(tx))).catch(undone)));
        }
        assert.deepEqual(await stored(db), acknowledged);
      });
    });
  }
});

describe("a client that reaches its server through a custom stream", () => {
  /** A database, and a URL for it that points to a relay, which counts connections and never answers. */
  async function tunnelled(t, client, port) {
    const database = await liveDatabase(t, client);
    const decoy = await relay(t, database.url);
    decoy.freeze();
    const target = new URL(database.url);
    return { database, decoy, server: { host: target.hostname, port: Number(target.port) || port } };
  }

  /** Checks that the aborted statement runs to its end, and that its connection stays open. */
  async function letsFinish(database, db, shortSleep) {
    const id = await database.idOf(db);
    const controller = new AbortController();
    const rejected = assert.rejects(db.with({ signal: controller.signal }).query(shortSleep), (e) => e === reason);
    await eventually(() => database.running(/sleep/i));
    controller.abort(reason);
    await rejected;
    assert.equal(await database.idOf(db), id);
  }

  test("pg cancels through a pool's factory, and never connects to the host directly", {
    skip: pgClient.skip,
  }, async (t) => {
    const { database, decoy, server } = await tunnelled(t, pgClient, 5432);
    const stream = () =>
      Object.assign(new Socket(), {
        connect() {
          return Socket.prototype.connect.call(this, server);
        },
      });
    const db = database.mapper(pgClient.driver(pgClient.pool(decoy.url, 1, { stream })));
    await abortWhenRunning(database, /sleep/i, (signal) => db.with({ signal }).query(pgClient.slow));

    const single = new pg.Client({ connectionString: decoy.url, stream });
    await single.connect();
    await letsFinish(database, database.mapper(pgClient.driver(single)), sql`SELECT pg_sleep(2)`);
    assert.equal(decoy.accepted(), 0);
  });

  test("mysql2 cancels through a factory, and does not cancel on a ready-made stream", {
    skip: mysql2Client.skip,
  }, async (t) => {
    const { database, decoy, server } = await tunnelled(t, mysql2Client, 3306);
    const db = database.mapper(mysql2Client.driver(mysql2Client.pool(decoy.url, 1, { stream: () => connect(server) })));
    await abortWhenRunning(database, /sleep/i, (signal) => db.with({ signal }).query(mysql2Client.slow));

    for (const given of [(socket) => socket, (socket) => () => socket]) {
      const single = await mysql.createConnection({ uri: decoy.url, stream: given(connect(server)) });
      await letsFinish(database, database.mapper(mysql2Client.driver(single)), sql`SELECT SLEEP(2)`);
    }
    assert.equal(decoy.accepted(), 0);
  });
});
