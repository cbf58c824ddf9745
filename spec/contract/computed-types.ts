// A computed value orders, pages, groups and totals as its declared type, whatever type its SQL has.
// The expected values are worked out here, so passing on each engine shows that the engines agree.
import assert from "node:assert/strict";
import { test } from "node:test";
import { ge, sql } from "../../lib/index.ts";
import { fixture, id, ids, nullable, pick, range, refused } from "../support/fixture.ts";
import { allPages } from "./paging.ts";

const columns = {
  id,
  spent: "integer",
  estimate: nullable("integer"),
  price: { type: "decimal", scale: 2 },
  weight: "real",
  digits: "text",
  big: "bigint",
  at: { type: "timestamp", format: "iso" },
  stamp: "text",
};
const STAMPS = [
  "2024-03-01T01:00:00+02:00",
  "2024-02-29 23:30:00",
  "2024-02-29T23:00:00.000Z",
  "2024-02-29T23:10:00.5Z",
];
const ROWS = range(12).map((n) => ({
  id: n,
  spent: [1, 2, 10, 1, 7, 100][n % 6],
  estimate: [3, 7, null, 3, 9][n % 5],
  price: ["19.99", "0.35", "-19.99", "1.01", "100.05"][n % 5],
  weight: [19.99, 0.35, -1.01, 4.35][n % 4],
  digits: ["9", "10", "-2", "100"][n % 4],
  big: 2n ** 53n + BigInt(n % 3),
  at: new Date(Date.UTC(2024, 0, 1 + (n % 3), 23, 59, 59, (n % 2) * 250)),
  stamp: STAMPS[n % 4],
}));

/** One of three bound values, by the row's id. Nothing in the SQL says what type they have. */
const oneOfThree = (type, values, options) => ({
  value: {
    type,
    sql: sql`CASE id % 3 WHEN 0 THEN ${values[0]} WHEN 1 THEN ${values[1]} ELSE ${values[2]} END`,
    ...options,
  },
  of: (row) => values[row.id % 3],
});

const centsOf = (decimal) => Math.round(decimal * 100);
/** Rounds a whole number of half cents, away from zero. */
const ofHalfCents = (halves) => ((Math.sign(halves) * Math.ceil(Math.abs(halves) / 2)) / 100).toFixed(2);
const money = (fragment, of) => ({ value: { type: "decimal", scale: 2, sql: fragment }, of });
const uuid = (start) => `${start}0000000-0000-4000-8000-00000000000${9 - Number.parseInt(start, 16) / 2}`;

const CASES = {
  "an integer from parameters": oneOfThree("integer", [100, 20, 3]),
  "an integer from text": { value: { type: "integer", sql: sql`digits` }, of: (row) => Number(row.digits) },
  "a bigint from parameters": oneOfThree("bigint", [2n ** 53n + 1n, 2n ** 53n, 9n]),
  "a bigint from text": { value: { type: "bigint", sql: sql`digits` }, of: (row) => BigInt(row.digits) },
  "a bigint from a sum": { value: { type: "bigint", sql: sql`big + ${1n} - ${3n}` }, of: (row) => row.big - 2n },
  "a real from a quotient": {
    value: { type: "real", nullable: true, sql: sql`100.0 * spent / estimate` },
    of: (row) => row.estimate && (100 * row.spent) / row.estimate,
    // MySQL divides decimals to nine places.
    within: 1e-8,
  },
  "a real from parameters": oneOfThree("real", [10.5, 9.25, -1.2345678901234567e-100]),
  "a real from an integer times a half": {
    value: { type: "real", sql: sql`spent * ${0.5}` },
    of: (row) => row.spent / 2,
  },
  "a real from text": { value: { type: "real", sql: sql`digits` }, of: (row) => Number(row.digits) },
  "a decimal from a product": money(sql`price * 1.5`, (row) => ofHalfCents(centsOf(row.price) * 3)),
  "a decimal from a bound factor": money(sql`price * ${1.5}`, (row) => ofHalfCents(centsOf(row.price) * 3)),
  "a decimal from a float": money(sql`weight * 1.5`, (row) => ofHalfCents(centsOf(row.weight) * 3)),
  "a decimal from a difference": money(sql`(price + 500.005) - 500`, (row) => ofHalfCents(centsOf(row.price) * 2 + 1)),
  "a decimal from text": money(sql`digits`, (row) => `${row.digits}.00`),
  "a decimal from parameters": oneOfThree("decimal", ["10.25", "9.50", "-0.10"], { scale: 2 }),
  "a decimal with no scale from parameters": oneOfThree("decimal", ["10.25", "9.51", "-0.13"]),
  "text from parameters": oneOfThree("text", ["b", "10", "9"]),
  "text from an integer": { value: { type: "text", sql: sql`spent` }, of: (row) => `${row.spent}` },
  "a boolean from parameters": oneOfThree("boolean", [true, false, true]),
  "a boolean from a comparison": { value: { type: "boolean", sql: sql`spent > ${2.5}` }, of: (row) => row.spent > 2.5 },
  "a boolean from an integer": { value: { type: "boolean", sql: sql`id % 2` }, of: (row) => row.id % 2 === 1 },
  "a timestamp from parameters": oneOfThree("timestamp", [new Date(1500), new Date(1000), new Date(-1)]),
  "a timestamp from a column": { value: { type: "timestamp", sql: sql.column("at") }, of: (row) => row.at },
  "a timestamp from text with offsets": {
    value: { type: "timestamp", sql: sql`stamp` },
    of: ({ stamp }) => new Date(stamp.includes("T") ? stamp : `${stamp}Z`),
  },
  "a timestamp from one parameter": { value: { type: "timestamp", sql: sql`${new Date(5)}` }, of: () => new Date(5) },
  "a date from parameters": oneOfThree("date", ["2024-10-01", "2024-09-30", "0999-01-01"]),
  "a date from one parameter": { value: { type: "date", sql: sql`${"2024-10-01"}` }, of: () => "2024-10-01" },
  "a uuid from parameters": oneOfThree("uuid", ["a", "2", "8"].map(uuid)),
  "a blob from parameters": oneOfThree("blob", [Uint8Array.of(255, 0), Uint8Array.of(1), Uint8Array.of(1, 0)]),
};

const SUMS = {
  integer: (values) => values.reduce((a, b) => a + b),
  bigint: (values) => values.reduce((a, b) => a + b),
  real: (values) => values.reduce((a, b) => a + b),
  decimal: (values) => (values.reduce((sum, one) => sum + centsOf(one), 0) / 100).toFixed(2),
};
const HAS_EXTREMES = [...Object.keys(SUMS), "text", "timestamp", "date"];

function comparerOf(type) {
  const rank = (value) => {
    if (type === "blob") return Array.from(value, (byte) => String.fromCharCode(byte)).join("");
    return type === "decimal" || type === "timestamp" ? Number(value) : value;
  };
  return (a, b) => {
    if (a === null || b === null) return Number(a !== null) - Number(b !== null);
    return Number(rank(a) > rank(b)) - Number(rank(a) < rank(b));
  };
}

export function computedTypes(target) {
  async function tasks() {
    const types = { "task.spent": ["INTEGER", "integer", "INT"] };
    const { db } = await fixture(target, [{ name: "task", columns }], { types });
    await db.insertMany("task", ROWS, { returning: false });
    return db;
  }
  const greatest = sql.raw(pick(target, ["max(", "GREATEST(", "GREATEST("]));
  const cases = {
    ...CASES,
    "an integer from two parameters": {
      value: { type: "integer", sql: sql`${2} * ${3} * ${greatest}${100}, ${20}) + spent` },
      of: (row) => 600 + row.spent,
    },
  };

  for (const [name, { value, of, within = 0 }] of Object.entries(cases)) {
    test(`${name} orders, pages, filters, groups and totals as its type`, async () => {
      const db = await tasks();
      const compute = { v: value };
      const compare = comparerOf(value.type);
      const same = (actual, expected, margin = within) => {
        const isNear = typeof actual === "number" && expected !== null && Math.abs(actual - expected) <= margin;
        if (!isNear) assert.deepEqual(actual, expected);
      };

      let rows = [];
      for (const desc of [true, false]) {
        const expected = ROWS.toSorted((a, b) => (desc ? -1 : 1) * compare(of(a), of(b)));
        const options = { select: ["id"], compute, orderBy: [{ field: "v", desc }, "id"] };
        rows = await db.all("task", options);
        assert.deepEqual(ids(rows), ids(expected));
        for (const [i, row] of rows.entries()) same(row.v, of(expected[i]));
        assert.deepEqual(await allPages(db, "task", { ...options, limit: 2 }), rows);
      }

      const middle = rows[6];
      const matching = (holds) => ROWS.filter((row) => holds(compare(of(row), of(ROWS[middle.id - 1])))).length;
      const total = async (v) => (await db.page("task", { compute, having: { v }, limit: 1, total: true })).total;
      assert.equal(
        await total(middle.v),
        matching((order) => order === 0),
      );
      assert.equal(
        await total(ge(middle.v)),
        matching((order) => order >= 0),
      );

      const sorted = ROWS.map(of).sort(compare);
      const distinct = sorted.filter((one, i) => i === 0 || compare(sorted[i - 1], one) !== 0);
      const groups = await db.aggregate("task", { compute, groupBy: "v", count: true });
      assert.deepEqual(
        groups.map(({ count }) => count),
        distinct.map((one) => sorted.filter((other) => compare(one, other) === 0).length),
      );
      for (const [i, group] of groups.entries()) same(group.v, distinct[i]);

      const present = sorted.filter((one) => one !== null);
      const measure = async (kind) => (await db.aggregate("task", { compute, [kind]: "v" }))[0][kind].v;
      assert.equal(await measure("countDistinct"), distinct.filter((one) => one !== null).length);
      if (HAS_EXTREMES.includes(value.type)) {
        same(await measure("min"), present[0]);
        same(await measure("max"), present.at(-1));
      }
      if (value.type in SUMS) {
        const sum = SUMS[value.type](present);
        same(await measure("sum"), sum, within * present.length);
        same(await measure("avg"), Number(sum) / present.length, within + Math.abs(Number(sum)) * 1e-15);
      }
    });
  }

  test("a quotient as a decimal with no scale pages through every row once", async () => {
    const db = await tasks();
    const compute = { v: { type: "decimal", sql: sql`spent / 3.0` } };
    const expected = ROWS.toSorted((a, b) => a.spent - b.spent);
    assert.deepEqual(ids(await allPages(db, "task", { compute, orderBy: "v", limit: 1 })), ids(expected));
  });

  test("a decimal is rounded only at its half, and a document is decoded", async () => {
    const db = await tasks();
    const read = async (v) => (await db.find("task", 1, { select: [], compute: { v } })).v;
    const rounded = (text, scale) => read({ type: "decimal", scale, nullable: true, sql: sql.raw(text) });
    assert.equal(await rounded("19.99 * 1.5", 2), "29.99");
    assert.equal(await rounded("1.004999999999", 2), "1.00");
    assert.equal(await rounded("-2.5", 0), "-3");
    assert.equal(await rounded("-0.001", 2), "0.00");
    assert.equal(await rounded("1234567890123456", 0), "1234567890123456");
    assert.equal(await rounded("1.5", 20), "1.50000000000000000000");
    assert.equal(await rounded("NULL", 2), null);
    assert.deepEqual(await read({ type: "json", sql: sql`${'{"a": [1]}'}` }), { a: [1] });
  });

  test("a value that is not of its declared type is refused, and never rounded or taken for 0", async () => {
    const db = await tasks();
    const misfits = [
      { type: "integer", sql: sql`spent + 0.5` },
      ...["integer", "bigint", "real", "decimal"].map((type) => ({ type, sql: sql`lower('none')` })),
      { type: "decimal", scale: 2, sql: sql`lower('none')` },
      { type: "timestamp", nullable: true, sql: sql`lower('none')` },
    ];
    for (const v of misfits) {
      for (const read of [
        () => db.all("task", { compute: { v } }),
        () => db.aggregate("task", { compute: { v }, groupBy: "v" }),
      ]) {
        // PostgreSQL refuses text itself.
        await assert.rejects(read, { code: /^(INVALID_VALUE|DATABASE_ERROR)$/ });
      }
    }
    await refused(db.all("task", { compute: { v: misfits[0] } }), "INVALID_VALUE", /"v"/);
  });

  test("a fraction or a large number can stand beside an integer column in any fragment", async () => {
    const db = await tasks();
    const spent = sql.column("spent");
    const filters = [
      [sql`${spent} * ${0.5} > 3`, (row) => row.spent > 6],
      [sql`${0.5} + spent > 2`, (row) => row.spent > 1],
      [sql`spent / ${2.5} < 1`, (row) => row.spent < 2.5],
      [sql`${1.5} < ${spent}`, (row) => row.spent > 1.5],
      [sql`spent BETWEEN ${1.5} AND ${7.5}`, (row) => row.spent > 1.5 && row.spent < 7.5],
      [sql`coalesce(estimate, ${0.5}) < 1`, (row) => row.estimate === null],
      [sql`CASE WHEN spent > 2 THEN ${0.5} ELSE 1 END < 1`, (row) => row.spent > 2],
      [sql`spent * CASE WHEN id > 6 THEN ${0.5} ELSE ${2} END < 3`, (row) => row.spent * (row.id > 6 ? 0.5 : 2) < 3],
      [sql`spent * ${3e9} > ${5e9}`, (row) => row.spent > 1],
      [sql`spent < ${2n ** 40n}`, () => true],
      [sql`(${0.5}) * spent > 3`, (row) => row.spent > 6],
      [sql`${sql`${0.5}`} * ${spent} > 3`, (row) => row.spent > 6],
      [sql`spent IN (${sql.join([2, 1.5, 7])})`, (row) => row.spent === 2 || row.spent === 7],
      [{ spent: ge(sql`${1.5}`) }, (row) => row.spent > 1.5],
      // These take their type from the other side, as they always have.
      [sql`digits = ${10}`, (row) => row.digits === "10"],
      [sql`digits <> ${1.5}`, () => true],
      [sql`digits NOT IN (${1.5}) AND length(${1.5}) * 2 = 6`, () => true],
      [sql`substr(digits, ${1} + ${1}) = '0'`, (row) => row.digits === "10"],
    ];
    for (const [i, [where, holds]] of filters.entries()) {
      assert.deepEqual(ids(await db.all("task", { where, orderBy: "id" })), ids(ROWS.filter(holds)), `filter ${i}`);
    }
    assert.equal((await db.update("task", { id: 4, weight: sql`${spent} * ${0.5}` })).weight, 3.5);
  });
}
