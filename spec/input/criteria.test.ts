import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import {
  createBuilder,
  defineSchema,
  defineTable,
  PlainmetaError,
  parseCriteria,
  parseOrderBy,
  sqlite,
} from "../../lib/index.ts";
import { fixture, id, ids, nullable, range, refused } from "../support/fixture.ts";
import { sqlJs } from "../support/targets.ts";

const codec = { encode: (list) => list.join(), decode: (text) => text.split(",") };
const table = defineTable({
  name: "t",
  columns: {
    id,
    name: nullable("text"),
    at: "timestamp",
    day: "date",
    big: "bigint",
    price: "decimal",
    ok: "boolean",
    r: "real",
    bytes: "blob",
    doc: "json",
    tags: { type: "text", codec },
    secret: "text",
  },
});
const fields = Object.keys(table.columns).filter((key) => key !== "secret");
const builder = createBuilder(defineSchema([table]), sqlite);

const parse = (input, options) => parseCriteria(table, input, { fields, ...options });
function shown(input) {
  const { sql, params } = builder.count("t", parse(input));
  return [sql.replace(/.*? WHERE /, "").replace(/"t"\.|"/g, ""), ...params];
}
const is = (field, op, value, more) => ({ field, op, value, ...more });

test("entries are ANDed, an or is ORed, and `not` negates the entry's own comparison", () => {
  const either = [is("id", "<", 1), is("id", ">=", 9)];
  assert.deepEqual(shown([is("id", "in", [1, "2"]), is("name", "like", "a%")]), [
    "(id IN (?, ?) AND name LIKE ? ESCAPE '!')",
    1,
    2,
    "a%",
  ]);
  assert.deepEqual(shown([{ or: either }]), ["(id < ? OR id >= ?)", 1, 9]);
  assert.deepEqual(shown([{ or: either, not: true }]), ["NOT ((id < ? OR id >= ?))", 1, 9]);
  assert.deepEqual(shown([is("name", "=", null, { or: either, not: true })]), [
    "(NOT (name IS NULL) AND (id < ? OR id >= ?))",
    1,
    9,
  ]);
});

test("JSON is accepted in the forms that people and Go clients send", () => {
  const go =
    '\uFEFF [{"not":false,"field":"","op":"","value":null,"or":[{"not":false,"field":"id","op":"!=","value":1,"or":null}]},{"field":"name","op":"LIKE","value":"a","or":[]}]\r\n';
  assert.deepEqual(shown(go), ["((id <> ?) AND name LIKE ? ESCAPE '!')", 1, "a"]);
  for (const nothing of [undefined, null, "", "null", "[]", [{ op: "" }]]) assert.deepEqual(shown(nothing), ["1 = 1"]);
  assert.throws(() => builder.deleteWhere("t", parse("[]")), /everyRow/);
});

test("values are converted to their column's type", () => {
  const cases = [
    ["id", "7", 7],
    ["name", 7, "7"],
    ["at", "2024-01-02T03:00:00+01:00", "2024-01-02 02:00:00"],
    ["at", "2024-01-02", "2024-01-02 00:00:00"],
    ["day", "2024-01-02", "2024-01-02"],
    ["big", "9007199254740993", 9007199254740993n],
    ["price", 1.5, "1.5"],
    ["ok", "TRUE", 1],
    ["ok", 0, 0],
    ["r", "1e3", 1000],
    ["bytes", "AP8=", new Uint8Array([0, 255])],
    ["tags", "a,b", "a,b"],
  ];
  for (const [field, value, param] of cases) assert.deepEqual(shown([is(field, "=", value)])[1], param);
});

test("invalid criteria are rejected with the path of the problem", async () => {
  const cases = [
    ["[", "$"],
    [{}, "$"],
    [[1], "$[0]"],
    [[{ feild: "id" }], "$[0]"],
    [[{ not: true }], "$[0]"],
    [[is("id", "=", 1), is("secret", "=", "")], "$[1].field"],
    [[is("__proto__", "=", 1)], "$[0].field"],
    [[{ op: "=", value: 1 }], "$[0].field"],
    [[is("id", "~", 1)], "$[0].op"],
    [[is("id", "", 1)], "$[0].op"],
    [[is("id", "=", 1, { not: "yes" })], "$[0].not"],
    [[{ or: [is("id", "in", [1, "x"])] }], "$[0].or[0].value[1]"],
    [[{ or: {} }], "$[0].or"],
    [[{ or: [{}] }], "$[0].or[0]"],
    ...[
      is("id", "="),
      is("id", "=", ""),
      is("id", "=", 1.5),
      is("id", "=", [1]),
      is("id", "<", null),
      is("id", "in", 1),
      is("id", "like", "1%"),
      is("name", "=", { ne: "" }),
      is("name", "like", "a\\"),
      is("name", "=", "\0"),
      is("big", "=", 2 ** 53),
      is("at", "=", "01/02/2024"),
      is("doc", "=", 1),
      is("r", "=", ""),
    ].map((entry) => [[entry], "$[0].value"]),
  ];
  for (const [input, path] of cases) {
    const error = await refused(() => parse(input), "INVALID_CRITERIA");
    assert.deepEqual([error.path, error.message.startsWith(`At ${path}: `)], [path, true], JSON.stringify(input));
  }
  assert.doesNotMatch((await refused(() => parse([is("secre", "=", "")]), "INVALID_CRITERIA")).message, /"secret"/);
  await refused(() => parse([], { fields: ["nmae"] }), "INVALID_QUERY", /"name"/);
  await refused(() => parseCriteria(table, []), "INVALID_QUERY", /"fields"/);
});

test("input at each limit builds, and input past it is refused", async () => {
  const nested = (levels) =>
    range(levels).reduce((or) => [is("id", "=", 1, { or, not: true }), is("id", "=", 2)], [is("id", "=", 1)]);
  const entries = (count) => range(count).map(() => is("id", "=", 1));
  const pairs = [
    [nested(8), nested(9)],
    [entries(200), entries(201)],
    [[is("id", "in", range(1000))], [is("id", "in", range(1001))]],
    ["[]".padEnd(65_536), "[]".padEnd(65_537)],
    [[is("name", "=", "a".repeat(65_536))], [is("name", "=", "a".repeat(65_537))]],
  ];
  for (const [most, more] of pairs) {
    shown(most);
    await refused(() => parse(more), "LIMIT_EXCEEDED");
  }
  const loop = [{}];
  loop[0].or = loop;
  await refused(() => parse(loop), "LIMIT_EXCEEDED");
});

test("requireMatch accepts only criteria that narrow one of its fields", async () => {
  const options = { requireMatch: { fields: ["id", "name"], likePrefix: 3 } };
  const [narrow, open] = [is("id", "=", 1), is("ok", "=", true)];
  for (const input of [
    [narrow],
    [open, is("id", ">", 1)],
    [is("name", "like", "a\\_c%")],
    [{ or: [narrow, is("id", "in", [2])] }],
    [{ ...open, or: [narrow] }],
    [{ ...narrow, or: [open] }],
  ]) {
    assert.ok(parse(input, options));
  }
  for (const input of [
    [],
    [open],
    [{ ...narrow, not: true }],
    [is("id", "<>", 1)],
    [is("name", "like", "ab%")],
    [is("name", "like", "a_cd")],
    [{ or: [narrow, open] }],
    [{ or: [narrow], not: true }],
  ]) {
    await refused(() => parse(input, options), "INVALID_CRITERIA", /narrow "id" or "name"/);
  }
});

test("an ordering is a name, an object or a list, as text or parsed", async () => {
  const order = (input) => parseOrderBy(table, input, { fields });
  const name = { field: "name", desc: false };
  for (const input of ["name", '"name"', '\uFEFF["name"]', { field: "name" }, [{ field: "name", desc: null }]])
    assert.deepEqual(order(input), [name]);
  assert.deepEqual(order('[{"field":"id","desc":true},"name"]'), [{ field: "id", desc: true }, name]);
  for (const nothing of [undefined, null, "", "null", []]) assert.deepEqual(order(nothing), []);
  for (const input of [
    "secret",
    "name DESC",
    "doc",
    "[",
    1,
    [["name"]],
    { field: "name", desc: "true" },
    { field: "name", dir: 1 },
  ]) {
    await refused(() => order(input), "INVALID_CRITERIA");
  }
  await refused(() => order(range(17).map(() => "id")), "LIMIT_EXCEEDED");
});

test("fuzzed input produces a query on allowed fields, or a PlainmetaError", () => {
  const junk = fc.jsonValue({ maxDepth: 2 });
  const mostly = (...values) => fc.oneof({ arbitrary: fc.constantFrom(...values), weight: 12 }, junk);
  const value = mostly(1, "1", "a%", null, true, "2024-01-02", [1, "2"], [], "\\", 1e300);
  const field = mostly(...fields, "secret", "constructor");
  const { list } = fc.letrec((tie) => ({
    list: fc.array(
      fc.record(
        {
          field,
          op: mostly("=", "<>", "<", "LIKE", "in"),
          value,
          not: mostly(true, false),
          or: fc.oneof({ maxDepth: 2 }, fc.constant(null), tie("list")),
        },
        { requiredKeys: ["field", "op", "value"] },
      ),
      { maxLength: 2 },
    ),
  }));
  const outcomes = { built: 0, refused: 0 };
  const attempt = (parseOptions) => {
    let options = null;
    try {
      options = parseOptions();
    } catch (error) {
      assert.ok(error instanceof PlainmetaError && ["INVALID_CRITERIA", "LIMIT_EXCEEDED"].includes(error.code), error);
      return outcomes.refused++;
    }
    assert.doesNotMatch(builder.select("t", { select: ["id"], ...options }).sql, /secret|constructor/);
    return outcomes.built++;
  };
  const order = fc.oneof(field, fc.array(fc.record({ field, desc: mostly(true, false) }), { maxLength: 2 }));
  const property = fc.property(fc.oneof(list, list.map(JSON.stringify), junk), order, (criteria, ordering) => {
    attempt(() => ({ where: parse(criteria) }));
    attempt(() => ({ orderBy: parseOrderBy(table, ordering, { fields }) }));
  });
  fc.assert(property, { seed: 5, numRuns: 5000 });
  assert.ok(outcomes.built > 2000 && outcomes.refused > 2000, JSON.stringify(outcomes));
});

test("an ordering may name the paths and computed values in `also`, and no others", async () => {
  const order = (input) => parseOrderBy(table, input, { fields: ["id"], also: ["author.name", "likes"] });
  assert.deepEqual(order('["author.name",{"field":"likes","desc":true}]'), [
    { field: "author.name", desc: false },
    { field: "likes", desc: true },
  ]);
  await refused(() => order("author.email"), "INVALID_CRITERIA");
  await refused(() => parseOrderBy(table, "id", { fields: ["id"], also: "likes" }), "INVALID_QUERY", /list of names/);
});

test("an array column compares only with null, and an ordered one by position", async () => {
  const columns = {
    id,
    list: nullable("text", { array: true }),
    size: { type: "text", values: ["s", "m", "l"], ordered: true },
  };
  const { db, schema } = await fixture(sqlJs, [{ name: "shirt", columns }]);
  await db.insertMany("shirt", [
    { id: 1, size: "l", list: [] },
    { id: 2, size: "s" },
    { id: 3, size: "m" },
  ]);
  const options = { fields: ["list", "size"] };
  const orderBy = parseOrderBy(schema.table("shirt"), "size", options);
  const matching = async (field, op, value) =>
    ids(
      await db.all("shirt", { where: parseCriteria(schema.table("shirt"), [{ field, op, value }], options), orderBy }),
    );
  assert.deepEqual(
    [await matching("size", ">", "s"), await matching("list", "=", null)],
    [
      [3, 1],
      [2, 3],
    ],
  );
  for (const entry of [
    ["list", "=", "a"],
    ["list", "=", ["a"]],
    ["list", "in", []],
    ["list", "like", "a"],
    ["size", "<", "xl"],
  ]) {
    await refused(matching(...entry), "INVALID_CRITERIA");
  }
  await refused(() => parseOrderBy(schema.table("shirt"), "list", options), "INVALID_CRITERIA", /has no order/);
});
