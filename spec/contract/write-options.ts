import assert from "node:assert/strict";
import { test } from "node:test";
import { createBuilder, everyRow, gt, increment, lt, some, sql } from "../../lib/index.ts";
import { fixture, ids, nullable, range, refused } from "../support/fixture.ts";
import { stockedLibrary } from "../support/library.ts";
import { runBuilt } from "./relations.ts";
import { notes } from "./writes.ts";

const byId = (rows) => rows.toSorted((a, b) => a.id - b.id);

export function writeOptions(target) {
  test("update and delete with a where write only a row that also matches", async () => {
    const { db } = await notes(target, { stock: "integer" });
    const row = await db.insert("note", { body: "a", stock: 1 });
    const take = (version) =>
      db.update("note", { id: row.id, version, stock: increment(-1) }, { where: { stock: gt(0) } });
    await refused(take(5), "STALE_VERSION");
    const taken = await take(0);
    assert.equal(taken.stock, 0);
    for (const version of [0, 1]) await refused(take(version), "NOT_FOUND");
    await refused(db.delete("note", row, { where: { body: "b" } }), "NOT_FOUND");
    await refused(db.delete("note", row, { where: { body: "a" } }), "STALE_VERSION");
    await refused(db.delete("note", row.id, { where: sql`1 = 0 OR stock = 7` }), "NOT_FOUND");
    assert.deepEqual(await db.all("note"), [taken]);
    await db.delete("note", row.id, { where: { body: "a" } });
    assert.equal(await db.count("note"), 0);
  });

  test("updateWhere and deleteWhere return their rows on request", async () => {
    const { db } = await stockedLibrary(target);
    const returning = true;
    const books = await db.all("book", { where: { year: 2001 }, orderBy: "id" });
    const moved = await db.updateWhere("book", { year: 2001 }, { year: increment(100) }, { returning });
    assert.deepEqual(
      byId(moved),
      books.map((book) => ({ ...book, year: 2101 })),
    );
    assert.deepEqual(await db.updateWhere("book", { id: 31 }, { id: 77 }, { returning }), [
      { ...books[2], id: 77, year: 2101 },
    ]);
    const gone = await db.deleteWhere("book", { year: 2101, author: some({ id: lt(3) }) }, { returning });
    assert.deepEqual(byId(gone), byId(moved).slice(0, 2));
    assert.deepEqual(await db.deleteWhere("book", { id: 11 }, { returning }), []);
    assert.equal(await db.count("book"), 8);

    const links = await db.updateWhere("bookCategory", { categoryId: 1 }, { note: "new" }, { returning });
    assert.deepEqual(links.map(({ bookId, note }) => `${bookId} ${note}`).sort(), ["11 new", "12 new"]);
    assert.equal((await db.deleteWhere("bookCategory", { note: "kept" }, { returning })).length, 3);
    await refused(db.deleteWhere("book", {}, { returning }), "INVALID_QUERY", /everyRow/);
  });

  test("concurrent deletes that return their rows never return one twice", async () => {
    const { db } = await notes(target);
    await db.insertMany(
      "note",
      range(40).map((n) => ({ id: n, body: "" })),
    );
    const taken = await Promise.all(
      range(8).map((n) => db.deleteWhere("note", { id: lt(n * 6) }, { returning: true })),
    );
    assert.deepEqual(ids(byId(taken.flat())), range(40));
  });

  test("deleteWhere returns the deleted rows of a table with no key", async () => {
    const { db } = await fixture(target, [{ name: "event", columns: { what: "text", why: nullable("text") } }]);
    const rows = await db.insertMany("event", [{ what: "a" }, { what: "a" }, { what: "b" }]);
    assert.deepEqual(await db.deleteWhere("event", { what: "a" }, { returning: true }), rows.slice(0, 2));
    const update = db.updateWhere("event", everyRow, { why: "c" }, { returning: true });
    if (target.engine === "mysql") await refused(update, "INVALID_QUERY", /primary key/);
    else assert.deepEqual(await update, [{ what: "b", why: "c" }]);
  });

  test("the builder takes the same options, where they make one statement", async () => {
    const { db, driver, schema } = await stockedLibrary(target);
    const builder = createBuilder(schema, driver.dialect);
    await runBuilt(driver, builder.deleteById("book", 11, { where: { year: 0 } }));
    await runBuilt(driver, builder.deleteById("book", 12, { where: { year: 2002 } }));
    await runBuilt(driver, builder.updateById("book", { id: 11, year: 0 }, { where: { authorId: 2 } }));
    assert.deepEqual(await db.all("book", { where: { id: lt(13) }, select: ["year"] }), [{ year: 2001 }]);
    const update = () => builder.updateWhere("book", { id: 11 }, { year: 1 }, { returning: true });
    const remove = () => builder.deleteWhere("book", { id: 11 }, { returning: true });
    for (const build of [update, remove]) {
      if (target.engine === "mysql") await refused(build, "INVALID_QUERY", /RETURNING/);
      else assert.deepEqual(await runBuilt(driver, build()), [{ id: 11, authorId: 1, title: "B11", year: 1 }]);
    }
  });

  test("the index that Array.map passes is not mistaken for options", async () => {
    const { db } = await stockedLibrary(target);
    const each = (method, rows) => Promise.all(rows.map(db[method].bind(db, "category")));
    await each(
      "insert",
      [7, 8].map((id) => ({ id, name: "new" })),
    );
    assert.deepEqual(await each("update", [{ id: 8, name: "newer" }]), [{ id: 8, name: "newer" }]);
    await each("delete", [7]);
    assert.equal(await db.count("category"), 4);
  });

  test("an option that a call does not take is refused before any SQL", async () => {
    const { db, driver, schema, log } = await stockedLibrary(target);
    const builder = createBuilder(schema, driver.dialect);
    const row = { id: 11, title: "" };
    const shared = { count: [{}], insert: [row], upsert: [row], updateWhere: [everyRow, row], deleteWhere: [everyRow] };
    const calls = [
      [db, { ...shared, update: [row], delete: [11], load: [row, []], syncIds: [11, "categories", []] }],
      [db, { insertMany: [[row]], upsertMany: [[row]], updateMany: [[row]] }],
      [builder, { ...shared, updateById: [row], deleteById: [11] }],
      [builder, { deleteRelationNotIn: [11, "categories", []], insertRelationIgnore: [11, "categories", []] }],
    ];
    for (const [owner, methods] of calls) {
      for (const [method, args] of Object.entries(methods))
        await refused(() => owner[method]("book", ...args, { limit: 1 }), "INVALID_QUERY", /"limit"/);
    }
    await refused(db.exec(sql`DELETE FROM book`, { limit: 1 }), "INVALID_QUERY", /"limit"/);
    await refused(db.query(sql`SELECT 1`, undefined, { limit: 1 }), "INVALID_QUERY", /"limit"/);
    assert.deepEqual(log, []);
  });

  test("a write that can be atomic in one statement sends only that statement", async () => {
    const { db, log } = await notes(target);
    const statementsOf = async (call) => {
      log.length = 0;
      await call();
      return log.filter((text) => !/^(BEGIN|SET TRANSACTION|START|COMMIT)/.test(text)).length;
    };
    const rows = range(10).map(() => ({ body: "" }));
    await db.insertMany("note", rows, { returning: false });
    assert.equal(log.length, 1);
    await db.insert("note", { body: "" });
    assert.equal(log.length, target.hidesReturning ? 5 : 2);
    assert.equal(await statementsOf(() => db.insertMany("note", rows)), target.hidesReturning ? 3 : 1);
  });

  test("concurrent bulk inserts each get their own generated ids", async () => {
    const { db } = await notes(target);
    const given = range(8).map((worker) => range(60).map((n) => ({ body: `${worker} ${n}` })));
    const stored = await Promise.all(given.map((rows) => db.insertMany("note", rows)));
    assert.deepEqual(
      stored.map((rows) => rows.map(({ body }) => ({ body }))),
      given,
    );
    assert.deepEqual(await db.all("note", { orderBy: "id" }), byId(stored.flat()));
  });
}
