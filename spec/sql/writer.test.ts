import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { defineSchema, defineTable, mysql, postgres, sqlite } from "../../lib/index.ts";
import { builderOf } from "../../lib/sql/builder.ts";
import { Model } from "../../lib/sql/model/model.ts";
import { TextCache } from "../../lib/sql/writer.ts";
import { filterOf, orderingOf, SAMPLES, sampleRows, sampleTable } from "../support/arbitraries.ts";

const twins = { kind: "hasMany", table: "sample", foreignKey: "integer" };
const schema = defineSchema([defineTable({ ...sampleTable, relations: { twins } })]);

const keys = Object.keys(SAMPLES);
const where = filterOf(SAMPLES).map((filter) => filter.where);
const count = fc.integer({ min: 0, max: 3 });
const shape = {
  where,
  select: fc.shuffledSubarray(keys, { minLength: 1 }),
  orderBy: orderingOf(keys),
  limit: count,
  offset: count,
};
const read = fc.record(
  { ...shape, include: fc.record({ twins: fc.record(shape, { requiredKeys: [] }) }) },
  { requiredKeys: [] },
);
const row = fc
  .tuple(fc.constantFrom(...sampleRows), fc.subarray(keys))
  .map(([full, some]) => Object.fromEntries(["id", "required", ...some].map((key) => [key, full[key]])));
const call = fc.oneof(
  fc.tuple(fc.constant("select"), read),
  fc.tuple(fc.constant("count"), where),
  fc.tuple(fc.constantFrom("insert", "upsert", "updateById", "deleteById"), row),
);

for (const dialect of [sqlite, postgres, mysql]) {
  test(`a cache never returns another query's SQL, even when it overflows (${dialect.name})`, () => {
    const cached = [undefined, 40].map((capacity) =>
      builderOf(new Model(schema, dialect, {}, new TextCache(capacity))),
    );
    const property = fc.property(fc.array(call, { minLength: 1, maxLength: 4 }), (calls) => {
      for (const [method, argument] of [...calls, ...calls]) {
        // A new model has cached nothing, and a cache of no capacity never will.
        const { sql, params } = builderOf(new Model(schema, dialect, {}, new TextCache(0)))[method]("sample", argument);
        for (const builder of cached) {
          const built = builder[method]("sample", argument);
          assert.deepEqual([built.sql, built.params], [sql, params]);
        }
      }
    });
    fc.assert(property, { seed: 6, numRuns: 300 });
  });
}
