import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { ge, gt, sql } from "../../lib/index.ts";
import { filterOf, orderingOf, sorted } from "../support/arbitraries.ts";
import { fixture, id, ids, nullable, range, refused } from "../support/fixture.ts";
import { allPages } from "./paging.ts";

const SAMPLES = { level: ["low", "mid", "high"], odd: ["z", "Z", "it's", "\\", "?", "é😀", "$1", ""], n: [1, 2] };

export function orderedEnums(target) {
  const rows = range(24).map((n) => ({
    id: n,
    level: SAMPLES.level[n % 3],
    odd: SAMPLES.odd[(n * 5) % 9] ?? null,
    n: (n % 2) + 1,
  }));

  /** The database's own enum has another order, which must have no effect. */
  async function stocked() {
    const level = { type: "text", values: SAMPLES.level, ordered: true };
    const odd = nullable("text", { values: SAMPLES.odd, ordered: true });
    const { db } = await fixture(target, [{ name: "item", columns: { id, level, odd, n: "integer" } }], {
      before: [[null, "CREATE TYPE level AS ENUM ('mid', 'high', 'low')", null]],
      types: { "item.level": ["TEXT", "level", "ENUM('mid', 'high', 'low') CHARACTER SET latin1"] },
    });
    await db.insertMany("item", rows);
    return db;
  }

  test("ordered values compare by position, as an evaluator in memory does", async () => {
    const db = await stocked();
    const property = fc.asyncProperty(filterOf(SAMPLES), async ({ where, holds }) => {
      const expected = rows.filter((row) => holds(row) === true);
      assert.deepEqual(ids(await db.all("item", { where, orderBy: "id" })), ids(expected));
    });
    await fc.assert(property, { seed: 11, numRuns: 100 });
    assert.equal(await db.count("item", { level: ge(sql`${"mid"}`) }), 16);
    await refused(db.count("item", { level: gt("top") }), "INVALID_VALUE", /"low", "mid", "high"/);
  });

  test("paging by ordered values returns every row once, by position", async () => {
    const db = await stocked();
    const property = fc.asyncProperty(orderingOf(Object.keys(SAMPLES)), async (orderBy) => {
      assert.deepEqual(await allPages(db, "item", { orderBy, limit: 5 }), sorted(rows, orderBy, SAMPLES));
    });
    await fc.assert(property, { seed: 11, numRuns: 30 });
  });

  test("groups, min and max go by position too", async () => {
    const db = await stocked();
    const groups = await db.aggregate("item", { groupBy: "level", count: true });
    assert.deepEqual(
      groups,
      SAMPLES.level.map((level) => ({ level, count: 8 })),
    );
    assert.deepEqual(await db.aggregate("item", { min: "level", max: "level" }), [
      { min: { level: "low" }, max: { level: "high" } },
    ]);
  });
}
