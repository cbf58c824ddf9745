import assert from "node:assert/strict";
import { test } from "node:test";
import { draftMigration } from "../../lib/migrate/index.ts";
import { id, nullable, refused } from "../support/fixture.ts";
import { schemaOf } from "./helpers.ts";

const book = (columns, rest) => schemaOf({ name: "book", columns: { id, ...columns }, ...rest });
const start = (schema) => draftMigration(schema, [], { name: "1" });
const draft = (old, next, options) => draftMigration(next, [start(old)], { name: "2", ...options });

test("a draft is JSON that names each change, with the drops last", () => {
  const old = book({ name: "text", isbn: { type: "text", unique: true } });
  const next = book({ title: nullable("text"), size: "bigint", cover: "blob", at: "timestamp" });
  const fill = { "book.size": 2n ** 60n, "book.cover": Buffer.of(1, 255), "book.at": new Date(0) };
  const migration = draft(old, next, { rename: { "book.name": "book.title" }, drop: ["book.isbn"], fill });
  const table = "book";
  assert.deepEqual(migration, {
    name: "2",
    format: 1,
    steps: [
      { dropIndex: ["isbn"], table, unique: true },
      { renameColumn: "name", table, to: "title" },
      { changeColumn: "title", table, from: { type: "text" }, to: { type: "text", nullable: true } },
      { addColumn: "size", table, column: { type: "bigint" }, fill: "1152921504606846976" },
      { addColumn: "cover", table, column: { type: "blob" }, fill: "01ff" },
      { addColumn: "at", table, column: { type: "timestamp" }, fill: "1970-01-01T00:00:00.000Z" },
      { dropColumn: "isbn", table, column: { type: "text" } },
    ],
  });
  assert.equal(draftMigration(next, [start(old), migration], { name: "3" }), null);
});

test("what the database does not hold needs no migration", () => {
  const old = book({
    state: { type: "text", values: ["a", "b"] },
    at: "timestamp",
    n: { type: "integer", default: 0 },
  });
  const next = schemaOf(
    {
      name: "volume",
      sqlName: "book",
      columns: {
        n: { type: "integer", version: true },
        when: { type: "timestamp", sqlName: "at", touch: "write" },
        state: { type: "text", values: ["b", "a"], ordered: true, nullable: false },
        id,
      },
    },
    { name: "recent", view: true, columns: { id } },
  );
  assert.equal(draft(old, next), null);
});

test("a table or column that is gone must be renamed or dropped", async () => {
  const old = schemaOf({ name: "book", columns: { id, isbn: "text" } }, { name: "shelf", columns: { id } });
  const { problems } = await refused(() => draft(old, book({})), "INVALID_SCHEMA");
  assert.equal(problems.length, 2);
  for (const problem of problems) assert.match(problem, /"(book.isbn|shelf)".*"rename".*"drop"/);
});

test("an option that has no effect is refused", async () => {
  const [old, next] = [book({ a: "text", b: "text" }), book({ b: "text", c: "integer" })];
  const drop = ["book.a"];
  for (const [options, message] of [
    [{ drop: ["book.aa"] }, /Did you mean "book.a"/],
    [{ rename: { "book.a": "book.d" } }, /Unknown column "book.d" as the new name/],
    [{ rename: { "book.a": "book.b" } }, /Both "book.a" and "book.b"/],
    [{ rename: { "book.a": "book.c" }, drop }, /both "rename" and "drop"/],
    [{ drop, fill: { "book.b": "x" } }, /"fill" has "book.b"/],
    [{ drop, fill: { "book.c": "x" } }, /"book.c" is not a value/],
    [{ drop, fill: { "book.c": { sql: "" } } }, /must be a string of SQL/],
    [{ drop, name: "1" }, /Two migrations are named "1"/],
    [{ drop, name: "0" }, /sorts after "1"/],
  ]) {
    await refused(() => draft(old, next, options), "INVALID_SCHEMA", message);
  }
  await refused(() => draft(old, next, { drops: drop }), "INVALID_QUERY", /Did you mean "drop"/);
  await refused(() => draftMigration(next, []), "INVALID_QUERY", /"name"/);
});

test("two branches merge, unless they change the same thing", async () => {
  const old = book({ a: "text", b: "text" });
  const branches = {
    widen: [book({ a: nullable("text"), b: "text" })],
    retype: [book({ a: "integer", b: "text" })],
    drop: [book({ b: "text" }), { drop: ["book.a"] }],
    rename: [book({ c: "text", b: "text" }), { rename: { "book.a": "book.c" } }],
    add: [book({ a: "text", b: "text", c: nullable("text") })],
    index: [book({ a: { type: "text", unique: true }, b: "text" })],
    gone: [schemaOf(), { drop: ["book"] }],
  };
  const merged = (schema, ...names) => {
    const drafts = names.map((name, i) =>
      draft(old, branches[name][0], { ...branches[name][1], name: `${i + 2}-${name}` }),
    );
    return draftMigration(schema, [start(old), ...drafts], { name: "9" });
  };
  assert.equal(merged(book({ a: nullable("text"), b: "text", c: nullable("text") }), "widen", "add"), null);
  for (const pair of [
    "widen retype",
    "widen drop",
    "drop widen",
    "rename add",
    "rename widen",
    "index drop",
    "add gone",
    "gone add",
  ]) {
    const [first, second] = pair.split(" ");
    await refused(
      () => merged(old, first, second),
      "INVALID_SCHEMA",
      new RegExp(`"3-${second}" conflicts with migration "2-${first}"`),
    );
  }
});

test("a damaged migration is refused with its place", async () => {
  const withStep = (step) => ({ name: "2", format: 1, steps: [step] });
  const cyclic = [];
  cyclic.push(cyclic);
  const add = { addColumn: "a", table: "book", column: { type: "json" } };
  for (const [migration, message, code = "INVALID_SCHEMA"] of [
    [null, /migration 2 in the list/],
    [{ name: "2", format: 2, steps: [] }, /upgrade plainmeta/],
    [{ name: "2", format: 1 }, /no "steps" in migration "2"/],
    [withStep({ adColumn: "a" }), /step 1 of migration "2". Did you mean "addColumn"/],
    [withStep({ ...add, sql: "SELECT 1" }), /Unknown option "sql"/],
    [withStep({ ...add, column: { type: "txt" } }), /Unknown type "txt"/],
    [withStep({ ...add, column: { type: "text", unique: true } }), /Unknown option "unique"/],
    [withStep({ ...add, fill: new Date() }), /only JSON/],
    [withStep({ ...add, fill: cyclic }), /100 levels/, "LIMIT_EXCEEDED"],
    [withStep({ sql: { pg: "SELECT 1" } }), /sqlite, postgres, mysql/],
    [withStep({ sql: "/* x */ PRAGMA foreign_keys = OFF" }), /no effect inside a transaction/],
  ]) {
    await refused(() => draftMigration(book({}), [start(book({})), migration], { name: "3" }), code, message);
  }
});
