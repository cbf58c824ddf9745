import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { mysql2Driver } from "../../../lib/drivers/index.ts";
import { paramsFor, planFor } from "../../../lib/drivers/mysql/plan.ts";
import { defineSchema, defineTable, mysql, oneOf, sql } from "../../../lib/index.ts";
import { id, nullable, range, refused } from "../../support/fixture.ts";
import { add, bump, liveDatabase, livePool, mysql2Client, stored } from "../../support/live.ts";
import { poseAsMysql } from "../../support/targets.ts";

const notes = defineSchema([defineTable({ name: "note", columns: { id, text: "text", at: nullable("timestamp") } })]);
const createNote = (options = "CHARSET utf8mb4") =>
  `CREATE TABLE note (id int PRIMARY KEY, text varchar(3) NOT NULL, at timestamp NULL) ${options}`;

async function open(t, { ddl = createNote(), options, onConnection = () => {} }) {
  const database = await liveDatabase(t, mysql2Client, ddl);
  const pool = mysql2Client.pool(database.url, 1, options);
  pool.pool.on("connection", onConnection);
  return { ...database, pool, db: database.mapper(mysql2Driver(pool), {}, notes) };
}

describe("mysql2 on MariaDB", { skip: mysql2Client.skip }, () => {
  for (const charset of ["utf8", "utf8_unicode_ci", "latin1"]) {
    test(`an emoji is intact on a ${charset} connection, whose character set is restored afterwards`, async (t) => {
      const { db, pool, admin } = await open(t, { options: { charset } });
      const own = async () => (await pool.execute("SELECT ? AS a, HEX(?), BIN(1) = ?", ["é", "é", "1"]))[0];
      const before = await own();
      await admin("INSERT INTO note (id, text) VALUES (1, 'é😀')");
      await db.insert("note", { ...(await db.update("note", await db.find("note", 1))), id: 2 });
      assert.equal(await db.count("note", { text: "é😀" }), 2);
      assert.deepEqual(await admin("SELECT DISTINCT HEX(text) AS hex FROM note"), [{ hex: "C3A9F09F9880" }]);
      assert.deepEqual(await own(), before);
    });
  }

  for (const [server, onConnection] of Object.entries({ MariaDB: undefined, MySQL: poseAsMysql })) {
    test(`MyISAM does not truncate a value in a later row, with the set-up for ${server}`, async (t) => {
      const { db, admin } = await open(t, { ddl: createNote("ENGINE MyISAM"), onConnection });
      const rows = (first) => ["a", "too long"].map((text, i) => ({ id: first + i, text }));
      await refused(db.insertMany("note", rows(1)), "INVALID_VALUE", /too long for column 'text'/);
      await refused(db.upsertMany("note", rows(3), { returning: false }), "INVALID_VALUE");
      await refused(db.exec(sql`insert into note (id, text) values (5, 'a'),(6, 'too long')`), "INVALID_VALUE");
      await refused(db.updateWhere("note", { text: "a" }, { text: sql`REPEAT('b', id)` }), "INVALID_VALUE");
      assert.deepEqual(await admin("SELECT id FROM note WHERE text = 'too' OR text = 'bbb' AND id > 3"), []);
    });

    test(`a time zone that is set later does not shift timestamps, with the set-up for ${server}`, async (t) => {
      const { db, pool, admin } = await open(t, { onConnection });
      const at = new Date("2020-01-01T00:00:00Z");
      await db.insert("note", { id: 1, text: "", at });
      await pool.query("SET time_zone = '+05:00'");
      await db.insert("note", { id: 2, text: "", at });
      await db.transaction(async (tx) => {
        await tx.exec(sql`SET time_zone = '-03:00'`);
        await tx.insert("note", { id: 3, text: "", at });
      });
      assert.equal(await db.count("note", { at }), 3);
      assert.deepEqual(await admin("SELECT DISTINCT UNIX_TIMESTAMP(at) AS s FROM note"), [{ s: at / 1000 }]);
    });
  }

  test("outside UTC and in a non-strict mode, a call is still one statement", async (t) => {
    const onConnection = (core) => core.query("SET time_zone = '+05:00', sql_mode = ''");
    const { db, pool } = await open(t, { onConnection });
    const sent = async () => Number((await pool.query("SHOW SESSION STATUS LIKE 'Questions'"))[0][0].Value);
    await db.count("note");
    const before = await sent();
    for (const n of range(5)) await db.find("note", n);
    await db.deleteWhere("note", { id: 1 });
    assert.equal((await sent()) - before, 6 + 1);
  });

  test("prepared statements follow a change of database", async (t) => {
    const other = await liveDatabase(t, mysql2Client);
    const { db, pool, name } = await livePool(t, mysql2Client, 1);
    await add(db, 1);
    await other.admin("INSERT INTO item (id) VALUES (2)");
    const changeUser = async (database) => {
      const connection = await pool.getConnection();
      await connection.changeUser({ database }).finally(() => connection.release());
    };
    for (const use of [(to) => pool.query(`USE ${to}`), (to) => db.exec(sql.raw(`use ${to}`)), changeUser]) {
      assert.deepEqual(await stored(db), [1]);
      await use(other.name);
      assert.deepEqual(await stored(db), [2]);
      await use(name);
    }
  });

  test("a connection that refuses writes is discarded, unless the transaction asked for that", async (t) => {
    const { db, pool, idOf } = await livePool(t, mysql2Client, 1);
    const first = await idOf(db);
    await refused(
      db.transaction((tx) => bump(tx, 1), { readOnly: true }),
      "DATABASE_ERROR",
      /1792/,
    );
    assert.equal(await idOf(db), first);
    for (const write of [() => bump(db, 1), () => db.transaction((tx) => bump(tx, 1))]) {
      await pool.query("SET SESSION TRANSACTION READ ONLY");
      await refused(write, "DATABASE_ERROR", /1792/);
      assert.equal(await write(), 0);
    }
  });

  test("errors name their cause and contain no values", async (t) => {
    const { db, idOf } = await open(t, { ddl: createNote("CHARSET utf8mb3") });
    const row = { id: 1, text: "a" };
    await db.insert("note", row);
    await refused(db.insert("note", row), "UNIQUE_VIOLATION", /: another row has the same value for key 'PRIMARY' \(/);
    const unrepresentable = /character set cannot hold/;
    await refused(db.insert("note", { id: 2, text: "😀" }), "INVALID_VALUE", unrepresentable);
    for (const text of ["😀", oneOf(["a", "😀"])])
      await refused(db.count("note", { text }), "INVALID_VALUE", unrepresentable);

    const connection = await idOf(db);
    const trigger = sql`CREATE TRIGGER a BEFORE INSERT ON note FOR EACH ROW FOLLOWS missing SET NEW.id = 1`;
    await refused(db.exec(trigger), "DATABASE_ERROR", /trigger 'missing'.*4031/);
    assert.equal(await idOf(db), connection);
  });

  test("LIMIT and OFFSET take numbers", async (t) => {
    const { db } = await livePool(t, mysql2Client, 1);
    for (const n of range(4)) await add(db, n);
    assert.deepEqual(await db.query(sql`SELECT id FROM item WHERE id > ${1} ORDER BY id LIMIT ${1}, ${1}`), [
      { id: 3 },
    ]);
  });
});

test("only LIMIT and OFFSET values are sent as strings, which MySQL 8 needs with older clients", () => {
  const text = "SELECT ?, 'LIMIT ?', (SELECT ? LIMIT ?, ?), ? /* ? */ limit ? OFFSET ?";
  const plan = planFor(text, { utc: true, strict: "all" }, false);
  assert.deepEqual(paramsFor(plan, range(7)), [1, 2, "3", "4", 5, "6", "7"]);
});

test("errors that only MySQL 8 raises have their codes", () => {
  const explain = (errno, message) => mysql.explain({ errno, message, sqlState: "HY000" });
  assert.equal(
    explain(4031, "The client was disconnected by the server because of inactivity.")[0],
    "CONNECTION_FAILED",
  );
  assert.equal(explain(3988, "Conversion from collation a into b impossible for parameter")[0], "INVALID_VALUE");
  assert.deepEqual(explain(1062, "Duplicate entry 'a' for key 'user.mail'")[2], { table: "user", constraint: "mail" });
  assert.equal(explain(3819, "Check constraint 'adult' is violated.")[2].constraint, "adult");
});
