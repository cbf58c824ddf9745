// What migrations must get right on PostgreSQL or on MariaDB alone.
import assert from "node:assert/strict";
import { after, describe, test } from "node:test";
import { createMapper, sql } from "../../lib/index.ts";
import { migrate, planMigrations } from "../../lib/migrate/index.ts";
import { started } from "../contract/migrations.ts";
import { id, nullable, refused } from "../support/fixture.ts";
import { clients, eventually, liveDatabase } from "../support/live.ts";
import { execAll, mysql2, pg, sqlJs } from "../support/targets.ts";
import { adopted, assertMatches, assertSameTables, describedTables, item, Project, schemaOf } from "./helpers.ts";

for (const client of clients) {
  test(`on ${client.name}, queries get through while a transaction holds the table`, {
    skip: client.skip,
  }, async (t) => {
    const live = await liveDatabase(t, client);
    const [holder, reader, starter] = [1, 2, 3].map(() => client.driver(client.pool(live.url, 2)));
    const [holding, reading] = [holder, reader, starter].map((driver) => live.mapper(driver));
    const project = new Project();
    project.draft(item({ n: { type: "integer", default: 0 } }));
    await migrate(project.migrations, starter, { baseline: "0001" });
    project.draft(item({ n: { type: "decimal", scale: 0, precision: 9 } }));
    let running = null;
    await holding.transaction(async (tx) => {
      await tx.count("item");
      await refused(
        migrate(project.migrations, starter, { lockTimeoutMs: 20, waitTimeoutMs: 100 }),
        "BUSY",
        /"0002".*waitTimeoutMs/,
      );
      running = migrate(project.migrations, starter, { lockTimeoutMs: 1000 });
      await eventually(() => live.running(/^(ALTER|LOCK) TABLE/));
      // This query is behind the migration in the queue, so it ends only if the migration gives way.
      assert.equal(await reading.count("item"), 0);
    });
    assert.deepEqual(await running, ["0002"]);
  });
}

for (const target of [sqlJs, pg, mysql2]) {
  describe(target.name, { skip: target.skip }, () => {
    after(() => target.end());

    test("the planned statements of several migrations, run by hand, do what migrate does", async () => {
      const owner = (name, type) => ({ name, columns: { id: { type, primaryKey: true } } });
      const of = (table) => ({ relations: { owner: { kind: "belongsTo", table, onDelete: "cascade" } } });
      const project = new Project();
      const state = { type: "text", values: ["a"], unique: true };
      project.draft(
        schemaOf(owner("person", "integer"), {
          name: "item",
          columns: { id, ownerId: "integer", state },
          ...of("person"),
        }),
      );
      const rename = { person: "owner", "item.state": "item.kind" };
      project.draft(
        schemaOf(owner("owner", "integer"), {
          name: "item",
          columns: { id, ownerId: "integer", kind: state },
          ...of("owner"),
        }),
        { rename },
      );
      const kind = { type: "text", values: ["a", "b"] };
      project.draft(
        schemaOf(owner("owner", "text"), { name: "item", columns: { id, ownerId: "text", kind }, ...of("owner") }),
      );

      const driver = await target.open();
      const plans = await planMigrations(project.migrations, driver);
      assert.deepEqual(await describedTables(driver), []);
      const db = createMapper(schemaOf(), driver);
      const byHand = (inner) =>
        execAll(
          inner,
          plans.flatMap(({ statements }) => statements),
        );
      await (target.engine === "postgres" ? db.transaction(byHand) : byHand(db));
      const tables = await describedTables(driver);
      const fresh = await target.open();
      await migrate(project.migrations, fresh);
      assertSameTables(tables, await describedTables(fresh));
    });

    test("an adopted database's own constraints are found and changed, whatever their names", async () => {
      const { driver, db, project, tables } = await adopted(target, [
        "CREATE TABLE owner (id integer NOT NULL PRIMARY KEY, code varchar(5) NOT NULL UNIQUE)",
        `CREATE TABLE item (id integer NOT NULL PRIMARY KEY, owner_id integer NOT NULL,
          state varchar(5) DEFAULT 'a' NOT NULL CHECK (state IN ('a', 'b')), FOREIGN KEY (owner_id) REFERENCES owner (id))`,
        "INSERT INTO owner VALUES (1, 'x')",
        "INSERT INTO item VALUES (1, 1, 'b')",
      ]);
      const { owner, item: child } = tables;
      Object.assign(owner, {
        columns: { ...owner.columns, code: { type: "text", maxLength: 9 } },
        indexes: [],
        relations: {},
      });
      child.columns.state = { ...child.columns.state, values: ["a", "b", "c"] };
      child.relations.owner.onDelete = "cascade";
      await project.change(driver, schemaOf(owner, child));
      await assertMatches(schemaOf(owner, child), driver);
      await execAll(db, ["INSERT INTO owner VALUES (2, 'x')", "UPDATE item SET state = 'c'"]);
      await assert.rejects(execAll(db, ["UPDATE item SET state = 'd'"]));
      await execAll(db, ["DELETE FROM owner"]);
      assert.deepEqual(await db.query(sql`SELECT * FROM item`), []);
    });

    test("a table that a person's own foreign key or view uses is not dropped", async () => {
      const { driver, db, project } = await started(target, item({}), [{ id: 1 }]);
      const drop = () => project.change(driver, schemaOf(), { drop: ["item"] });
      await execAll(db, [
        "CREATE TABLE mine (item_id bigint, FOREIGN KEY (item_id) REFERENCES item (id) ON DELETE CASCADE)",
      ]);
      await refused(drop(), "INVALID_SCHEMA", /foreign key of table "mine"/);
      await execAll(db, ["DROP TABLE mine", "CREATE VIEW mine AS SELECT id FROM item"]);
      await assert.rejects(drop());
      assert.equal((await db.query(sql`SELECT * FROM mine`)).length, 1);
    });

    if (target === pg) postgresCases();
    if (target === mysql2) mysqlCases();
  });
}

function postgresCases() {
  test("a failed CREATE INDEX CONCURRENTLY leaves no invalid index, and is tried again", async () => {
    const { driver, db, project } = await started(pg, item({ n: "integer" }), [
      { id: 1, n: 1 },
      { id: 2, n: 1 },
    ]);
    const next = item({ n: { type: "integer", unique: true } });
    const build = { sql: "CREATE UNIQUE INDEX CONCURRENTLY IF NOT EXISTS item_n_key ON item (n)" };
    const migration = project.draft(next, {}, (steps) => [build, ...steps]);
    await refused(migrate(project.migrations, driver), "INVALID_SCHEMA", /Set "transaction" to false/);
    migration.transaction = false;
    await refused(migrate(project.migrations, driver), "UNIQUE_VIOLATION");
    await db.update("item", { id: 2, n: 2 });
    assert.deepEqual(await migrate(project.migrations, driver), ["0002"]);
    assert.deepEqual(
      await db.query(sql`SELECT indisvalid::int AS valid FROM pg_index WHERE indrelid = 'item'::regclass`),
      [{ valid: 1 }, { valid: 1 }],
    );
  });

  test("a column under a view changes its type only between steps that drop and create the view", async () => {
    const { driver, db, project } = await started(pg, item({ n: "integer" }), [{ id: 1, n: 1 }]);
    const view = "CREATE VIEW mine AS SELECT n FROM item";
    await execAll(db, [view]);
    await assert.rejects(project.change(driver, item({ n: "text" })), /used by a view/);
    await project.change(driver, item({ n: "text" }), {}, (steps) => [
      { sql: "DROP VIEW mine" },
      ...steps,
      { sql: view },
    ]);
    assert.deepEqual(await db.query(sql`SELECT n FROM mine`), [{ n: "1" }]);
  });

  test("a table with a deferred key can be filled and then altered", async () => {
    const { driver, db, project } = await started(pg, item({ up: nullable("integer") }), [{ id: 1 }]);
    await execAll(db, ["ALTER TABLE item ADD FOREIGN KEY (up) REFERENCES item DEFERRABLE INITIALLY DEFERRED"]);
    await project.change(driver, item({ up: "integer" }), {}, (steps) => [
      { sql: "UPDATE item SET up = id" },
      ...steps,
    ]);
    await assertMatches(item({ up: "integer" }), driver);
  });

  test("a time keeps its instant when its column gains a zone, and a counter begins above the stored ids", async () => {
    const at = new Date("2024-01-01T12:00:00.123Z");
    const { driver, project, read } = await started(pg, item({ at: { type: "timestamp", sqlType: "timestamp" } }), [
      { id: 5, at },
    ]);
    await refused(
      project.change(driver, item({ at: { type: "timestamp", sqlType: "timestamptz(0)" } })),
      "INVALID_VALUE",
      /1 row/,
    );
    const next = item({ id: { ...id, autoIncrement: true }, at: "timestamp" });
    await project.change(driver, next);
    await createMapper(next, driver).insert("item", { at });
    assert.deepEqual(await read(next), [
      { id: 5, at },
      { id: 6, at },
    ]);
  });

  test("a native enum that gains a value becomes text, and a table can move to another schema", async () => {
    const { driver, project, tables } = await adopted(pg, [
      "CREATE TYPE mood AS ENUM ('sad', 'glad')",
      "CREATE TABLE item (id integer PRIMARY KEY, mood mood NOT NULL DEFAULT 'sad')",
      "INSERT INTO item VALUES (1, 'glad')",
    ]);
    tables.item.columns.mood.values.push("mad");
    const next = schemaOf({ ...tables.item, sqlSchema: "other" });
    await project.change(driver, next, { rename: { item: "other.item" } });
    await createMapper(next, driver).insert("item", { id: 2, mood: "mad" });
    assert.deepEqual(await createMapper(next, driver).all("item", { orderBy: "id" }), [
      { id: 1, mood: "glad" },
      { id: 2, mood: "mad" },
    ]);
  });
}

function mysqlCases() {
  test("a changed column keeps its collation and comment, and a fill moves no ON UPDATE time", async () => {
    const { driver, db, project, tables } = await adopted(mysql2, [
      `CREATE TABLE item (id int PRIMARY KEY, name varchar(5) COLLATE utf8mb4_unicode_ci DEFAULT 'x' COMMENT 'it''s, (odd',
        seen timestamp NOT NULL DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP)`,
      "INSERT INTO item VALUES (1, NULL, '2001-01-01')",
    ]);
    tables.item.columns.name = { type: "text", maxLength: 9, default: "x" };
    await project.change(driver, schemaOf(tables.item), { fill: { "item.name": { sql: "concat('n', id)" } } });
    const [{ "Create Table": text }] = await db.query(sql`SHOW CREATE TABLE item`);
    assert.match(
      text,
      /`name` varchar\(9\) .*utf8mb4_unicode_ci NOT NULL DEFAULT 'x' COMMENT 'it''s, \(odd',\n {2}`seen`/,
    );
    assert.deepEqual(await db.query(sql`SELECT name, year(seen) AS year FROM item`), [{ name: "n1", year: 2001 }]);
  });

  test("a column that a view or a trigger uses is not renamed", async () => {
    const { driver, db, project } = await started(mysql2, item({ a: "integer", b: "integer" }));
    await execAll(db, [
      "CREATE VIEW v AS SELECT a FROM item",
      "CREATE TRIGGER t BEFORE INSERT ON item FOR EACH ROW SET NEW.b = 1",
    ]);
    await refused(
      project.change(driver, item({ c: "integer", b: "integer" }), { rename: { "item.a": "item.c" } }),
      "INVALID_SCHEMA",
      /view "v"/,
    );
    await refused(
      project.change(driver, item({ a: "integer", c: "integer" }), { rename: { "item.b": "item.c" } }),
      "INVALID_SCHEMA",
      /trigger "t"/,
    );
  });

  test("a migration that failed among its described steps may be corrected in what had not run", async () => {
    const { driver, project, read } = await started(mysql2, item({ a: "integer" }), [{ id: 1, a: 1 }]);
    const next = (defaultSql, name = "b") =>
      schemaOf(
        { name: "item", columns: { id, [name]: "integer" } },
        { name: "extra", columns: { id, n: { type: "integer", defaultSql } } },
      );
    const options = (name) => ({ rename: { "item.a": `item.${name}` } });
    await refused(project.change(driver, next("1 +"), options("b")), "DATABASE_ERROR");
    await refused(
      project.change(driver, next("1 + 1", "c"), options("c")),
      "INVALID_SCHEMA",
      /no longer begins with those/,
    );
    await refused(
      project.change(driver, next("1 + 1"), { ...options("b"), name: "0003" }),
      "INVALID_SCHEMA",
      /has run a part of "0002".*Restore it/,
    );
    await project.change(driver, next("1 + 1"), options("b"));
    assert.deepEqual(await read(next("1 + 1")), [{ id: 1, b: 1 }]);
  });
}

for (const client of clients) {
  test(`on ${client.name}, a migration that loses its connection runs once in the end`, {
    skip: client.skip,
  }, async (t) => {
    const live = await liveDatabase(t, client);
    const driver = client.driver(client.pool(live.url, 2));
    const db = live.mapper(driver);
    await db.insert("item", { id: 1 });
    const pause = client.server.engine === "postgres" ? "SELECT pg_sleep(60)" : "DO SLEEP(60)";
    const endingWith = (last) => [
      { name: "1", format: 1, steps: [{ sql: "UPDATE item SET n = n + 1" }, { sql: last }] },
    ];

    const failing = refused(migrate(endingWith(pause), driver), "CONNECTION_FAILED", /Migration "1" failed at step 2/);
    const session = await eventually(async () => (await live.sessions()).find(({ query }) => /sleep\(60/i.test(query)));
    await live.kill(session.id);
    await failing;
    assert.deepEqual(await migrate(endingWith("UPDATE item SET n = n * 10"), driver), ["1"]);
    assert.deepEqual(await db.all("item"), [{ id: 1, n: 10 }]);
  });
}
