import assert from "node:assert/strict";
import { test } from "node:test";
import { createBuilder, defineSchema, defineTable, gt, mysql, postgres, sqlite } from "../../lib/index.ts";
import { id, nullable, refused } from "../support/fixture.ts";

const tableOf = (v, rest) => defineTable({ name: "t", columns: { id, v }, ...rest });
const builderOf = (v, dialect = sqlite) => createBuilder(defineSchema([tableOf(v)]), dialect);

test("an option that does not suit its column is refused, with the reason", async () => {
  const cases = [
    [{ type: "integer", maxLength: 3 }, /needs the type text/],
    [{ type: "text", maxLength: 0 }, /1 or more/],
    [{ type: "text", maxLength: 2, values: ["abc"] }, /room for all the values/],
    [{ type: "real", precision: 3 }, /needs the type decimal/],
    [{ type: "decimal", precision: 1, scale: 2 }, /at least the scale/],
    [{ type: "text", ordered: true }, /needs values/],
    [{ type: "text", ordered: true, values: ["a", "a"] }, /no two are the same/],
    [{ type: "text", ordered: true, values: ["a"], array: true }, /array and ordered/],
    [{ type: "text", primaryKey: true, array: true }, /array and primaryKey/],
    [{ type: "uuid", generate: "uuid", array: true }, /a function as generate/],
    [{ type: "timestamp", softDelete: true }, /needs nullable/],
    [nullable("timestamp", { softDelete: true, default: "now" }), /softDelete and default/],
    [{ type: "integer", autoIncrement: true, default: 0 }, /autoIncrement and default/],
    [{ type: "integer", default: 1, hasDefault: false }, /implies hasDefault/],
    ...[
      { type: "integer", default: "1" },
      { type: "integer", default: null },
      { type: "date", default: "now" },
      { type: "text", values: ["a"], default: "b" },
      { type: "text", maxLength: 1, default: "ab" },
      { type: "decimal", scale: 1, default: "0.25" },
      { type: "blob", default: "xyz" },
      { type: "text", array: true, default: "a" },
      { type: "text", array: true, default: [1] },
    ].map((column) => [column, /default does not fit column "v"/]),
  ];
  for (const [column, message] of cases) await refused(() => tableOf(column), "INVALID_SCHEMA", message);
});

test("a default, as a value or in its JSON form, lets an insert leave the column out", () => {
  const defaults = {
    boolean: [false],
    bigint: [1n, "9007199254740993", 0],
    timestamp: ["now", new Date(0), "2024-01-02T03:04:05Z"],
    blob: [new Uint8Array([1]), "00ff"],
    json: [{ a: [] }, null],
  };
  for (const [type, values] of Object.entries(defaults)) {
    for (const value of values) {
      assert.equal(tableOf({ type, default: value }).columns.v.hasDefault, true);
      assert.deepEqual(builderOf({ type, default: value }).insert("t", { id: 1 }).params, [1]);
    }
  }
});

test("an index names columns of its table, and its where holds values that fit them", async () => {
  const indexed = (index, v = nullable("bigint")) => tableOf(v, { indexes: [index] });
  indexed({ columns: ["id", "v"], unique: true, where: { id: 1, v: null }, sqlName: "by_v" });
  indexed({ columns: ["id"], where: { v: "7" } });
  const cases = [
    ["v", /needs "columns"/],
    [{ columns: [] }, /a list of columns' keys/],
    [{ columns: ["v", "v"] }, /must differ/],
    [{ columns: ["idd"] }, /Unknown column "idd" of index 1/],
    [{ columns: ["v"], uniqe: true }, /"unique"/],
    [{ columns: ["v"], where: { w: 1 } }, /Unknown column "w"/],
    [{ columns: ["v"], where: { id: gt(1) } }, /does not fit column "id"/],
  ];
  for (const [index, message] of cases) await refused(() => indexed(index), "INVALID_SCHEMA", message);
  await refused(() => indexed({ columns: ["id"], where: { v: 1 } }, "json"), "INVALID_SCHEMA", /for null/);
});

test("a relation's key cannot be an array, and can be set to null only if it is nullable", async () => {
  const related = (v, relation) =>
    defineSchema([tableOf(v, { relations: { r: { table: "t", foreignKey: "v", ...relation } } })]);
  for (const kind of ["belongsTo", "hasMany"]) {
    related(nullable("integer"), { kind, onDelete: "set null" });
    await refused(() => related("integer", { kind, onDelete: "set null" }), "INVALID_SCHEMA", /"v" must be nullable/);
    await refused(() => related({ type: "integer", array: true }, { kind }), "INVALID_SCHEMA", /cannot be an array/);
  }
  const link = { kind: "belongsToMany", through: { sqlName: "link" }, onDelete: "set null" };
  await refused(() => related("integer", link), "INVALID_SCHEMA", /cannot be set to null/);
});

test("maxLength and precision limit writes in every dialect, but not filters", async () => {
  const cases = [
    [{ type: "text", maxLength: 2 }, ["ab", "😀😀"], ["abc", "😀ab"], /longer than 2 characters/],
    [{ type: "decimal", precision: 4, scale: 2 }, ["-99.99", "0099"], ["100"], /more than 4 digits/],
    [{ type: "decimal", precision: 2, scale: 2 }, ["0.99", "0"], ["1"], /more than 2 digits/],
    [{ type: "decimal", precision: 3 }, ["123", "0.123"], ["12.34"], /more than 3 digits/],
  ];
  for (const dialect of [sqlite, postgres, mysql]) {
    for (const [column, fitting, large, message] of cases) {
      const builder = builderOf(column, dialect);
      for (const v of fitting) assert.equal(builder.insert("t", { id: 1, v }).params.length, 2);
      for (const v of large) {
        await refused(() => builder.insert("t", { id: 1, v }), "INVALID_VALUE", message);
        await refused(() => builder.updateWhere("t", { id: 1 }, { v }), "INVALID_VALUE", message);
        assert.equal(builder.select("t", { where: { v: gt(v) } }).params.length, 1);
      }
    }
  }
});
