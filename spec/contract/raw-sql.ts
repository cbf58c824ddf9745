import assert from "node:assert/strict";
import { test } from "node:test";
import { sql } from "../../lib/index.ts";
import { range, refused } from "../support/fixture.ts";
import { stockedLibrary } from "../support/library.ts";

export function rawSql(target) {
  test("query returns objects, decoded as a table if one is named", async () => {
    const { db } = await stockedLibrary(target);
    const some = sql`SELECT *, 9007199254740993 AS big FROM book WHERE id IN (${sql.join([11, 404])})`;
    const rest = { title: "B11", year: 2001, big: 9007199254740993n };
    assert.deepEqual(await db.query(some), [{ id: 11, author_id: 1, ...rest }]);
    assert.deepEqual(await db.query(some, "book"), [{ id: 11, authorId: 1, ...rest }]);
    assert.deepEqual(await db.query(sql`SELECT COUNT(*) AS n FROM book WHERE title = ${"' OR 1 = 1 --"}`), [{ n: 0 }]);
    await refused(db.query(sql`SELECT * FROM book JOIN author ON author.id = author_id`), "INVALID_QUERY", /"id"/);
  });

  test("a decimal comes with all its digits, whatever the client's options say", async () => {
    const { db } = await stockedLibrary(target);
    const digits = "12345678901234567890.25";
    const type = sql.raw(target.engine === "sqlite" ? "TEXT" : "DECIMAL(30, 2)");
    const rows = await db.query(sql`SELECT CAST(${digits} AS ${type}) AS d, CAST(NULL AS ${type}) AS n`);
    assert.deepEqual(rows, [{ d: digits, n: null }]);
  });

  test("exec counts the rows that its own statement matched", async () => {
    const { db } = await stockedLibrary(target);
    assert.deepEqual(await db.exec(sql`UPDATE book SET year = ${2001} WHERE author_id = ${1}`), { rowCount: 3 });
    assert.deepEqual(await db.exec(sql`CREATE TABLE extra (id integer);`), { rowCount: 0 });
  });

  test("a string with no sql tag, an unbindable value and a second statement are refused", async () => {
    const { db } = await stockedLibrary(target);
    await refused(db.query("SELECT 1"), "INVALID_QUERY", /sql tag/);
    await refused(db.exec("DELETE FROM book"), "INVALID_QUERY", /sql tag/);
    for (const value of [undefined, {}, [1], Number.NaN])
      await refused(db.query(sql`SELECT ${value}`), "INVALID_VALUE");
    await assert.rejects(db.exec(sql`DELETE FROM book; DELETE FROM author`), { name: "PlainmetaError" });
    assert.equal(await db.count("book"), 10);
  });

  test("more statements than the cache holds all return their own results", async () => {
    const { db } = await stockedLibrary(target);
    for (const limit of [...range(600), ...range(10)]) {
      assert.equal((await db.all("book", { limit })).length, Math.min(limit, 10));
    }
  });

  test("open and health reach the database", async () => {
    const { db, log } = await stockedLibrary(target);
    await db.open();
    const { healthy, latencyMs, ...rest } = await db.health();
    assert.deepEqual([healthy, typeof latencyMs, rest, log], [true, "number", {}, ["SELECT 1", "SELECT 1"]]);
  });
}
