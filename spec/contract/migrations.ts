// What migrations do on every driver. spec/migrate has the cases for several processes, crashes and single engines.
import assert from "node:assert/strict";
import { test } from "node:test";
import { ensureTables } from "../../lib/ddl/index.ts";
import { createMapper, sql } from "../../lib/index.ts";
import { migrate, planMigrations } from "../../lib/migrate/index.ts";
import { assertMatches, assertSameTables, describedTables, Project, schemaOf } from "../migrate/helpers.ts";
import { id, nullable, pick, refused, serial } from "../support/fixture.ts";
import { execAll } from "../support/targets.ts";

const byId = { orderBy: "id" };
const item = (columns, rest) => schemaOf({ name: "item", columns: { id, ...columns }, ...rest });
const ownSql = (name, ...statements) => ({ name, format: 1, steps: statements.map((text) => ({ sql: text })) });

/** A database that one migration has made, with these rows in its `item` table. */
export async function started(target, schema, rows = []) {
  const driver = await target.open();
  const project = new Project();
  await project.change(driver, schema);
  const db = createMapper(schema, driver);
  if (rows.length > 0) await db.insertMany("item", rows, { returning: false });
  const read = (next, table = "item") => createMapper(next, driver).all(table, byId);
  return { driver, project, db, read };
}

export function migrations(target) {
  const isSqlite = target.engine === "sqlite";

  test("renames, drops and fills keep every row, and a fill reads the old columns", async () => {
    const relations = (table) => ({ by: { kind: "belongsTo", table, foreignKey: "byId", onDelete: "cascade" } });
    const old = schemaOf(
      { name: "writer", columns: { id: serial, name: "text" } },
      {
        name: "book",
        columns: { id: serial, byId: "integer", name: { type: "text", unique: true }, isbn: "text" },
        relations: relations("writer"),
      },
    );
    const columns = {
      id: serial,
      byId: "integer",
      title: { type: "text", unique: true },
      name: "text",
      slug: "text",
      pages: "integer",
    };
    const next = schemaOf(
      { name: "author", columns: { id: serial, name: "text" } },
      { name: "book", columns, relations: relations("author") },
    );
    const { driver, project, db, read } = await started(target, old);
    const { id: writerId } = await db.insert("writer", { name: "Woolf" });
    const book = await db.insert("book", { byId: writerId, name: "Flush", isbn: "123456" });

    const slug = `it's "x"; DROP TABLE book; -- \\ ? $1 😀`;
    project.draft(next, {
      rename: { "book.name": "book.title", writer: "author" },
      drop: ["book.isbn"],
      fill: {
        "book.slug": slug,
        "book.pages": { sql: "length(isbn) / 2" },
        "book.name": { sql: "(SELECT w.name FROM writer w WHERE w.id = book.by_id)" },
      },
    });
    assert.deepEqual(await migrate(project.migrations, driver), ["0002"]);
    assert.deepEqual(await read(next, "book"), [
      { id: book.id, byId: writerId, title: "Flush", name: "Woolf", slug, pages: 3 },
    ]);
    await assertMatches(next, driver);
    assert.deepEqual(await migrate(project.migrations, driver), []);

    const after = createMapper(next, driver);
    await assert.rejects(
      execAll(after, [`INSERT INTO book (by_id, title, name, pages) VALUES (${writerId}, 'a', 'b', 1)`]),
      "a fill is no default",
    );
    await after.delete("author", writerId);
    assert.equal(await after.count("book"), 0);
  });

  test("a key and the columns that refer to it change their type together", async () => {
    const shop = (type) =>
      schemaOf(
        { name: "site", columns: { id: { type, primaryKey: true }, ...(type === "integer" && { code: "text" }) } },
        {
          name: "visit",
          columns: { id, siteId: type },
          relations: { site: { kind: "belongsTo", table: "site", onDelete: "cascade" } },
        },
      );
    const { driver, project, db, read } = await started(target, shop("integer"));
    await db.insertMany("site", [
      { id: 1, code: "a" },
      { id: 2, code: "b" },
    ]);
    await db.insertMany("visit", [
      { id: 1, siteId: 2 },
      { id: 2, siteId: 1 },
    ]);
    const options = (lookUp) => ({
      drop: ["site.code"],
      fill: { "site.id": { sql: "code" }, "visit.site_id": { sql: lookUp } },
    });
    await refused(
      project.change(driver, shop("text"), options("'c'")),
      "FOREIGN_KEY_VIOLATION",
      /"visit" refers to no row of table "site" in 2 rows/,
    );
    await project.change(driver, shop("text"), options("(SELECT code FROM site WHERE site.id = visit.site_id)"));
    assert.deepEqual(await read(shop("text"), "visit"), [
      { id: 1, siteId: "b" },
      { id: 2, siteId: "a" },
    ]);
    await assertMatches(shop("text"), driver);
  });

  test("a change that a stored row would not survive is refused with the count, and changes nothing", async () => {
    const decimal = (precision, scale) => ({ type: "decimal", precision, scale });
    const before = {
      price: decimal(10, 3),
      code: "text",
      state: { type: "text", values: ["new", "old", "gone"] },
      note: nullable("text"),
      big: "bigint",
      tags: { type: "text", array: true },
    };
    const rows = [
      { id: 1, price: "1.255", code: "007", state: "gone", note: null, big: 2n ** 60n + 1n, tags: ["long"] },
      { id: 2, price: "100.000", code: "7 ", state: "gone", note: null, big: 1n, tags: [] },
      { id: 3, price: "1.200", code: "7", state: "new", note: "a", big: 1n, tags: ["a"] },
    ];
    const { driver, project, read } = await started(target, item(before), rows);
    const tables = await describedTables(driver);
    const changes = [
      ["price", decimal(10, 1), 1],
      ["price", decimal(5, 3), 1],
      ["price", "integer", 2],
      ["code", "integer", 2],
      ["code", { type: "text", maxLength: 1 }, 2],
      ["code", "uuid", 3],
      ["code", "timestamp", 3],
      ["state", { type: "text", values: ["new", "old"] }, 2],
      ["note", "text", 2],
      ["note", { type: "text", default: "x" }, 2],
      ["big", "integer", 1],
      ["big", "real", 1],
      ["tags", { type: "text", array: true, maxLength: 3 }, 1],
      ["added", "integer", 3],
      ["added", { type: "text", maxLength: 2 }, 1, { sql: "code" }],
      ["added", "text", 2, { sql: "note" }],
    ];
    for (const [name, column, count, fill] of changes) {
      const next = item({ ...before, harmless: nullable("text"), [name]: column });
      const attempt = project.change(driver, next, { fill: { [`item.${name}`]: fill } });
      await refused(attempt, "INVALID_VALUE", new RegExp(`"${name}" of table "item" .* ${count} rows?\\b`));
    }
    const harmless = { ...before, harmless: nullable("text") };
    await refused(
      project.change(driver, item(harmless, { indexes: [{ columns: ["state"], unique: true }] })),
      "UNIQUE_VIOLATION",
      /1 row/,
    );
    await refused(
      project.change(driver, item(harmless, { checks: { small: "id < 3" } })),
      "CHECK_VIOLATION",
      /"small".* 1 row/,
    );
    await assert.rejects(
      project.change(driver, item({ ...harmless, added: "text" }), {
        fill: { "item.added": { sql: pick(target, ['"nope"', '"nope"', "nope"]) } },
      }),
      /nope/,
    );
    assertSameTables(await describedTables(driver), tables);
    assert.deepEqual(await read(item(before)), rows);
  });

  test("a fill serves the NULLs of a column that becomes required, and every row of one that changes its type", async () => {
    const old = item({ a: nullable("text"), b: nullable("text"), at: "text", n: "text" });
    const rows = [
      { id: 1, a: null, b: "b", at: "2024-02-29 12:00:00", n: "x" },
      { id: 2, a: "a", b: null, at: "2001-01-01 00:00:00", n: "yy" },
    ];
    const { driver, project, read } = await started(target, old, rows);
    const next = item({
      a: "text",
      b: "text",
      at: { type: "timestamp", format: "unixMs" },
      n: { type: "decimal", scale: 2 },
    });
    const fill = {
      "item.a": "none",
      "item.b": { sql: "coalesce(a, 'no')" },
      "item.at": { sql: "at" },
      "item.n": { sql: "length(n) / 3.0" },
    };
    await project.change(driver, next, { fill });
    assert.deepEqual(await read(next), [
      { id: 1, a: "none", b: "b", at: new Date("2024-02-29T12:00:00Z"), n: "0.33" },
      { id: 2, a: "a", b: "a", at: new Date("2001-01-01T00:00:00Z"), n: "0.67" },
    ]);
    await assertMatches(next, driver);
  });

  test("a required column with no fill is added to an empty table", async () => {
    const { driver, project } = await started(target, item({}));
    await project.change(driver, item({ n: "integer" }));
    await assertMatches(item({ n: "integer" }), driver);
  });

  test("an index or a column that a person made stays, and stops the drop of a column that it uses", async () => {
    const indexes = [{ columns: ["n"] }];
    const { driver, project, db } = await started(target, item({ n: "integer", m: "integer" }, { indexes }), [
      { id: 1, n: 1, m: 1 },
    ]);
    await execAll(db, [
      "CREATE INDEX mine ON item (n)",
      "CREATE INDEX pair ON item (m, n)",
      "ALTER TABLE item ADD COLUMN extra integer DEFAULT 5",
    ]);
    await project.change(driver, item({ n: { type: "text", maxLength: 9 }, m: "integer" }), {
      fill: { "item.n": "one" },
    });
    const names = (await describedTables(driver)).join().match(/"name":"(mine|pair|item_n_idx)"/g);
    assert.deepEqual(names, ['"name":"mine"', '"name":"pair"']);
    assert.deepEqual(await db.query(sql`SELECT n FROM item WHERE extra = 5`), [{ n: "one" }]);

    const narrower = item({ n: { type: "text", maxLength: 9 } });
    await refused(
      project.change(driver, narrower, { drop: ["item.m"] }),
      "INVALID_SCHEMA",
      /"m" .* since "pair" uses it/,
    );
    const dropIndex = {
      sql: { sqlite: "DROP INDEX pair", postgres: "DROP INDEX pair", mysql: "DROP INDEX pair ON item" },
    };
    await project.change(driver, narrower, { drop: ["item.m"] }, (steps) => [dropIndex, ...steps]);
    await assertMatches(narrower, driver);
  });

  test("a migration whose step fails is undone, or resumes at that step on MySQL, and may be corrected", async () => {
    const { driver, project, db, read } = await started(target, item({ n: "integer" }), [{ id: 1, n: 1 }]);
    const next = item({ n: "integer", m: nullable("integer") });
    const { steps } = project.draft(next, {}, (drafted) => [
      ...drafted,
      { sql: "UPDATE item SET n = n + 1" },
      { sql: "UPDATE nope SET n = 0" },
    ]);
    await refused(migrate(project.migrations, driver), "DATABASE_ERROR", /^Migration "0002" failed.*nope/);
    assert.equal((await db.find("item", 1)).n, target.engine === "mysql" ? 2 : 1);
    if (target.engine !== "mysql") await assert.rejects(read(next));

    steps[2] = { sql: "UPDATE item SET m = n" };
    assert.deepEqual(await migrate(project.migrations, driver), ["0002"]);
    assert.deepEqual(await read(next), [{ id: 1, n: 2, m: 2 }]);
  });

  test("with transaction: false, the next run resumes at the step that failed", async () => {
    const { driver, project, db } = await started(target, item({ n: "integer" }), [{ id: 1, n: 1 }]);
    const second = (...statements) => [...project.migrations, { ...ownSql("0002", ...statements), transaction: false }];
    const add = "UPDATE item SET n = n + 1";
    await refused(migrate(second(add, "UPDATE nope SET n = 0"), driver), "DATABASE_ERROR");
    await refused(
      migrate(second("UPDATE item SET n = 0", add), driver),
      "INVALID_SCHEMA",
      /as far as step 1, .* edited/,
    );
    assert.deepEqual(await migrate(second(add, "UPDATE item SET n = n * 10"), driver), ["0002"]);
    assert.equal((await db.find("item", 1)).n, 20);
  });

  test("a step by hand can correct the rows that a later step needs", async () => {
    const { driver, project, read } = await started(target, item({ n: nullable("integer") }), [{ id: 1, n: null }]);
    const next = item({ n: "integer" });
    const before = (text) => (steps) => [{ sql: text }, ...steps];
    await project.change(driver, next, {}, before("UPDATE item SET n = 3"));
    assert.deepEqual(await read(next), [{ id: 1, n: 3 }]);
    await refused(
      project.change(driver, item({ n: "boolean" }), {}, before("UPDATE item SET n = 2")),
      "INVALID_VALUE",
      /"n"/,
    );
  });

  test("the ledger admits an earlier name and an older release, and refuses an edit", async () => {
    const { driver, project } = await started(target, item({}));
    const [first] = project.migrations;
    const branch = (name, column) =>
      Object.assign(new Project(), { migrations: [first] }).draft(item({ [column]: nullable("text") }), { name });
    const [a, b] = [branch("0002-a", "a"), branch("0003-b", "b")];
    assert.deepEqual(await migrate([b, first], driver), ["0003-b"]);
    await refused(migrate([first, a], driver), "INVALID_SCHEMA", /"0002-a" cannot run.*"0003-b"/);
    assert.deepEqual(await migrate([first, a, b], driver), ["0002-a"]);
    await assertMatches(item({ a: nullable("text"), b: nullable("text") }), driver);
    assert.deepEqual([await migrate([first], driver), await planMigrations([first], driver)], [[], []]);
    assert.deepEqual(await ensureTables(item({}), driver), []);

    const reordered = { ...a, steps: a.steps.map((step) => Object.fromEntries(Object.entries(step).reverse())) };
    assert.deepEqual(await migrate([first, reordered, b], driver), []);
    await refused(
      migrate([first, { ...a, steps: b.steps }, b], driver),
      "INVALID_SCHEMA",
      /"0002-a" has run, and was edited/,
    );
    await refused(
      migrate([first, a, b, branch("0004-c", "b")], driver),
      "INVALID_SCHEMA",
      /"0004-c" conflicts with migration "0003-b"/,
    );
  });

  test("a step by hand that leaves a described table different fails the run, and says how", async () => {
    const { driver, project } = await started(target, item({ n: nullable("integer") }));
    const list = [...project.migrations, ownSql("0002", "ALTER TABLE item DROP COLUMN n")];
    for (const _ of [1, 2])
      await refused(migrate(list, driver), "INVALID_SCHEMA", /"0002" failed.*unlike.*Column "n" is missing/s);
  });

  test("a damaged migration is refused before an earlier one runs", async () => {
    const driver = await target.open();
    const first = new Project().draft(item({}));
    for (const second of [
      { ...ownSql("0002"), format: 2 },
      ownSql("0002", "COMMIT"),
      { ...ownSql("0002"), steps: [{ dropTable: "nope" }] },
    ]) {
      await refused(migrate([first, second], driver), "INVALID_SCHEMA", /"0002"/);
    }
    await assert.rejects(
      migrate([first, ownSql("0002", "DELETE FROM item; DROP TABLE item")], driver),
      /"0002" failed/,
    );
    await assertMatches(item({}), driver);
  });

  test("baseline adopts a database that matches, and no other", async () => {
    const driver = await target.open();
    const [old, next] = [item({ n: { type: "integer", unique: true } }), item({ n: "text" })];
    const project = new Project();
    for (const schema of [old, next]) project.draft(schema);
    const options = { baseline: "0001" };
    await refused(migrate(project.migrations, driver, options), "INVALID_SCHEMA", /does not match.*"item" is missing/s);
    await ensureTables(old, driver);
    await createMapper(old, driver).insert("item", { id: 1, n: 7 });
    await refused(migrate(project.migrations, driver), "INVALID_SCHEMA", /exists already.*"baseline"/);
    await refused(migrate(project.migrations, driver, { baseline: "0002" }), "INVALID_SCHEMA", /does not match/);
    assert.equal((await planMigrations(project.migrations, driver, options))[0].name, "0002");
    assert.deepEqual(await migrate(project.migrations, driver, options), ["0002"]);
    assert.deepEqual(await migrate(project.migrations, driver, options), []);
    assert.deepEqual(await createMapper(next, driver).all("item"), [{ id: 1, n: "7" }]);
  });

  test("of several calls at once, each migration is run by one", async () => {
    const driver = await target.open();
    const project = new Project();
    project.draft(item({}), {}, (steps) => [...steps, { sql: "INSERT INTO item VALUES (1)" }]);
    project.draft(item({ n: "integer" }), { fill: { "item.n": 0 } }, (steps) => [
      ...steps,
      { sql: "UPDATE item SET n = n + 1" },
    ]);
    const results = await Promise.all([1, 2, 3].map(() => migrate(project.migrations, driver)));
    assert.deepEqual(results.flat().sort(), ["0001", "0002"]);
    assert.deepEqual(await createMapper(item({ n: "integer" }), driver).all("item"), [{ id: 1, n: 1 }]);
  });

  if (!isSqlite) return;

  test("a rebuilt table keeps its rows, children, indexes, triggers, views, checks and counter, and fires no trigger", async () => {
    const parent = (table, foreignKey, onDelete) => ({ kind: "belongsTo", table, foreignKey, onDelete });
    const tree = (columns) =>
      schemaOf(
        {
          name: "item",
          columns: { id: serial, upId: nullable("integer"), bestId: nullable("integer"), ...columns },
          relations: { up: parent("item", "upId", "cascade"), best: parent("part", "bestId", "set null") },
        },
        {
          name: "part",
          columns: { id: serial, itemId: "integer" },
          relations: { item: parent("item", "itemId", "cascade") },
        },
      );
    const { driver, project, db, read } = await started(target, tree({ name: nullable("text") }));
    await execAll(db, [
      "ALTER TABLE item ADD COLUMN extra TEXT COLLATE NOCASE DEFAULT 'x' CHECK (extra <> 'bad')",
      "ALTER TABLE item ADD COLUMN twice INTEGER AS (id * 2)",
      "CREATE TABLE note (part_id REFERENCES part ON DELETE CASCADE, text)",
      "CREATE TABLE log (what)",
      "INSERT INTO item (id, up_id, name) VALUES (1, NULL, 'a'), (2, 1, 'b'), (9, NULL, 'c')",
      "INSERT INTO part VALUES (1, 2), (5, 9)",
      "INSERT INTO note (rowid, part_id, text) VALUES (40, 1, 'n')",
      "UPDATE item SET best_id = 1 WHERE id = 1",
      "DELETE FROM item WHERE id = 9",
      "CREATE UNIQUE INDEX lower_name ON item (lower(name)) WHERE name <> ''",
      "CREATE VIEW names AS SELECT name FROM item",
      ...["INSERT ON item", "DELETE ON item", "DELETE ON part", "INSERT ON note", "UPDATE ON item"].map(
        (event, i) =>
          `CREATE TRIGGER log${i} AFTER ${event} BEGIN INSERT INTO log SELECT '${event}' FROM item WHERE name <> '' LIMIT 1; END`,
      ),
    ]);

    const next = tree({ title: "text", added: nullable("text"), at: { type: "integer", default: 4 } });
    await project.change(driver, next, { rename: { "item.name": "item.title" } });
    const after = createMapper(next, driver);
    const rows = (text) => after.query(sql.raw(text)).then((found) => found.map((row) => Object.values(row).join()));
    assert.deepEqual(await read(next), [
      { id: 1, upId: null, bestId: 1, title: "a", added: null, at: 4 },
      { id: 2, upId: 1, bestId: null, title: "b", added: null, at: 4 },
    ]);
    assert.deepEqual(
      [await rows("SELECT * FROM part"), await rows("SELECT rowid, * FROM note")],
      [["1,2"], ["40,1,n"]],
    );
    assert.deepEqual([await rows("SELECT * FROM log"), await rows("SELECT * FROM names ORDER BY 1")], [[], ["a", "b"]]);
    assert.deepEqual(await rows("SELECT twice FROM item WHERE extra = 'X' ORDER BY 1"), ["2", "4"]);
    await refused(after.exec(sql`UPDATE item SET extra = 'bad'`), "CHECK_VIOLATION");
    await refused(after.insert("item", { title: "A" }), "UNIQUE_VIOLATION");
    assert.equal((await after.insert("item", { title: "d" })).id, 10);
    assert.equal((await after.insert("part", { itemId: 10 })).id, 6);
    await after.delete("item", 2);
    assert.deepEqual(await rows("SELECT * FROM note"), []);
    assert.deepEqual(await rows("SELECT DISTINCT what FROM log ORDER BY 1"), [
      "DELETE ON item",
      "DELETE ON part",
      "INSERT ON item",
      "UPDATE ON item",
    ]);

    const untitled = tree({ added: "text", at: { type: "integer", default: 4 } });
    const options = { drop: ["item.title"], fill: { "item.added": "" } };
    await assert.rejects(
      project.change(driver, untitled, options, (steps) => [{ sql: "DROP INDEX lower_name" }, ...steps]),
      /"title" .* a view or a trigger uses it/,
    );
    await assertMatches(next, driver);

    await execAll(after, ["DROP VIEW names", "DROP TABLE note", "DROP TABLE log"]);
    await project.change(driver, schemaOf(), { drop: ["item", "part"] });
    assert.deepEqual(await describedTables(driver), []);
  });

  test("steps by hand cascade and obey foreign keys in a migration that rebuilds a table", async () => {
    const relations = { item: { kind: "belongsTo", table: "item", onDelete: "cascade" } };
    const shop = (n) =>
      schemaOf({ name: "item", columns: { id, n } }, { name: "part", columns: { id, itemId: "integer" }, relations });
    const { driver, project, db, read } = await started(target, shop("integer"), [
      { id: 1, n: 1 },
      { id: 2, n: 2 },
    ]);
    await db.insertMany("part", [
      { id: 1, itemId: 1 },
      { id: 2, itemId: 2 },
    ]);
    const thenRun = (text) => project.change(driver, shop("text"), {}, (steps) => [...steps, { sql: text }]);
    await refused(thenRun("UPDATE part SET item_id = 7"), "FOREIGN_KEY_VIOLATION");
    await thenRun("DELETE FROM item WHERE id = 1");
    assert.deepEqual(await read(shop("text"), "part"), [{ id: 2, itemId: 2 }]);
    await refused(db.insert("part", { id: 3, itemId: 7 }), "FOREIGN_KEY_VIOLATION");
  });
}
