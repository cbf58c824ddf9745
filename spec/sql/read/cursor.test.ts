import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { Model } from "../../../lib/sql/model/model.ts";
import { encodeCursor } from "../../../lib/sql/read/cursor.ts";
import { ascending } from "../../../lib/sql/read/order.ts";
import { SAMPLES, sampleRows, sampleTable } from "../../support/arbitraries.ts";
import { fixture, refused } from "../../support/fixture.ts";
import { sqlJs } from "../../support/targets.ts";

const { db, schema, driver } = await fixture(sqlJs, [sampleTable]);
await db.insertMany("sample", sampleRows);

test("any change to one character of a cursor is noticed", async () => {
  const options = { orderBy: ["text", "timestamp"], limit: 20 };
  const { next } = await db.page("sample", options);
  const change = fc.tuple(fc.nat(next.length - 1), fc.string({ unit: "binary", maxLength: 1 }));
  const property = fc.asyncProperty(change, async ([at, char]) => {
    fc.pre(char !== next[at]);
    await refused(
      db.page("sample", { ...options, after: next.slice(0, at) + char + next.slice(at + 1) }),
      "INVALID_CRITERIA",
    );
  });
  await fc.assert(property, { seed: 5, numRuns: 1000 });
});

test("a forged cursor with a valid checksum returns a page or throws our own error", async () => {
  const source = new Model(schema, driver.dialect).table("sample");
  const outcomes = new Set();
  const value = fc.oneof(fc.jsonValue({ maxDepth: 1 }), fc.constantFrom("1", "\0", "9".repeat(30), "2000-01-01", 1));
  const property = fc.asyncProperty(
    fc.constantFrom(...Object.keys(SAMPLES)),
    value,
    fc.oneof(fc.nat(), value),
    async (key, ...values) => {
      const after = encodeCursor(
        source,
        [key, "id"].map((name) => ascending(source.field(name))),
        values,
      );
      outcomes.add(
        await db.page("sample", { orderBy: key, limit: 2, after }).then(
          () => "page",
          (error) => error.code,
        ),
      );
    },
  );
  await fc.assert(property, { seed: 5, numRuns: 3000 });
  assert.deepEqual([...outcomes].sort(), ["INVALID_CRITERIA", "page"]);
});

test("sort values too long for a cursor are refused", async () => {
  await db.insert("sample", { id: 100, required: 0, text: "z".repeat(60_000) });
  await refused(db.page("sample", { orderBy: { field: "text", desc: true }, limit: 1 }), "LIMIT_EXCEEDED");
});
