import assert from "node:assert/strict";
import { test } from "node:test";
import * as p from "../../lib/index.ts";
import { and, createMapper, defineSchema, defineTable, not, oneOf, or, sql } from "../../lib/index.ts";
import { fixture, id, ids, nullable, range, refused } from "../support/fixture.ts";
import { stockedLibrary } from "../support/library.ts";

export function filters(target) {
  /** A table of one column `v` with these values, and a function that returns the values that a filter matches. */
  async function column(type, values, options = {}, ddl = {}) {
    const made = await fixture(target, [{ name: "item", columns: { id, v: nullable(type, options) } }], ddl);
    await made.db.insertMany(
      "item",
      values.map((v, i) => ({ id: i + 1, v })),
      { returning: false },
    );
    made.log.length = 0;
    const where = async (filter) => (await made.db.all("item", { where: filter, orderBy: "id" })).map((row) => row.v);
    return { ...made, where, matching: (v) => where({ v }) };
  }

  test("each comparison follows SQL's NULL rules", async () => {
    const { matching } = await column("integer", [1, 2, 3, null]);
    const cases = [
      [2, [2]],
      [null, [null]],
      [p.eq(2), [2]],
      [p.eq(null), [null]],
      [p.eq([1, 3]), [1, 3]],
      [p.ne(2), [1, 3]],
      [p.ne(null), [1, 2, 3]],
      [p.ne([1, 3]), [2]],
      [p.lt(2), [1]],
      [p.le(2), [1, 2]],
      [p.gt(2), [3]],
      [p.ge(2), [2, 3]],
      [p.between(2, 3), [2, 3]],
      [p.isNull(), [null]],
      [p.isNull(false), [1, 2, 3]],
      [not(p.between(2, 3)), [1]],
      [p.binaryOp("<>", 1), [2, 3]],
      [p.gt(sql`${sql.column("id")} - ${1}`), [1, 2, 3]],
    ];
    for (const [filter, expected] of cases) assert.deepEqual(await matching(filter), expected);
  });

  test("two conditions on one column are each bound to their own value", async () => {
    const { matching, where } = await column("integer", [1, 2, 3, 4]);
    assert.deepEqual(await matching(and(p.gt(1), p.lt(4))), [2, 3]);
    assert.deepEqual(await matching(or(1, p.gt(3))), [1, 4]);
    assert.deepEqual(await where(and({ v: p.gt(1) }, { v: p.lt(3) })), [2]);
  });

  test("undefined in a filter or as an id is refused by name, before any SQL", async () => {
    const { db, log } = await stockedLibrary(target);
    for (const title of [
      undefined,
      p.eq(undefined),
      p.ne(undefined),
      oneOf(["a", undefined]),
      oneOf(undefined),
      p.like(undefined),
      p.isNull(undefined),
      p.between("a", undefined),
      not(undefined),
      or("a", undefined),
      p.binaryOp("=", undefined),
    ]) {
      await refused(db.all("book", { where: { title } }), "INVALID_VALUE", /"title"/);
      await refused(db.deleteWhere("book", { title }), "INVALID_VALUE", /"title"/);
      await refused(db.all("author", { include: { books: { where: { title } } } }), "INVALID_VALUE", /"title"/);
    }
    await refused(db.find("book", undefined), "INVALID_VALUE", /"id"/);
    await refused(db.find("book", null), "INVALID_VALUE", /"id"/);
    await refused(db.find("bookCategory", { bookId: 1 }), "INVALID_VALUE", /"categoryId"/);
    await refused(db.delete("book", undefined), "INVALID_VALUE", /"id"/);
    await refused(db.findBy("book", undefined), "INVALID_QUERY");
    await refused(db.count("book", and({ id: 1 }, undefined)), "INVALID_QUERY");
    await refused(db.count("author", { books: p.some(undefined) }), "INVALID_QUERY");
    assert.deepEqual(log, []);
  });

  test("an unknown name is refused with the nearest valid one", async () => {
    const { db, log } = await stockedLibrary(target);
    const cases = [
      [db.all("boook"), /"boook".*"book"/],
      [db.all("book", { where: { titel: "x" } }), /"titel".*"title"/],
      [db.all("book", { where: { auther: p.some() } }), /"auther".*"author"/],
      [db.all("book", { select: ["yaer"] }), /"yaer".*"year"/],
      [db.all("book", { orderBy: "yaer" }), /"yaer".*"year"/],
      [db.all("book", { orderBy: { field: "year", dsc: true } }), /"dsc".*"desc"/],
      [db.all("book", { limt: 1 }), /"limt".*"limit"/],
      [db.all("book", { include: { autor: true } }), /"autor".*"author"/],
      [db.all("book", { include: { author: { selct: ["id"] } } }), /"selct".*"select"/],
      [db.all("book", { include: { author: { limit: 1 } } }), /"limit"/],
      [db.all("book", { include: { categories: { strategy: "join" } } }), /"strategy"/],
      [db.find("book", 11, { limit: 1 }), /"limit"/],
      [db.insert("book", { id: 1, title: "x", yaer: 1 }), /"yaer".*"year"/],
      [db.update("book", { id: 11, constructor: 1 }), /"constructor"/],
      [db.insertMany("book", [], { returnin: false }), /"returnin".*"returning"/],
      [db.transaction(() => 1, { retry: 1 }), /"retry".*"retries"/],
    ];
    await Promise.all(cases.map(([call, message]) => refused(call, "INVALID_QUERY", message)));
    assert.deepEqual(log, []);
  });

  test("a value that only looks like a filter never matches every row", async () => {
    const { where } = await column("integer", [1]);
    for (const filter of [
      null,
      new Map([["v", 2]]),
      [{ v: 2 }],
      "v = 2",
      Promise.resolve({}),
      { ...or({ v: 2 }), id: 1 },
      JSON.parse(JSON.stringify(or({ v: 2 }))),
      p.eq(2),
    ]) {
      await refused(where(filter), "INVALID_QUERY");
    }
  });

  test("empty lists and groups, and NULL in a list", async () => {
    const { matching, where } = await column("text", ["x", "y", null]);
    assert.deepEqual(await matching(oneOf([])), []);
    assert.deepEqual(await matching(not(oneOf([]))), ["x", "y", null]);
    assert.deepEqual(await where(or()), []);
    assert.deepEqual(await where(and()), ["x", "y", null]);
    assert.deepEqual(await matching(oneOf(["x", null])), ["x", null]);
    assert.deepEqual(await matching(not(oneOf(["x", null]))), ["y"]);
    assert.deepEqual(await matching(oneOf([null])), [null]);
  });

  test("a fragment is bracketed, and a comment in it ends with it", async () => {
    const { db, where } = await column("integer", [1, 2, 3]);
    assert.deepEqual(await where(and({ id: 1 }, sql`v = 1 OR v = ${2}`)), [1]);
    assert.deepEqual(await where(and(sql`v > 1 -- why`, { id: 3 })), [3]);
    assert.deepEqual(ids(await db.all("item", { orderBy: sql`v DESC -- newest`, limit: 1 })), [3]);
  });

  test("a value of the wrong type is refused, and not shown", async () => {
    const { matching } = await column("text", ["secret"]);
    for (const value of [JSON.parse('{"ne":""}'), ["secret"], 0, false, p.lt(1), oneOf([["secret"]])]) {
      assert.doesNotMatch((await refused(matching(value), "INVALID_VALUE", /"v" on table "item"/)).message, /secret/);
    }
  });

  test("text is matched literally, and patterns escape with a backslash", async () => {
    const texts = ["a_b", "axb", "a%b", "a\\b", "a!b", "a*b", "a[b"];
    const { matching } = await column("text", texts);
    for (const text of texts) {
      assert.deepEqual(await matching(p.contains(text)), [text]);
      assert.deepEqual(await matching(p.startsWith(text.slice(0, 2))), [text]);
      assert.deepEqual(await matching(p.endsWith(text.slice(1))), [text]);
      assert.deepEqual(await matching(p.like(text.replace(/[\\%_]/, "\\$&"))), [text]);
      assert.deepEqual(await matching(p.ilike(text.toUpperCase().replace(/[\\%_]/, "\\$&"))), [text]);
    }
    assert.deepEqual(await matching(p.like("a_b")), texts);
    await refused(matching(p.like("a\\")), "INVALID_VALUE", /backslash/);
  });

  test("ilike ignores case beyond ASCII", async () => {
    const { matching } = await column("text", ["École", "ÉCOLE", "Schule"]);
    assert.deepEqual(await matching(p.ilike("éc_l%")), ["École", "ÉCOLE"]);
  });

  test("limits and offsets", async () => {
    const { db } = await column("integer", [1, 2, 3]);
    assert.deepEqual(await db.all("item", { limit: 0 }), []);
    assert.deepEqual(ids(await db.all("item", { orderBy: "id", offset: 1 })), [2, 3]);
    assert.deepEqual(ids(await db.all("item", { orderBy: "id", offset: 1, limit: 1 })), [2]);
    for (const bad of [-1, 1.5, Number.NaN, "1", null, Infinity]) {
      await refused(db.all("item", { limit: bad }), "INVALID_QUERY", /"limit"/);
      await refused(db.all("item", { offset: bad }), "INVALID_QUERY", /"offset"/);
    }
  });

  test("NULL sorts lowest unless told otherwise", async () => {
    const { db } = await column("integer", [2, null, 1]);
    const sorted = async (term) => (await db.all("item", { orderBy: { field: "v", ...term } })).map((row) => row.v);
    assert.deepEqual(await sorted({}), [null, 1, 2]);
    assert.deepEqual(await sorted({ desc: true }), [2, 1, null]);
    assert.deepEqual(await sorted({ nulls: "last" }), [1, 2, null]);
    assert.deepEqual(await sorted({ desc: true, nulls: "first" }), [null, 2, 1]);
  });

  for (const [type, make] of [
    ["integer", (n) => n],
    ["text", (n) => `k"${String(n).padStart(6, "0")}`],
  ]) {
    test(`100,000 ${type} values in oneOf and its negation, with an order and a limit`, {
      skip: target.skipLarge,
    }, async () => {
      const { db } = await column(type, range(3000).map(make));
      const list = oneOf(range(100_000).map((n) => make(n * 2)));
      const top = async (v) =>
        ids(await db.all("item", { where: { v }, orderBy: { field: "v", desc: true }, limit: 3 }));
      assert.deepEqual(await top(list), [3000, 2998, 2996]);
      assert.deepEqual(await top(not(list)), [2999, 2997, 2995]);
      await db.update("item", { id: 1, v: null });
      assert.equal(await db.deleteWhere("item", { v: not(list) }), 1499);
      assert.equal(await db.deleteWhere("item", { v: list }), 1500);
    });
  }

  test("5,000 conditions in one or, or in one and", async () => {
    const { where } = await column("integer", [1, 4999, 5001]);
    assert.deepEqual(await where(or(...range(5000).map((v) => ({ v })))), [1, 4999]);
    assert.deepEqual(await where(and(...range(5000).map((v) => ({ v: p.ne(v) })))), [5001]);
    await refused(where(or(...range(70_000).map((v) => ({ v })))), "LIMIT_EXCEEDED", /oneOf/);
  });

  test("a filter nests 32 deep and no deeper", async () => {
    const { db } = await stockedLibrary(target);
    const nest = (levels, wrap) => range(levels).reduce(wrap, { id: 1 });
    assert.equal(
      await db.count(
        "author",
        nest(32, (inner) => not(inner)),
      ),
      1,
    );
    assert.equal(
      await db.count(
        "author",
        nest(16, (inner) => ({ mentor: p.some(inner) })),
      ),
      0,
    );
    await refused(
      db.count(
        "author",
        nest(33, (inner) => not(inner)),
      ),
      "LIMIT_EXCEEDED",
      /32/,
    );
    await refused(
      db.count(
        "author",
        nest(100_000, (inner) => and(inner)),
      ),
      "LIMIT_EXCEEDED",
    );
  });

  test("a number too large for a narrow column matches nothing", async () => {
    const { matching } = await column("integer", [1], {}, { types: { "item.v": "smallint" } });
    assert.deepEqual(await matching(3e9), []);
    assert.deepEqual(await matching(oneOf([1, 3e9])), [1]);
  });

  test("odd names, and a ? inside a fragment's literal, stay intact", async () => {
    const odd = { id, 'a"b': { type: "text", sqlName: 'we"ird `$1` ?' }, order: "text" };
    const { db } = await fixture(target, [{ name: "select", sqlName: 'from "`', columns: odd }]);
    const row = { id: 1, 'a"b': "?", order: "$1" };
    assert.deepEqual(await db.insert("select", row), row);
    const where = and(sql`${sql.column('a"b')} = '?' AND ${sql.id("order")} = '$1'`, { id: 1 });
    assert.deepEqual(await db.all("select", { where, orderBy: "order" }), [row]);
  });

  test("a column that the table lacks is an error, never its name as a value", async () => {
    const { driver } = await column("text", ["x"]);
    const db = createMapper(
      defineSchema([defineTable({ name: "item", columns: { id, nope: nullable("text") } })]),
      driver,
    );
    const calls = [
      () => db.all("item"),
      () => db.count("item", { nope: "nope" }),
      () => db.all("item", { select: ["id"], orderBy: "nope" }),
      () => db.insert("item", { id: 2 }),
      () => db.query(sql`SELECT ${sql.id("nope")} FROM item`),
    ];
    for (const call of calls) await refused(call, "DATABASE_ERROR", /nope/);
  });

  test("some, none and every, through every kind of relation", async () => {
    const { db } = await stockedLibrary(target);
    const found = async (table, where) => ids(await db.all(table, { where, orderBy: "id" }));
    assert.deepEqual(await found("author", { books: p.some() }), [1, 2, 3]);
    assert.deepEqual(await found("author", { books: p.none() }), [4]);
    assert.deepEqual(await found("author", { books: p.every({ title: p.startsWith("B1") }) }), [1, 4]);
    assert.deepEqual(await found("author", { profile: p.every({ bio: "first" }) }), [1, 3, 4]);
    assert.deepEqual(await found("author", { mentor: p.some({ pupils: p.some({ id: 4 }) }) }), [2, 3, 4]);
    assert.deepEqual(await found("author", { books: and(p.some({ id: 11 }), not(p.some({ id: 21 }))) }), [1]);
    assert.deepEqual(await found("book", { categories: p.some({ name: "poetry" }), author: p.none() }), [99]);
    assert.deepEqual(await found("category", { books: p.some(sql`${sql.column("year")} = ${2002}`) }), [1]);
    assert.equal(await db.updateWhere("author", { pupils: p.some() }, { name: "Mentor" }), 1);
    assert.equal(await db.deleteWhere("author", { mentor: p.some({ name: "Mentor" }) }), 3);
  });
}
