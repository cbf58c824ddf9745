import assert from "node:assert/strict";
import { test } from "node:test";
import { createBuilder, createMapper, gt, sql } from "../../lib/index.ts";
import { ids, range, refused } from "../support/fixture.ts";
import { emptyLibrary, stockedLibrary } from "../support/library.ts";

/** Reads with both strategies, and checks that they agree. */
export async function both(db, table, options) {
  const batch = await db.all(table, { ...options, strategy: "batch" });
  assert.deepEqual(await db.all(table, { ...options, strategy: "join" }), batch);
  return batch;
}

/** Runs what the pure builder made, with no mapper. */
export async function runBuilt(driver, { sql, params, decode }) {
  const connection = await driver.acquire();
  try {
    const { rows } = await connection.run({ sql, params, expect: decode ? "rows" : "count" }, false);
    return decode?.(rows);
  } finally {
    connection.release?.(false);
  }
}

export function relations(target) {
  test("each kind of relation loads in its own shape", async () => {
    const { db } = await stockedLibrary(target);
    const include = { author: { select: ["name"], include: { profile: true } }, categories: true, categoryIds: true };
    const books = await both(db, "book", { select: ["id"], include });
    assert.deepEqual(books[0], {
      id: 11,
      author: { name: "A1", profile: { id: 1, authorId: 1, bio: "first" } },
      categories: [
        { id: 1, name: "sf" },
        { id: 2, name: "essay" },
      ],
      categoryIds: [1, 2],
    });
    assert.deepEqual(books[6], { id: 31, author: { name: "A3", profile: null }, categories: [], categoryIds: [] });
    assert.equal(books[9].author, null);
    const categories = await both(db, "category", { include: { books: true } });
    assert.deepEqual(
      categories.map((category) => ids(category.books)),
      [[11, 12], [11], [21, 99]],
    );
  });

  test("a limit counts parents, not joined rows", async () => {
    const { db } = await stockedLibrary(target);
    const authors = await both(db, "author", {
      orderBy: { field: "id", desc: true },
      offset: 1,
      limit: 2,
      include: { books: true },
    });
    assert.deepEqual(
      authors.map((author) => ids(author.books)),
      [
        [31, 32, 33],
        [21, 22, 23],
      ],
    );
    assert.equal(
      (await db.findBy("author", { id: gt(0) }, { include: { books: true }, strategy: "join" })).books.length,
      3,
    );
  });

  test("a nested limit, offset, filter and order apply to each parent", async () => {
    const { db } = await stockedLibrary(target);
    const booksOf = async (books) =>
      (await both(db, "author", { include: { books } })).map((author) => ids(author.books));
    assert.deepEqual(await booksOf({ orderBy: { field: "year", desc: true }, limit: 2 }), [
      [13, 12],
      [23, 22],
      [33, 32],
      [],
    ]);
    assert.deepEqual(await booksOf({ offset: 2 }), [[13], [23], [33], []]);
    assert.deepEqual(await booksOf({ where: { year: gt(2001) }, limit: 1 }), [[12], [22], [32], []]);
    assert.deepEqual(await booksOf({ orderBy: sql`${sql.column("year")} * ${-1}`, limit: 1 }), [[13], [23], [33], []]);
    assert.deepEqual(await booksOf({ limit: 0 }), [[], [], [], []]);
    const [book] = await both(db, "book", {
      limit: 1,
      include: { categories: { orderBy: "name", limit: 1 }, categoryIds: { orderBy: "name" } },
    });
    assert.deepEqual([ids(book.categories), book.categoryIds], [[2], [2, 1]]);
  });

  test("two to-many relations at once repeat no child", async () => {
    const { db } = await stockedLibrary(target);
    const [author] = await both(db, "author", { include: { books: { select: ["authorId"] }, pupils: true } });
    assert.deepEqual(author.books, [{ authorId: 1 }, { authorId: 1 }, { authorId: 1 }]);
    assert.deepEqual(ids(author.pupils), [2, 3, 4]);
  });

  test("to-many relations side by side add their rows, and do not multiply them", async () => {
    const { driver, schema, db } = await emptyLibrary(target);
    await db.insertMany(
      "author",
      range(101).map((id) => ({ id, name: "", mentorId: id > 1 ? 1 : null })),
    );
    await db.insertMany(
      "book",
      range(100).map((id) => ({ id, title: "", authorId: 1 })),
    );
    const counts = [];
    const logged = createMapper(schema, driver, {
      logger: { debug: ({ rowCount }) => counts.push(rowCount), error() {} },
    });
    const author = await logged.find("author", 1, { include: { books: true, pupils: true }, strategy: "join" });
    assert.deepEqual([author.books.length, author.pupils.length, counts], [100, 100, [200]]);
  });

  test("a relation loads when its key is not selected, or all that is selected is NULL", async () => {
    const { db } = await stockedLibrary(target);
    const authors = await both(db, "author", { select: ["name"], include: { profile: { select: ["bio"] } } });
    assert.deepEqual(authors.slice(1, 3), [
      { name: "A2", profile: { bio: null } },
      { name: "A3", profile: null },
    ]);
  });

  test("children belong to the parents that a random order picked", async () => {
    const { db } = await stockedLibrary(target);
    const orderBy = sql.raw(target.engine === "mysql" ? "RAND()" : "random()");
    for (const _ of range(10)) {
      const [author] = await db.all("author", {
        where: { id: gt(1) },
        orderBy,
        limit: 1,
        include: { mentor: true, books: true },
        strategy: "join",
      });
      assert.deepEqual([author.mentor.id, author.books.length], [1, author.id === 4 ? 0 : 3]);
    }
  });

  test("batch takes one statement for each relation, and join one in all, however many parents", {
    skip: target.skipLarge,
  }, async () => {
    const { db, log } = await emptyLibrary(target);
    const count = 40_000;
    await db.insertMany(
      "author",
      range(count).map((id) => ({ id, name: "" })),
      { returning: false },
    );
    await db.insertMany(
      "book",
      range(count).map((id) => ({ id, authorId: count + 1 - id, title: "" })),
      { returning: false },
    );
    for (const [strategy, statements] of [
      ["batch", 3],
      ["join", 1],
    ]) {
      log.length = 0;
      const authors = await db.all("author", { include: { books: { include: { categoryIds: true } } }, strategy });
      assert.equal(log.length, statements);
      assert.equal(
        authors.filter(({ id, books }) => books.length === 1 && books[0].id === count + 1 - id).length,
        count,
      );
    }
  });

  test("includes nest 20 deep and no deeper", async () => {
    const { db } = await stockedLibrary(target);
    await db.update("author", { id: 1, mentorId: 1 });
    const nest = (levels) => range(levels).reduce((inner) => ({ include: { mentor: inner } }), {});
    const [author] = await both(db, "author", nest(20));
    assert.equal(range(20).reduce((row) => row.mentor, author).id, 1);
    await refused(db.all("author", nest(21)), "LIMIT_EXCEEDED", /20/);
  });

  test("load returns copies, and takes names that are known only at run time", async () => {
    const { db } = await stockedLibrary(target);
    const books = (await db.all("book", { orderBy: "id", limit: 2 })).map(Object.freeze);
    const loaded = await db.load("book", books, "author,categoryIds".split(","));
    assert.deepEqual(
      loaded.map((book) => [book.author.name, book.categoryIds]),
      [
        ["A1", [1, 2]],
        ["A1", [1]],
      ],
    );
    assert.deepEqual(await db.load("author", { id: 2 }, { books: { select: ["id"], limit: 1 } }), {
      id: 2,
      books: [{ id: 21 }],
    });
    assert.deepEqual(await db.load("book", [], ["author"]), []);
    const twins = await db.load("author", [{ id: 1 }, { id: 1 }], ["books"]);
    assert.notEqual(twins[0].books, twins[1].books);
    await refused(db.load("book", { id: 11 }, ["author"]), "INVALID_VALUE", /"authorId"/);
    await refused(db.load("book", books, ["autor"]), "INVALID_QUERY", /"author"/);
  });

  test("syncIds makes the links match, and leaves kept links untouched", async () => {
    const { db } = await stockedLibrary(target);
    const links = () =>
      db.all("bookCategory", { where: { bookId: 11 }, select: ["categoryId", "note"], orderBy: "categoryId" });
    await db.syncIds("book", 11, "categoryIds", [3, 2, 3]);
    const synced = [
      { categoryId: 2, note: "kept" },
      { categoryId: 3, note: null },
    ];
    assert.deepEqual(await links(), synced);
    await refused(db.syncIds("book", 11, "categories", [1, 404]), "FOREIGN_KEY_VIOLATION");
    await refused(db.syncIds("book", 11, "categories", [1, null]), "INVALID_VALUE");
    await refused(db.syncIds("book", 404, "categories", [1]), "NOT_FOUND");
    await refused(db.syncIds("book", 11, "author", [1]), "INVALID_QUERY", /link table/);
    assert.deepEqual(await links(), synced);
    await db.syncIds("book", 11, "categoryIds", []);
    assert.deepEqual([await links(), await db.count("bookCategory")], [[], 3]);
  });

  test("concurrent syncs leave one set of links, not their union", async () => {
    const { db } = await stockedLibrary(target);
    await Promise.all(range(3).map((n) => db.syncIds("book", 31, "categoryIds", [n])));
    assert.equal(await db.count("bookCategory", { bookId: 31 }), 1);
  });

  test("syncs of neighbouring parents do not deadlock", async () => {
    const { db } = await stockedLibrary(target);
    for (const list of [[1, 2], [2, 3], [], [1]])
      await Promise.all([22, 23, 31, 32].map((book) => db.syncIds("book", book, "categoryIds", list)));
    assert.equal(await db.count("bookCategory"), 9);
  });

  test("syncIds takes more ids than a statement takes parameters", { skip: target.skipLarge }, async () => {
    const { db } = await stockedLibrary(target);
    await db.syncIds("category", 1, "books", range(20_000));
    await db.syncIds("category", 1, "books", range(70_000, 10_001));
    assert.equal(await db.count("bookCategory", { categoryId: 1, bookId: gt(10_000) }), 70_000);
    assert.equal(await db.count("bookCategory", { categoryId: 1 }), 70_000);
  });

  test("the builder's relation statements run, and decode, without the mapper", async () => {
    const { db, driver, schema } = await stockedLibrary(target);
    const builder = createBuilder(schema, driver.dialect);
    const run = (built) => runBuilt(driver, built);
    const options = { include: { books: { limit: 1, include: { categories: true } } } };
    assert.deepEqual(await run(builder.select("author", options)), await db.all("author", options));
    assert.deepEqual(await run(builder.selectById("author", 2, options)), [await db.find("author", 2, options)]);
    assert.deepEqual(ids(await run(builder.selectRelation("author", { id: 2 }, "books", { offset: 1 }))), [22, 23]);
    assert.deepEqual(ids(await run(builder.selectRelation("book", { authorId: 3 }, "author"))), [3]);
    assert.deepEqual(await run(builder.selectRelation("book", { authorId: null }, "author")), []);
    assert.deepEqual(
      ids(
        await run(
          builder.selectRelation("book", { id: 11 }, "categories", { orderBy: "name", include: { books: true } }),
        ),
      ),
      [2, 1],
    );
    await run(builder.deleteRelationNotIn("book", 11, "categoryIds", [2, 3]));
    await run(builder.insertRelationIgnore("book", 11, "categoryIds", [2, 3]));
    assert.deepEqual(await run(builder.selectRelation("book", { id: 11 }, "categoryIds")), [2, 3]);
    await assert.rejects(run(builder.insertRelationIgnore("book", 11, "categoryIds", [404])), /foreign key/i);
  });
}
