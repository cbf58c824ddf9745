import assert from "node:assert/strict";
import { test } from "node:test";
import { at, gt, hasAll, hasAny, not, or, some } from "../../lib/index.ts";
import { fixture, id, ids, nullable, range, refused } from "../support/fixture.ts";

const LISTS = [
  ["a", "b"],
  ["A", "a ", "é"],
  ["1", "true"],
  [1, 2.5],
  [true],
  [["a"], { a: 1 }, null],
  [],
  ["a", "a", 1],
];
const NOT_LISTS = ["a", 1, { 0: "a" }, null];

export function jsonArrays(target) {
  async function holding(documents) {
    const { db } = await fixture(target, [{ name: "item", columns: { id, doc: nullable("json") } }]);
    await db.insertMany(
      "item",
      documents.map((doc, i) => ({ id: i + 1, doc })),
    );
    return { db, find: async (doc) => ids(await db.all("item", { where: { doc }, orderBy: "id", select: ["id"] })) };
  }

  test("hasAny and hasAll inside at compare items by JSON type, and are NULL where there is no array", async () => {
    const { db, find } = await holding([...[...LISTS, ...NOT_LISTS].map((tags) => ({ tags })), {}, null]);
    const lists = (holds) => range(LISTS.length).filter((n) => holds(LISTS[n - 1]));
    const sought = [
      ["a"],
      ["a", "b"],
      ["a", "a"],
      ["é"],
      [1],
      ["1"],
      [true],
      ["a", 1],
      [2.5, false],
      [],
      range(1500, 2),
    ];
    for (const values of sought) {
      for (const [operator, method] of [
        [hasAny, "some"],
        [hasAll, "every"],
      ]) {
        const holds = (list) => values[method]((one) => list.includes(one));
        assert.deepEqual(await find(at("tags", operator(values))), lists(holds), `${method} of ${values}`);
        assert.deepEqual(
          await find(at("tags", not(operator(values)))),
          lists((list) => !holds(list)),
        );
      }
    }
    assert.deepEqual(await find(at("tags", or("a", hasAny(["b"])))), [1, 9]);
    assert.deepEqual(await find(at("tags.0", hasAny(["a"]))), [6]);
    assert.equal(await db.deleteWhere("item", { doc: at("tags", hasAny(["a"])) }), 2);
  });

  test("the array may be the document itself, or under a key of any name", async () => {
    const { find } = await holding([["a"], { 'q".[': ["a"] }, { 0: ["a"] }, [["a"]]]);
    assert.deepEqual(await find(at([], hasAny(["a"]))), [1]);
    assert.deepEqual(await find(at(['q".['], hasAny(["a"]))), [2]);
    assert.deepEqual(await find(at("0", hasAny(["a"]))), [3, 4]);
    assert.deepEqual(await find(at([0], hasAny(["a"]))), [4]);
  });

  test("an at inside another goes on from its path, and operators on rows are refused by name", async () => {
    const { find } = await holding([{ a: { b: 2, c: ["x"] } }, { a: { b: 0 } }, { b: 2 }]);
    assert.deepEqual(await find(at("a", at("b", gt(1)))), [1]);
    assert.deepEqual(await find(at("a", or(at("b", 0), at("c", hasAll(["x"]))))), [1, 2]);
    await refused(find(at("a", some())), "INVALID_QUERY", /some is about rows.*hasAny/);
    for (const values of ["x", [null], [{}]]) await refused(find(at("a", hasAny(values))), "INVALID_VALUE", /"doc"/);
  });

  test("a path in JSONPath's syntax matches, or is refused with its dotted form", async () => {
    const { find } = await holding([{ a: [1, [2]] }, { $: { a: 1 }, $ref: 1 }, { "a[0]": 1 }]);
    await refused(() => at("$.a", 1), "INVALID_QUERY", /such as "a"\. .*give a list/);
    await refused(() => at("$.a[1].b", 1), "INVALID_QUERY", /such as "a\.1\.b"/);
    for (const path of ["$", "$[0]", "$..a", "$['a']"])
      await refused(() => at(path, 1), "INVALID_QUERY", /dotted text/);
    assert.deepEqual(await find(at(["$", "a"], 1)), [2]);
    assert.deepEqual(await find(at("$ref", 1)), [2]);
    assert.deepEqual(await find(at("a[0]", 1)), [1, 3]);
    assert.deepEqual(await find(at("a[1][0]", 2)), [1]);
  });
}
