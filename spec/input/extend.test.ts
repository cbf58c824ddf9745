import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { Ajv } from "ajv";
import { Ajv2020 } from "ajv/dist/2020.js";
import addFormats from "ajv-formats";
import * as v from "valibot";
import { z } from "zod";
import { defineTable, validator } from "../../lib/index.ts";
import { nullable, refused, serial } from "../support/fixture.ts";

const user = defineTable({
  name: "user",
  columns: {
    id: serial,
    email: { type: "text", maxLength: 12 },
    age: nullable("integer"),
    born: nullable("timestamp"),
    tags: nullable("text", { array: true }),
    settings: nullable("json"),
  },
});
const address = defineTable({ name: "address", columns: { id: serial, userId: "integer", city: "text" } });
const newAddress = validator(address, "insert", { fields: ["city"] });

const issuesOf = (schema, input) =>
  schema["~standard"].validate(input).issues?.map(({ path, message }) => `${path.join(".")}: ${message}`);

const LIBRARIES = {
  zod: {
    email: z.string().trim().toLowerCase().regex(/@/, "No @"),
    age: z.number().min(18, "Too young"),
    password: z.string().min(8, "Too short"),
    phone: z.object({ digits: z.string("Not text") }),
    plan: z.string().default("free"),
    note: z.string().optional(),
    doubled: z.string().transform((text) => text + text),
    slow: z.string().refine(async () => true),
  },
  valibot: {
    email: v.pipe(v.string(), v.trim(), v.toLowerCase(), v.regex(/@/, "No @")),
    age: v.pipe(v.number(), v.minValue(18, "Too young")),
    password: v.pipe(v.string(), v.minLength(8, "Too short")),
    phone: v.object({ digits: v.string("Not text") }),
    plan: v.optional(v.string(), "free"),
    note: v.optional(v.string()),
    doubled: v.pipe(
      v.string(),
      v.transform((text) => text + text),
    ),
    slow: v.pipeAsync(
      v.string(),
      v.checkAsync(async () => true),
    ),
  },
};

for (const [name, { email, age, password, phone, plan, note, doubled, slow }] of Object.entries(LIBRARIES)) {
  describe(name, () => {
    const extend = { email, age, password, plan, note, phones: [phone], addresses: [newAddress] };
    const signUp = validator(user, "insert", { fields: ["email", "age"], extend });
    const least = { email: "a@b.c", password: "12345678" };
    const defaults = { plan: "free" };

    test("a rule sees the converted value and may transform it, and other keys become fields", () => {
      const lists = { phones: [{ digits: "1" }], addresses: [{ city: "Oslo" }] };
      const parsed = signUp.parse({ ...least, ...lists, email: " A@B.c", age: "20" });
      assert.deepEqual(parsed, { ...least, ...defaults, ...lists, age: 20 });
    });

    test("a rule is not applied to null or to a missing column", () => {
      assert.deepEqual(signUp.parse(least), { ...least, ...defaults });
      assert.deepEqual(signUp.parse({ ...least, age: null }), { ...least, ...defaults, age: null });
    });

    test("issues keep the library's messages, under paths of plain keys", async () => {
      const sent = { email: "a", age: 3, password: "x", phones: [{ digits: "" }, { digits: 1 }], addresses: [{}] };
      assert.deepEqual(issuesOf(signUp, sent), [
        "email: No @",
        "age: Too young",
        "password: Too short",
        "phones.1.digits: Not text",
        'addresses.0.city: Field "city" is required.',
      ]);
      assert.deepEqual(signUp["~standard"].validate(sent).issues[3], {
        message: "Not text",
        path: ["phones", 1, "digits"],
      });
      const error = await refused(() => signUp.parse(sent), "INVALID_VALUE", /^At "\$.email": No @\. At "\$.age"/);
      assert.deepEqual([error.path, error.problems[0]], ["$.email", "No @"]);
    });

    test("the column's own limits hold before and after a rule", () => {
      assert.deepEqual(issuesOf(signUp, { ...least, age: "x" }), ['age: Field "age" must be a whole number.']);
      const twice = validator(user, "insert", { fields: ["email"], extend: { email: doubled } });
      assert.deepEqual(twice.parse({ email: "ab" }), { email: "abab" });
      assert.deepEqual(issuesOf(twice, { email: "1234567" }), ['email: Field "email" is longer than 12 characters.']);
    });

    test("a blank control is missing if the schema allows that, and otherwise gets the schema's message", () => {
      const form = (text) => new URLSearchParams(`email=a@b.c&age=&note=&plan=&${text}`);
      assert.deepEqual(signUp.parse(form("password=12345678&phones[0][digits]=1")), {
        ...least,
        ...defaults,
        age: null,
        phones: [{ digits: "1" }],
        addresses: [],
      });
      assert.deepEqual(issuesOf(signUp, form("password=")), ["password: Too short"]);
    });

    test("an asynchronous schema is the programmer's mistake", async () => {
      const parse = () => validator(user, "insert", { fields: [], extend: { code: slow } }).parse({ code: "a" });
      await refused(parse, "INVALID_QUERY", /"code" in "extend" is asynchronous/);
    });
  });
}

test("a promise that an asynchronous schema rejects is not left unhandled", async () => {
  const code = { "~standard": { version: 1, vendor: "test", validate: () => Promise.reject(new Error("late")) } };
  await refused(
    () => validator(user, "update", { extend: { code } }).parse({ id: 1 }),
    "INVALID_QUERY",
    /asynchronous/,
  );
  await new Promise(setImmediate);
});

test("a missing list stays missing, except in a row, which requires it", () => {
  const make = (kind) => validator(user, kind, { fields: [], extend: { addresses: [newAddress] } });
  assert.deepEqual(make("insert").parse({}), {});
  assert.deepEqual(make("update").parse({}), {});
  assert.deepEqual(issuesOf(make("row"), {}), ['addresses: Field "addresses" is required.']);
  assert.deepEqual(issuesOf(make("update"), { addresses: null }), ['addresses: Field "addresses" must be a list.']);
  assert.equal(issuesOf(make("insert"), { addresses: Array(5000).fill({}) }).length, 1000);
});

test("a mistake in extend throws when the validator is created", async () => {
  const make = (extend) => () => validator(user, "insert", { fields: ["email"], extend });
  await refused(make({ age: z.number() }), "INVALID_QUERY", /column "age", which is not one of/);
  await refused(make({ email: [z.string()] }), "INVALID_QUERY", /holds a single value/);
  for (const given of [undefined, () => true, [], [z.string(), z.string()]]) {
    await refused(make({ code: given }), "INVALID_QUERY", /"code" in "extend" must be a Standard Schema/);
  }
  for (const whole of [z.object({}), v.object({}), null]) await refused(make(whole), "INVALID_QUERY", /for each key/);
  await refused(() => validator(user, "row", { unknownKeys: "keep" }), "INVALID_QUERY", /"reject", "ignore"/);
});

test('unknownKeys: "ignore" drops other keys, including columns outside the fields', () => {
  const lenient = validator(user, "insert", { fields: ["email"], unknownKeys: "ignore" });
  assert.deepEqual(lenient.parse({ email: "a", id: 1, csrf: "x" }), { email: "a" });
  assert.deepEqual(lenient.parse(new URLSearchParams("email=a&id=1&email[x]=b")), { email: "a" });
});

for (const [target, Checker] of [
  ["draft-2020-12", Ajv2020],
  ["draft-07", Ajv],
  ["openapi-3.0", Ajv],
]) {
  test(`the JSON Schema for ${target} includes the rules, and accepts whatever the validator does`, () => {
    const tree = z.object({ children: z.lazy(() => z.array(tree)) });
    const extend = {
      email: z.email(),
      age: z.number().min(18),
      born: z.date(),
      tags: [z.string().min(2)],
      settings: z.object({ dark: z.boolean() }),
      password: z.string().min(8),
      plan: z.string().default("free"),
      note: v.optional(v.string()),
      tree: tree.optional(),
      addresses: [newAddress],
    };
    const schema = validator(user, "insert", { extend, unknownKeys: "ignore" });
    const described = (side) => schema["~standard"].jsonSchema[side]({ target });
    const [takes, isOutput] = ["input", "output"].map((side) => addFormats(new Checker()).compile(described(side)));
    assert.deepEqual(described("input").required, ["email", "password"]);
    assert.deepEqual(described("output").required, ["email", "password", "plan"]);

    const least = { email: "a@b.no", password: "12345678" };
    const good = [
      { age: 18, tags: ["ab", 12], settings: { dark: true, other: 1 }, born: "2000-01-01", other: 1 },
      { age: "18", note: "a", tree: { children: [{ children: [] }] }, addresses: [{ city: "Oslo" }] },
      { age: null, tags: null, settings: null, born: null },
    ];
    for (const more of good) {
      assert.ok(takes({ ...least, ...more }), JSON.stringify(takes.errors));
      assert.ok(isOutput(JSON.parse(JSON.stringify(schema.parse({ ...least, ...more })))));
    }
    const bad = { email: "a", age: 17, tags: ["a"], settings: {}, password: "1", addresses: [{ town: "Oslo" }] };
    for (const [key, value] of Object.entries(bad)) {
      assert.ok(issuesOf(schema, { ...least, [key]: value }) && !takes({ ...least, [key]: value }), key);
    }
  });
}
