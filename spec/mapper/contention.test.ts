import assert from "node:assert/strict";
import { join } from "node:path";
import { describe, test } from "node:test";
import { betterSqlite3Driver } from "../../lib/drivers/index.ts";
import { createMapper, sql } from "../../lib/index.ts";
import { ids, range, refused } from "../support/fixture.ts";
import {
  add,
  barrier,
  bump,
  CREATE_ITEM,
  clients,
  items,
  livePool,
  mysql2Client,
  pgClient,
  stored,
} from "../support/live.ts";
import { scratch } from "../support/package.ts";
import { noRuntimes, requireRuntime } from "../support/runtimes.ts";

const counts = async (db) => (await db.all("item", { orderBy: "id" })).map(({ n }) => n);
const outcomes = async (calls) => (await Promise.allSettled(calls)).map(({ reason }) => reason?.code ?? reason ?? "ok");
const tryToAdd = (tx, id) => tx.exec(sql`INSERT INTO item (id) VALUES (${id})`).catch(() => {});

/** Two transactions, each of which locks its own row and then does `cross` to the other's. */
async function deadlock(t, client, cross, options) {
  const { db, allReturned } = await livePool(t, client);
  await db.insertMany("item", [{ id: 1 }, { id: 2 }]);
  const bothLocked = barrier(2);
  let attempts = 0;
  const side = (own) =>
    db.transaction(async (tx) => {
      attempts++;
      await bump(tx, own);
      await bothLocked();
      await cross(tx, 3 - own, own);
    }, options);
  const results = await outcomes([side(1), side(2)]);
  await allReturned();
  return { db, attempts, winner: results.indexOf("ok") + 1, results: results.sort() };
}

for (const client of clients) {
  describe(client.name, { skip: client.skip }, () => {
    test("a deadlock fails one side with DEADLOCK", async (t) => {
      const { db, results } = await deadlock(t, client, bump);
      assert.deepEqual(results, ["DEADLOCK", "ok"]);
      assert.deepEqual(await counts(db), [1, 1]);
    });

    test("retries run the loser again, even if its callback caught the deadlock", async (t) => {
      for (const cross of [bump, (tx, id) => bump(tx, id).catch(() => {})]) {
        const { db, results, attempts } = await deadlock(t, client, cross, { retries: 5 });
        assert.deepEqual(results, ["ok", "ok"]);
        assert.deepEqual(await counts(db), [2, 2]);
        assert.ok(attempts >= 3);
      }
    });

    test("nothing runs after a deadlock that the callback caught", async (t) => {
      const { db, results, winner } = await deadlock(t, client, async (tx, other, own) => {
        await bump(tx, other).catch(() => {});
        await tryToAdd(tx, 10 + own);
      });
      assert.deepEqual(results, ["DEADLOCK", "ok"]);
      assert.deepEqual(await stored(db), [1, 2, 10 + winner]);
    });

    test("workers that skip locked rows never claim a job twice", async (t) => {
      const { db } = await livePool(t, client, 8);
      const all = range(200).map((id) => ({ id }));
      await db.insertMany("item", all);
      const allHoldJobs = barrier(8);
      const claimed = [];
      const claim = async (tx) => {
        const jobs = await tx.all("item", {
          where: { n: 0 },
          orderBy: "id",
          limit: 3,
          lock: "update",
          skipLocked: true,
        });
        // This would never pass if a worker waited for another's lock.
        await allHoldJobs();
        for (const { id } of jobs) await bump(tx, id);
        tx.afterCommit(() => claimed.push(...jobs));
        return jobs.length;
      };
      const worker = async () => {
        while (await db.transaction(claim));
      };
      await Promise.all(range(8).map(worker));
      assert.deepEqual(ids(claimed.sort((a, b) => a.id - b.id)), range(200));
      assert.equal(await db.count("item", { n: 1 }), 200);
    });

    test("a row that another transaction has locked makes NOWAIT fail with BUSY", async (t) => {
      const { db } = await livePool(t, client);
      await add(db, 1);
      for (const lock of ["update", "share"]) {
        await db.transaction(async (tx) => {
          await tx.find("item", 1, { lock });
          await refused(db.query(sql`SELECT id FROM item FOR UPDATE NOWAIT`), "BUSY");
        });
      }
    });

    test("an isolation level holds for its transaction alone", async (t) => {
      const { db, admin } = await livePool(t, client, 1);
      await add(db, 1);
      const seesOthers = async (tx) => {
        const [before] = await counts(tx);
        await admin("UPDATE item SET n = n + 1");
        return (await counts(tx))[0] > before;
      };
      const usual = await db.transaction(seesOthers);
      for (const isolation of ["read committed", "repeatable read"]) {
        assert.equal(await db.transaction(seesOthers, { isolation }), isolation === "read committed");
        assert.equal(await db.transaction(seesOthers), usual);
      }
    });
  });
}

describe("a deadlock under a savepoint", () => {
  const cross = (caught) => async (tx, other, own) => {
    const nested = async (inner) => {
      await bump(inner, other).catch((error) => caught === "inside" || Promise.reject(error));
      await tryToAdd(inner, 10 + own);
    };
    await tx.transaction(nested).catch(() => {});
    await tryToAdd(tx, 20 + own);
  };

  for (const caught of ["inside", "outside"]) {
    test(`caught ${caught} it on MariaDB lets nothing autocommit`, { skip: mysql2Client.skip }, async (t) => {
      const { db, results, winner } = await deadlock(t, mysql2Client, cross(caught));
      assert.deepEqual(results, ["DEADLOCK", "ok"]);
      assert.deepEqual(await stored(db), [1, 2, 10 + winner, 20 + winner]);
    });
  }

  test("rolls back only the savepoint on PostgreSQL", { skip: pgClient.skip }, async (t) => {
    const { db, results } = await deadlock(t, pgClient, cross("outside"));
    assert.deepEqual(results, ["ok", "ok"]);
    assert.match(`${await stored(db)}`, /^1,2,1[12],21,22$/);
  });
});

describe("an upsert on MariaDB, of a row that another connection has just deleted", { skip: mysql2Client.skip }, () => {
  const row = { id: 11, n: 1 };

  /** The other connection deletes its row just before `row` is sent. */
  async function withConcurrentDelete(t) {
    const { db, pool, admin, mapper } = await livePool(t, mysql2Client);
    await admin("ALTER TABLE item ADD UNIQUE by_n (n)");
    await db.insert("item", { id: 1, n: 1 });
    const driver = mysql2Client.driver(pool);
    async function acquire() {
      const connection = await driver.acquire();
      return {
        async run(statement, inTransaction) {
          if (statement.writes && statement.params.includes(row.id)) await admin("DELETE FROM item WHERE id = 1");
          return connection.run(statement, inTransaction);
        },
        release: (broken) => connection.release(broken),
      };
    }
    return { db: mapper({ ...driver, acquire }), admin };
  }

  test("returns the new row from a later batch", async (t) => {
    const { db } = await withConcurrentDelete(t);
    // A repeated key starts a new batch.
    const rows = [{ id: 5, n: 5 }, { id: 5, n: 5 }, row];
    assert.deepEqual(await db.upsertMany("item", rows, { on: "n" }), rows);
  });

  for (const returning of [true, false]) {
    test(`does not take the one in its snapshot for a duplicate (returning: ${returning})`, async (t) => {
      const { db, admin } = await withConcurrentDelete(t);
      // A scan sees both rows, where the index would stop at the first.
      await admin("ALTER TABLE item ALTER INDEX by_n IGNORED");
      const result = await db.transaction(async (tx) => {
        await tx.count("item");
        return tx.upsertMany("item", [row], { on: "n", returning });
      });
      assert.deepEqual(result, returning ? [row] : 1);
      assert.deepEqual(await stored(db), [row.id]);
    });
  }
});

describe("a serialization failure", () => {
  for (const client of clients) {
    test(`from a statement on ${client.name} has its code, and is retried`, { skip: client.skip }, async (t) => {
      const { db, admin } = await livePool(t, client, 1);
      if (client === mysql2Client) await db.exec(sql`SET innodb_snapshot_isolation = ON`);
      await add(db, 1);
      let conflicts = 3;
      const work = async (tx) => {
        const { n } = await tx.find("item", 1);
        if (conflicts-- > 0) await admin("UPDATE item SET n = n + 1");
        await tx.update("item", { id: 1, n: n + 10 });
      };
      await refused(db.transaction(work, { isolation: "repeatable read", retries: 2 }), "SERIALIZATION_FAILURE");
      conflicts = 2;
      await db.transaction(work, { isolation: "repeatable read", retries: 2 });
      assert.deepEqual(await counts(db), [15]);
    });
  }

  test("from COMMIT on PostgreSQL has its code, and is retried", { skip: pgClient.skip }, async (t) => {
    const failed = [];
    const logger = { debug() {}, error: (entry) => failed.push(entry.sql) };
    const { db } = await livePool(t, pgClient, 2, { logger });
    // Each side counts the rows and adds one. No statement fails, but only one of them can be first.
    async function skew(base, retries) {
      const [bothRead, bothWrote] = [barrier(2), barrier(2)];
      const work = (id, turn) => async (tx) => {
        const n = await tx.count("item");
        await bothRead();
        await tx.insert("item", { id, n });
        await bothWrote();
        await turn;
      };
      const options = { isolation: "serializable", retries };
      const first = db.transaction(work(base), options);
      return outcomes([first, db.transaction(work(base + 1, first), options)]);
    }
    assert.deepEqual(await skew(1, 0), ["ok", "SERIALIZATION_FAILURE"]);
    assert.deepEqual(await skew(3, 1), ["ok", "ok"]);
    assert.deepEqual(failed, ["COMMIT", "COMMIT"]);
    assert.deepEqual(await counts(db), [0, 1, 2]);
  });
});

describe("two SQLite handles on one file", { skip: noRuntimes }, () => {
  function pair(t, mode) {
    const Database = requireRuntime("better-sqlite3");
    const path = join(scratch(), "shared.sqlite");
    const handles = range(2).map(() => new Database(path, { timeout: 20 }));
    handles[0].exec(`PRAGMA journal_mode = ${mode}; ${CREATE_ITEM}`);
    const mappers = handles.map((handle) => createMapper(items, betterSqlite3Driver(handle)));
    t.after(() => Promise.all(mappers.map((db) => db.close())));
    return [...mappers, handles[0]];
  }

  for (const mode of ["WAL", "DELETE"]) {
    test(`a second writer gets BUSY, and succeeds later (${mode})`, async (t) => {
      const [one, other] = pair(t, mode);
      await one.transaction(async (tx) => {
        await add(tx, 1);
        await refused(add(other, 2), "BUSY", /lock/);
        await refused(other.transaction(assert.fail), "BUSY");
        assert.deepEqual(await stored(other), []);
      });
      await other.transaction((tx) => add(tx, 3));
      assert.deepEqual(await stored(one), [1, 3]);
    });
  }

  test("a commit that a reader blocks fails with BUSY, and is rolled back", async (t) => {
    const [one, other] = pair(t, "DELETE");
    const blocked = async (tx) => {
      await stored(tx);
      await refused(other.insertMany("item", [{ id: 1 }]), "BUSY");
      await refused(add(other, 3), "BUSY");
    };
    await one.transaction(blocked, { readOnly: true });
    await add(other, 2);
    assert.deepEqual(await stored(one), [2]);
  });

  test("a transaction that the handle's owner began is left alone", async (t) => {
    const [one, other, handle] = pair(t, "WAL");
    handle.exec("BEGIN; INSERT INTO item (id) VALUES (1)");
    await refused(one.transaction(assert.fail), "DATABASE_ERROR", /within a transaction/);
    await one.count("item");
    handle.exec("COMMIT");
    assert.deepEqual(await stored(other), [1]);
  });
});
