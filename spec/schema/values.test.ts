import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { createBuilder, defineSchema, defineTable, postgres, sqlite } from "../../lib/index.ts";
import { ANY_VALUE } from "../support/arbitraries.ts";
import { range, refused } from "../support/fixture.ts";

const builderOf = (v) => createBuilder(defineSchema([defineTable({ name: "t", columns: { v } })]), sqlite);
const read = (column, stored) =>
  builderOf(column)
    .select("t")
    .decode([[stored]])[0].v;
const written = (column, v) => builderOf(column).insert("t", { v }).params[0];

test("SQLite timestamps are written as CURRENT_TIMESTAMP writes them, plus milliseconds unless zero", () => {
  assert.equal(written("timestamp", new Date("2024-01-02T03:04:05Z")), "2024-01-02 03:04:05");
  assert.equal(written("timestamp", new Date("2024-01-02T03:04:05.060Z")), "2024-01-02 03:04:05.060");
});

test("timestamps are read with T, Z, offsets and fractions of any length", async () => {
  const cases = {
    "2024-01-02": "2024-01-02T00:00:00.000Z",
    "2024-01-02 03:04": "2024-01-02T03:04:00.000Z",
    "2024-01-02T03:04:05Z": "2024-01-02T03:04:05.000Z",
    "2024-01-02 03:04:05.5": "2024-01-02T03:04:05.500Z",
    "2024-01-02 03:04:05.123999999+05:45": "2024-01-01T21:19:05.123Z",
    "2024-01-02 03:04:05-0100": "2024-01-02T04:04:05.000Z",
    "0001-12-31T19:03:58-04:56:02 BC": "0001-01-01T00:00:00.000Z",
  };
  for (const [stored, iso] of Object.entries(cases)) assert.equal(read("timestamp", stored).toISOString(), iso);
  for (const stored of [
    "2023-02-29",
    "0000-00-00 00:00:00",
    "2024-01-02 24:00:00",
    "01/02/2024",
    "infinity",
    1700000000,
  ]) {
    await refused(() => read("timestamp", stored), "INVALID_VALUE");
  }
});

test("any timestamp is formatted and parsed the same way as by Date", () => {
  const builder = builderOf({ type: "timestamp", format: "iso" });
  const property = fc.property(ANY_VALUE.timestamp, (v) => {
    assert.equal(builder.insert("t", { v }).params[0], v.toISOString());
    assert.deepEqual(builder.select("t").decode([[v.toISOString()]]), [{ v }]);
  });
  fc.assert(property, { seed: 16, numRuns: 2000 });
});

test("a time before the year 1 can be written back as it was read, but a new one is rejected", async () => {
  const builder = builderOf("timestamp");
  const [row] = builder.select("t").decode([["0000-01-01 10:00:00"]]);
  assert.deepEqual(builder.insert("t", row).params, ["0000-01-01 10:00:00"]);
  await refused(() => builder.insert("t", { v: new Date(+row.v) }), "INVALID_VALUE", /years 1 to 9999/);
});

test("decimals are normalized when read, with no digit lost", () => {
  const cases = [
    [1.5, "1.50"],
    [0.1 + 0.2, "0.30"],
    [-0.001, "-0.001"],
    [1e21, "1000000000000000000000.00"],
    [1e-7, "0.0000001"],
    [7n, "7.00"],
    ["-0.0", "0.00"],
    ["007.500", "7.50"],
    ["1.0e+3", "1000.00"],
  ];
  for (const [stored, text] of cases) assert.equal(read({ type: "decimal", scale: 2 }, stored), text);
  assert.deepEqual(
    [read("decimal", "0.10"), read("decimal", 3), read({ type: "decimal", scale: 0 }, "3.0")],
    ["0.10", "3", "3"],
  );
});

test("a decimal must be a string of digits", async () => {
  for (const v of [1.5, "", ".", "1,5", " 1", "0x10", "NaN", "1e9999"])
    await refused(() => written("decimal", v), "INVALID_VALUE");
});

test("JSON that is circular, or nests past 100 levels, is refused", async () => {
  const loop = {};
  loop.a = loop.b = loop;
  await refused(() => written("json", loop), "LIMIT_EXCEEDED", /100/);
  assert.equal(
    written(
      "json",
      range(100).reduce((inner) => [inner], 1),
    ).length,
    201,
  );
});

test("a codec's failure names the column, and keeps its error as the cause", async () => {
  const column = { type: "text", codec: { encode: () => 1, decode: JSON.parse } };
  assert.ok(
    (await refused(() => read(column, "{"), "INVALID_VALUE", /codec of column "v"/)).cause instanceof SyntaxError,
  );
  await refused(() => written(column, "x"), "INVALID_VALUE", /expected a string/);
});

test("generated UUIDs are version 7, and sort in creation order", () => {
  const builder = builderOf({ type: "uuid", generate: "uuid" });
  const before = Date.now();
  const made = range(10_000).map(() => builder.insert("t", {}).generated.v);
  assert.deepEqual([...new Set(made)].sort(), made);
  assert.ok(made.every((uuid) => /^[\da-f]{8}-[\da-f]{4}-7[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/.test(uuid)));
  assert.ok(Number.parseInt(made[0].replace("-", "").slice(0, 12), 16) >= before);
});

test("a custom dialect's operand is used for a type with no mapping", () => {
  const operand = (column, placeholder) => `${placeholder}::${column.sqlType}`;
  const table = defineTable({ name: "t", columns: { v: { type: "text", sqlType: "ltree" } } });
  const builder = createBuilder(defineSchema([table]), { ...postgres, operand });
  assert.match(builder.select("t", { where: { v: "a.b" } }).sql, /"v" = \$1::ltree$/);
});
