import assert from "node:assert/strict";
import { test } from "node:test";
import { createBuilder, every, none, oneOf, or, some, sql } from "../../lib/index.ts";
import { fixture, id, ids, nullable, refused } from "../support/fixture.ts";
import { stockedLibrary } from "../support/library.ts";
import { both } from "./relations.ts";

const byId = { orderBy: "id" };

export function scopedReads(target) {
  test("rows outside a scope are missing from reads, includes, relation filters and links", async () => {
    const { db } = await stockedLibrary(target);
    const mine = db.with({ scope: { book: { year: 2001 }, category: { name: oneOf(["sf", "poetry"]) } } });
    assert.deepEqual(ids(await mine.all("book", byId)), [11, 21, 31]);
    assert.equal(await mine.find("book", 12), null);
    assert.equal((await db.find("book", 12)).id, 12);
    assert.equal(await mine.count("book", or({ id: 12 }, sql`1 = 0 OR id = 13`)), 0);
    assert.equal(await mine.count("author", { books: some({ year: 2002 }) }), 0);
    assert.equal(await mine.count("author", { books: every({ year: 2001 }) }), 4);
    const include = { books: { select: ["id"], include: { categoryIds: true } } };
    assert.deepEqual(await both(mine, "author", { where: { id: 1 }, select: [], include }), [
      { books: [{ id: 11, categoryIds: [1] }] },
    ]);
    assert.deepEqual(ids((await mine.load("category", { id: 1 }, ["books"])).books), [11]);
  });

  test("a link table's scope holds even for a relation that names it by its SQL name", async () => {
    const { db } = await stockedLibrary(target);
    const mine = db.with({ scope: { bookCategory: { bookId: 12 } } });
    assert.deepEqual(ids((await mine.find("category", 1, { include: { books: true } })).books), [12]);
  });

  test("a scope's relation filters are scoped themselves, and a cycle of them ends", async () => {
    const { db } = await stockedLibrary(target);
    const chained = db.with({ scope: { author: { id: 2 }, book: { author: some() } } });
    assert.deepEqual(ids(await chained.all("book", byId)), [21, 22, 23]);
    const cyclic = db.with({ scope: { author: { books: some({ id: 21 }) }, book: { author: some() } } });
    assert.deepEqual(ids(await cyclic.all("book", byId)), [21, 22, 23]);
    assert.deepEqual(
      ids(await db.with({ scope: { author: { mentor: some({ id: 1 }) } } }).all("author", byId)),
      [2, 3, 4],
    );
  });

  test("a further scope only narrows, even one that hides the rows that an earlier none looks for", async () => {
    const { db } = await stockedLibrary(target);
    const bookless = db.with({ scope: { author: { books: none() } } });
    assert.deepEqual(ids(await bookless.with({ scope: { book: { id: 0 } } }).all("author")), [4]);
    assert.deepEqual(await bookless.with({ scope: { author: { id: 1 } } }).all("author"), []);
    assert.deepEqual(ids(await bookless.with({ scope: {}, deleted: true, primary: true }).all("author")), [4]);
  });

  test("changing a filter afterwards does not change the scope", async () => {
    const { db } = await stockedLibrary(target);
    const list = [1];
    const scope = { "*": { authorId: oneOf(list) } };
    const mine = db.with({ scope });
    list.push(2);
    scope["*"].authorId = 3;
    assert.deepEqual([await mine.count("book"), await mine.count("profile"), await mine.count("author")], [3, 1, 4]);
  });

  test("an invalid scope is refused at once", async () => {
    const { db, schema, driver } = await stockedLibrary(target);
    const cases = [
      [undefined, "INVALID_QUERY", /"scope" is undefined/],
      [null, "INVALID_QUERY", /"scope"/],
      [new Map(), "INVALID_QUERY", /"scope"/],
      [{ book: undefined }, "INVALID_QUERY", /undefined/],
      [{ "*": undefined }, "INVALID_QUERY", /undefined/],
      [{ "*": { authorId: undefined } }, "INVALID_VALUE", /undefined/],
      [{ book: { author: some({ id: undefined }) } }, "INVALID_VALUE", /undefined/],
      [{ boook: { id: 1 } }, "INVALID_QUERY", /table "boook"/],
      [{ "*": { tenantId: 1 } }, "INVALID_QUERY", /applies to no table.*"tenantId"/],
      [{ "*": { title: "a", bio: "b" } }, "INVALID_QUERY", /applies to no table/],
    ];
    for (const [scope, code, message] of cases) {
      await refused(() => db.with({ scope }), code, message);
      await refused(() => createBuilder(schema, driver.dialect, { scope }), code, message);
    }
  });

  test("mappers with different tenants send the same SQL, so it is prepared once", async () => {
    const { db, log } = await stockedLibrary(target);
    for (const authorId of [1, 2]) await db.with({ scope: { "*": { authorId } } }).find("book", 11);
    assert.deepEqual([log.length, new Set(log).size], [2, 1]);
  });

  test("soft-deleted rows are missing until deleted is set", async () => {
    const deletedAt = nullable("timestamp", { softDelete: true });
    const relations = {
      parent: { kind: "belongsTo", table: "node" },
      children: { kind: "hasMany", table: "node", foreignKey: "parentId" },
    };
    const { db } = await fixture(target, [
      { name: "node", columns: { id, parentId: nullable("integer"), deletedAt }, relations },
    ]);
    const all = db.with({ deleted: true });
    await all.insertMany("node", [{ id: 1 }, { id: 2, parentId: 1, deletedAt: new Date(0) }, { id: 3, parentId: 2 }]);
    const options = { select: [], compute: { n: { count: "children" }, above: "parent.id" }, ...byId };
    assert.deepEqual((await db.all("node", options)).map(Object.values), [
      [0, null],
      [0, null],
    ]);
    assert.deepEqual((await all.all("node", options)).map(Object.values), [
      [1, null],
      [1, 1],
      [0, 2],
    ]);
    assert.equal((await all.find("node", 2)).id, 2);
    assert.equal(await db.find("node", 2), null);
    assert.equal(await all.with({ deleted: false }).count("node"), 2);
  });
}
