import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import * as p from "../../lib/index.ts";
import { all, any, negate } from "../support/arbitraries.ts";
import { fixture, id, ids, nullable, range, refused } from "../support/fixture.ts";

const { at } = p;
const KEYS = ["a", "A", "0", "", "a.b", 'q"', "'", "\\", "*", "[0]", "$", "{a,b}", "NULL", "?", "é😀", "a/b", "\n"];
const SCALARS = {
  string: ["", "10", "9", "B", "a", "a ", "a%", "null", "true", 'é"\\'],
  number: [-1, 0, 1e-13, 0.3, 0.1 + 0.2, 1, 9, 10, 1e21],
  boolean: [false, true],
};

const scalar = fc.constantFrom(...Object.values(SCALARS).flat());
const key = fc.constantFrom("a", "0");
const { document } = fc.letrec((tie) => ({
  document: fc.oneof(
    { maxDepth: 2 },
    fc.option(scalar),
    fc.array(tie("document"), { maxLength: 2 }),
    fc.dictionary(key, tie("document"), { minKeys: 1, noNullPrototype: true }),
  ),
}));

/** In dotted text a number is a key or an index. In a list, it is an index, and a string is a key. */
function follow(value, path) {
  const dotted = typeof path === "string";
  let found = value;
  for (const step of dotted ? path.split(".") : path) {
    const fits = typeof found === "object" && (dotted || Array.isArray(found) === (typeof step === "number"));
    found = fits ? found?.[step] : undefined;
  }
  return typeof found === "object" ? undefined : found;
}

const against = (operand, compare) => (found) => (typeof found === typeof operand ? compare(found, operand) : null);
const equals = (operand) => (operand === null ? (found) => found === undefined : against(operand, (a, b) => a === b));

function among(list, found) {
  const ofItsType = list.filter((one) => typeof one === typeof found);
  const unanswered = ofItsType.length === 0 && list.some((one) => one !== null);
  return any([unanswered ? null : ofItsType.includes(found), list.includes(null) && found === undefined]);
}

const leaf = fc.oneof(
  fc.option(scalar).map((one) => [one, equals(one)]),
  fc.option(scalar).map((one) => [p.ne(one), (found) => negate(equals(one)(found))]),
  scalar.map((one) => [p.gt(one), against(one, (a, b) => a > b)]),
  scalar.map((one) => [p.le(one), against(one, (a, b) => a <= b)]),
  fc.boolean().map((yes) => [p.isNull(yes), (found) => (found === undefined) === yes]),
  fc
    .array(fc.option(scalar), { maxLength: 30, size: "max" })
    .map((list) => [p.oneOf(list), (found) => among(list, found)]),
  fc.constantFrom("%", "1", " ").map((part) => [p.contains(part), against(part, (a, b) => a.includes(b))]),
);
const grouped = (operator, logic) => (parts) => [
  operator(...parts.map(([condition]) => condition)),
  (found) => logic(parts.map(([, holds]) => holds(found))),
];
const condition = fc.oneof(
  leaf,
  fc.tuple(leaf).map(grouped(p.not, ([truth]) => negate(truth))),
  fc.tuple(leaf, leaf).map(grouped(p.or, any)),
  fc.tuple(leaf, leaf).map(grouped(p.and, all)),
);
const path = fc.oneof(
  fc.array(fc.constantFrom("a", "0", 0, 1), { maxLength: 2 }),
  fc.array(fc.constantFrom("a", "0", "1"), { minLength: 1, maxLength: 2 }).map((steps) => steps.join(".")),
);

export function jsonPaths(target) {
  async function holding(documents, ddl) {
    const { db } = await fixture(
      target,
      [{ name: "item", columns: { id, n: nullable("integer"), doc: nullable("json") } }],
      ddl,
    );
    await db.insertMany(
      "item",
      documents.map((doc, i) => ({ id: i + 1, doc })),
    );
    return { db, find: async (doc) => ids(await db.all("item", { where: { doc }, orderBy: "id", select: ["id"] })) };
  }

  test("at compares numbers as numbers, and treats a value of another type as NULL", async () => {
    const { db, find } = await holding(
      [10, 9, "10", true, null, [10], undefined].map((width) => ({ size: { width } })),
    );
    assert.deepEqual(await find(at("size.width", p.gt(9))), [1]);
    assert.deepEqual(await find(at("size.width", p.not(p.gt(9)))), [2]);
    assert.deepEqual(await find(at("size.width", "10")), [3]);
    assert.deepEqual(await find(at("size.width", p.between(9, 9.5))), [2]);
    assert.deepEqual(await find(at("size.width", p.ilike("1_"))), [3]);
    assert.deepEqual(await find(at("size.width", null)), [5, 6, 7]);
    assert.deepEqual(await find(at("size.width.0", 10)), [6]);
    assert.deepEqual(await find(at("size.width", p.oneOf(range(2500, 10)))), [1]);
    assert.equal(await db.updateWhere("item", { doc: at("size.width", true) }, { n: 1 }), 1);
  });

  test("a path's keys stay data, whatever they hold", async () => {
    const types = { "item.doc": ["JSON", "json", "JSON"] };
    const { db, find } = await holding(
      KEYS.map((name) => ({ [name]: { [name]: 1 } })),
      { types },
    );
    for (const [i, name] of KEYS.entries()) assert.deepEqual(await find(at([name, name], 1)), [i + 1], name);
    await db.exec(p.sql`UPDATE item SET doc = ${'{"\\u00e9\\/": "\\u00e8"}'} WHERE id = 1`);
    assert.deepEqual(await find(at("é/", "è")), [1]);
  });

  test("random conditions on random paths agree with an evaluator in memory", async () => {
    const documents = fc.sample(document, { seed: 11, numRuns: 80, unbiased: true });
    const { find } = await holding(documents);
    let matched = 0;
    const property = fc.asyncProperty(path, condition, async (steps, [given, holds]) => {
      const expected = range(documents.length).filter((n) => holds(follow(documents[n - 1], steps)) === true);
      assert.deepEqual(await find(at(steps, given)), expected);
      matched += Math.sign(expected.length);
    });
    await fc.assert(property, { seed: 11, numRuns: 200 });
    assert.ok(matched > 80, "many conditions match some row");
  });

  test("at refuses paths and conditions that it does not support", async () => {
    const { db, find } = await holding([{}]);
    await refused(db.count("item", { n: at("a", 1) }), "INVALID_QUERY", /needs JSON/);
    for (const steps of ["", "a..b", ["a\0"], [-1], [1.5], [2 ** 32], 7])
      await refused(() => at(steps, 1), "INVALID_QUERY");
    for (const steps of [Array(33).fill("a"), "a".repeat(1001), "0.0.0.0.0"])
      await refused(() => at(steps, 1), "LIMIT_EXCEEDED");
    for (const value of [
      undefined,
      {},
      new Date(),
      1n,
      Number.NaN,
      p.gt(null),
      p.between(1, "2"),
      p.sql`1`,
      p.oneOf([{}]),
    ]) {
      await refused(() => find(at("a", value)), "INVALID_VALUE");
    }
  });
}
