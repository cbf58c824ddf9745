import assert from "node:assert/strict";
import { after, describe, test } from "node:test";
import { createMapper, sql } from "../../../lib/index.ts";
import { refused } from "../../support/fixture.ts";
import {
  add,
  bump,
  CREATE_ITEM,
  clients,
  eventually,
  items,
  liveDatabase,
  livePool,
  pgClient,
  stored,
} from "../../support/live.ts";
import { relay } from "../../support/relay.ts";
import * as targets from "../../support/targets.ts";

const boom = new Error("boom");
const addOne = (tx) => add(tx, 1);
const addThenThrow = (tx) => add(tx, 2).then(() => Promise.reject(boom));

/** Wraps a driver. After `failNext(pattern)`, the next statement that matches fails, before or after it has run. */
function faulty(driver) {
  const wrappers = new WeakMap();
  const state = { borrowed: 0, faults: [] };
  const wrap = (connection) => ({
    async run(statement, inTransaction) {
      const fault = state.faults[0]?.pattern.test(statement.sql) && state.faults.shift();
      if (!fault) return connection.run(statement, inTransaction);
      if (fault.late) await connection.run(statement, inTransaction);
      // These fields make each dialect treat it as an error from the server.
      throw Object.assign(new Error(`injected at ${statement.sql}`), { severity: "ERROR", sqlState: "HY000" });
    },
    release:
      connection.release &&
      ((broken) => {
        state.borrowed--;
        connection.release(broken);
      }),
  });
  async function acquire() {
    const connection = await driver.acquire();
    if (connection.release) state.borrowed++;
    if (!wrappers.has(connection)) wrappers.set(connection, wrap(connection));
    return wrappers.get(connection);
  }
  return { driver: { ...driver, acquire }, state, failNext: (pattern, late) => state.faults.push({ pattern, late }) };
}

for (const target of [targets.sqlJs, targets.betterSqlite3, targets.pglite, targets.pg, targets.mysql2]) {
  describe(`injected faults: ${target.name}`, { skip: target.skip }, () => {
    after(() => target.end());

    async function setUp() {
      const { driver, state, failNext } = faulty(await target.open());
      const db = createMapper(items, driver);
      await db.exec(sql.raw(CREATE_ITEM));
      /**
       * Checks that a later write is committed, that none of the failed work is, and that every connection is released.
       */
      async function recovers() {
        assert.deepEqual(state.faults, []);
        await db.exec(sql`INSERT INTO item (id) VALUES (98)`);
        await assert.rejects(db.transaction(addThenThrow), boom);
        await db.transaction((tx) => add(tx, 99));
        assert.deepEqual(await stored(db), [98, 99]);
        assert.equal(state.borrowed, 0);
      }
      return { db, failNext, recovers };
    }

    for (const late of target.pooled ? [false, true] : [false]) {
      test(`a BEGIN that fails ${late ? "after taking effect" : "at once"} runs no callback`, async () => {
        const { db, failNext, recovers } = await setUp();
        failNext(/^(BEGIN|START)/, late);
        await refused(db.transaction(assert.fail), "DATABASE_ERROR", /injected/);
        await recovers();
      });
    }

    test("a COMMIT that fails rejects, stores nothing and calls no afterCommit", async () => {
      const { db, failNext, recovers } = await setUp();
      let calls = 0;
      failNext(/^COMMIT/);
      const work = (tx) => add(tx, 1).then(() => tx.afterCommit(() => calls++));
      const error = await refused(db.transaction(work, { retries: 3 }), "DATABASE_ERROR", /injected at COMMIT/);
      assert.deepEqual([calls, error.commitUnknown], [0, undefined]);
      await recovers();
    });

    test("when ROLLBACK fails, the caller gets the first error and the work is still undone", async () => {
      const { db, failNext, recovers } = await setUp();
      failNext(/^ROLLBACK/);
      await assert.rejects(db.transaction(addThenThrow), boom);
      await recovers();
    });

    test("when COMMIT and then ROLLBACK fail, the caller gets the first error", async () => {
      const { db, failNext, recovers } = await setUp();
      failNext(/^COMMIT/);
      failNext(/^ROLLBACK/);
      await refused(db.transaction(addOne), "DATABASE_ERROR", /injected at COMMIT/);
      await recovers();
    });

    for (const step of ["SAVEPOINT", "ROLLBACK TO"]) {
      test(`a ${step} that fails aborts the outer transaction, even if it is caught`, async () => {
        const { db, failNext, recovers } = await setUp();
        const attempt = db.transaction(async (tx) => {
          await add(tx, 1);
          failNext(new RegExp(`^${step}`));
          await assert.rejects(tx.transaction(addThenThrow));
        });
        await assert.rejects(attempt, /cannot go on/);
        await recovers();
      });
    }
  });
}

for (const client of clients) {
  describe(`lost connections: ${client.name}`, { skip: client.skip }, () => {
    test("a connection that dies while idle in the pool is replaced", async (t) => {
      const { db, kill, idOf } = await livePool(t, client, 1);
      const id = await idOf(db);
      await kill(id);
      assert.notEqual(await idOf(db), id);
    });

    test("a connection that dies in a transaction fails it, even if the callback catches that", async (t) => {
      const { db, kill, idOf, allReturned } = await livePool(t, client, 1);
      const attempt = db.transaction(async (tx) => {
        await add(tx, 1);
        await kill(await idOf(tx));
        await refused(bump(tx, 1), "CONNECTION_FAILED", /administrator|closed|killed/);
        await refused(add(tx, 2), "TRANSACTION_CLOSED");
      });
      assert.equal((await refused(attempt, "CONNECTION_FAILED")).commitUnknown, undefined);
      assert.deepEqual(await stored(db), []);
      await allReturned();
    });

    test("a connection that dies during a statement fails only that call", async (t) => {
      const { db, kill, idOf, allReturned } = await livePool(t, client, 1);
      const id = await idOf(db);
      const [, next] = await Promise.all([refused(db.query(client.slow), "CONNECTION_FAILED"), idOf(db), kill(id)]);
      assert.notEqual(next, id);
      await allReturned();
    });

    test("a COMMIT whose answer is lost is reported as unknown, and is not retried", async (t) => {
      const { url, mapper } = await liveDatabase(t, client);
      const network = await relay(t, url);
      const db = mapper(client.driver(client.pool(network.url, 1)));
      const calls = [];
      network.loseAnswerTo("COMMIT");
      const work = (tx) => {
        tx.afterCommit(() => calls.push("afterCommit"));
        return add(tx, calls.push("work"));
      };
      const error = await refused(db.transaction(work, { retries: 5 }), "CONNECTION_FAILED", /outcome is unknown/);
      assert.deepEqual([error.commitUnknown, calls, await stored(db)], [true, ["work"], [1]]);
    });

    test("a lost answer sets commitUnknown for a write outside a transaction, and not for a read", async (t) => {
      const { url, mapper } = await liveDatabase(t, client);
      const network = await relay(t, url);
      const db = mapper(client.driver(client.pool(network.url, 1)));
      network.loseAnswerTo("UPDATE");
      assert.equal((await refused(bump(db, 1), "CONNECTION_FAILED")).commitUnknown, true);
      network.loseAnswerTo("COUNT");
      assert.equal((await refused(db.count("item"), "CONNECTION_FAILED")).commitUnknown, undefined);
    });

    test("the outer mapper awaited in a transaction, on a pool of one, is an error and not a hang", async (t) => {
      const { db, pool, mapper, allReturned } = await livePool(t, client, 1);
      await db.open();
      const impatient = mapper(client.driver(pool), { waitTimeoutMs: 200 });
      const work = (tx) => add(tx, 1).then(() => add(impatient, 2));
      await refused(impatient.transaction(work), "BUSY", /callback/);
      await allReturned();
      assert.deepEqual(await stored(db), []);
    });
  });
}

describe("pg", { skip: pgClient.skip }, () => {
  test("a connection that is closed right after its handshake does not crash the process", async (t) => {
    const { name, url, mapper, admin, kill } = await liveDatabase(t, pgClient);
    const network = await relay(t, url);
    const db = mapper(pgClient.driver(pgClient.pool(network.url, 1)));
    network.holdFrom("Z\0\0\0\x05I");
    const failed = refused(db.count("item"), "CONNECTION_FAILED", /administrator/);
    const greeted = `SELECT pid FROM pg_stat_activity WHERE datname = '${name}' AND state = 'idle'`;
    await kill((await eventually(async () => (await admin(greeted))[0])).pid);
    await failed;
    assert.equal(await db.count("item"), 0);
  });

  test("query_timeout fails the transaction, in which the statement would still take effect", async (t) => {
    const { url, mapper } = await liveDatabase(t, pgClient);
    const db = mapper(pgClient.driver(pgClient.pool(url, 1, { query_timeout: 1000 })));
    const attempt = db.transaction(async (tx) => {
      await refused(tx.exec(sql`INSERT INTO item SELECT 1 FROM pg_sleep(1.3)`), "CONNECTION_FAILED", /timeout/);
    });
    await refused(attempt, "CONNECTION_FAILED");
    assert.deepEqual(await stored(db), []);
  });
});
