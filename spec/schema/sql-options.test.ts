import assert from "node:assert/strict";
import { test } from "node:test";
import { createBuilder, defineSchema, defineTable, sqlite } from "../../lib/index.ts";
import { id, nullable, refused } from "../support/fixture.ts";

const tableOf = (v, rest = {}) => defineTable({ name: "t", columns: { id, v }, ...rest });

test("defaultSql lets an insert leave the column out", () => {
  for (const defaultSql of ["lower('A')", { postgres: "gen_random_uuid()", sqlite: undefined }]) {
    const table = defineTable({ name: "t", columns: { id, v: { type: "text", defaultSql } } });
    assert.equal(table.columns.v.hasDefault, true);
    assert.deepEqual(createBuilder(defineSchema([table]), sqlite).insert("t", { id: 1 }).params, [1]);
  }
});

test("defaultSql is refused beside an option that contradicts it", async () => {
  const cases = [
    [{ type: "boolean", default: false }, /default and defaultSql/],
    [nullable("text", { default: null }), /default and defaultSql/],
    [{ type: "integer", autoIncrement: true }, /autoIncrement and defaultSql/],
    [{ type: "integer", hasDefault: false }, /defaultSql .* implies hasDefault/],
    [nullable("timestamp", { softDelete: true }), /softDelete and defaultSql/],
  ];
  for (const [column, message] of cases) {
    await refused(() => tableOf({ ...column, defaultSql: "1" }), "INVALID_SCHEMA", message);
  }
});

test("SQL in a descriptor is a string that is not blank, or such strings by dialect", async () => {
  const wrong = ["", " \n", "a\0", 1, null, false, [], ["1"], {}, { sqlite: "" }, { mysql: 1 }, new Map()];
  for (const text of wrong) {
    const column = { type: "text", defaultSql: text };
    await refused(() => tableOf(column), "INVALID_SCHEMA", /"defaultSql" of column "v" .* must be a string of SQL/);
    await refused(() => tableOf("text", { checks: { c: text } }), "INVALID_SCHEMA", /Check "c" on table "t" must be/);
  }
  const misspelled = { checks: { c: { postgresql: "v > 0" } } };
  await refused(() => tableOf("integer", misspelled), "INVALID_SCHEMA", /Did you mean "postgres"/);
});

test("checks, view and desc are validated", async () => {
  const valid = { checks: { positive: "v > 0" }, view: true, indexes: [{ columns: ["id", "v"], desc: ["v"] }] };
  assert.deepEqual(tableOf("integer", valid).descriptor.checks, valid.checks);
  const cases = [
    [{ checks: ["v > 0"] }, /SQL conditions by name/],
    [{ checks: { "": "v > 0" } }, /cannot be the name of a check/],
    [{ checks: { a: "v > 0", A: "v < 9" } }, /differ only in case/],
    [{ view: "yes" }, /true or false/],
    [{ indexes: [{ columns: ["v"], desc: true }] }, /a list of columns' keys/],
    [{ indexes: [{ columns: ["v"], desc: ["id"] }] }, /"id", which is not in its columns/],
  ];
  for (const [options, message] of cases) await refused(() => tableOf("integer", options), "INVALID_SCHEMA", message);
});
