// Run inside a worker, on D1 and on a Durable Object: what their adapters do about workerd's SQLite.
import assert from "node:assert/strict";
import { test } from "node:test";
import { ilike, like, oneOf, or, sql } from "../../lib/index.ts";
import { fixture, id, ids, range, refused } from "../support/fixture.ts";

export function workerd(target) {
  const items = (columns, ddl) => fixture(target, [{ name: "item", columns: { id, ...columns } }], ddl);

  test("ilike takes long words in any alphabet, and a phrase of any length", async () => {
    const { db } = await items({ v: "text" });
    const phrase = "Les Misérables, 100% *unabridged* [ÉDITION intégrale]? ".repeat(3);
    const texts = ["Internationalization Of Everything", "Достопримечательность", phrase, "a_c", "abc"];
    await db.insertMany(
      "item",
      texts.map((v, i) => ({ id: i + 1, v })),
    );
    const found = async (pattern) => ids(await db.all("item", { where: { v: ilike(pattern) }, orderBy: "id" }));
    assert.deepEqual(await found("iNTERNATIONALIZATION of ever_thing"), [1]);
    assert.deepEqual(await found("дОСТОПРИМЕЧАТЕЛЬНО%"), [2]);
    assert.deepEqual(await found(`%${phrase.toUpperCase().replaceAll("%", "\\%")}%`), [3]);
    assert.deepEqual(await found("les%*UN%[édition%]?%"), [3]);
    assert.deepEqual([await found("%A\\_C%"), await found("%A_C%"), await found("%edition%")], [[4], [4, 5], []]);
    await refused(found(`${"a".repeat(51)}%`), "LIMIT_EXCEEDED", /pattern/);
    await refused(db.count("item", { v: like("a".repeat(51)) }), "LIMIT_EXCEEDED", /pattern/);
  });

  test("whole numbers and bigints are bound as integers", async () => {
    const { db } = await items({ v: "text" });
    const big = 2n ** 60n + 1n;
    assert.deepEqual(
      await db.query(sql`SELECT 7 / ${2} AS a, CAST(${5} AS TEXT) AS b, '?' AS c, ${0.5} AS d, ${big} - 2 AS e;`),
      [{ a: 3, b: "5", c: "?", d: 0.5, e: big - 2n }],
    );
    await db.insert("item", { id: 1, v: "05" });
    assert.equal(await db.count("item", sql`v = ${5}`), 0, "the number is compared as the column's text");
  });

  test("a large integer in the user's own SQL is exact in a query, and never rounded in a write", async () => {
    const { db } = await items({ v: "bigint" });
    const values = [2n ** 63n - 1n, 1n, -(2n ** 53n) - 1n];
    await db.insertMany(
      "item",
      values.map((v, i) => ({ id: i, v })),
    );
    assert.deepEqual(
      await db.query(sql`SELECT v, 1e18 AS f, x'01' AS b FROM item ORDER BY id DESC -- last first`),
      [values[2], 1, values[0]].map((v) => ({ v, f: 1e18, b: new Uint8Array([1]) })),
    );
    await refused(db.query(sql`UPDATE item SET id = id + 9 RETURNING v`), "INVALID_VALUE", /ran, but.*2\^53/);
    assert.deepEqual(ids(await db.all("item", { orderBy: "id" })), [9, 10, 11]);
  });

  test("a count leaves out the rows that triggers changed", async () => {
    const after = [
      "CREATE TABLE history (id)",
      "CREATE TRIGGER keep AFTER UPDATE ON item BEGIN INSERT INTO history VALUES (1), (2); END",
    ];
    const { db } = await items({ v: "integer" }, { after });
    await db.insert("item", { id: 1, v: 0 });
    assert.equal(await db.updateWhere("item", { id: 1 }, { v: 1 }), 1);
    assert.deepEqual(await db.exec(sql`WITH one AS (SELECT 1) UPDATE item SET v = 2 WHERE id IN one`), { rowCount: 1 });
  });

  test("a statement that compiles to too many instructions is past a limit", async () => {
    const { db } = await items({});
    const values = range(15_000).map((n) => n % 10);
    await refused(db.query(sql.raw(`SELECT id IN (${values}) FROM item`)), "LIMIT_EXCEEDED", /out of memory/);
  });

  test("a table of 100 columns is written and read, and what is past a limit is refused", async () => {
    const keys = range(99).map((n) => `c${n}`);
    const { db } = await items(Object.fromEntries(keys.map((key) => [key, "integer"])));
    const rows = range(3).map((n) => ({ id: n, ...Object.fromEntries(keys.map((key, i) => [key, n * i])) }));
    assert.deepEqual(await db.insertMany("item", rows), rows);
    assert.deepEqual(await db.upsertMany("item", rows), rows);
    assert.deepEqual(await db.update("item", rows[0]), rows[0]);
    assert.deepEqual(await db.all("item", { where: { id: oneOf(range(5000)) }, orderBy: "id" }), rows);
    assert.equal(await db.count("item", or(...range(100).map((n) => ({ id: n })))), 3);
    await refused(db.count("item", or(...range(101).map((n) => ({ id: n })))), "LIMIT_EXCEEDED", /100 values/);
    await refused(db.all("item", { compute: { more: "c1" } }), "LIMIT_EXCEEDED", /too many columns/);
    await refused(db.query(sql.raw(`SELECT '${"x".repeat(101_000)}'`)), "LIMIT_EXCEEDED");
    await refused(db.query(sql`SELECT ${"x".repeat(2_300_000)}`), "LIMIT_EXCEEDED");
  });
}
