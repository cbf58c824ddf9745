import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { contains, everyRow, gt, hasAll, hasAny, ne, not, oneOf, sql } from "../../lib/index.ts";
import { anyValueOn, SAMPLES } from "../support/arbitraries.ts";
import { fixture, id, ids, nullable, pick, range, refused } from "../support/fixture.ts";

const list = (type, options) => nullable(type, { array: true, ...options });
const ITEMS = {
  ...SAMPLES,
  text: ["", "NULL", "a", "A", "a ", "a,b", "{a}", '"', "\\", "'", "é😀", "1"],
  real: [0, 1e-13, 0.3, 0.1 + 0.2, 2 ** 60],
  uuid: ["018df5a2-7c00-7000-8000-00000000000a", "018df5a2-7c00-7000-8000-00000000000b"],
};

export function arrays(target) {
  async function table(columns, ddl) {
    const { db } = await fixture(target, [{ name: "item", columns: { id, ...columns } }], ddl);
    return { db, find: async (where) => ids(await db.all("item", { where, orderBy: "id", select: ["id"] })) };
  }
  const everyType = (types) =>
    table(Object.fromEntries(types.map((type) => [type, list(type, type === "decimal" ? { scale: 2 } : {})])));

  test("an array of every type survives a round trip, and is found by its value", async () => {
    const items = anyValueOn(target, { inArray: true });
    const { db } = await everyType(Object.keys(items));
    const lists = Object.entries(items).map(([type, item]) => [type, fc.option(fc.array(item, { maxLength: 3 }))]);
    const rows = fc.record({ id: fc.constant(1), ...Object.fromEntries(lists) }, { noNullPrototype: true });
    const property = fc.asyncProperty(rows, async (row) => {
      await db.deleteWhere("item", everyRow);
      assert.deepEqual(await db.insert("item", row), row);
      const { json, ...comparable } = row;
      assert.deepEqual(await db.findBy("item", comparable), row);
    });
    await fc.assert(property, { seed: 11, numRuns: 40 });
  });

  test("hasAll and hasAny agree with an evaluator in memory, whatever the items hold", async () => {
    const types = Object.keys(ITEMS).filter((type) => type !== "required");
    const { db, find } = await everyType(types);
    const some = (type) => fc.array(fc.constantFrom(...ITEMS[type]), { maxLength: 3 });
    const cells = fc.record(Object.fromEntries(types.map((type) => [type, fc.option(some(type))])));
    const rows = fc.sample(cells, { seed: 11, numRuns: 30, unbiased: true }).map((row, i) => ({ ...row, id: i + 1 }));
    await db.insertMany("item", rows);

    const question = fc.constantFrom(...types).chain((type) => fc.tuple(fc.constant(type), some(type)));
    const property = fc.asyncProperty(
      question,
      fc.boolean(),
      fc.boolean(),
      async ([type, values], needsAll, negated) => {
        const holds = (items) => values[needsAll ? "every" : "some"]((value) => items.includes(value));
        const expected = rows.filter((row) => row[type] !== null && holds(row[type]) !== negated);
        const operator = (needsAll ? hasAll : hasAny)(values);
        assert.deepEqual(await find({ [type]: negated ? not(operator) : operator }), ids(expected));
      },
    );
    await fc.assert(property, { seed: 11, numRuns: 200 });
  });

  test("a list is found however it is formatted, by any number of values, and keeps its stored text", async () => {
    const types = { "item.price": ["TEXT", "numeric[]", "JSON"] };
    const { db, find } = await table({ tags: list("text"), price: list("decimal"), n: nullable("integer") }, { types });
    const stored = pick(target, ['["\\u00e9",  "a\\/b"]', "{é,a/b}", '["\\u00e9",  "a\\/b"]']);
    await db.insert("item", { id: 1, tags: sql`${stored}`, price: ["1.50", "100"] });
    assert.deepEqual(await find({ tags: hasAll(["a/b", "é", "é"]), price: hasAll(["1.5", "100.0"]) }), [1]);
    assert.deepEqual(await find({ price: hasAny(["15", "1"]) }), []);
    assert.deepEqual(await find({ tags: hasAny([...range(3000).map(String), "é"]) }), [1]);

    const row = await db.find("item", 1);
    assert.deepEqual([await find({ tags: row.tags }), await find({ tags: ne(row.tags) })], [[1], []]);
    await db.update("item", { ...row, n: 1 });
    // MySQL stores a parsed document, and MariaDB its text.
    const same = target.isMysql ? sql`tags = CAST(${stored} AS JSON)` : sql`tags = ${stored}`;
    assert.equal(await db.count("item", same), 1);
    assert.deepEqual((await db.query(sql`SELECT tags FROM item`, "item"))[0].tags, ["é", "a/b"]);
    assert.equal(await db.deleteWhere("item", { tags: hasAny(["é"]) }), 1);
  });

  test("values, limits and a codec apply to each item", async () => {
    const codec = { encode: (url) => url.href, decode: (text) => new URL(text) };
    const { db, find } = await table(
      {
        levels: list("text", { values: ["low", "high"], maxLength: 4 }),
        links: list("text", { codec, maxLength: 12 }),
      },
      {
        before: [[null, "CREATE TYPE level AS ENUM ('low', 'high')", null]],
        types: { "item.levels": ["TEXT", "level[]", "JSON"], "item.links": ["TEXT", "varchar(12)[]", "JSON"] },
      },
    );
    const row = { id: 1, levels: ["high", "low"], links: [new URL("app://a/"), new URL("app://b/")] };
    assert.deepEqual(await db.insert("item", row), row);
    assert.deepEqual(await find({ levels: hasAny(["low"]), links: hasAll([new URL("app://b/")]) }), [1]);
    for (const bad of [
      { levels: ["mid"] },
      { levels: [null] },
      { levels: "low" },
      { links: [new URL("app://too-long/")] },
    ]) {
      await refused(db.insert("item", { id: 2, ...bad }), "INVALID_VALUE");
    }
  });

  test("anything but a flat list of values is refused, and so are comparisons that arrays do not support", async () => {
    const { db, find } = await table({ tags: list("text") });
    const json = ['["a", null]', '[["a"]]', '"a"'];
    for (const [i, stored] of pick(target, [json, ["{a,NULL}", "{{a}}", "[0:0]={a}"], json]).entries()) {
      await db.exec(sql`INSERT INTO item VALUES (${i}, ${stored})`);
      await refused(db.find("item", i), "INVALID_VALUE", /array in which each item/);
    }
    for (const tags of [gt(["a"]), oneOf([["a"]]), contains("a")]) await refused(find({ tags }), "INVALID_QUERY");
    for (const tags of [hasAll("a"), hasAny([null]), hasAny([1])]) await refused(find({ tags }), "INVALID_VALUE");
    await refused(find({ id: hasAny([1]) }), "INVALID_QUERY", /needs an array/);
    await refused(db.all("item", { orderBy: "tags" }), "INVALID_QUERY", /cannot be sorted/);
  });
}
