// The real client, over HTTP and as an embedded replica, against a stand-in server that injects faults.
import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { join } from "node:path";
import { describe, test } from "node:test";
import { libsqlDriver } from "../../../lib/drivers/index.ts";
import { createMapper, sql } from "../../../lib/index.ts";
import { range, refused } from "../../support/fixture.ts";
import { hranaServer, LOST_REPLIES } from "../../support/hrana.ts";
import { add, bump, CREATE_ITEM, items, stored } from "../../support/live.ts";
import { root, scratch } from "../../support/package.ts";
import { noRuntimes, requireRuntime } from "../../support/runtimes.ts";

const folder = scratch();
const newPath = () => join(folder, `${randomUUID()}.db`);
const ignore = () => {};

/** The server's database, holding item 1, and a way to read it that bypasses the server. */
function primary() {
  const path = newPath();
  const direct = new (requireRuntime("better-sqlite3"))(path);
  direct.exec(`PRAGMA synchronous = OFF; ${CREATE_ITEM}; INSERT INTO item (id) VALUES (1); PRAGMA journal_mode = WAL`);
  return { path, onServer: () => direct.prepare("SELECT id FROM item ORDER BY id").pluck().all() };
}

function mapperFor(t, options) {
  const db = createMapper(items, libsqlDriver(requireRuntime("@libsql/client").createClient(options)));
  t.after(() => db.close());
  return db;
}

async function remote(t) {
  const { path, onServer } = primary();
  const server = await hranaServer(path);
  t.after(() => server.close());
  return { db: mapperFor(t, { url: server.url }), inject: server.inject, onServer };
}

async function replica(t) {
  const { path, onServer } = primary();
  const child = fork(join(root, "spec/support/hrana-process.ts"), [path], { execArgv: ["--import=tsx"] });
  t.after(() => child.kill());
  const [syncUrl] = await once(child, "message");
  const db = mapperFor(t, { url: `file:${newPath()}`, syncUrl, readYourWrites: false });
  function inject({ source }, fault) {
    child.send({ pattern: source, fault });
    return once(child, "message");
  }
  const stop = () => child.kill() && once(child, "exit");
  return { db, inject, onServer, stop };
}

async function readOnlyRefusesWrites({ db, onServer }) {
  const readOnly = (work) => db.transaction(work, { readOnly: true });
  const own = [
    "/* select */ INSERT INTO item (id) VALUES (9)",
    "WITH one AS (SELECT 9) INSERT INTO item (id) SELECT * FROM one",
    "DROP TABLE item",
    "PRAGMA user_version = 2",
    'PRAGMA main."user_version"(2)',
  ].map((text) => (tx) => tx.exec(sql.raw(text)));
  const nested = (tx) => tx.transaction((inner) => add(inner, 9));
  for (const write of [(tx) => add(tx, 9), (tx) => bump(tx, 1), (tx) => tx.delete("item", 1), nested, ...own])
    await refused(readOnly(write), "DATABASE_ERROR", /readonly/);

  await readOnly(async (tx) => {
    await add(tx, 9).catch(ignore);
    assert.deepEqual(await tx.all("item"), [{ id: 1, n: 0 }]);
    assert.deepEqual(await tx.query(sql`WITH one AS (SELECT id FROM item) SELECT * FROM one`), [{ id: 1 }]);
    assert.equal((await tx.query(sql`PRAGMA table_info(item)`)).length, 2);
  });
  await add(db, 2);
  await db.transaction((tx) => add(tx, 3));
  assert.deepEqual(onServer(), [1, 2, 3]);
}

async function survivesConstraint({ db, onServer }) {
  const work = (id) => async (tx) => {
    await refused(add(tx, 1), "UNIQUE_VIOLATION");
    await add(tx, id);
  };
  await db.transaction(work(2));
  const undone = db.transaction((tx) => work(9)(tx).then(() => Promise.reject(new Error("undo"))));
  await assert.rejects(undone, /undo/);
  assert.deepEqual(onServer(), [1, 2]);
}

describe("libSQL on a stand-in server", { skip: noRuntimes }, () => {
  test("a read-only transaction refuses writes", async (t) => readOnlyRefusesWrites(await remote(t)));
  test("a transaction survives a violated constraint", async (t) => survivesConstraint(await remote(t)));

  const TIMEOUTS = {
    "a statement": [/INSERT/, (tx) => add(tx, 8)],
    "the check that follows a failed statement": [/^BEGIN$/, (tx) => add(tx, 1)],
    "the check that follows the user's own DDL": [/^BEGIN$/, (tx) => tx.exec(sql`CREATE TABLE other (id)`)],
    "a savepoint": [/^SAVEPOINT/, (tx) => tx.transaction((inner) => add(inner, 8))],
    COMMIT: [/^COMMIT/, async () => {}],
  };
  for (const [name, [pattern, call]] of Object.entries(TIMEOUTS)) {
    test(`nothing of a transaction is stored if its timeout is reported to ${name}`, async (t) => {
      const { db, inject, onServer } = await remote(t);
      const error = await db
        .transaction(async (tx) => {
          await add(tx, 7);
          inject(pattern, "timeout");
          await call(tx).catch(ignore);
          await add(tx, 9).catch(ignore);
        })
        .then(assert.fail, (thrown) => thrown);
      assert.match(error.code, /TRANSACTION_CLOSED|UNIQUE_VIOLATION/);
      assert.equal(error.commitUnknown, undefined);
      await add(db, 2);
      assert.deepEqual(onServer(), [1, 2]);
    });
  }

  for (const fault of Object.keys(LOST_REPLIES)) {
    test(`after ${fault}, commitUnknown marks exactly the writes that may be stored`, async (t) => {
      const { db, inject, onServer } = await remote(t);
      async function unknown(pattern, call) {
        inject(pattern, fault);
        return (await refused(call(), "CONNECTION_FAILED")).commitUnknown === true;
      }
      assert.equal(await unknown(/INSERT/, () => add(db, 2)), true);
      assert.equal(await unknown(/COMMIT/, () => db.transaction((tx) => add(tx, 3))), true);
      assert.equal(await unknown(/INSERT/, () => db.transaction((tx) => add(tx, 9))), false);
      assert.equal(await unknown(/nothing/, () => db.query(sql`SELECT 'nothing'`)), false);
      await add(db, 4);
      assert.deepEqual(onServer(), [1, 2, 3, 4]);
    });
  }

  test("an error that the server reports keeps its code", async (t) => {
    const { db } = await remote(t);
    await refused(db.exec(sql`DELETE FROM missing`), "DATABASE_ERROR", /no such table/);
    await refused(db.query(sql`SELECT 9007199254740993`), "INVALID_VALUE", /intMode/);
  });

  test("reads that get no reply run concurrently, block no other call, and obey an abort", async (t) => {
    const { db, inject } = await remote(t);
    const abort = new AbortController();
    const arrivals = range(10).map(() => inject(/count/i, "silence"));
    const reads = range(10).map(() =>
      db
        .with({ signal: abort.signal })
        .count("item")
        .catch((error) => error),
    );
    await Promise.all(arrivals);
    await add(db, 2);
    await db.transaction((tx) => add(tx, 3));
    assert.deepEqual(await stored(db), [1, 2, 3]);
    abort.abort();
    for (const error of await Promise.all(reads)) assert.equal(error, abort.signal.reason);
  });

  /** Aborts a call once the server has received the statement that it will not answer. */
  async function aborted({ db, inject }, pattern, call) {
    const abort = new AbortController();
    inject(pattern, "silence").then(() => abort.abort());
    return call(db.with({ signal: abort.signal })).then(assert.fail, (error) => error);
  }

  test("an aborted write that gets no reply has an unknown outcome, unless it is in a transaction", async (t) => {
    const opened = await remote(t);
    const beforeSending = await aborted(opened, /^SELECT 1$/, (db) => add(db, 8));
    assert.equal(beforeSending.name, "AbortError");
    const alone = await aborted(opened, /INSERT/, (db) => add(db, 2));
    assert.deepEqual([alone.code, alone.commitUnknown], ["CONNECTION_FAILED", true]);
    const inside = await aborted(opened, /INSERT/, (db) => db.transaction((tx) => add(tx, 9)));
    assert.equal(inside.name, "AbortError");
    await add(opened.db, 3);
    assert.deepEqual(opened.onServer(), [1, 2, 3]);
  });

  test("an aborted write resolves if its reply arrives", async (t) => {
    const { db, inject } = await remote(t);
    const abort = new AbortController();
    inject(/INSERT/).then(() => abort.abort());
    assert.deepEqual(await add(db.with({ signal: abort.signal }), 2), { id: 2, n: 0 });
  });

  test("a ROLLBACK that gets no reply does not delay the callback's error", async (t) => {
    const { db, inject } = await remote(t);
    inject(/ROLLBACK/, "silence");
    await refused(
      db.transaction((tx) => add(tx, 1)),
      "UNIQUE_VIOLATION",
    );
  });

  test("calls outside a transaction neither wait for it nor join it", async (t) => {
    const { db, onServer } = await remote(t);
    await db.transaction(async (tx) => {
      await add(tx, 2);
      assert.deepEqual(await stored(db), [1]);
    });
    await Promise.all([3, 4, 5].map((id) => db.transaction((tx) => add(tx, id))));
    assert.deepEqual(onServer(), range(5));
  });
});

describe("an embedded replica of a stand-in server", { skip: noRuntimes }, () => {
  test("a read-only transaction refuses writes", async (t) => readOnlyRefusesWrites(await replica(t)));
  test("a transaction survives a violated constraint", async (t) => survivesConstraint(await replica(t)));

  test("reads go on while the primary is down", async (t) => {
    const { db, stop } = await replica(t);
    await stop();
    for (const id of [2, 3]) await refused(add(db, id), "CONNECTION_FAILED");
    assert.deepEqual(await stored(db), [1]);
  });

  test("a timeout ends the transaction, a failed BEGIN leaves none open, and a lost reply is unknown", async (t) => {
    const { db, inject, onServer } = await replica(t);
    const timedOut = db.transaction(async (tx) => {
      await add(tx, 7);
      await inject(/INSERT/, "timeout");
      await add(tx, 8).catch(ignore);
      await add(tx, 9).catch(ignore);
    });
    await refused(timedOut, "TRANSACTION_CLOSED");
    await db.transaction((tx) => add(tx, 2));

    await inject(/BEGIN/, "a 504 in HTML");
    await refused(db.transaction(assert.fail, { readOnly: true }), "CONNECTION_FAILED");
    assert.equal(await db.count("item", { id: 1 }), 1);
    await add(db, 3);

    await inject(/INSERT/, "a 504 in HTML");
    assert.equal((await refused(add(db, 4), "CONNECTION_FAILED")).commitUnknown, true);
    await db.transaction((tx) => add(tx, 5));
    assert.deepEqual(onServer(), range(5));
  });
});
