// What users store must open in every later release. The files in fixtures/ are never regenerated:
// a new format gets a new file beside them. The packed module is pinned in cli/pack.test.ts.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import initSqlJs from "sql.js";
import { ensureTables, planTables } from "../lib/ddl/index.ts";
import { sqlJsDriver } from "../lib/drivers/index.ts";
import { createBuilder, createMapper, defineSchema, defineTable, mysql, sql, sqlite } from "../lib/index.ts";
import { draftMigration, migrate } from "../lib/migrate/index.ts";
import { readMigrations } from "../lib/migrate/node/index.ts";
import { root } from "./support/package.ts";

const fixture = (name) => readFileSync(join(root, "spec/fixtures", name));

const at = new Date("2024-02-29T23:59:58.765Z");
const whole = new Date("1969-07-20T20:17:40Z");
const ROWS = [
  {
    id: 1,
    text: "é😀'",
    uuid: "018df5a2-7c00-7000-8000-000000000001",
    integer: -9007199254740991,
    bigint: 9007199254740993n,
    real: 0.1,
    decimal: "1.50",
    longDecimal: "12345678901234567890.123456789",
    boolean: true,
    timestamp: at,
    iso: at,
    unix: at,
    unixMs: at,
    date: "2024-02-29",
    json: { a_b: [1, "2", null] },
    blob: new Uint8Array([0, 255]),
  },
  {
    id: 2,
    text: "",
    uuid: null,
    integer: 0,
    bigint: -1n,
    real: -1e300,
    decimal: "-3.00",
    longDecimal: "0.10",
    boolean: false,
    timestamp: whole,
    iso: whole,
    unix: whole,
    unixMs: whole,
    date: "0001-01-01",
    json: "42",
    blob: new Uint8Array(),
  },
];

async function open() {
  const schema = defineSchema([defineTable(JSON.parse(fixture("descriptor-v1.json")))]);
  return createMapper(schema, sqlJsDriver(new (await initSqlJs()).Database(fixture("columns-v1.sqlite"))));
}

test("a stored descriptor reads a stored SQLite file with every column type", async () => {
  assert.deepEqual(await (await open()).all("everyType", { orderBy: "id" }), ROWS);
});

test("the same rows are still written as the same bytes", async () => {
  const db = await open();
  const stored = () => db.query(sql`SELECT * FROM every_type ORDER BY id`);
  const before = await stored();
  await db.exec(sql`DELETE FROM every_type`);
  await db.insertMany("everyType", ROWS);
  assert.deepEqual(await stored(), before);
});

test("stored cursors still lead to their next page", async () => {
  const db = await open();
  const cursors = JSON.parse(fixture("cursors-v1.json"));
  assert.equal(cursors.length, 15);
  for (const { orderBy, after, nextId } of cursors) {
    assert.deepEqual((await db.page("everyType", { orderBy, after, limit: 1 })).rows, [ROWS[nextId - 1]]);
  }
});

test("a stored descriptor with every later option reads stored arrays, and they are still written alike", () => {
  const schema = defineSchema([defineTable(JSON.parse(fixture("descriptor-v2.json")))]);
  const stored = Object.values(JSON.parse(fixture("arrays-v1.json")));
  const row = {
    id: 1,
    text: ["é😀'", '"', "NULL"],
    uuid: ["018df5a2-7c00-7000-8000-00000000000a"],
    integer: [-9007199254740991, 0],
    bigint: [9007199254740993n],
    real: [0.1, -1e300],
    decimal: ["1.50"],
    boolean: [true, false],
    timestamp: [at, whole],
    date: ["2024-02-29"],
    json: [{ a: [1] }, null, "2"],
    blob: [new Uint8Array([0, 255]), new Uint8Array()],
    level: "low",
    madeAt: at,
    deletedAt: null,
  };
  for (const dialect of [sqlite, mysql]) {
    const builder = createBuilder(schema, dialect);
    assert.deepEqual(builder.select("everyOption").decode([stored]), [row]);
    assert.deepEqual(builder.insert("everyOption", row).params, stored);
  }
});

async function openEnsured() {
  const schema = defineSchema(JSON.parse(fixture("schema-v2.json")).map(defineTable));
  const driver = sqlJsDriver(new (await initSqlJs()).Database(fixture("tables-v1.sqlite")));
  return { schema, driver, db: createMapper(schema, driver) };
}

test("a file that ensureTables made still lacks nothing, and reads whole", async () => {
  const { schema, driver, db } = await openEnsured();
  assert.deepEqual(await planTables(schema, driver), { statements: [], problems: [], notes: [] });
  const task = { id: 1, projectId: 1, level: "high", tags: ["x"], cost: "0.10", due: at, deletedAt: null };
  assert.deepEqual(await db.all("project", { include: { watched: true } }), [
    { id: 1, name: "b", budget: "12345678901234567890.12", watched: [] },
    { id: 2, name: "a", budget: "0.00", watched: [task] },
  ]);
  assert.deepEqual([await db.count("task"), await db.with({ deleted: true }).count("task")], [3, 4]);
});

test("stored cursors over paths, computed values and ordered enums still lead to their next page", async () => {
  const { db } = await openEnsured();
  const cursors = JSON.parse(fixture("cursors-v2.json"));
  assert.equal(cursors.length, 8);
  for (const { table, options, after, nextId } of cursors) {
    assert.equal((await db.page(table, { ...options, after, limit: 1 })).rows[0].id, nextId);
  }
});

test("stored descriptors with defaultSql, checks, view and desc still match the file that was made from them", async () => {
  const schema = defineSchema(JSON.parse(fixture("schema-v3.json")).map(defineTable));
  const SQL = await initSqlJs();
  const [stored, fresh] = [new SQL.Database(fixture("tables-v2.sqlite")), new SQL.Database()].map(sqlJsDriver);
  const { statements, problems } = await planTables(schema, stored);
  assert.deepEqual([statements, problems], [[], []]);
  assert.deepEqual(await createMapper(schema, stored).all("longLoan"), [{ id: 1, days: 30 }]);

  await ensureTables(schema, fresh);
  for (const driver of [stored, fresh]) {
    const db = createMapper(schema, driver);
    assert.deepEqual(await db.insert("loan", { id: 2 }), { id: 2, days: 14, code: "sqlite", token: null });
    for (const row of [{ days: 0 }, { code: "7" }])
      await assert.rejects(db.insert("loan", row), { code: "CHECK_VIOLATION" });
    const desc = await db.query(sql`SELECT name FROM pragma_index_xinfo('loan_code_days_desc_idx') WHERE "desc"`);
    assert.deepEqual(desc, [{ name: "days" }]);
  }
});

// The second of these two files has every kind of step. Both have run on ledger-v1.sqlite, with these rows in between.
const storedMigrations = () => readMigrations(join(root, "spec/fixtures/migrations-v1"));
const ROWS_BEFORE = [
  "INSERT INTO writer VALUES (1, 'Woolf')",
  "INSERT INTO book (id, writer_id, name, isbn, year) VALUES (7, 1, 'Orlando', 'x', '1928')",
  "INSERT INTO tag VALUES (1, 'novel')",
];
const migratedSchema = () => defineSchema(JSON.parse(fixture("schema-v4.json")).map(defineTable));

async function checkMigrated(driver) {
  const db = createMapper(migratedSchema(), driver);
  const book = { id: 7, writerId: 1, title: "ORLANDO", year: 1928, state: "draft", slug: "orlando", price: "1.50" };
  assert.deepEqual(await db.all("book", { include: { writer: true } }), [
    { ...book, writer: { id: 1, name: "Woolf" } },
  ]);
  assert.deepEqual([await db.all("tag"), await db.all("shelf")], [[{ id: 1, word: "novel" }], []]);
  assert.deepEqual(await planTables(migratedSchema(), driver), { statements: [], problems: [], notes: [] });
}

test("stored migrations still run, and add up to the descriptors that they were drafted from", async () => {
  const [first, second] = storedMigrations();
  const kinds = `addCheck addColumn addForeignKey addIndex changeColumn createTable dropCheck dropColumn dropForeignKey
    dropIndex dropTable renameColumn renameTable setPrimaryKey sql`;
  assert.deepEqual(new Set(second.steps.map((step) => Object.keys(step)[0])), new Set(kinds.split(/\s+/)));
  const database = new (await initSqlJs()).Database();
  const driver = sqlJsDriver(database);
  await migrate([first], driver);
  for (const statement of ROWS_BEFORE) database.run(statement);
  assert.deepEqual(await migrate([first, second], driver), [second.name]);
  await checkMigrated(driver);
  assert.equal(draftMigration(migratedSchema(), [first, second], { name: "next" }), null);
});

test("a stored ledger still knows its migrations, notices an edit, and records another", async () => {
  const [first, second] = storedMigrations();
  const driver = sqlJsDriver(new (await initSqlJs()).Database(fixture("ledger-v1.sqlite")));
  assert.deepEqual(await migrate([first, second], driver), []);
  await checkMigrated(driver);
  await assert.rejects(migrate([first, { ...second, steps: second.steps.slice(1) }], driver), /was edited/);

  const emptied = defineSchema(migratedSchema().tables.filter(({ name }) => name !== "tag"));
  const third = draftMigration(emptied, [first, second], { name: "next", drop: ["tag"] });
  assert.deepEqual(await migrate([first, second, third], driver), ["next"]);
  assert.deepEqual(await migrate([first, second, third], driver), []);
});
