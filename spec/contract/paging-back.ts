import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { everyRow, gt, lt } from "../../lib/index.ts";
import { fixture, id, ids, nullable, range, refused } from "../support/fixture.ts";

const ITEM = {
  name: "item",
  columns: { id, a: nullable("integer"), b: nullable("text") },
  relations: { same: { kind: "belongsTo", table: "item", foreignKey: "a" } },
};

export function pagingBack(target) {
  test("paging back and forth visits each row once, with ties and NULLs", async () => {
    const { db } = await fixture(target, [ITEM]);
    const values = fc.array(fc.record({ a: fc.constantFrom(null, 1, 2), b: fc.constantFrom(null, "x", "y") }), {
      maxLength: 11,
      size: "max",
    });
    const term = fc.record({
      field: fc.constantFrom("a", "b", "id", "same.b"),
      desc: fc.boolean(),
      nulls: fc.constantFrom(undefined, "first", "last"),
    });
    const shape = fc.record({
      orderBy: fc.uniqueArray(term, { maxLength: 3, selector: ({ field }) => field }),
      limit: fc.integer({ min: 1, max: 4 }),
      include: fc.constantFrom(undefined, { same: true }),
      strategy: fc.constantFrom("batch", "join"),
    });
    const property = fc.asyncProperty(values, shape, async (rows, options) => {
      await db.deleteWhere("item", everyRow);
      await db.insertMany(
        "item",
        rows.map((row, i) => ({ ...row, id: i + 1 })),
      );
      const read = (more) => db.page("item", { ...options, previous: true, ...more });
      const pages = [await read()];
      while (pages.at(-1).next && pages.length <= rows.length) pages.push(await read({ after: pages.at(-1).next }));
      const all = await db.all("item", { ...options, orderBy: [...options.orderBy, "id"], limit: undefined });
      assert.deepEqual(
        pages.flatMap((page) => page.rows),
        all,
      );
      assert.equal(pages[0].previous, null);
      // Equal pages have equal cursors, so this covers any walk in both directions.
      for (const [i, page] of pages.entries()) {
        if (i > 0) assert.deepEqual(await read({ before: page.previous }), pages[i - 1]);
        assert.deepEqual(await read({ offset: i * options.limit, total: true }), { ...page, total: rows.length });
      }
    });
    await fc.assert(property, { seed: 20261224, numRuns: 40, endOnFailure: true });
  });

  test("an empty page leads back to the rows that are left", async () => {
    const { db } = await fixture(target, [ITEM]);
    await db.insertMany(
      "item",
      range(6).map((id) => ({ id })),
    );
    const read = (more) => db.page("item", { limit: 2, previous: true, ...more });
    const middle = await read({ offset: 2 });
    await db.deleteWhere("item", { id: gt(4) });
    await db.deleteWhere("item", { id: lt(3) });
    const [late, early] = [await read({ after: middle.next }), await read({ before: middle.previous })];
    assert.deepEqual([late.rows, late.next, early.rows, early.previous], [[], null, [], null]);
    for (const more of [
      { before: late.previous },
      { after: early.next },
      { before: (await read({ offset: 9 })).previous },
    ]) {
      const { rows, next, previous } = await read(more);
      assert.deepEqual([ids(rows), next, previous], [[3, 4], null, null]);
    }
  });

  test("previous is returned only when asked for, and a page has one starting point", async () => {
    const { db } = await fixture(target, [ITEM]);
    await db.insertMany("item", [{ id: 1 }, { id: 2 }]);
    const first = await db.page("item", { limit: 1 });
    assert.deepEqual(Object.keys(first), ["rows", "next"]);
    assert.deepEqual(await db.page("item", { limit: 1, before: null }), { ...first, previous: null });
    const { next } = first;
    for (const more of [
      { after: next, before: next },
      { after: next, offset: 1 },
      { before: next, offset: 1 },
    ])
      await refused(db.page("item", { limit: 1, ...more }), "INVALID_CRITERIA", /only one of/);
    const error = await refused(db.page("item", { limit: 1, before: next, orderBy: "a" }), "INVALID_CRITERIA");
    assert.equal(error.path, "before");
  });
}
