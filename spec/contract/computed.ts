import assert from "node:assert/strict";
import { test } from "node:test";
import { createBuilder, ge, gt, like, oneOf, or, some, sql } from "../../lib/index.ts";
import { fixture, id, ids, nullable, range, refused } from "../support/fixture.ts";
import { stockedLibrary } from "../support/library.ts";
import { allPages } from "./paging.ts";

const books = { count: "books" };

export function computed(target) {
  test("two counts over different relations do not multiply", async () => {
    const { db } = await stockedLibrary(target);
    const compute = {
      wrote: books,
      taught: { count: "pupils" },
      known: { exists: "profile" },
      newest: { max: "books.year" },
    };
    assert.deepEqual(await db.all("author", { select: ["id"], compute, where: { id: oneOf([1, 4]) }, orderBy: "id" }), [
      { id: 1, wrote: 3, taught: 3, known: true, newest: 2003 },
      { id: 4, wrote: 0, taught: 0, known: false, newest: null },
    ]);
  });

  test("every read takes compute and omit", async () => {
    const { db, schema, driver } = await stockedLibrary(target);
    const options = {
      omit: ["authorId", "year"],
      compute: { by: "author.name", n: { count: "categories", where: { id: gt(1) } } },
    };
    const expected = { id: 11, title: "B11", by: "A1", n: 1 };
    const where = { id: 11 };
    assert.deepEqual(await db.find("book", 11, options), expected);
    assert.deepEqual(await db.findBy("book", where, options), expected);
    assert.deepEqual((await db.page("book", { ...options, where, limit: 1 })).rows, [expected]);
    assert.deepEqual((await db.stream("book", { ...options, where }).next()).value, expected);
    assert.deepEqual((await db.load("author", { id: 1 }, { books: { ...options, where } })).books, [expected]);
    assert.equal(await db.find("book", 11, { ...options, having: { n: 2 } }), null);

    const builder = createBuilder(schema, driver.dialect);
    const built = [
      builder.selectById("book", 11, options),
      builder.selectRelation("author", { id: 1 }, "books", { ...options, where }),
    ];
    for (const { decode, ...statement } of built) {
      const connection = await driver.acquire();
      const { rows } = await connection.run({ ...statement, expect: "rows", writes: false }, false);
      connection.release?.(false);
      assert.deepEqual(decode(rows), [expected]);
    }
  });

  test("a fragment is decoded as a column of its type, and its values stay in their places", async () => {
    const { db } = await stockedLibrary(target);
    const year = sql.column("year");
    const compute = {
      age: { type: "integer", nullable: true, sql: sql`${2010} - ${year}` },
      third: { type: "decimal", scale: 2, nullable: true, sql: sql`${year} / 3.0` },
      late: { type: "boolean", nullable: true, sql: sql`${year} > ${2002} -- why not?` },
      label: { type: "text", sql: sql`lower(title)`, codec: { encode: (list) => list[0], decode: (text) => [text] } },
    };
    const having = { age: or(7, 8), label: ["b13"], third: "667.67" };
    assert.deepEqual(
      await db.all("book", { select: [], compute, where: { authorId: 1 }, having, orderBy: ["age", "author.name"] }),
      [{ age: 7, third: "667.67", late: true, label: ["b13"] }],
    );
    await refused(
      db.all("book", { compute: { year2: { type: "integer", sql: year } } }),
      "INVALID_VALUE",
      /"year2".*nullable/,
    );
  });

  test("a path leaves the names in a fragment unambiguous", async () => {
    const { db } = await stockedLibrary(target);
    const where = sql`name <> 'A2' AND id > 1`;
    assert.deepEqual(ids(await db.all("author", { where, orderBy: ["mentor.name", "id"] })), [3, 4]);
    assert.deepEqual(await db.aggregate("author", { where, groupBy: "mentor.name", count: true }), [
      { "mentor.name": "A1", count: 2 },
    ]);
  });

  test("a path sorts by the collation of the column that it ends at", async () => {
    const tables = [
      { name: "pet", columns: { id, ownerId: "integer" }, relations: { owner: { kind: "belongsTo", table: "owner" } } },
      { name: "owner", columns: { id, name: "text" } },
    ];
    const { db } = await fixture(target, tables, {
      types: { "owner.name": ["TEXT COLLATE NOCASE", "text", "VARCHAR(9)"] },
    });
    await db.insertMany(
      "owner",
      ["b", "C", "a"].map((name, i) => ({ id: i, name })),
    );
    await db.insertMany(
      "pet",
      range(3, 0).map((id) => ({ id, ownerId: id })),
    );
    const expected = ids(await db.all("owner", { orderBy: "name" }));
    assert.deepEqual(ids(await allPages(db, "pet", { orderBy: "owner.name", limit: 1 })), expected);
  });

  test("a column's own key wins over a path, and a path can go through a table with no key", async () => {
    const relations = { note: { kind: "hasOne", table: "note" } };
    const tables = [
      { name: "item", columns: { id, "note.text": { type: "text", sqlName: "own" } }, relations },
      { name: "note", columns: { itemId: "integer", text: "text", n: "integer" } },
    ];
    const { db } = await fixture(target, tables);
    await db.insertMany(
      "item",
      range(2).map((id) => ({ id, "note.text": "own" })),
    );
    await db.insertMany(
      "note",
      [5, 4].map((n) => ({ itemId: 1, text: "other", n })),
      { returning: false },
    );
    assert.deepEqual(await db.all("item", { select: [], compute: { a: "note.text", n: "note.n" }, orderBy: "id" }), [
      { a: "own", n: 4 },
      { a: "own", n: null },
    ]);
  });

  test("paths and computed values work in a transaction under a lock", async () => {
    const { db } = await stockedLibrary(target);
    const options = {
      select: ["id"],
      compute: { by: "author.mentor.name", n: { count: "categories" } },
      lock: "update",
    };
    const ordered = { ...options, orderBy: [{ field: "author.name", desc: true }, "id"], limit: 1 };
    await db.transaction(async (tx) => {
      assert.deepEqual(await tx.all("book", ordered), [{ id: 31, by: "A1", n: 0 }]);
      assert.deepEqual(await tx.all("book", { ...ordered, include: { categoryIds: true }, strategy: "join" }), [
        { id: 31, by: "A1", n: 0, categoryIds: [] },
      ]);
    });
  });

  test("paths and computed values work in a transaction under a lock, whatever the key is", async () => {
    const key = (type) => ({ type, primaryKey: true });
    const columns = { name: key("text"), at: key("timestamp"), big: key("bigint"), n: "integer" };
    const { db } = await fixture(target, [{ name: "item", columns }]);
    const rows = range(7).map((n) => ({ name: `é${n % 2}`, at: new Date(n % 3), big: 2n ** 60n + BigInt(n), n }));
    await db.insertMany("item", rows);
    const compute = { v: { type: "integer", sql: sql`${10} - n` } };
    const options = { select: ["n"], compute, having: { v: gt(3) }, orderBy: "v", lock: "update" };
    const expected = [6, 5, 4, 3, 2, 1].map((n) => ({ n, v: 10 - n }));
    assert.deepEqual(await db.transaction((tx) => tx.all("item", { ...options, offset: 1 })), expected.slice(1));
    assert.deepEqual(await db.transaction((tx) => allPages(tx, "item", { ...options, limit: 2 })), expected);
    const found = await db.transaction((tx) => tx.find("item", rows[0], { select: [], compute, lock: "share" }));
    assert.deepEqual(found, { v: 9 });
  });

  test("a stream resumes by a computed value, and having takes a list of any length", async () => {
    const relations = { parent: { kind: "belongsTo", table: "node" } };
    const { db } = await fixture(target, [
      { name: "node", columns: { id, parentId: "integer", name: "text" }, relations },
    ]);
    const rows = range(1100).map((id) => ({ id, parentId: (id % 3) + 1, name: `n${id}` }));
    await db.insertMany("node", rows, { returning: false });
    const compute = { above: "parent.name" };
    const seen = [];
    for await (const row of db.stream("node", { compute, orderBy: { field: "above", desc: true } })) seen.push(row.id);
    assert.deepEqual(seen, ids(rows.toSorted((a, b) => b.parentId - a.parentId)));
    const having = {
      above: oneOf(
        range(1500, 3)
          .map((n) => `n${n}`)
          .reverse(),
      ),
    };
    assert.equal((await db.page("node", { compute, having, limit: 1, total: true })).total, 367);
  });

  test("a period is in UTC, however the time is stored", async () => {
    const columns = {
      id,
      zoned: "timestamp",
      bare: "timestamp",
      iso: { type: "timestamp", format: "iso" },
      unix: { type: "timestamp", format: "unix" },
      unixMs: { type: "timestamp", format: "unixMs" },
      day: nullable("date"),
    };
    const numeric = ["INTEGER", "timestamptz", "DATETIME(3)"];
    const types = {
      "event.bare": ["TEXT", "timestamp", "DATETIME(3)"],
      "event.unix": numeric,
      "event.unixMs": numeric,
    };
    const { db } = await fixture(target, [{ name: "event", columns }], { types });
    const times = [
      "1969-12-31T23:59:59.999Z",
      "2024-02-29T23:59:59.000Z",
      "2024-03-01T00:00:00.000Z",
      "0987-06-05T04:00:00.000Z",
    ];
    for (const [id, time] of times.entries()) {
      const at = new Date(time);
      const unix = new Date(Math.floor(at / 1000) * 1000);
      await db.insert("event", { id, zoned: at, bare: at, iso: at, unix, unixMs: at, day: time.slice(0, 10) });
    }
    for (const field of Object.keys(columns).slice(1)) {
      const compute = Object.fromEntries(["year", "month", "day"].map((period) => [`${period}Of`, { period, field }]));
      assert.deepEqual(
        await db.all("event", { select: [], compute, orderBy: "id" }),
        times.map((time) => ({
          yearOf: `${time.slice(0, 4)}-01-01`,
          monthOf: `${time.slice(0, 7)}-01`,
          dayOf: time.slice(0, 10),
        })),
        field,
      );
    }
  });

  test("an ordered enum's min and max go by position", async () => {
    const level = { type: "text", values: ["low", "mid", "high"], ordered: true };
    const tables = [
      { name: "task", columns: { id, listId: "integer", level } },
      { name: "list", columns: { id }, relations: { tasks: { kind: "hasMany", table: "task" } } },
    ];
    const { db } = await fixture(target, tables);
    await db.insertMany(
      "list",
      range(3).map((id) => ({ id })),
    );
    await db.insertMany(
      "task",
      ["high", "low", "mid", "low"].map((level, id) => ({ id, level, listId: id < 2 ? 1 : 2 })),
    );
    assert.deepEqual(await db.aggregate("task", { min: "level", max: "level" }), [
      { min: { level: "low" }, max: { level: "high" } },
    ]);
    const options = { compute: { top: { max: "tasks.level" } }, orderBy: "top", limit: 1 };
    assert.deepEqual(
      (await allPages(db, "list", options)).map(({ top }) => top),
      [null, "mid", "high"],
    );
    assert.deepEqual(ids(await db.all("list", { ...options, having: { top: ge("high") } })), [1]);
    await refused(db.all("list", { ...options, having: { top: "huge" } }), "INVALID_VALUE", /"top"/);
  });

  test("a mistake in a path, a computed value or a having is reported before any SQL runs", async () => {
    const { db, log } = await stockedLibrary(target);
    const faults = [
      [{ orderBy: "mentor.nmae" }, /"nmae" on table "author". Did you mean "name"/],
      [{ orderBy: "mentr.name" }, /relation "mentr".*"mentor"/],
      [{ orderBy: "mentor" }, /is a relation/],
      [{ orderBy: "books.title" }, /goes through "books", which has many rows/],
      [{ compute: { n: { max: "books.categories.name" } } }, /goes through "categories"/],
      [{ compute: { n: books }, orderBy: "m" }, /"m"/],
      [{ compute: { name: books } }, /would hide a column/],
      [{ compute: { books } }, /would hide a column or relation/],
      [{ compute: JSON.parse('{ "__proto__": "name" }') }, /needs another name/],
      [{ compute: { n: { count: "boks" } } }, /"books"/],
      [{ compute: { n: { ...books, limit: 1 } } }, /"limit"/],
      [{ compute: { n: { ...books, exists: "books" } } }, /"exists"/],
      [{ compute: { n: { cont: "books" } } }, /needs one of "count"/],
      [{ compute: { n: { sum: "books.title" } } }, /no sum of/],
      [{ compute: { n: { sum: "id" } } }, /"relation.column"/],
      [{ compute: { n: { period: "week", field: "id" } } }, /"month"/],
      [{ compute: { n: { period: "day", field: "id" } } }, /needs a timestamp/],
      [{ compute: { n: sql`1` } }, /{ type, sql }/],
      [{ compute: { n: { sql: sql`1` } } }, /needs a "type"/],
      [{ compute: { n: { type: "integer", sql: "1" } } }, /a fragment/],
      [{ compute: { total: books }, having: { totl: 1 } }, /"totl".*"total"/],
      [{ compute: { n: books }, having: { n: like("1%") } }, /needs text/],
      [{ having: { name: "A1" } }, /goes in "where"/],
      [{ having: { books: some() } }, /goes in "where"/],
      [{ include: { books: { compute: { n: "year" }, having: { m: 1 } } } }, /"m"/],
      [{ select: [sql`1`] }, /goes in compute/],
      [{ select: ["id"], omit: ["name"] }, /exclude each other/],
      [{ omit: ["nmae"] }, /"name"/],
      [{ omit: ["id", "name", "mentorId"] }, /leaves no column/],
    ];
    for (const [options, message] of faults) await refused(db.all("author", options), "INVALID_QUERY", message);
    await refused(db.all("author", { compute: { n: books }, having: { n: gt("2") } }), "INVALID_VALUE", /"n"/);
    await refused(db.aggregate("book", { count: true, orderBy: "year" }), "INVALID_QUERY", /group or measure "year"/);
    await refused(db.aggregate("book", { sum: "year", having: { "sum.yaer": 1 } }), "INVALID_QUERY", /"sum.year"/);
    await refused(db.all("author", { orderBy: `${"mentor.".repeat(1e5)}name` }), "LIMIT_EXCEEDED", /8 relations/);
    const many = Object.fromEntries(range(65).map((n) => [`v${n}`, books]));
    await refused(db.all("author", { compute: many }), "LIMIT_EXCEEDED", /64 values/);
    assert.deepEqual(log, []);
    assert.equal((await db.all("author", { orderBy: `${"mentor.".repeat(8)}name` })).length, 4);
  });
}
