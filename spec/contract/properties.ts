import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { everyRow, oneOf } from "../../lib/index.ts";
import {
  ANY_VALUE,
  anyValueOn,
  filterOf,
  orderingOf,
  SAMPLES,
  sampleRows,
  sampleTable,
  sorted,
} from "../support/arbitraries.ts";
import { fixture, id, ids, nullable, range } from "../support/fixture.ts";
import { library } from "../support/library.ts";
import { allPages } from "./paging.ts";
import { both } from "./relations.ts";

const check = (numRuns, arbitrary, predicate) =>
  fc.assert(fc.asyncProperty(arbitrary, predicate), { seed: 20261220, numRuns });

export function properties(target) {
  async function samples() {
    const { db } = await fixture(target, [sampleTable]);
    await db.insertMany("sample", sampleRows);
    return db;
  }

  test("random filters agree with an evaluator in memory", async () => {
    const db = await samples();
    await check(300, filterOf(SAMPLES), async ({ where, holds }) => {
      const expected = sampleRows.filter((row) => holds(row) === true);
      assert.deepEqual(ids(await db.all("sample", { where, orderBy: "id", select: ["id"] })), ids(expected));
    });
  });

  test("paging returns every row once, in order, for random orderings over NULLs and ties", async () => {
    const db = await samples();
    await check(
      50,
      fc.tuple(orderingOf(Object.keys(SAMPLES)), fc.integer({ min: 2, max: 12 })),
      async ([orderBy, limit]) => {
        assert.deepEqual(
          ids(await allPages(db, "sample", { orderBy, limit, select: ["id"] })),
          ids(sorted(sampleRows, orderBy)),
        );
      },
    );
  });

  test("paging returns every row once, in order, when no column is nullable", async () => {
    const columns = Object.entries(sampleTable.columns).map(([key, column]) => [
      key,
      column.nullable ? { ...column, nullable: false } : column,
    ]);
    const types = { "sample.decimal": ["TEXT", "numeric", "DECIMAL(9, 2)"] };
    const { db } = await fixture(target, [{ name: "sample", columns: Object.fromEntries(columns) }], { types });
    const rows = sampleRows.map((row) =>
      Object.fromEntries(Object.entries(row).map(([key, value]) => [key, value ?? SAMPLES[key][1]])),
    );
    await db.insertMany("sample", rows);
    await check(50, orderingOf(Object.keys(SAMPLES)), async (orderBy) => {
      assert.deepEqual(await allPages(db, "sample", { orderBy, limit: 7 }), sorted(rows, orderBy));
    });
  });

  test("batch and join return the same trees", { skip: target.skipLarge }, async () => {
    const { db } = await fixture(target, library);
    const pick = (n, of) => (n * 7) % of || null;
    await db.insertMany(
      "author",
      range(6).map((n) => ({ id: n, name: `${n % 2}`, mentorId: pick(n, 4) })),
    );
    await db.insertMany(
      "profile",
      range(5).map((n) => ({ id: n, authorId: n % 3, bio: n % 2 ? null : "b" })),
    );
    await db.insertMany(
      "book",
      range(12).map((n) => ({ id: n, authorId: pick(n, 5), title: `${n % 3}`, year: pick(n, 3) })),
    );
    await db.insertMany(
      "category",
      range(4).map((n) => ({ id: n, name: `${n % 2}` })),
    );
    await db.insertMany(
      "bookCategory",
      range(18).map((n) => ({ bookId: n % 11, categoryId: n % 5 })),
    );

    const count = fc.integer({ min: 0, max: 3 });
    const where = filterOf({ id: range(6) }).map((filter) => filter.where);
    const optionsOf = (name, kind, depth) => {
      const { columns, relations = {} } = library.find((table) => table.name === name);
      const keys = Object.keys(columns);
      const includes = Object.entries(depth > 0 ? relations : {}).map(([key, one]) => [
        key,
        optionsOf(one.table, one.kind, depth - 1),
      ]);
      const model = {
        where,
        ...(kind !== "belongsTo" && { orderBy: orderingOf(keys) }),
        ...(kind.includes("Many") && { limit: count, offset: count }),
        ...(!kind.endsWith("Ids") && {
          select: fc.subarray(keys, { minLength: 1 }),
          include: fc.record(Object.fromEntries(includes), { requiredKeys: [] }),
        }),
      };
      const rarely = (arbitrary) =>
        fc.oneof({ arbitrary, weight: 1 }, { arbitrary: fc.constant(undefined), weight: 2 });
      return fc.record(
        Object.fromEntries(Object.entries(model).map(([key, one]) => [key, key === "include" ? one : rarely(one)])),
      );
    };
    let children = 0;
    for (const table of ["author", "book"]) {
      // Three levels can select more columns than some platforms allow in one result.
      await check(40, optionsOf(table, "hasMany", target.maxColumns ? 2 : 3), async (options) => {
        children += JSON.stringify(await both(db, table, options)).split(":[{").length - 1;
      });
    }
    assert.ok(children > 100, "the trees are not empty");
  });

  test("every column type survives a round trip, and is found by its value", async () => {
    const types = Object.keys(ANY_VALUE);
    const columns = Object.fromEntries(
      types.map((type) => [type, nullable(type, type === "decimal" ? { scale: 2 } : {})]),
    );
    const { db } = await fixture(target, [{ name: "item", columns: { id, ...columns } }]);
    await check(
      60,
      fc.record({ id: fc.constant(1), ...anyValueOn(target) }, { noNullPrototype: true }),
      async (row) => {
        await db.deleteWhere("item", everyRow);
        assert.deepEqual(await db.insert("item", row), row);
        const { json, ...comparable } = row;
        assert.deepEqual(await db.findBy("item", comparable), row);
        const listed = Object.entries(comparable).map(([key, value]) => [key, oneOf(Array(1001).fill(value))]);
        assert.equal(await db.count("item", Object.fromEntries(listed)), 1);
      },
    );
  });
}
