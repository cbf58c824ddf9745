import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { build } from "esbuild";
import { listen, noBrowser, openPage } from "../support/browser.ts";
import { root } from "../support/package.ts";

const PROGRAM = `
import { createMapper, defineSchema, defineTable } from "./dist/index.js";
import { sqlJsDriver } from "./dist/drivers/index.js";
import { draftMigration, migrate } from "./dist/migrate/index.js";

const id = { type: "integer", primaryKey: true };
const relations = { books: { kind: "hasMany", table: "book", onDelete: "cascade" } };
const schemaWith = (columns) => defineSchema([
  defineTable({ name: "author", columns: { id, ...columns }, relations }),
  defineTable({ name: "book", columns: { id, authorId: "integer" } }),
]);
const [before, after] = [schemaWith({ name: "text", born: "text" }), schemaWith({ fullName: "text", born: "integer" })];
const first = draftMigration(before, [], { name: "1" });
const second = draftMigration(after, [first], { name: "2", rename: { "author.name": "author.full_name" } });

/** One visit to the page. The database is kept in localStorage, and the second visit has a newer release. */
globalThis.visit = async () => {
  const SQL = await initSqlJs();
  const stored = localStorage.database;
  const database = new SQL.Database(stored && Uint8Array.from(JSON.parse(stored)));
  const driver = sqlJsDriver(database);
  const ran = await migrate(stored ? [first, second] : [first], driver);
  const db = createMapper(stored ? after : before, driver);
  if (!stored) {
    await db.insert("author", { id: 1, name: "Woolf", born: "1882" });
    await db.insert("book", { id: 1, authorId: 1 });
  }
  const rows = await db.all("author", { include: { books: true } });
  localStorage.database = JSON.stringify([...database.export()]);
  return { ran, rows };
};`;

test("migrations run on sql.js in a browser, and a rebuild keeps the rows", { skip: noBrowser }, async (t) => {
  const { outputFiles } = await build({ stdin: { contents: PROGRAM, resolveDir: root }, bundle: true, write: false });
  const ofSqlJs = (name) => readFileSync(join(root, "node_modules/sql.js/dist", name));
  const html = '<link rel="icon" href="data:,"><script src="sql-wasm.js"></script><script src="main.js"></script>';
  const files = {
    "/": ["text/html", html],
    "/main.js": ["text/javascript", outputFiles[0].text],
    "/sql-wasm.js": ["text/javascript", ofSqlJs("sql-wasm.js")],
    "/sql-wasm.wasm": ["application/wasm", ofSqlJs("sql-wasm.wasm")],
  };
  const origin = await listen(t, ({ url }, response) => {
    const [type, body] = files[url];
    response.writeHead(200, { "content-type": type }).end(body);
  });
  const { page, problems } = await openPage(t, origin);
  const visit = () => page.reload().then(() => page.evaluate("visit()"));

  const books = [{ id: 1, authorId: 1 }];
  assert.deepEqual(await visit(), { ran: ["1"], rows: [{ id: 1, name: "Woolf", born: "1882", books }] });
  const rows = [{ id: 1, fullName: "Woolf", born: 1882, books }];
  assert.deepEqual(await visit(), { ran: ["2"], rows });
  assert.deepEqual(await visit(), { ran: [], rows });
  assert.deepEqual(problems, []);
});
