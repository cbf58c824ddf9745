// Databases that were created by hand, and behaviour that is specific to one engine.
import assert from "node:assert/strict";
import { after, describe, test } from "node:test";
import { checkSchema } from "../../lib/catalog/index.ts";
import { ensureTables, planTables } from "../../lib/ddl/index.ts";
import { createMapper, defineSchema, defineTable, sql } from "../../lib/index.ts";
import { id, ids, nullable, pick, range, refused, serial } from "../support/fixture.ts";
import { liveDatabase, mysql2Client } from "../support/live.ts";
import { execAll, mysql2, pg, sqlJs } from "../support/targets.ts";

const schemaOf = (...descriptors) => defineSchema(descriptors.map(defineTable));
const belongsTo = (table, options = {}) => ({ kind: "belongsTo", table, ...options });

/** Opens an empty database and runs `before` on it. `ensure` also asserts that a second run finds nothing to do. */
async function open(target, before, ...descriptors) {
  const driver = await target.open();
  const schema = schemaOf(...descriptors);
  const db = createMapper(schema, driver);
  await execAll(db, before);
  async function ensure() {
    const ran = await ensureTables(schema, driver);
    assert.deepEqual([await checkSchema(schema, driver), await ensureTables(schema, driver)], [[], []]);
    return ran;
  }
  return { db, driver, ensure, plan: () => planTables(schema, driver) };
}

for (const target of [sqlJs, pg, mysql2]) {
  describe(target.name, { skip: target.skip }, () => {
    after(() => target.end());

    test("a new table refers to keys of any width and collation", async () => {
      const code = pick(target, ["TEXT", "varchar(3)", "CHAR(3) CHARACTER SET latin1"]);
      const small = pick(target, ["INT", "smallint", "SMALLINT UNSIGNED"]);
      const { db, ensure } = await open(
        target,
        [
          `CREATE TABLE land (id ${small} PRIMARY KEY, code ${code} NOT NULL UNIQUE)`,
          "INSERT INTO land VALUES (1, 'NZ')",
        ],
        { name: "land", columns: { id, code: "text" } },
        {
          name: "town",
          columns: { id, landId: "integer", code: "text" },
          relations: { land: belongsTo("land"), coded: belongsTo("land", { foreignKey: "code", references: "code" }) },
        },
      );
      await ensure();
      await db.insert("town", { id: 1, landId: 1, code: "NZ" });
      await refused(db.insert("town", { id: 2, landId: 2, code: "NZ" }), "FOREIGN_KEY_VIOLATION");
      await refused(db.insert("town", { id: 2, landId: 1, code: "AU" }), "FOREIGN_KEY_VIOLATION");
    });

    test("an index is matched by its definition, whatever its name, and a name that is taken is avoided", async () => {
      const { plan, ensure } = await open(
        target,
        ["CREATE TABLE t (a int NOT NULL, b int NOT NULL)", "CREATE INDEX t_b_idx ON t (a)"],
        { name: "t", columns: { a: "integer", b: "integer" }, indexes: [{ columns: ["a"] }, { columns: ["b"] }] },
      );
      assert.match((await plan()).statements.join(), /^CREATE INDEX .t_b_idx_[\da-f]{8}. ON .t. \(.b.\)$/);
      await ensure();
    });

    test("a view is left as it is, and nothing refers to it", async () => {
      const view = { name: "v", columns: { id }, indexes: [{ columns: ["id"] }] };
      const { driver, ensure } = await open(
        target,
        ["CREATE TABLE s (id int NOT NULL)", "CREATE VIEW v AS SELECT id FROM s"],
        view,
        {
          name: "t",
          columns: { vId: "integer" },
          relations: { v: belongsTo("v") },
        },
      );
      assert.doesNotMatch((await ensure()).join(), /REFERENCES/);
      const wider = schemaOf({ ...view, columns: { id, n: nullable("integer") } });
      await refused(ensureTables(wider, driver), "INVALID_SCHEMA", /"n" is missing from the view/);
    });

    test("an autoIncrement column may be part of a key, and no other key is filled in", async () => {
      const { db, ensure } = await open(
        target,
        [],
        { name: "t", columns: { tenant: id, id: serial } },
        { name: "plain", columns: { id, n: "integer" } },
      );
      await ensure();
      const [first, second] = ids(await db.insertMany("t", [{ tenant: 1 }, { tenant: 1 }]));
      assert.ok(second > first);
      await refused(db.exec(sql`INSERT INTO plain (n) VALUES (1)`), "NOT_NULL_VIOLATION");
    });

    test("tables are created in their sqlSchema", async (t) => {
      const sqlSchema = target.engine === "mysql" ? `plainmeta_other_${process.pid}` : "other";
      const { db, ensure } = await open(
        target,
        target.engine === "sqlite" ? ["ATTACH ':memory:' AS other"] : [],
        { name: "a", sqlSchema, columns: { id } },
        { name: "b", sqlSchema, columns: { id, aId: "integer" }, relations: { a: belongsTo("a") } },
      );
      if (target.engine === "mysql") t.after(() => db.exec(sql`DROP DATABASE ${sql.id(sqlSchema)}`));
      await ensure();
      await refused(db.insert("b", { id: 1, aId: 1 }), "FOREIGN_KEY_VIOLATION");
    });

    test("a table with many maxLength columns fits in a row, and stores each at full length", async () => {
      const lengths = [...range(60).map(() => 60), ...range(10).map(() => 3000)];
      const columns = Object.fromEntries(lengths.map((maxLength, i) => [`c${i}`, { type: "text", maxLength }]));
      const { db, ensure } = await open(target, [], { name: "wide", columns: { id, ...columns } });
      await ensure();
      const row = { id: 1, ...Object.fromEntries(lengths.map((length, i) => [`c${i}`, "😀".repeat(length)])) };
      assert.deepEqual(await db.insert("wide", row), row);
    });

    test("a unique index that is added to long text compares the whole text", async () => {
      const body = pick(target, ["TEXT", "text", "LONGTEXT"]);
      const { db, ensure } = await open(target, [`CREATE TABLE t (id int PRIMARY KEY, body ${body} NOT NULL)`], {
        name: "t",
        columns: { id, body: { type: "text", unique: true } },
      });
      await ensure();
      const long = "x".repeat(2000);
      await db.insertMany(
        "t",
        range(2).map((n) => ({ id: n, body: long + n })),
      );
      await refused(db.insert("t", { id: 3, body: `${long}1` }), "UNIQUE_VIOLATION");
      assert.equal((await db.upsert("t", { id: 1, body: `${long}1` }, { on: "body" })).id, 1);
    });

    test("a foreign key on an existing column and a default of now are added, except on SQLite", async () => {
      const { db, ensure, plan } = await open(
        target,
        ["CREATE TABLE t (id int PRIMARY KEY, up_id int)", "INSERT INTO t VALUES (1, 1)"],
        {
          name: "t",
          columns: { id, upId: nullable("integer"), at: { type: "timestamp", default: "now" } },
          relations: { up: belongsTo("t") },
        },
      );
      if (target.engine === "sqlite") {
        const [time, key] = (await plan()).problems;
        assert.match(time.problem, /"at" defaults to "now", and SQLite can add only a constant default/);
        return assert.match(key.problem, /\("up_id"\) is missing, and SQLite cannot add it without rebuilding/);
      }
      await ensure();
      assert.ok(Math.abs((await db.find("t", 1)).at - Date.now()) < 600_000);
      await refused(db.insert("t", { id: 2, upId: 9 }), "FOREIGN_KEY_VIOLATION");
    });
  });
}

test("on MariaDB, text that is added to a latin1 table holds any character", { skip: mysql2.skip }, async (t) => {
  const live = await liveDatabase(t, mysql2Client, "CREATE TABLE t (id int PRIMARY KEY) CHARACTER SET latin1");
  const driver = mysql2Client.driver(mysql2Client.pool(live.url));
  const schema = schemaOf({ name: "t", columns: { id, name: nullable("text") } });
  const db = live.mapper(driver, {}, schema);
  await ensureTables(schema, driver);
  assert.equal((await db.insert("t", { id: 1, name: "😀" })).name, "😀");
});

test("on MariaDB, a transaction that the connection's owner has open is not committed", {
  skip: mysql2.skip,
}, async (t) => {
  const live = await liveDatabase(t, mysql2Client);
  const connection = await mysql2Client.single(live.url);
  const driver = mysql2Client.driver(connection);
  const db = live.mapper(driver);
  await connection.query("BEGIN");
  await db.insert("item", { id: 1 });
  await refused(ensureTables(schemaOf({ name: "t", columns: { id } }), driver), "INVALID_QUERY", /would commit/);
  await connection.query("ROLLBACK");
  assert.equal(await db.count("item"), 0);
});
