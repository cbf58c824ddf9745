// On MariaDB one statement begins an update's transaction, writes the row and reads it.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { mysql2Driver } from "../../../lib/drivers/index.ts";
import { createMapper, defineSchema, defineTable, increment, mysql, sql } from "../../../lib/index.ts";
import { id, nullable, refused } from "../../support/fixture.ts";
import { ownMariadb } from "../../support/instances.ts";
import { eventually, liveDatabase, mysql2Client } from "../../support/live.ts";
import { relay } from "../../support/relay.ts";
import { poseAsMysql } from "../../support/targets.ts";

const version = { type: "integer", version: true };
const columns = { id, tenantId: "integer", text: nullable("text"), at: nullable("timestamp"), n: "integer", version };
const notes = defineSchema([defineTable({ name: "note", columns })]);
// Row 3 has a NULL that its descriptor does not allow.
const DDL = `CREATE TABLE note (id int PRIMARY KEY, tenant_id int, text varchar(5) UNIQUE, at timestamp NULL, n int,
    version int) CHARSET utf8mb4;
  INSERT INTO note VALUES (1, 7, 'a', NULL, 0, 0), (2, 8, 'b', NULL, 0, 0), (3, 7, 'c', NULL, NULL, 0);
  CREATE TRIGGER moves BEFORE UPDATE ON note FOR EACH ROW SET NEW.id = IF(NEW.text = 'move', 9, NEW.id)`;
const isCompound = (text) => text.startsWith("BEGIN NOT ATOMIC");
const skip = mysql2Client.skip || (mysql2Client.server.isMysql && "MYSQL_URL is not MariaDB");

/** A mapper on one pooled connection, whose settings have been read. */
async function open(t, { set, options, onConnection = () => {}, through, dialect = mysql } = {}) {
  const database = await liveDatabase(t, mysql2Client, DDL);
  const relayed = through && (await relay(t, database.url));
  const pool = mysql2Client.pool(relayed?.url ?? database.url, 1, options);
  pool.pool.on("connection", onConnection);
  if (set) await pool.query(`SET ${set}`);
  const log = [];
  const record = (entry) => log.push(entry.sql);
  const db = database.mapper({ ...mysql2Driver(pool), dialect }, { logger: { debug: record, error: record } }, notes);
  await db.count("note");
  log.length = 0;
  const isOpen = async () => (await pool.query("SELECT @@in_transaction AS open"))[0][0].open === 1;
  const stored = () => database.admin("SELECT id, tenant_id, text, UNIX_TIMESTAMP(at) AS at, n, version FROM note");
  return { ...database, db, log, relayed, isOpen, stored };
}

/** Holds a lock on row 1 until the returned function is called. */
async function lockRow(url) {
  const other = await mysql2Client.single(url);
  await other.query("BEGIN");
  await other.query("SELECT * FROM note WHERE id = 1 FOR UPDATE");
  return () => other.end();
}

const tenant = (db) => db.with({ scope: { note: { tenantId: 7 } } });
const CALLS = [
  (db) => db.update("note", { id: 1, version: 0, text: "é😀'?", at: new Date("2020-01-01T00:00:00Z") }),
  (db) => db.update("note", { id: 1, version: 1, text: null, at: null }),
  (db) => db.update("note", { id: 1, version: 2, n: increment(2) }),
  (db) => db.update("note", { id: 1, version: 0, text: "stale" }),
  (db) => db.update("note", { id: 4, version: 0, text: "none" }),
  (db) => db.update("note", { id: 1, version: 3, text: "b" }),
  (db) => db.update("note", { id: 1, version: 3, text: "too long" }),
  (db) => db.update("note", { id: 1, version: 3, text: "move" }),
  (db) => db.update("note", { id: 3, version: 0, text: "bad" }),
  (db) => db.update("note", { id: 1, version: 3, text: "no" }, { where: { n: 5 } }),
  (db) => tenant(db).update("note", { id: 2, version: 0, text: "other" }),
  (db) => tenant(db).update("note", { id: 1, version: 3, tenantId: increment(1) }),
  (db) => tenant(db).update("note", { id: 1, version: 3, text: "own" }),
];

/** What each call returns or throws, and what it leaves stored. */
async function outcomes({ db, isOpen, stored }) {
  const results = [];
  for (const call of CALLS) {
    const failed = ({ code, message, commitUnknown }) => [code, message.replace(/plainmeta_\w+/, ""), commitUnknown];
    results.push([await call(db).catch(failed), await stored()]);
    assert.equal(await isOpen(), false);
  }
  return results;
}

describe("an update on MariaDB", { skip }, () => {
  const SESSIONS = {
    "the default settings": [true, {}],
    "another time zone": [true, { set: "time_zone = '+05:00'" }],
    "chained commits": [true, { set: "completion_type = 'CHAIN'" }],
    "ANSI mode": [true, { set: "sql_mode = 'ANSI,STRICT_ALL_TABLES,NO_BACKSLASH_ESCAPES'" }],
    "autocommit off": [false, { set: "autocommit = 0" }],
    "ORACLE mode": [false, { set: "sql_mode = 'ORACLE,STRICT_ALL_TABLES'" }],
    "a lax mode": [false, { set: "sql_mode = ''" }],
    latin1: [false, { options: { charset: "latin1" } }],
    "no MULTI_RESULTS flag": [false, { options: { flags: ["-MULTI_RESULTS"] } }],
    "no FOUND_ROWS flag": [false, { options: { flags: ["-FOUND_ROWS"] } }],
  };
  // A dialect with a `begin` of its own always gets the separate statements.
  const separate = { ...mysql, begin: (...args) => mysql.begin(...args) };
  for (const [name, [compound, session]] of Object.entries(SESSIONS)) {
    test(`has the outcomes of the separate statements, with ${name}`, async (t) => {
      const [made, reference] = [await open(t, session), await open(t, { ...session, dialect: separate })];
      const results = await outcomes(made);
      assert.deepEqual(results, await outcomes(reference));
      assert.equal(results[0][1][0].at, Date.UTC(2020, 0, 1) / 1000);
      assert.deepEqual([results[8][0][0], results[8][1][2].text], ["INVALID_VALUE", "c"]);
      assert.equal(made.log.filter(isCompound).length, compound ? CALLS.length : 0);
      assert.equal(reference.log.some(isCompound), false);
    });
  }

  test("takes two statements, unless it has a fragment, is in a transaction or is on MySQL", async (t) => {
    const { db, log } = await open(t);
    await db.update("note", { id: 1, version: 0, text: "x" });
    assert.deepEqual(
      log.splice(0).map((text) => text.split(" START")[0]),
      ["BEGIN NOT ATOMIC", "COMMIT"],
    );
    await db.update("note", { id: 1, version: 1, n: sql`n + 1` });
    await db.transaction((tx) => tx.update("note", { id: 1, version: 2, text: "y" }));
    const other = await open(t, { onConnection: poseAsMysql });
    await other.db.update("note", { id: 1, version: 0, text: "x" });
    assert.equal([...log, ...other.log].some(isCompound), false);
  });

  test("is undone by an abort, a lock timeout or a statement timeout", async (t) => {
    for (const [set, expected] of [
      [undefined, { name: "AbortError" }],
      ["innodb_lock_wait_timeout = 1", { code: "BUSY" }],
      ["max_statement_time = 1, innodb_lock_wait_timeout = 10", { code: "DATABASE_ERROR" }],
    ]) {
      const { db, url, log, running, isOpen, stored } = await open(t, { set });
      const unlock = await lockRow(url);
      try {
        const controller = new AbortController();
        const update = db.with({ signal: controller.signal }).update("note", { id: 1, version: 0, text: "x" });
        if (!set) await eventually(() => running(/UPDATE/)).then(() => controller.abort());
        await assert.rejects(update, expected);
      } finally {
        await unlock();
      }
      assert.deepEqual([isCompound(log[0]), await isOpen(), (await stored())[0].text], [true, false, "a"]);
    }
  });

  test("has an unknown outcome only if the answer to COMMIT is lost", async (t) => {
    for (const [lost, unknown, text] of [
      ["gone", undefined, "a"],
      ["COMMIT", true, "gone"],
    ]) {
      const { db, log, relayed, stored } = await open(t, { through: true });
      relayed.loseAnswerTo(lost);
      const error = await refused(db.update("note", { id: 1, version: 0, text: "gone" }), "CONNECTION_FAILED");
      assert.deepEqual([isCompound(log[0]), error.commitUnknown, (await stored())[0].text], [true, unknown, text]);
    }
  });

  test("reaches a binary log of statements with its values", { skip: ownMariadb.skip }, async (t) => {
    const flags = ["--log-bin=log", "--binlog-format=STATEMENT", "--skip-grant-tables"];
    const { url, admin } = await ownMariadb.start(t, flags);
    await admin(DDL);
    const db = createMapper(notes, mysql2Driver(mysql2Client.pool(url, 1)));
    await db.count("note");
    for (const [version, text] of ["é", "it's"].entries()) await db.update("note", { id: 1, version, text });
    await db.close();
    const updates = (await admin("SHOW BINLOG EVENTS")).map(({ Info }) => Info).filter((text) => /UPDATE `/.test(text));
    assert.deepEqual(
      updates.map((text) => /`text` = ('.*'),.* = 1 AND .* = (\d)$/.exec(text)?.slice(1) ?? text),
      [
        ["'é'", "0"],
        ["'it\\'s'", "1"],
      ],
    );
  });
});
