// The ways in which SQL that the library did not write can change a MySQL session.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import mysql from "mysql2/promise";
import { mysql2Driver } from "../../../lib/drivers/index.ts";
import { keepsSettings } from "../../../lib/drivers/mysql/effects.ts";
import { defineSchema, defineTable, sql } from "../../../lib/index.ts";
import { id, refused } from "../../support/fixture.ts";
import { add, liveDatabase, livePool, mysql2Client, stored } from "../../support/live.ts";
import { noRuntimes, requireRuntime } from "../../support/runtimes.ts";

const events = defineSchema([defineTable({ name: "event", columns: { id, at: "timestamp" } })]);
const at = new Date("2020-01-01T00:00:00Z");
const DDL = `CREATE TABLE event (id int PRIMARY KEY, at timestamp NULL);
  CREATE PROCEDURE run_sql(text_ text) BEGIN SET @s = text_; PREPARE s FROM @s; EXECUTE s; END;
  CREATE FUNCTION go_east() RETURNS int NO SQL BEGIN SET time_zone = '+05:00'; RETURN 1; END;
  CREATE PROCEDURE half(id_ int) BEGIN START TRANSACTION; INSERT INTO event (id) VALUES (100), (id_); END`;

const quoted = (text) => `'${text.replaceAll("'", "''")}'`;
const disguises = [
  (set) => `-- note\n${set}`,
  (set) => `# note\n${set}`,
  (set) => `/* a */ /* SELECT */\n${set}`,
  (set) => `/*! ${set} */`,
  (set) => `/*!40101 ${set} */`,
  (set) => set.replace(" ", "/**/"),
  (set) => `SELECT 1; -- note\n${set}`,
  (set) => `CALL run_sql(${quoted(set)})`,
  (set) => `PREPARE own FROM ${quoted(set)}; EXECUTE own`,
];

const handles = {
  pool: (uri) => mysql.createPool({ uri, connectionLimit: 1, multipleStatements: true }),
  "single connection": (uri) => mysql.createConnection({ uri, multipleStatements: true }),
};

for (const [kind, connect] of Object.entries(handles)) {
  describe(`${mysql2Client.name}, ${kind}`, { skip: mysql2Client.skip }, () => {
    async function open(t) {
      const { url, mapper, admin } = await liveDatabase(t, mysql2Client, DDL);
      const handle = await connect(url);
      const db = mapper(mysql2Driver(handle), {}, events);
      let last = 0;
      /** Inserts a row, and checks from another connection that it is there with the right time. */
      async function insertIsStored(message) {
        await db.insert("event", { id: ++last, at });
        const rows = await admin(`SELECT UNIX_TIMESTAMP(at) AS s FROM event WHERE id = ${last}`);
        assert.deepEqual(rows, [{ s: at / 1000 }], message);
      }
      async function reset() {
        await handle.query("SET autocommit = 1, time_zone = '+00:00'");
        await insertIsStored();
      }
      await reset();
      return { db, handle, admin, insertIsStored, reset };
    }

    for (const set of ["SET autocommit = 0", "SET time_zone = '+05:00'"]) {
      test(`${set} is noticed however it is sent`, async (t) => {
        const { db, handle, insertIsStored, reset } = await open(t);
        for (const text of disguises.map((disguise) => disguise(set))) {
          const senders = [() => handle.query(text)];
          if (!text.includes(";"))
            senders.push(
              () => handle.execute(text),
              () => db.exec(sql.raw(text)),
            );
          for (const send of senders) {
            await send();
            await insertIsStored(text);
            await reset();
          }
        }
      });
    }

    test("a SET inside a stored function is noticed", async (t) => {
      const { db, handle, insertIsStored, reset } = await open(t);
      for (const send of [() => handle.query("SELECT go_east()"), () => db.query(sql`SELECT 1 + go_east ()`)]) {
        await send();
        await insertIsStored();
        await reset();
      }
    });

    test("completion_type does not leave a transaction open after the mapper's", async (t) => {
      const { db, handle, insertIsStored } = await open(t);
      for (const type of ["CHAIN", "RELEASE"]) {
        await handle.query(`SET completion_type = '${type}'`);
        await db.transaction((tx) => tx.count("event"));
        await insertIsStored(type);
        await assert.rejects(
          db.transaction(() => Promise.reject(new Error("boom"))),
          /boom/,
        );
        await insertIsStored(type);
      }
    });

    test("exec leaves no transaction open, so later writes are not lost", async (t) => {
      const { db, admin, insertIsStored } = await open(t);
      await refused(db.exec(sql`CALL half(1)`), "UNIQUE_VIOLATION");
      await insertIsStored();
      const begins = ["-- note\nBEGIN", "# note\nSTART TRANSACTION", "/*!40101 BEGIN */", "START/**/TRANSACTION"];
      if (kind === "pool") begins.push("CALL half(101)", "COMMIT AND CHAIN", "XA START 'a'");
      for (const text of begins) {
        await refused(db.exec(sql.raw(text)), "INVALID_QUERY", /transaction\(\)/);
        await insertIsStored(text);
      }
      assert.deepEqual(await admin("SELECT id FROM event WHERE id >= 100"), []);
    });

    test("nothing is sent between a statement and one that asks about it", async (t) => {
      const { db, admin } = await open(t);
      await admin("INSERT INTO event (id) VALUES (2), (3)");
      // The adapter does not know abs(), so it would read the session's settings again after each of these statements.
      async function ask(from) {
        await from.query(sql`SELECT SQL_CALC_FOUND_ROWS abs(id) FROM event LIMIT 1`);
        assert.deepEqual(await from.query(sql`SELECT FOUND_ROWS() AS n`), [{ n: 3 }]);
        await from.exec(sql`UPDATE event SET id = abs(id) + 10 WHERE id > 1`);
        assert.deepEqual(await from.query(sql`SELECT ROW_COUNT() AS n`), [{ n: 2 }]);
      }
      await db.transaction(ask);
      await ask(db);
    });

    test("a write that asks about the statement before it is still committed", async (t) => {
      const { db, handle, admin } = await open(t);
      await handle.query("SET autocommit = 0");
      await db.exec(sql`INSERT INTO event (id) VALUES (100 + 0 * ROW_COUNT())`);
      assert.deepEqual(await admin("SELECT id FROM event WHERE id = 100"), [{ id: 100 }]);
    });

    if (kind === "pool") return;
    test("a SET that is queued while the settings are being read is noticed", async (t) => {
      const { db, handle, insertIsStored } = await open(t);
      await handle.query("SET @unrelated = 1");
      await Promise.all([db.count("event"), handle.query("SET autocommit = 0")]);
      await handle.query("COMMIT");
      await insertIsStored();
    });
  });
}

test("the settings are read again after unfamiliar statements, but not after ordinary ones", () => {
  const ordinary = [
    "SELECT count(*), max(id) FROM a WHERE id IN (1, 2) AND (b = (SELECT 1));",
    "insert into `a` (b, c) values (?, ?), (?, now())",
    "UPDATE a SET b = 1",
    "(SELECT 1) UNION (SELECT 2)",
    "COMMIT",
  ];
  const unfamiliar = ["SELECT f()", "SELECT `f`()", "SELECT a.count(1)", "SELECT é_in(1)", "SELECT f/**/()", "DO 1"];
  assert.deepEqual([...ordinary, ...unfamiliar, "BEGIN NOT ATOMIC SET a = 1; END"].filter(keepsSettings), ordinary);
});

describe(`${mysql2Client.name}, cluster`, { skip: mysql2Client.skip }, () => {
  const libraries = {
    "mysql2/promise": () => mysql,
    "the callback API": async () => (await import("mysql2")).default,
    "mysql2/promise 3.11": () => requireRuntime("mysql2-3.11/promise"),
  };
  for (const [name, load] of Object.entries(libraries)) {
    test(`cluster.of() of ${name} returns its connections, and closes`, {
      skip: name.endsWith("3.11") && noRuntimes,
    }, async (t) => {
      const { url, mapper } = await liveDatabase(t, mysql2Client);
      const cluster = (await load()).createPoolCluster();
      for (const node of ["a", "b"]) cluster.add(node, { uri: url, connectionLimit: 1 });
      const db = mapper(mysql2Driver(cluster.of("*")), { waitTimeoutMs: 2000 });
      for (const n of [1, 2, 3]) await add(db, n);
      await db.transaction((tx) => add(tx, 4));
      assert.deepEqual(await stored(db), [1, 2, 3, 4]);
      await db.close();
      assert.equal((cluster.poolCluster ?? cluster)._closed, true);
    });
  }

  test("any other object with execute() is refused", async (t) => {
    const { pool } = await livePool(t, mysql2Client);
    await refused(() => mysql2Driver({ execute: pool.execute }), "CONNECTION_FAILED", /cluster\.of\(\)/);
  });
});
