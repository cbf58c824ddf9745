import assert from "node:assert/strict";
import { after, describe, test } from "node:test";
import { sValidator } from "@hono/standard-validator";
import { Ajv } from "ajv";
import { Ajv2020 } from "ajv/dist/2020.js";
import addFormats from "ajv-formats";
import { build } from "esbuild";
import fc from "fast-check";
import { Hono } from "hono";
import { ensureTables } from "../../lib/ddl/index.ts";
import { createMapper, defineSchema, defineTable, validator } from "../../lib/index.ts";
import { nullable, range, refused, serial } from "../support/fixture.ts";
import { root } from "../support/package.ts";
import { mysql2, pg, sqlJs } from "../support/targets.ts";

const book = defineTable({
  name: "book",
  columns: {
    id: serial,
    title: { type: "text", maxLength: 5 },
    price: nullable("decimal", { precision: 4, scale: 2 }),
    tags: { type: "text", array: true, values: ["a", "b"], default: [] },
    size: { type: "integer", readOnly: true },
    version: { type: "integer", version: true },
    createdAt: { type: "timestamp", touch: "insert" },
  },
});

const link = { encode: (url) => url.href, decode: (text) => new URL(text) };
const columns = {
  text: nullable("text"),
  short: nullable("text", { maxLength: 3 }),
  state: nullable("text", { values: ["on", "1"], ordered: true }),
  uuid: nullable("uuid"),
  integer: nullable("integer"),
  bigint: nullable("bigint"),
  real: nullable("real"),
  price: nullable("decimal", { precision: 4, scale: 2 }),
  amount: nullable("decimal", { scale: 30 }),
  boolean: nullable("boolean"),
  timestamp: nullable("timestamp"),
  date: nullable("date"),
  json: nullable("json"),
  blob: nullable("blob"),
  numbers: nullable("integer", { array: true }),
  words: nullable("text", { array: true, maxLength: 3 }),
};
const all = defineTable({
  name: "everything",
  columns: { id: serial, ...columns, link: nullable("text", { codec: link }) },
});
const anything = validator(all, "insert");

const UUID = "0190A3F2-7B1C-7DEF-8A12-3456789ABCDE";
const nested = (depth) => JSON.parse("[".repeat(depth) + "]".repeat(depth));
const issuesOf = (schema, input) => schema["~standard"].validate(input).issues;
const pathsOf = (schema, input) => issuesOf(schema, input)?.map(({ path }) => path.join("."));

const SAMPLES = [
  ...["9".repeat(35), "9".repeat(36), `0.${"1".repeat(30)}`, `0.${"1".repeat(31)}`],
  ...[null, true, false, 0, 1, 2, -1, -99, -100, 999, 1000, 1.5, 99.99, 100, 2 ** 53 - 1, 2 ** 53, 1e300],
  ...["", " ", "on", "off", "1", "+07", "TRUE", "no", "abc", "abcd", "😀😀😀", "0x10", "1e1", ".", ".5", "5.", "1.500"],
  ...["1.555", "-99.99", "100.00", "0099.9", "9007199254740991", "-9223372036854775808", "9".repeat(20), "1\n"],
  ...[UUID, UUID.slice(1), "2024-02-29", "2023-02-29", "1900-02-29", "2000-02-29", "2024-04-31", "0000-01-01"],
  ...["2024-05-01T10:00:00.123Z", "2024-05-01 10:00", "2024-05-01T10:00:00+02:00", "2024-05-01T24:00", "AQI=", "AQ="],
  ...[[], [1, "2"], [null], ["abcd"], [[1]], ['"{,}'], {}, { a: [1, null, { b: "c" }] }],
];

test("values are converted to the column's type, and UUIDs are lower-cased", () => {
  const sent = {
    text: 7,
    uuid: UUID,
    integer: "12",
    bigint: "9007199254740993",
    price: 1.5,
    boolean: "false",
    timestamp: "2024-05-01T12:00:00+02:00",
    json: { a: [1] },
    blob: "AQI=",
    numbers: ["1", 2],
    link: "https://example.com",
    date: null,
  };
  assert.deepEqual(anything.parse(sent), {
    text: "7",
    uuid: UUID.toLowerCase(),
    integer: 12,
    bigint: 9007199254740993n,
    price: "1.50",
    boolean: false,
    timestamp: new Date("2024-05-01T10:00:00Z"),
    json: { a: [1] },
    blob: new Uint8Array([1, 2]),
    numbers: [1, 2],
    link: new URL("https://example.com"),
    date: null,
  });
});

test("each kind of validator asks for what its call needs, and refuses what it does not write", () => {
  assert.deepEqual(pathsOf(validator(book, "insert"), { size: 1 }), ["title", "size"]);
  assert.deepEqual(pathsOf(validator(book, "update"), { createdAt: "2024-01-01" }), ["id", "version", "createdAt"]);
  assert.deepEqual(pathsOf(validator(book, "row"), {}), Object.keys(book.columns));
  assert.deepEqual(validator(book, "update", { fields: ["title"] }).parse({}), {});
  assert.deepEqual(pathsOf(validator(book, "insert", { fields: ["price"] }), { id: 1 }), ["id"]);
});

test("every issue is listed with its path, and no message holds a value or a hidden field", async () => {
  const newBook = validator(book, "insert", { fields: ["title", "price", "tags"] });
  const sent = { title: "secret", price: "123.4", tags: ["a", "secret", null], verison: 1 };
  assert.deepEqual(pathsOf(newBook, sent), ["title", "price", "tags.1", "tags.2", "verison"]);
  const error = await refused(() => newBook.parse(sent), "INVALID_VALUE", /^Field "title" is longer than 5 characters/);
  assert.deepEqual([error.path, error.problems.length], ["$.title", 5]);
  assert.doesNotMatch(error.message, /secret|123|version/);
  assert.deepEqual(pathsOf(newBook, { title: null, price: "1.234", tags: "a" }), ["title", "price", "tags"]);
  for (const body of [null, undefined, "{}", [], new Map()]) assert.deepEqual(pathsOf(newBook, body), [""]);
  assert.deepEqual(pathsOf(anything, { link: "nowhere", json: { "\0": 1 }, text: "\ud800" }), ["text", "json", "link"]);
});

test("messages are fit for the user of a form", () => {
  const cases = [
    [{ text: true }, 'Field "text" must be text.'],
    [{ text: "\0" }, 'Field "text" contains a character that is not allowed.'],
    [{ state: "x" }, 'Field "state" must be one of "on", "1".'],
    [{ integer: 1.5 }, 'Field "integer" must be a whole number.'],
    [{ bigint: "9".repeat(20) }, 'Field "bigint" has too many digits.'],
    [{ price: "1.234" }, 'Field "price" must have at most 2 digits after the decimal point.'],
    [{ price: 100 }, 'Field "price" must have at most 2 digits before the decimal point.'],
    [{ date: "soon" }, 'Field "date" must be a date, such as 2024-01-31.'],
    [{ words: "a" }, 'Field "words" must be a list.'],
    [{ words: ["a", null] }, 'Item 2 of field "words" must not be blank.'],
  ];
  for (const [input, message] of cases) assert.equal(issuesOf(anything, input)[0].message, message);
  assert.equal(issuesOf(validator(book, "insert"), { title: null })[0].message, 'Field "title" must not be blank.');
});

test("the message that a codec's decode throws is kept only with codecMessages", () => {
  const decode = (text) => (text.includes("@") ? text : assert.fail("Must be an e-mail address"));
  const codec = { decode, encode: (text) => (text === "@" ? assert.fail("internal") : text) };
  const table = defineTable({ name: "contact", columns: { emails: { type: "text", array: true, codec } } });
  const sent = { emails: ["a@b", "a", "@"] };
  assert.deepEqual(issuesOf(validator(table, "insert", { codecMessages: true }), sent), [
    { message: "Must be an e-mail address", path: ["emails", 1] },
    { message: 'Item 3 of field "emails" is not valid.', path: ["emails", 2] },
  ]);
  assert.equal(issuesOf(validator(table, "insert"), sent)[0].message, 'Item 2 of field "emails" is not valid.');
});

test("an insert may leave out a column that comes from the scope", () => {
  const table = defineTable({ name: "note", columns: { shopId: { type: "integer", fromScope: true }, text: "text" } });
  const newNote = validator(table, "insert");
  assert.deepEqual(newNote.parse({ text: "a" }), { text: "a" });
  assert.deepEqual(newNote["~standard"].jsonSchema.input({ target: "draft-07" }).required, ["text"]);
});

test("the programmer's mistakes throw when the validator is created", async () => {
  await refused(() => validator(book, "insret"), "INVALID_QUERY", /Did you mean "insert"/);
  await refused(() => validator(book, "insert", { fields: ["titel"] }), "INVALID_QUERY", /Did you mean "title"/);
  await refused(() => validator(book, "update", { fields: ["createdAt"] }), "INVALID_QUERY", /does not write/);
  await refused(() => validator(book, "insert", { fields: undefined }), "INVALID_QUERY", /must list/);
  await refused(() => validator(book, "insert", { feilds: [] }), "INVALID_QUERY", /Did you mean "fields"/);
  await refused(() => validator("book", "insert"), "INVALID_QUERY", /must be a table/);
  await refused(() => anything["~standard"].jsonSchema.input({ target: "draft-04" }), "INVALID_QUERY", /target/);
});

test("__proto__ is an unknown field, or data inside JSON, and inherited properties are not read as values", () => {
  assert.deepEqual(pathsOf(anything, JSON.parse('{ "__proto__": { "text": "a" } }')), ["__proto__"]);
  const { json } = anything.parse(JSON.parse('{ "json": { "__proto__": { "admin": true } } }'));
  assert.deepEqual([json.admin, Object.keys(json), {}.admin], [undefined, ["__proto__"], undefined]);
  const odd = validator(defineTable({ name: "odd", columns: { valueOf: nullable("json") } }), "insert");
  assert.deepEqual(odd.parse({}), {});
});

test("input over a limit produces one issue that names the limit", () => {
  const circular = {};
  circular.self = circular;
  const cases = [
    [{ text: "x".repeat(5_000_000) }, /4194304 characters/],
    [{ numbers: new Array(2 ** 31) }, /100000 values/],
    [{ json: nested(32) }, /31 levels/],
    [{ json: nested(100_000) }, /31 levels/],
    [{ json: circular }, /31 levels/],
    [Object.fromEntries(range(1001).map((n) => [n, n])), /1000 keys/],
  ];
  for (const [input, message] of cases) {
    const [issue, ...others] = issuesOf(anything, input);
    assert.match(issue.message, message);
    assert.deepEqual(others, []);
  }
  assert.equal(issuesOf(anything, { numbers: Array(5000).fill("x") }).length, 1000);
});

for (const [target, Checker] of [
  ["draft-2020-12", Ajv2020],
  ["draft-07", Ajv],
  ["openapi-3.0", Ajv],
]) {
  test(`the JSON Schema for ${target} agrees with the validator under Ajv`, () => {
    const compile = (schema, side) =>
      addFormats(new Checker()).compile(schema["~standard"].jsonSchema[side]({ target }));
    const [takes, isOutput] = [compile(anything, "input"), compile(anything, "output")];
    const differing = Object.keys(columns).flatMap((key) =>
      SAMPLES.filter((value) => takes({ [key]: value }) === Boolean(issuesOf(anything, { [key]: value }))).map(
        (value) => `${key}: ${JSON.stringify(value)}`,
      ),
    );
    assert.deepEqual(differing, []);
    const row = anything.parse({
      text: 1,
      integer: "1",
      price: 1,
      timestamp: "2024-01-01",
      link: "https://a.b",
      real: null,
    });
    assert.ok(isOutput(JSON.parse(JSON.stringify(row))));
    assert.ok(!isOutput({ integer: "1" }));
    const edit = compile(validator(book, "update"), "input");
    const edits = [
      { id: 1, version: 0 },
      { id: 1 },
      { id: 1, version: 0, size: 1 },
      { id: 1, version: 0, title: null },
    ];
    assert.deepEqual(
      edits.map((one) => edit(one)),
      [true, false, false, false],
    );
  });
}

test("the JSON Schema accepts whatever the validator does", () => {
  const takes = new Ajv().compile(anything["~standard"].jsonSchema.input({ target: "draft-07" }));
  const value = fc.oneof(fc.jsonValue(), fc.string({ unit: fc.constantFrom(..."0019.+-eE=A \n"), maxLength: 6 }));
  const property = fc.property(fc.constantFrom(...Object.keys(columns)), value, (key, one) =>
    Boolean(issuesOf(anything, { [key]: one }) || takes({ [key]: one })),
  );
  fc.assert(property, { seed: 13, numRuns: 5000 });
});

for (const target of [sqlJs, pg, mysql2]) {
  describe(target.name, { skip: target.skip }, () => {
    after(() => target.end());

    test("the mapper stores whatever the validator accepts, and reads it back the same", async () => {
      const [schema, driver] = [defineSchema([all]), await target.open()];
      await ensureTables(schema, driver);
      const sent = Object.keys(columns).flatMap((key) => [...SAMPLES, nested(31)].map((value) => ({ [key]: value })));
      const rows = sent.filter((one) => !issuesOf(anything, one)).map((one) => anything.parse(one));
      const stored = await createMapper(schema, driver).insertMany("everything", rows);
      assert.ok(rows.length > 200);
      for (const [i, row] of rows.entries()) assert.deepEqual(stored[i], { ...stored[i], ...row });
    });
  });
}

test("Hono's middleware accepts a validator with no adapter", async () => {
  const app = new Hono().post("/", sValidator("json", validator(book, "insert")), (c) => c.json(c.req.valid("json")));
  const post = (body) =>
    app.request("/", { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) });
  assert.deepEqual(await (await post({ title: "Emma", price: 9 })).json(), { title: "Emma", price: "9.00" });
  const refusal = await post({ price: [] });
  assert.deepEqual(
    [refusal.status, (await refusal.json()).error.map(({ path }) => path)],
    [400, [["title"], ["price"]]],
  );
});

test("a bundle of the validator contains no part of the mapper or the builder", async () => {
  const stdin = { contents: 'export { defineTable, validator } from "./lib/index.ts";', resolveDir: root };
  const { metafile } = await build({
    stdin,
    absWorkingDir: root,
    bundle: true,
    format: "esm",
    write: false,
    metafile: true,
  });
  const files = Object.keys(Object.values(metafile.outputs)[0].inputs);
  assert.ok(files.includes("lib/input/validator.ts"));
  assert.deepEqual(
    files.filter((file) => /^lib\/(mapper|sql)\//.test(file)),
    [],
  );
});
