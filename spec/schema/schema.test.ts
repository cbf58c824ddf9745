import assert from "node:assert/strict";
import { test } from "node:test";
import { createBuilder, defineSchema, defineTable, pluralize, sqlite } from "../../lib/index.ts";
import { id, refused } from "../support/fixture.ts";
import { library } from "../support/library.ts";

const schema = defineSchema(library.map(defineTable));

test("every problem between tables is listed at once", async () => {
  const relations = {
    author: { kind: "belongsTo", table: "autor" },
    pairs: { kind: "hasMany", table: "pair" },
    pair: { kind: "belongsTo", table: "pair", foreignKey: "id" },
    tags: { kind: "belongsToMany", table: "book", through: "bookTag" },
    similar: { kind: "belongsToMany", table: "book", through: { sqlName: "similar" } },
  };
  const author = defineTable({ name: "author", columns: { id } });
  const tables = [
    defineTable({ name: "book", columns: { id }, relations }),
    defineTable({ name: "pair", columns: { a: id, b: id } }),
    author,
    author,
  ];
  const { message } = await refused(() => defineSchema(tables), "INVALID_SCHEMA");
  for (const pattern of [
    /Two tables are named "author"/,
    /table "autor".*"author"/,
    /key "authorId" on table "book"/,
    /key "bookId" on table "pair"/,
    /"pair" has a key of 2/,
    /table "bookTag"/,
    /"similar".*differ/,
  ]) {
    assert.match(message, pattern);
  }
  await refused(() => defineSchema(library), "INVALID_SCHEMA", /defineTable/);
  await refused(() => schema.table("bok"), "INVALID_QUERY", /"book"/);
});

test("renameTables returns a new schema, and also renames link tables that have no descriptor", () => {
  const renamed = schema.renameTables(pluralize).renameTables((name) => `app_${name}`);
  assert.deepEqual(
    renamed.tables.map((table) => table.sqlName),
    ["app_authors", "app_profiles", "app_books", "app_categories", "app_book_categories"],
  );
  assert.match(
    createBuilder(renamed, sqlite).selectRelation("category", { id: 1 }, "books").sql,
    /"app_book_categories"/,
  );
  assert.equal(schema.table("book").sqlName, "book");
  assert.throws(() => schema.renameTables(() => undefined), { code: "INVALID_SCHEMA" });
});

test("with adds a table or replaces one by name, and relations follow", () => {
  const changed = schema.with(
    defineTable({ name: "category", sqlName: "genre", columns: { id } }),
    defineTable({ name: "shelf", columns: { id } }),
  );
  assert.deepEqual([schema.tables.length, changed.tables.length], [5, 6]);
  assert.match(createBuilder(changed, sqlite).selectRelation("book", { id: 1 }, "categories").sql, /FROM "genre"/);
  assert.throws(() => schema.with(defineTable({ name: "profile", columns: { id } })), { code: "INVALID_SCHEMA" });
});

test("a capitalized key of a link table with no descriptor is its SQL name", () => {
  const tracks = {
    kind: "belongsToManyIds",
    table: "track",
    through: { sqlName: "PlaylistTrack" },
    foreignKey: "PlaylistId",
  };
  const tables = [
    { name: "playlist", columns: { id }, relations: { tracks } },
    { name: "track", columns: { id } },
  ];
  const { sql } = createBuilder(defineSchema(tables.map(defineTable)), sqlite).insertRelationIgnore(
    "playlist",
    1,
    "tracks",
    [2],
  );
  assert.match(sql, /"PlaylistTrack" \("PlaylistId", "track_id"\)/);
});

test("pluralize changes the last word, and keeps its case", () => {
  const pairs =
    "book books,category categories,day days,box boxes,status statuses,address addresses,batch batches,analysis analyses,person people,sales_person sales_people,child children,human humans,woman women,shelf shelves,roof roofs,hero heroes,photo photos,news news,InvoiceLine InvoiceLines,mediaType mediaTypes,CITY CITIES,log2 log2s";
  for (const pair of pairs.split(",")) assert.equal(pluralize(pair.split(" ")[0]), pair.split(" ")[1]);
});
