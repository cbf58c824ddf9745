import assert from "node:assert/strict";
import { test } from "node:test";
import initSqlJs from "sql.js";
import { connect } from "../../../lib/connect.ts";
import { pgDriver, sqlJsDriver } from "../../../lib/drivers/index.ts";
import { createMapper, sql } from "../../../lib/index.ts";
import { range, refused } from "../../support/fixture.ts";
import { ownPostgres, standbyOf } from "../../support/instances.ts";
import { add, bump, CREATE_ITEM, eventually, items, stored } from "../../support/live.ts";

const SQL = await initSqlJs();

/** A database whose only row identifies it. */
const marked = (n) => sqlJsDriver(new SQL.Database().run(`${CREATE_ITEM}; INSERT INTO item VALUES (1, ${n})`));

const reads = {
  find: (db) => db.find("item", 1),
  findBy: (db) => db.findBy("item", { id: 1 }),
  all: async (db) => (await db.all("item"))[0],
  page: async (db) => (await db.page("item", { limit: 1 })).rows[0],
  stream: async (db) => (await db.stream("item").next()).value,
  aggregate: async (db) => (await db.aggregate("item", { max: "n" }))[0].max,
};

test("reads are spread over the replicas, and everything else uses the primary", async () => {
  const db = createMapper(items, marked(0), { replicas: [marked(1), marked(2)] });
  for (const [name, read] of Object.entries(reads)) {
    const answers = await Promise.all(range(4).map(() => read(db)));
    assert.deepEqual(answers.map(({ n }) => n).sort(), [1, 1, 2, 2], name);
    assert.equal((await read(db.with({ primary: true }))).n, 0, name);
    assert.equal((await db.transaction(read, { readOnly: true })).n, 0, name);
    assert.equal((await db.transaction((tx) => read(tx.with({ primary: false })))).n, 0, name);
  }
  assert.equal(await db.count("item", { n: 0 }), 0);
  assert.deepEqual(await db.query(sql`SELECT n FROM item`), [{ n: 0 }]);
  await add(db, 2);
  assert.deepEqual([await stored(db), await stored(db), await stored(db.with({ primary: true }))], [[1], [1], [1, 2]]);
});

test("a replica of another dialect is refused", async () => {
  await refused(
    () => createMapper(items, marked(0), { replicas: [pgDriver(assert.fail)] }),
    "INVALID_QUERY",
    /dialect/,
  );
});

test("a PostgreSQL streaming standby serves as a replica", { skip: ownPostgres.skip }, async (t) => {
  const primary = await ownPostgres.start(t);
  await primary.admin(CREATE_ITEM);
  const standby = await standbyOf(t, primary);
  const db = createMapper(items, await connect(primary.url), { replicas: [await connect(standby.url)] });
  t.after(() => db.close());

  await add(db, 1);
  await eventually(() => db.find("item", 1));

  // With replay paused, what a call sees tells which server it went to.
  await standby.admin("SELECT pg_wal_replay_pause()");
  await eventually(async () => (await standby.admin("SELECT pg_get_wal_replay_pause_state() AS s"))[0].s === "paused");
  await bump(db, 1);
  for (const [name, read] of Object.entries(reads)) {
    const answers = [await read(db), await read(db.with({ primary: true })), await db.transaction(read)];
    assert.deepEqual(
      answers.map(({ n }) => n),
      [0, 1, 1],
      name,
    );
  }
  await standby.admin("SELECT pg_wal_replay_resume()");
  await eventually(() => db.count("item", { n: 1 }));

  await standby.stop();
  await refused(db.count("item"), "CONNECTION_FAILED");
  assert.equal((await db.health()).healthy, false);
  await add(db, 2);
  await standby.start();
  await eventually(async () => (await db.count("item")) === 2);
  assert.equal((await db.health()).healthy, true);
});
