// With no `strategy`, `find` may join its includes. It must give what both explicit strategies give.
import assert from "node:assert/strict";
import { test } from "node:test";
import { gt, lt, none, some, sql } from "../../lib/index.ts";
import { hasPlainPool } from "../../lib/mapper/connection/driver.ts";
import { fixture, id, nullable, range, refused } from "../support/fixture.ts";
import { stockedLibrary } from "../support/library.ts";
import { execAll } from "../support/targets.ts";

const byYear = [{ field: "year", desc: true }, "title"];
const JOINED = [
  ["author", { books: true }],
  ["author", { profile: true }],
  ["author", { books: { orderBy: byYear, where: { year: gt(2001) }, select: ["title"] } }],
  ["author", { books: { include: { categories: true } } }],
  ["author", { books: { orderBy: byYear, include: { categories: { orderBy: "name" } } } }],
  ["author", { books: { select: [], include: { categoryIds: true } } }],
  ["author", { books: { where: { categories: some({ name: "sf" }) } } }],
  ["book", { author: true, categories: { where: { id: lt(3) } } }],
  ["book", { author: { where: { name: "A1" }, include: { profile: true } } }],
  ["category", { books: { include: { author: { omit: ["id"] } } } }],
];
const BATCHED = [
  ["author", { books: true, profile: true }],
  ["author", { mentor: true }],
  ["author", { books: { limit: 2 } }],
  ["author", { books: { where: sql`id > 11` } }],
  ["author", { books: { orderBy: sql`id DESC` } }],
  ["author", { books: { compute: { n: { count: "categories" } } } }],
  ["book", { categories: { select: ["name"], include: { books: true } } }],
  ["category", { books: { orderBy: "author.name" } }],
  ["category", { books: { include: { author: { include: { profile: true } } } } }],
];
const IDS = { author: range(5), book: [11, 12, 21, 31, 99, 100], category: range(4) };
const SCOPES = [
  { book: { year: gt(2001) } },
  { author: { id: lt(3) }, category: { name: "sf" } },
  { bookCategory: { categoryId: gt(1) }, profile: { bio: null } },
  { book: { categories: none({ name: "essay" }) } },
];

const FOLDERS = [
  {
    name: "folder",
    columns: { id, text: nullable("text"), data: nullable("json") },
    relations: { files: { kind: "hasMany", table: "file" } },
  },
  { name: "file", columns: { id, folderId: "integer", body: nullable("text") } },
];

export function chosenJoins(target) {
  const joins = hasPlainPool;

  /** Compares the three ways to read, and returns the row and the statements of the mapper's own choice. */
  async function compare({ db, log }, table, key, options) {
    log.length = 0;
    const row = await db.find(table, key, options);
    const statements = [...log];
    for (const strategy of ["batch", "join"]) {
      const expected = await db.find(table, key, { ...options, strategy });
      assert.deepEqual(row, expected, statements.join("\n"));
      assert.equal(JSON.stringify(row), JSON.stringify(expected));
    }
    return { row, statements, joined: statements.some((text) => / LEFT JOIN .* LIMIT /.test(text)) };
  }

  async function folders() {
    const made = await fixture(target, FOLDERS, { types: { "folder.text": "TEXT", "file.body": "TEXT" } });
    await made.db.insertMany("folder", [
      { id: 1 },
      { id: 2, text: "x".repeat(1001) },
      { id: 3, text: "x".repeat(1000) },
    ]);
    await made.db.insertMany("file", [
      { id: 1, folderId: 2 },
      { id: 2, folderId: 3, body: "y".repeat(5000) },
    ]);
    return made;
  }
  const files = { omit: ["data"], include: { files: true } };

  test("a tree that suits a join takes one statement on a server, under any scope", async () => {
    const { db, driver, log } = await stockedLibrary(target);
    for (const scoped of joins(driver) ? [db, ...SCOPES.map((scope) => db.with({ scope }))] : [db]) {
      for (const [table, include] of JOINED) {
        for (const key of joins(driver) ? IDS[table] : IDS[table].slice(0, 1)) {
          const { statements, joined } = await compare({ db: scoped, log }, table, key, { include });
          assert.equal(joined, joins(driver), statements.join("\n"));
          if (joined) assert.equal(statements.length, 1);
        }
      }
    }
  });

  test("other trees, and any in a transaction, take a statement for each relation", async () => {
    const made = await stockedLibrary(target);
    for (const [table, include] of BATCHED) {
      const { statements } = await compare(made, table, table === "book" ? 11 : 1, { include });
      made.log.length = 0;
      await made.db.find(table, table === "book" ? 11 : 1, { include, strategy: "batch" });
      assert.deepEqual(statements.toSorted(), made.log.toSorted());
    }
    if (made.driver.noTransactions) return;
    await made.db.transaction(async (db) => {
      assert.equal((await compare({ ...made, db }, "author", 1, { include: "books" })).statements.length, 2);
    });
  });

  test("the root's own filter and columns apply, and parents share a related row", async () => {
    const made = await stockedLibrary(target);
    const include = { books: { include: { author: true } } };
    assert.equal((await compare(made, "category", 1, { where: { name: "essay" }, include })).row, null);
    const { row } = await compare(made, "category", 1, { where: { name: "sf" }, select: [], include });
    assert.equal(row.books[0].author.name, "A1");
    assert.equal(row.books[0].author, row.books[1].author);
  });

  test("calls that are made together get what they get alone", async () => {
    const { db } = await stockedLibrary(target);
    const include = { books: { include: { categories: true } } };
    const find = (strategy) => Promise.all(IDS.author.map((key) => db.find("author", key, { include, strategy })));
    assert.deepEqual(await find(undefined), await find("join"));
  });

  test("long text and JSON are not repeated for each child", async () => {
    const made = await folders();
    assert.equal((await compare(made, "folder", 3, { include: "files" })).joined, false);
    assert.equal((await compare(made, "folder", 3, files)).statements.length, joins(made.driver) ? 1 : 2);
    const long = await compare(made, "folder", 2, files);
    assert.deepEqual([long.row.text.length, long.statements.length], [1001, joins(made.driver) ? 3 : 2]);
    assert.equal((await compare(made, "folder", 2, files)).statements.length, 2);
  });

  test("a tree with more rows than the join reads is complete", async () => {
    const made = await folders();
    await made.db.insertMany(
      "file",
      range(1002, 10).map((key) => ({ id: key, folderId: 1 })),
      { returning: false },
    );
    assert.equal((await compare(made, "folder", 1, files)).row.files.length, 1002);
    assert.equal((await compare(made, "folder", 1, files)).statements.length, 2);
  });

  test("a failure is the one that the separate statements have", async () => {
    const { db } = await folders();
    await execAll(db, ["DROP TABLE file"]);
    assert.equal(await db.find("folder", 9, files), null);
    await refused(
      db.find("folder", 1, { ...files, select: undefined, where: { id: 1 } }),
      "DATABASE_ERROR",
      /on table "file"/,
    );
  });
}
