// Writes to tables that do more than store a row.
import assert from "node:assert/strict";
import { test } from "node:test";
import { introspect } from "../../lib/catalog/index.ts";
import { createMapper, defineSchema, defineTable, some, sql } from "../../lib/index.ts";
import { fixture, id, ids, nullable, range, refused, serial } from "../support/fixture.ts";

/** A mapper for tables that `before` creates. */
async function over(target, before, descriptors) {
  const { driver } = await fixture(target, [], { before });
  const tables = descriptors ?? (await introspect(driver));
  return createMapper(defineSchema(tables.map(defineTable)), driver);
}

const entry = { name: "entry", columns: { id: serial, body: "text" } };

/** Asserts that an insert fails and says correctly whether it may be stored, and that a count is the database's own. */
async function saysWhetherStored(db, countStored) {
  const row = { body: "a" };
  for (const call of [() => db.insert("entry", row), () => db.insertMany("entry", [row])]) {
    const before = await countStored();
    const { message } = await refused(call, "DATABASE_ERROR", /use exec/);
    assert.match(message, (await countStored()) > before ? /may be stored/ : /was undone/);
  }
  assert.equal(await db.insertMany("entry", [row], { returning: false }), 0);
}

function onPostgres(target) {
  test("a row with identities that are always generated is saved as it was read", async () => {
    const always = "GENERATED ALWAYS AS IDENTITY";
    const db = await over(target, [
      `CREATE TABLE entry (id int ${always} PRIMARY KEY, seq int ${always}, slug text UNIQUE, body text)`,
    ]);
    const row = { ...(await db.insert("entry", { slug: "a" })), body: "new" };
    assert.deepEqual(await db.update("entry", row), row);
    assert.deepEqual(await db.updateMany("entry", [row]), [row]);
    for (const options of [{}, { on: "slug" }, { update: false }]) {
      assert.deepEqual(await db.upsert("entry", row, options), row);
      assert.deepEqual(await db.upsertMany("entry", [row, row], options), [row, row]);
    }
    assert.deepEqual(await db.update("entry", { id: row.id }), row);
    await refused(db.insert("entry", { id: 5 }), "DATABASE_ERROR", /428C9/);
  });

  test("an insert that a trigger redirects returns no wrong count", async () => {
    const db = await over(
      target,
      [
        "CREATE TABLE entry (id serial PRIMARY KEY, body text)",
        "CREATE TABLE child () INHERITS (entry)",
        "CREATE FUNCTION move() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO child VALUES (NEW.*); RETURN NULL; END'",
        "CREATE TRIGGER move BEFORE INSERT ON entry FOR EACH ROW EXECUTE FUNCTION move()",
      ],
      [entry],
    );
    await saysWhetherStored(db, () => db.count("entry"));
  });

  test("an insert that a rule redirects returns no wrong count", async () => {
    const db = await over(
      target,
      [
        "CREATE TABLE entry (id serial PRIMARY KEY, body text)",
        "CREATE TABLE child () INHERITS (entry)",
        "CREATE RULE move AS ON INSERT TO entry WHERE NEW.body = 'a' DO INSTEAD INSERT INTO child (body) VALUES (NEW.body)",
      ],
      [entry],
    );
    await refused(db.insert("entry", { body: "a" }), "DATABASE_ERROR", /RETURNING/);
    assert.equal(await db.count("entry"), 0);
    assert.equal(await db.insertMany("entry", [{ body: "a" }, { body: "b" }], { returning: false }), 1);
    assert.equal(await db.count("entry"), 2);
  });

  test("a bulk write fills columns of the database's own types, and truncates nothing", async () => {
    const columns = { id, mood: "text", code: "text", span: nullable("text"), at: "timestamp" };
    const db = await over(
      target,
      [
        "CREATE TYPE mood AS ENUM ('glad', 'sad')",
        "CREATE TABLE entry (id int2 PRIMARY KEY, mood mood, code varchar(3), span interval, at timestamp)",
      ],
      [{ name: "entry", columns }],
    );
    const rows = range(6).map((n) => ({
      id: n,
      mood: "sad",
      code: '{",',
      span: n % 2 ? "1 day" : null,
      at: new Date(n),
    }));
    await refused(db.insertMany("entry", rows.with(5, { ...rows[5], code: "long" })), "INVALID_VALUE");
    assert.deepEqual(await db.insertMany("entry", rows), rows);
    const changed = rows.map((row) => ({ ...row, mood: "glad", code: "\\" }));
    assert.deepEqual(await db.updateMany("entry", changed), changed);
    await refused(db.updateMany("entry", [{ id: 1, code: "long" }]), "INVALID_VALUE");
    await refused(db.updateMany("entry", [{ id: 70_000, code: "" }]), "NOT_FOUND");
  });
}

function onSqlite(target) {
  test("an insert into a virtual table returns no wrong id", async () => {
    const columns = { id: { ...serial, sqlName: "rowid" }, body: "text" };
    const db = await over(target, [], [{ name: "entry", columns }]);
    const create = (module) => db.exec(sql.raw(`CREATE VIRTUAL TABLE entry USING ${module}(body)`));
    // Builds of SQLite differ in which of the two modules they have.
    await create("fts5").catch(() => create("fts4"));
    await refused(db.insert("entry", { body: "a" }), "DATABASE_ERROR", /may be stored.*virtual.*Give the key/);
    await refused(db.insertMany("entry", [{ body: "b" }]), "DATABASE_ERROR", /virtual/);
    assert.deepEqual(await db.insert("entry", { id: 9, body: "c" }), { id: 9, body: "c" });
    assert.equal(await db.insertMany("entry", [{ body: "d" }, { body: "e" }], { returning: false }), 2);
    // Its own tables cannot be dropped one by one, which is how some targets are emptied.
    await db.exec(sql`DROP TABLE entry`);
  });

  test("insertMany counts only the rows that ON CONFLICT IGNORE lets in", async () => {
    const create = "CREATE TABLE entry (id INTEGER PRIMARY KEY, body TEXT UNIQUE ON CONFLICT IGNORE)";
    const db = await over(target, [create], [entry]);
    const count = (from, rows) => from.insertMany("entry", rows, { returning: false });
    assert.equal(await count(db, [{ body: "1" }, { body: "1" }, { body: "2" }]), 2);
    assert.equal(await count(db, [{ body: "1" }]), 0);
    const many = range(1200).map((n) => ({ body: `${n}` }));
    assert.equal(await count(db, [...many, { id: 5000, body: "3" }]), 1198);
    const scoped = db.with({ scope: { entry: sql`length(body) < 9` } });
    assert.equal(await count(scoped, [{ body: "1" }, { body: "new" }]), 1);
    assert.equal(await db.count("entry"), 1201);
  });

  test("an id of -1 that a row really gets is returned", async () => {
    const { db } = await fixture(target, [entry]);
    await db.insert("entry", { id: -2, body: "" });
    assert.deepEqual(await db.insert("entry", { body: "" }), { id: -1, body: "" });
  });

  test("an insert that a trigger redirects returns no wrong count", async () => {
    const db = await over(
      target,
      [
        "CREATE TABLE entry (id INTEGER PRIMARY KEY, body TEXT)",
        "CREATE TABLE archive (body TEXT)",
        "CREATE TRIGGER move BEFORE INSERT ON entry BEGIN INSERT INTO archive VALUES (NEW.body); SELECT RAISE(IGNORE); END",
      ],
      [entry, { name: "archive", columns: { body: "text" } }],
    );
    await saysWhetherStored(db, () => db.count("archive"));
  });
}

function onMysql(target) {
  test("an overflow in the user's own SQL is not mistaken for an upsert's conflict on another key", async () => {
    const name = "n".repeat(64);
    const db = await over(
      target,
      [`CREATE TABLE ${name} (${name} INT PRIMARY KEY, body VARCHAR(50) UNIQUE)`],
      [{ name: "entry", sqlName: name, columns: { id: { ...id, sqlName: name }, body: "text" } }],
    );
    await db.insert("entry", { id: 1, body: "a" });
    await refused(db.query(sql`SELECT ~0 + 1`), "INVALID_VALUE");
    await refused(db.count("entry", sql`~0 + (body = 'a')`), "INVALID_VALUE");
    await refused(db.upsert("entry", { id: 1, body: "a" }, { update: { body: sql`~0 + 1` } }), "INVALID_VALUE");
    await refused(db.upsert("entry", { id: 2, body: "a" }), "UNIQUE_VIOLATION");
    const scoped = db.with({ scope: { entry: { body: "a" } } });
    await refused(scoped.update("entry", { id: 1, body: "plainmeta_CHECK_VIOLATION" }), "CHECK_VIOLATION");
  });

  test("a write may filter by a relation to its own table, whose key is invisible", async () => {
    const db = await over(
      target,
      ["CREATE TABLE node (id INT INVISIBLE AUTO_INCREMENT PRIMARY KEY, node_id INT, body TEXT)"],
      [
        {
          name: "node",
          columns: { id: serial, nodeId: nullable("integer"), body: nullable("text") },
          relations: { node: { kind: "belongsTo", table: "node" } },
        },
      ],
    );
    await db.insertMany("node", [
      { id: 1, body: "root" },
      { id: 2, nodeId: 1 },
      { id: 3, nodeId: 2 },
    ]);
    assert.equal(await db.updateWhere("node", { node: some() }, { body: "child" }), 2);
    assert.equal(await db.deleteWhere("node", { node: some({ body: "root" }) }), 1);
    assert.deepEqual(ids(await db.all("node", { orderBy: "id" })), [1, 3]);
  });
}

export function oddTables(target) {
  ({ sqlite: onSqlite, postgres: onPostgres, mysql: onMysql })[target.engine](target);
}
