import assert from "node:assert/strict";
import { test } from "node:test";
import { defineTable } from "../../lib/index.ts";
import { id, refused } from "../support/fixture.ts";

const descriptor = {
  name: "bookCopy",
  columns: {
    bookId: { type: "text", primaryKey: true },
    copyNo: { ...id, sqlName: "No" },
    HTMLTitle: "text",
    version: { type: "integer", version: true },
  },
  relations: { book: { kind: "belongsTo", table: "book" } },
};

test("a table exposes its names and keys", () => {
  const table = defineTable(descriptor);
  const { name, sqlName, primaryKey, versionColumn, autoIncrement } = table;
  assert.deepEqual(
    [name, sqlName, primaryKey, versionColumn, autoIncrement],
    ["bookCopy", "book_copy", ["bookId", "copyNo"], "version", false],
  );
  assert.deepEqual(table.sqlColumns(), ["book_id", "No", "html_title", "version"]);
  assert.deepEqual(table.sqlColumns({ primaryKey: false, except: ["version"] }), ["html_title"]);
  assert.deepEqual(table.sqlPrimaryKey(), ["book_id", "No"]);
  assert.deepEqual([table.columns.HTMLTitle.sqlName, table.relations.book.kind], ["html_title", "belongsTo"]);
  assert.equal(defineTable({ name: "t", columns: { id: { ...id, autoIncrement: true } } }).autoIncrement, true);
});

test("keyOf returns an id that find accepts, and sqlValues returns the values by SQL name", async () => {
  const codec = { encode: (list) => list.join(), decode: (text) => text.split(",") };
  const single = defineTable({ name: "t", columns: { id, someTags: { type: "text", codec }, toString: "text" } });
  assert.equal(single.keyOf({ id: 0 }), 0);
  assert.deepEqual(single.sqlValues({ id: 1, someTags: ["a", "b"] }), { id: 1, some_tags: "a,b" });
  assert.deepEqual(defineTable(descriptor).keyOf({ bookId: "a", copyNo: 1, version: 3 }), { bookId: "a", copyNo: 1 });
  await refused(() => single.keyOf({}), "INVALID_VALUE", /"id"/);
  await refused(() => defineTable({ name: "t", columns: { a: "text" } }).keyOf({}), "INVALID_QUERY", /no primary key/);
});

test("checkRelations and sqlColumns refuse unknown names", async () => {
  const table = defineTable(descriptor);
  table.checkRelations(["book"]);
  await refused(() => table.checkRelations(["bok", "constructor"]), "INVALID_QUERY", /"bok".*"book".*"constructor"/);
  await refused(() => table.sqlColumns({ except: ["versoin"] }), "INVALID_QUERY", /"version"/);
});

test("a descriptor is left as it was, and survives JSON", () => {
  const before = JSON.stringify(descriptor);
  const table = defineTable(descriptor);
  assert.equal(JSON.stringify(table.descriptor), before);
  assert.deepEqual(defineTable(JSON.parse(before)).columns, table.columns);
});

test("every problem of a descriptor is listed at once", async () => {
  const bad = {
    name: "bad",
    sqlname: "x",
    columns: {
      a: "txt",
      b: { type: "text", nulable: true },
      bookId: "text",
      book_id: "text",
      v1: { type: "integer", version: true },
      v2: { type: "text", version: true },
      c: { ...id, nullable: true },
      d: { type: "decimal", scale: -1 },
      e: { type: "integer", generate: "uuid" },
    },
    relations: {
      a: { kind: "hasOne", table: "x" },
      r: { kind: "hasmany", table: "x" },
      s: { kind: "belongsToMany", table: "x" },
      t: null,
    },
  };
  const expected = [
    /"sqlname".*"sqlName"/,
    /type "txt".*"text"/,
    /"nulable".*"nullable"/,
    /"bookId" and column "book_id".*share/,
    /"version" of column "v2".*integer/,
    /primaryKey and nullable/,
    /"scale"/,
    /"generate".*text or uuid/,
    /Only one column.*"v1" and "v2"/,
    /"a".*both a column and a relation/,
    /"hasmany".*"hasMany"/,
    /"through" of relation "s"/,
    /relation "t"/,
  ];
  const { problems, message } = await refused(() => defineTable(bad), "INVALID_SCHEMA");
  assert.equal(problems.length, expected.length, message);
  for (const [i, pattern] of expected.entries()) assert.match(problems[i], pattern);
  for (const problem of problems) assert.ok(message.includes(problem));
});

test("a value that is not a descriptor throws a PlainmetaError", async () => {
  const proto = JSON.parse('{ "name": "t", "columns": { "__proto__": "text" } }');
  for (const given of [
    null,
    [],
    {},
    { name: "t" },
    { name: "", columns: { id } },
    { name: "t", columns: [] },
    { name: "t", columns: { a: null } },
    { name: "t", columns: { a: {} } },
    { name: "a\0", columns: { id } },
    proto,
  ]) {
    await refused(() => defineTable(given), "INVALID_SCHEMA");
  }
});
