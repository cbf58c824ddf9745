// Pooled connections that were closed while they were idle, without the client noticing.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { describe, test } from "node:test";
import { sql } from "../../../lib/index.ts";
import { range, refused } from "../../support/fixture.ts";
import { add, barrier, clients, liveDatabase, stored } from "../../support/live.ts";
import { root } from "../../support/package.ts";
import { postgresJsClients } from "../../support/postgres-js.ts";
import { relay } from "../../support/relay.ts";

const SIZE = 3;

/** Runs statements from another process. This one is frozen meanwhile, as a serverless function is between calls. */
function whileFrozen(url, statements) {
  const connect = url.startsWith("mysql")
    ? 'await require("mysql2/promise").createConnection(url)'
    : 'new (require("pg").Client)(url); await client.connect()';
  const program = `(async (url, ...statements) => {
    const client = ${connect};
    for (const statement of statements) await client.query(statement);
    await client.end();
  })(...process.argv.slice(1))`;
  execFileSync(process.execPath, ["-e", program, url, ...statements], { cwd: root });
}

for (const client of [...clients, ...postgresJsClients]) {
  describe(client.name, { skip: client.skip }, () => {
    /** A mapper whose pool is full of idle connections. `sent` lists what it runs from now on, apart from pings. */
    async function warm(t, { relayed, size = SIZE } = {}) {
      const database = await liveDatabase(t, client);
      const network = relayed && (await relay(t, database.url));
      const sent = [];
      const note = (entry) => entry.sql !== "SELECT 1" && sent.push(entry.sql);
      const pool = await client.pool(network ? network.url : database.url, size);
      // Version 3 of postgres.js would wait for the statements of its dead connections to end.
      if (client.version === 3) pool.end = pool.end.bind(pool, { timeout: 0 });
      const db = database.mapper(client.driver(pool), { logger: { debug: note, error: note } });
      await add(db, 1);
      const together = barrier(size);
      const ids = await Promise.all(
        range(size).map(() => db.transaction((tx) => together().then(() => database.idOf(tx)))),
      );
      sent.length = 0;
      return { ...database, db, network, sent, closeAll: () => whileFrozen(client.server.url, ids.map(client.kill)) };
    }

    test("a read is sent once more, though the server has closed every connection", async (t) => {
      const { db, sent, closeAll } = await warm(t);
      closeAll();
      assert.deepEqual(await stored(db), [1]);
      assert.equal(sent.length, 2);
      assert.deepEqual(await Promise.all(range(SIZE).map(() => db.count("item"))), [1, 1, 1]);
    });

    test("a read is sent once more when each connection is reset on its next use", async (t) => {
      const { db, sent, network } = await warm(t, { relayed: true });
      network.forget();
      assert.deepEqual(await db.find("item", 1), { id: 1, n: 0 });
      assert.equal(sent.length, 2);
    });

    test("health() succeeds after the idle connections were closed", async (t) => {
      const { db, network } = await warm(t, { relayed: true });
      network.forget();
      assert.equal((await db.health()).error, undefined);
    });

    test("a read that fails again is not sent a third time", async (t) => {
      const { db, sent, network } = await warm(t, { relayed: true });
      network.forget();
      network.loseAnswerTo("COUNT");
      await refused(db.count("item"), "CONNECTION_FAILED");
      assert.equal(sent.length, 2);
    });

    const others = {
      "a write": (db) => add(db, 2),
      "the user's own SELECT": (db) => db.query(sql`SELECT 2`),
      "a read with a fragment": (db) => db.all("item", { where: { n: sql`0` } }),
      "a transaction": (db) => db.transaction((tx) => tx.count("item")),
    };
    for (const [name, call] of Object.entries(others)) {
      test(`${name} is not sent again`, async (t) => {
        const { db, sent, network, admin } = await warm(t, { relayed: true, size: 1 });
        network.forget();
        await refused(call(db), "CONNECTION_FAILED");
        assert.equal(sent.length, 1);
        assert.deepEqual(await admin("SELECT id FROM item"), [{ id: 1 }]);
      });
    }

    test("a read inside a transaction is not sent again", async (t) => {
      const { db, sent, network } = await warm(t, { relayed: true, size: 1 });
      const work = (tx) => Promise.resolve(network.forget()).then(() => tx.count("item"));
      await refused(db.transaction(work), "CONNECTION_FAILED");
      assert.equal(sent.filter((text) => text.includes("COUNT")).length, 1);
    });
  });
}
