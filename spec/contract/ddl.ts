// Creating tables from descriptors. spec/ddl/ has random schemas, Chinook, and tests that are specific to one engine.
import assert from "node:assert/strict";
import { test } from "node:test";
import { checkSchema, introspect } from "../../lib/catalog/index.ts";
import { ensureTables, planTables, tableStatements } from "../../lib/ddl/index.ts";
import { createMapper, defineSchema, defineTable, sql } from "../../lib/index.ts";
import { id, ids, nullable, refused, serial } from "../support/fixture.ts";

const schemaOf = (...descriptors) => defineSchema(descriptors.map(defineTable));
const NO_PLAN = { statements: [], problems: [], notes: [] };

const author = { name: "author", columns: { id: serial, name: { type: "text", unique: true } } };
const tag = { name: "tag", columns: { id: { type: "text", primaryKey: true } } };
const book = {
  name: "book",
  columns: {
    id: serial,
    authorId: "integer",
    editorId: nullable("integer"),
    state: { type: "text", values: ["draft", "out"], default: "draft" },
  },
  relations: {
    author: { kind: "belongsTo", table: "author" },
    editor: { kind: "belongsTo", table: "author", onDelete: "set null" },
    tagIds: { kind: "belongsToManyIds", table: "tag", through: { sqlName: "book_tag" } },
    pages: { kind: "hasMany", table: "page", onDelete: "cascade" },
  },
};
const page = { name: "page", columns: { bookId: id, n: id } };

const note = { name: "note", columns: { id, body: "text" } };
const noteWith = (columns, rest = {}) => ({ ...note, columns: { ...note.columns, ...columns }, ...rest });

export function ddl(target) {
  /** Brings a database, by default an empty one, up to date with these tables. */
  async function ensured(descriptors, given = undefined) {
    const driver = given ?? (await target.open());
    const schema = schemaOf(...descriptors);
    const ran = await ensureTables(schema, driver);
    assert.deepEqual(await checkSchema(schema, driver), []);
    assert.deepEqual(await planTables(schema, driver), NO_PLAN);
    return { driver, schema, ran, db: createMapper(schema, driver) };
  }

  async function withNotes() {
    const { db, driver } = await ensured([note]);
    await db.insertMany("note", [
      { id: 1, body: "same" },
      { id: 2, body: "same" },
    ]);
    return driver;
  }

  test("an empty database gets the statements of tableStatements, and a second run does nothing", async () => {
    const { driver, schema, ran } = await ensured([book, author, tag, page]);
    assert.deepEqual(ran, tableStatements(schema, driver.dialect));
    assert.deepEqual(await ensureTables(schema, driver), []);
  });

  test("the database itself enforces keys, values, uniqueness and onDelete", async () => {
    const { db } = await ensured([book, author, tag, page]);
    const [ann, bob] = ids(await db.insertMany("author", [{ name: "Ann" }, { name: "Bob" }]));
    const stored = await db.insert("book", { authorId: ann, editorId: bob });
    assert.equal(stored.state, "draft");
    await db.insertMany("tag", [{ id: "a" }, { id: "b" }]);
    await db.syncIds("book", stored.id, "tagIds", ["a", "b"]);
    await db.insert("page", { bookId: stored.id, n: 1 });

    await refused(db.insert("author", { name: "Ann" }), "UNIQUE_VIOLATION");
    await refused(db.insert("page", { bookId: stored.id, n: 1 }), "UNIQUE_VIOLATION");
    await refused(db.insert("book", { authorId: 999 }), "FOREIGN_KEY_VIOLATION");
    await refused(db.exec(sql`UPDATE book SET state = 'DRAFT'`), "CHECK_VIOLATION");
    await refused(db.exec(sql`UPDATE book SET author_id = NULL`), "NOT_NULL_VIOLATION");
    await refused(db.delete("author", ann), "FOREIGN_KEY_VIOLATION");

    await db.delete("author", bob);
    await db.delete("tag", "a");
    const left = await db.find("book", stored.id, { include: ["tagIds"] });
    assert.deepEqual([left.editorId, left.tagIds], [null, ["b"]]);
    await db.delete("book", stored.id);
    assert.deepEqual([await db.count("page"), await db.query(sql`SELECT tag_id FROM book_tag`)], [0, []]);
    assert.ok((await db.insert("book", { authorId: ann })).id > stored.id, "an id is never reused");
  });

  test("text that differs in case, accents or a trailing space is not the same", async () => {
    const { db } = await ensured([author]);
    const names = ["a", "A", "á", "a ", "😀", "😁"];
    await db.insertMany(
      "author",
      names.map((name) => ({ name })),
    );
    for (const name of names) assert.equal(await db.count("author", { name }), 1);
  });

  test("a UUID is found in either letter case, except on SQLite", async () => {
    const { db } = await ensured([
      { name: "key", columns: { id: { type: "uuid", primaryKey: true } } },
      { ...noteWith({ keyId: "uuid" }), relations: { key: { kind: "belongsTo", table: "key" } } },
    ]);
    const lower = "abcdefab-0000-4000-8000-00000000000a";
    const given = target.engine === "sqlite" ? lower : lower.toUpperCase();
    await db.insert("key", { id: lower });
    await db.insert("note", { id: 1, body: "", keyId: given });
    assert.deepEqual(await db.find("key", given), { id: lower });
    assert.equal(await db.count("note", { keyId: lower }), 1);
    for (const strategy of ["batch", "join"])
      assert.deepEqual((await db.find("note", 1, { include: { key: true }, strategy })).key, { id: lower });
    await refused(db.insert("key", { id: given }), "UNIQUE_VIOLATION");
  });

  test("a decimal of any width is introspected as one, and another scale is a problem", async () => {
    const wide = { type: "decimal", scale: 4, precision: 30, default: "12345678901234567890.1234" };
    const price = { type: "decimal", scale: 2 };
    const { driver } = await ensured([noteWith({ wide, price })]);
    const [{ columns }] = await introspect(driver, { full: true });
    assert.deepEqual(columns.wide, wide);
    assert.deepEqual([columns.price.type, columns.price.scale], ["decimal", 2]);
    await refused(
      ensureTables(schemaOf(noteWith({ wide, price: { ...price, scale: 4 } })), driver),
      "INVALID_SCHEMA",
      /"price" .* but of scale 4/,
    );
  });

  test("a partial unique index constrains only the rows that meet its condition", async () => {
    const indexes = [{ columns: ["body"], unique: true, where: { goneAt: null, kind: "it's" } }];
    const { db } = await ensured([noteWith({ goneAt: nullable("timestamp"), kind: "text" }, { indexes })]);
    const row = { body: "x", kind: "it's" };
    await db.insertMany("note", [
      { ...row, id: 1 },
      { ...row, id: 2, goneAt: new Date() },
      { ...row, id: 3, kind: "other" },
      { ...row, id: 4, kind: "other" },
    ]);
    await refused(db.insert("note", { ...row, id: 5 }), "UNIQUE_VIOLATION");
    await refused(db.update("note", { id: 2, goneAt: null }), "UNIQUE_VIOLATION");
  });

  test('a default of "now" is the time of the insert in every format, and a filter finds it', async () => {
    const formats = [undefined, "iso", "unix", "unixMs"];
    const times = formats.map((format, i) => [`at${i}`, { type: "timestamp", format, default: "now" }]);
    const { db } = await ensured([noteWith(Object.fromEntries(times))]);
    const row = await db.insert("note", { id: 1, body: "" });
    for (const [key] of times) {
      assert.ok(Math.abs(row[key] - Date.now()) < 600_000, key);
      assert.equal(await db.count("note", { [key]: row[key] }), 1, key);
    }
  });

  test("tables, columns, indexes and foreign keys are added, and every row is kept", async () => {
    const driver = await withNotes();
    const added = {
      rank: { type: "integer", default: -1 },
      state: { type: "text", values: ["new", "old"], default: "new" },
      slug: nullable("text", { unique: true }),
      labels: { type: "text", array: true, default: [] },
      authorId: nullable("integer"),
      version: { type: "integer", version: true },
    };
    const relations = { author: { kind: "belongsTo", table: "author", onDelete: "cascade" } };
    const grown = noteWith(added, { relations, indexes: [{ columns: ["body", "rank"] }] });
    const { db, ran } = await ensured([grown, author], driver);
    assert.doesNotMatch(ran.join("\n"), /\b(DROP|RENAME|INSERT|MODIFY)\b/);
    const filled = { body: "same", rank: -1, state: "new", slug: null, labels: [], authorId: null, version: 0 };
    assert.deepEqual(await db.all("note", { orderBy: "id" }), [
      { id: 1, ...filled },
      { id: 2, ...filled },
    ]);
    await refused(db.updateWhere("note", { body: "same" }, { slug: "x" }), "UNIQUE_VIOLATION");
    await refused(db.updateWhere("note", { id: 1 }, { authorId: 9 }), "FOREIGN_KEY_VIOLATION");
    await refused(db.exec(sql`UPDATE note SET state = 'x'`), "CHECK_VIOLATION");

    // An older program starts too, and removes nothing.
    assert.deepEqual(await ensureTables(schemaOf(note), driver), []);
    assert.equal((await db.find("note", 1)).rank, -1);
  });

  test("a difference that adding cannot fix is reported, and nothing is run", async () => {
    const driver = await withNotes();
    const changes = [
      [{ body: "integer" }, "body", /in the database, but integer in the descriptor/],
      [{ body: "json" }, "body", /values that do not fit json/],
      [{ body: nullable("text") }, "body", /NOT NULL in the database/],
      [{ title: "text" }, "title", /stored rows would have no value/],
      [{ part: id }, "part", /key or autoIncrement column cannot be added/],
    ];
    for (const [columns, column, message] of changes) {
      const schema = schemaOf(noteWith({ extra: nullable("text"), ...columns }), author);
      const { problems } = await planTables(schema, driver);
      assert.deepEqual(
        problems.map((one) => [one.table, one.column]),
        [["note", column]],
      );
      await refused(ensureTables(schema, driver), "INVALID_SCHEMA", message);
    }
    const { statements } = await planTables(schemaOf(noteWith({ extra: nullable("text") }), author), driver);
    assert.equal(statements.length, 3);
  });

  test("a changed onDelete or list of values is a problem", async () => {
    const { driver } = await ensured([book, author, tag, page]);
    const changed = {
      ...book,
      columns: { ...book.columns, state: { ...book.columns.state, values: ["draft", "out", "lost"] } },
      relations: { ...book.relations, author: { kind: "belongsTo", table: "author", onDelete: "cascade" } },
    };
    const error = await refused(ensureTables(schemaOf(changed, author, tag, page), driver), "INVALID_SCHEMA");
    assert.equal(error.problems.length, 2);
    assert.match(
      error.message,
      /"lost".*\n.*"restrict" on delete in the database, but "cascade".*\n.*"plainmeta migration"/,
    );
  });

  test("a run that fails midway is undone, or on MySQL is finished by the next", async () => {
    const driver = await withNotes();
    const descriptors = [noteWith({ extra: nullable("text"), body: { type: "text", unique: true } }), tag];
    const schema = schemaOf(...descriptors);
    const before = await planTables(schema, driver);
    await refused(ensureTables(schema, driver), "UNIQUE_VIOLATION");
    const { statements } = await planTables(schema, driver);
    assert.deepEqual(statements, target.engine === "mysql" ? before.statements.slice(-1) : before.statements);

    await createMapper(schemaOf(note), driver).update("note", { id: 2, body: "other" });
    const { db, ran } = await ensured(descriptors, driver);
    assert.deepEqual(ran, statements);
    await refused(db.insert("note", { id: 3, body: "other" }), "UNIQUE_VIOLATION");
  });

  test("defaultSql, checks and desc are created, and what no descriptor has any more is noted", async () => {
    const columns = {
      n: { type: "integer", defaultSql: "2 + 3" },
      ip: nullable("text", { sqlType: { postgres: "inet" }[target.engine] }),
    };
    const { db, driver } = await ensured([
      noteWith(columns, { checks: { positive: "n > 0" }, indexes: [{ columns: ["n"], desc: ["n"] }] }),
    ]);
    assert.equal((await db.insert("note", { id: 1, body: "" })).n, 5);
    await refused(db.update("note", { id: 1, n: 0 }), "CHECK_VIOLATION");
    const { notes } = await planTables(schemaOf(noteWith(columns)), driver);
    assert.deepEqual(
      notes.map(({ problem }) => problem.split(" ", 2).join(" ")),
      ['Index "note_n_desc_idx"', 'Check "positive"'],
    );
  });

  test("of several runs at once, one adds the tables and all succeed", async () => {
    const driver = await target.open();
    const schema = schemaOf(book, author, tag, page);
    const runs = await Promise.all([1, 2, 3].map(() => ensureTables(schema, driver)));
    assert.deepEqual(runs.flat(), tableStatements(schema, driver.dialect));
  });
}
