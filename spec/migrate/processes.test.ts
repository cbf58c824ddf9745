// Several processes that start at once, and processes that are killed.
import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { once } from "node:events";
import { createRequire } from "node:module";
import { join } from "node:path";
import { describe, test } from "node:test";
import { buildSync } from "esbuild";
import { connect } from "../../lib/connect.ts";
import { betterSqlite3Driver } from "../../lib/drivers/index.ts";
import { createMapper, sql } from "../../lib/index.ts";
import { migrate } from "../../lib/migrate/index.ts";
import { id, nullable, range, serial } from "../support/fixture.ts";
import { fullOnly } from "../support/full.ts";
import { noPgbouncer, pgbouncer } from "../support/instances.ts";
import { root, scratch } from "../support/package.ts";
import { noRuntimes, requireRuntime } from "../support/runtimes.ts";
import { mysqlServer, postgresServer } from "../support/servers.ts";
import { execAll } from "../support/targets.ts";
import { assertMatches, Project, schemaOf } from "./helpers.ts";

const relations = (table) => ({ owner: { kind: "belongsTo", table, onDelete: "cascade" } });
const old = schemaOf(
  { name: "person", columns: { id: serial, a: "text", b: "text" } },
  {
    name: "item",
    columns: { id, ownerId: "integer", n: "integer", note: nullable("text"), junk: nullable("text") },
    relations: relations("person"),
  },
);
const next = schemaOf(
  { name: "owner", columns: { id: serial, a: "text", b: "text" } },
  {
    name: "item",
    columns: { id, ownerId: "integer", n: { type: "decimal", scale: 1 }, note: "text", was: "integer" },
    relations: relations("owner"),
    indexes: [{ columns: ["was"], unique: true }],
  },
);

/** Every step here gives another result if it runs twice. */
const project = new Project();
const first = project.draft(old);
const change = project.draft(
  next,
  {
    rename: { person: "owner", "person.a": "owner.b", "person.b": "owner.a" },
    drop: ["item.junk"],
    fill: { "item.n": { sql: "n * 2" }, "item.note": "none", "item.was": { sql: "n" } },
  },
  (steps) => [
    { sql: "UPDATE item SET n = n + 1" },
    ...steps,
    { sql: "CREATE TABLE log (n integer)" },
    { sql: "INSERT INTO log SELECT was FROM item" },
  ],
);

async function prepare(driver) {
  await migrate([first], driver);
  const db = createMapper(old, driver);
  await db.insert("person", { id: 1, a: "a", b: "b" });
  await db.insertMany("item", [
    { id: 1, ownerId: 1, n: 10, note: null },
    { id: 2, ownerId: 1, n: 20, note: "kept" },
  ]);
}

async function assertChangedOnce(driver) {
  const db = createMapper(next, driver);
  assert.deepEqual(await db.all("owner"), [{ id: 1, a: "b", b: "a" }]);
  assert.deepEqual(await db.all("item", { orderBy: "id" }), [
    { id: 1, ownerId: 1, n: "22.0", note: "none", was: 11 },
    { id: 2, ownerId: 1, n: "42.0", note: "kept", was: 21 },
  ]);
  assert.equal((await db.query(sql`SELECT * FROM log`)).length, 2);
  await assertMatches(next, driver);
}

let starter = null;

/** The starter is bundled once, because a process that compiles it takes a second to start. */
async function start(t) {
  if (!starter) {
    starter = join(scratch(), "starter.mjs");
    buildSync({
      entryPoints: [join(root, "spec/migrate/starter.ts")],
      outfile: starter,
      bundle: true,
      format: "esm",
      platform: "node",
    });
  }
  const child = fork(starter, { execArgv: [], env: { ...process.env, NODE_TEST_CONTEXT: undefined } });
  t.after(() => child.kill());
  await once(child, "message");
  /** Resolves with the answer, or with undefined if the process dies. */
  return (job) =>
    new Promise((resolve) => {
      child
        .once("message", resolve)
        .once("exit", () => resolve(undefined))
        .send(job);
    });
}

const onServer = (server, client) => ({
  name: server.name,
  skip: server.skip,
  async open(t) {
    const { url, drop } = await server.newDatabase();
    const driver = await connect(url);
    t.after(async () => {
      await driver.close();
      await drop();
    });
    return { driver, place: { url, client: createRequire(join(root, "package.json")).resolve(client) } };
  },
});
const postgres = onServer(postgresServer, "pg");
const mysql = onServer(mysqlServer, "mysql2/promise");
const sqliteFile = {
  name: "an SQLite file",
  skip: noRuntimes,
  open(t) {
    const path = join(scratch(), "shared.sqlite");
    const driver = betterSqlite3Driver(new (requireRuntime("better-sqlite3"))(path));
    t.after(() => driver.close());
    return { driver, place: { path, client: requireRuntime.resolve("better-sqlite3") } };
  },
};
const bouncer = {
  name: "PgBouncer",
  skip: noPgbouncer,
  async open(t) {
    const { driver, place } = await postgres.open(t);
    return { driver, place: { ...place, url: (await pgbouncer(t, place.url, 3)).url } };
  },
};

const CONCURRENTLY = { sql: { postgres: "CREATE INDEX CONCURRENTLY item_note ON item (note)", sqlite: "VACUUM" } };

for (const target of [sqliteFile, postgres, bouncer, mysql]) {
  test(`of eight processes on ${target.name}, one migrates and the others find nothing to do`, {
    skip: target.skip || fullOnly,
  }, async (t) => {
    const { driver, place } = await target.open(t);
    const processes = await Promise.all(range(8).map(() => start(t)));
    const rows = [
      "INSERT INTO person VALUES (1, 'a', 'b')",
      "INSERT INTO item VALUES (1, 1, 10, NULL, NULL), (2, 1, 20, 'kept', NULL)",
    ];
    const migrations = [
      { ...first, steps: [...first.steps, ...rows.map((text) => ({ sql: text }))] },
      change,
      { name: "0003", format: 1, transaction: false, steps: [CONCURRENTLY] },
    ];
    const answers = await Promise.all(processes.map((send) => send({ ...place, migrations })));
    const busy = answers.filter(({ ran }) => ran?.length !== 0);
    assert.deepEqual(busy, [{ ran: ["0001", "0002", "0003"] }]);
    await assertChangedOnce(driver);
  });
}

/** Kills a process after its first statement, then another after its second, and so on until one finishes. */
async function killAtEach(t, target, migration, check) {
  let answer = null;
  let kills = 0;
  for (; !answer; kills++) {
    await t.test(`after statement ${kills + 1}`, async (inner) => {
      answer = { failure: "The case failed." };
      const [send, { driver, place }] = await Promise.all([start(inner), target.open(inner)]);
      await prepare(driver);
      const result = await send({ ...place, migrations: [first, migration], killAt: kills + 1 });
      assert.equal(result?.failure, undefined);
      await migrate([first, migration], driver);
      await check(driver);
      answer = result;
    });
  }
  assert.deepEqual(answer, { ran: ["0002"] });
  assert.ok(kills > 5);
}

for (const target of [sqliteFile, postgres, mysql]) {
  describe(`a process that is killed on ${target.name}`, { skip: target.skip || fullOnly, concurrency: true }, () => {
    test("leaves a migration that the next run finishes, with no row lost or changed twice", (t) =>
      killAtEach(t, target, change, assertChangedOnce));
    if (target === mysql) return;

    test("leaves one with transaction: false to resume at its step", (t) => {
      const add = { sql: "UPDATE item SET n = n + 1" };
      return killAtEach(
        t,
        target,
        { name: "0002", format: 1, transaction: false, steps: [add, CONCURRENTLY] },
        async (driver) => {
          const db = createMapper(old, driver);
          assert.equal((await db.find("item", 1)).n, 11);
          if (target === postgres) await execAll(db, ["DROP INDEX item_note"]);
        },
      );
    });
  });
}
