import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { nextName, writeMigration } from "../../lib/cli/migration-files.ts";
import { installedProject } from "../support/package.ts";
import { folderIn, id } from "./migration-project.ts";

const project = installedProject();
const table = (name, columns, more = {}) => ({ name, columns: { id, ...columns }, ...more });
const stepsIn = (file) => JSON.parse(readFileSync(file, "utf8")).steps;
const MIGRATION = ["migration", "schema.json"];

function started(...tables) {
  const folder = folderIn(project);
  folder.describe(...tables);
  return { ...folder, first: folder.draft("start") };
}

test("the first migration creates the directory, is named after the UTC time, and has a line for each column", () => {
  const { describe, succeeds, at, files } = folderIn(project);
  describe(table("book", { title: { type: "text", unique: true } }));
  const stamp = () => new Date().toISOString().replace(/\D/g, "").slice(0, 14);
  const before = stamp();
  const { stdout } = succeeds([...MIGRATION, "first tables", "--dir", "db/changes"], { TZ: "Asia/Tokyo" });
  const [, time] = /^Wrote db\/changes\/(\d{14})-first-tables\.json\n/.exec(stdout);
  assert.ok(before <= time && time <= stamp(), time);
  assert.equal(
    readFileSync(at(`db/changes/${time}-first-tables.json`), "utf8"),
    `{
  "name": "${time}-first-tables",
  "format": 1,
  "steps": [
    {
      "createTable": "book",
      "columns": {
        "id": { "type": "integer" },
        "title": { "type": "text" }
      },
      "primaryKey": ["id"]
    },
    { "addIndex": ["title"], "table": "book", "unique": true }
  ]
}
`,
  );
  const written = files();
  const again = succeeds([...MIGRATION, "again", "--dir", "db/changes"]);
  assert.deepEqual([again.stdout, files()], ["The migrations already match the schema.\n", written]);
});

test("each step is described in one line, and the loss of data stands out", () => {
  const writer = { kind: "belongsTo", table: "writer", foreignKey: "writerId" };
  const columns = {
    writerId: "integer",
    name: "text",
    isbn: "text",
    year: "text",
    note: { type: "text", nullable: true },
  };
  const { describe, draft } = started(
    table("writer", {}),
    table("old", {}),
    table("tag", { word: "text" }),
    table("book", columns, { relations: { writer }, indexes: [{ columns: ["isbn"] }], checks: { sane: "id > 0" } }),
  );
  describe(
    table("author", {}),
    table("shelf", { "a\nb": "text" }),
    table("tag", { word: { type: "text", primaryKey: true, maxLength: 20 } }),
    table(
      "book",
      { writerId: "integer", title: "text", year: "integer", note: "text", slug: { type: "text", maxLength: 9 } },
      {
        relations: { writer: { ...writer, table: "author", onDelete: "cascade" } },
        indexes: [{ columns: ["slug", "year"], desc: ["year"], unique: true, where: { note: "x" } }],
        checks: { recent: "year > 1900" },
      },
    ),
  );
  const { lines, stderr } = draft(
    "all",
    ...["--rename", "book.name=book.title", "--rename", "writer=author", "--drop", "book.isbn", "--drop", "old"],
    ...["--fill", "book.slug=untitled", "--fill", "book.note=", "--fill-sql", "book.year=length(name)"],
  );
  assert.deepEqual(lines, [
    "Drop foreign key from book (writer_id) to writer (id), on delete restrict",
    "Drop index on book (isbn)",
    "Drop check sane on book",
    "Rename table writer to author",
    "Rename column book.name to title",
    "Create table shelf (id, a\\u000ab)",
    "Change column tag.word: maxLength from none to 20",
    "Change the primary key of tag from (id) to (id, word)",
    "Change column book.year: type from text to integer. REPLACES EVERY VALUE with the result of SQL length(name)",
    'Change column book.note: becomes required. Each NULL becomes ""',
    'Add column book.slug: text, required, maxLength 9. Stored rows get "untitled"',
    'Add unique index on book (slug, year descending) where note is "x"',
    "Add check recent on book: year > 1900",
    "Add foreign key from book (writer_id) to author (id), on delete cascade",
    "Drop table old. DELETES ALL ITS ROWS",
    "Drop column book.isbn. DELETES ALL ITS VALUES",
  ]);
  assert.equal(stderr, "");
});

test("it warns of each column that stored rows may have no value for", () => {
  const { describe, draft } = started(table("book", { a: { type: "text", nullable: true }, b: "text", c: "text" }));
  const harmless = { c: "integer", e: { type: "boolean", default: false }, f: { type: "text", nullable: true } };
  describe(table("book", { a: "text", b: "timestamp", d: "text", ...harmless }));
  assert.deepEqual(
    draft("next")
      .stderr.replace(/, so .* --fill\./g, "")
      .trimEnd()
      .split("\n"),
    [
      "Warning: book.a becomes required and has no fill",
      "Warning: book.b does not convert from text to timestamp and has no fill",
      "Warning: book.d is required and has no fill",
    ],
  );
});

test("--check lists what is lacking, exits with 1, and writes nothing", () => {
  const { describe, draft, succeeds, refuses, files } = folderIn(project);
  describe(table("book", { title: "text" }));
  const { stdout } = refuses([...MIGRATION, "--check"], /1 step ahead of the migrations/);
  assert.equal(stdout, "No migration has these steps:\n  Create table book (id, title)\n");
  assert.deepEqual(files(), ["schema.json"]);
  draft("start");
  succeeds([...MIGRATION, "--check"]);
  describe(table("book", {}));
  refuses([...MIGRATION, "--check"], /"book.title" is no longer in the schema.*--rename.*--drop/);
});

test("a --fill value is read by its column's type", () => {
  const cases = [
    ["text", "007", "007"],
    [{ type: "text", nullable: true }, "null", "null"],
    ["text", '{"sql":"1"}', '{"sql":"1"}'],
    ["integer", "-7", -7],
    [{ type: "integer", nullable: true, default: 1 }, "null", null],
    ["bigint", "9007199254740993", "9007199254740993"],
    ["real", "1.5", 1.5],
    [{ type: "decimal", scale: 2 }, "1.50", "1.50"],
    ["boolean", "false", false],
    ["boolean", "1", true],
    ["timestamp", "now", "now"],
    ["timestamp", "2024-01-31T12:00:00+01:00", "2024-01-31T11:00:00.000Z"],
    ["date", "2024-02-29", "2024-02-29"],
    ["json", '{"a":[1,"\\u2028"],"b":{}}', { a: [1, "\u2028"], b: {} }],
    ["blob", "00ff", "00ff"],
    [{ type: "integer", array: true }, "[1, 2]", [1, 2]],
  ];
  const { describe, draft } = started(table("t", {}));
  describe(table("t", Object.fromEntries(cases.map(([column], i) => [`c${i}`, column]))));
  const { file } = draft("fill", ...cases.flatMap(([, text], i) => ["--fill", `t.c${i}=${text}`]));
  assert.deepEqual(
    stepsIn(file).map(({ fill }) => fill),
    cases.map(([, , value]) => value),
  );
});

test('names may hold "=" and dots', () => {
  const named = (sqlName) => ({ type: "text", sqlName });
  const { describe, draft } = started(table("t", { a: named("x=1.y"), b: named("p.q=") }, { sqlName: "a.b=c" }));
  describe(table("t", { a: named("x=2.y"), c: named("n=.m") }, { sqlName: "d=e.f" }));
  const renames = ["--rename", "a.b=c=d=e.f", "--rename", "a.b=c.x=1.y=d=e.f.x=2.y"];
  assert.deepEqual(draft("odd", ...renames, "--drop", "a.b=c.p.q=", "--fill", "d=e.f.n=.m=k=v").lines, [
    "Rename table a.b=c to d=e.f",
    "Rename column d=e.f.x=1.y to x=2.y",
    'Add column d=e.f.n=.m: text, required. Stored rows get "k=v"',
    "Drop column d=e.f.p.q=. DELETES ALL ITS VALUES",
  ]);
});

test("wrong arguments are refused with their cause, and nothing is written", () => {
  const { describe, refuses, files } = started(table("t", { a: "text" }));
  describe(table("t", { a: "text", n: "integer", j: "json", s: { type: "text", maxLength: 2 }, "s=x": "text" }));
  const before = files();
  const url = "postgres://me:s3cret@localhost/db";
  const cases = [
    [[], /Name a schema, then the new migration/],
    ...["../up", "a/b", "a\\b", "..", "", "x".repeat(201), url].map((name) => [[name], /part of a file's name/]),
    [["x", "--dir", url], /no directory of that name/],
    [["x", "--dir", "schema.json"], /Cannot read the migrations/],
    [["x", "--rename", "t.a"], /takes OLD=NEW/],
    [["x", "--rename", "t.a=t.n", "--rename", "t.a=t.j"], /"t.a" is given twice/],
    [["x", "--fill", "t.n=1", "--fill-sql", "t.n=2"], /"t.n" is given twice/],
    [["x", "--fill", "t.nn=1"], /Unknown column "t.nn" in --fill/],
    ...["", "1.5", "1 + 1", "null"].map((text) => [["x", "--fill", `t.n=${text}`], /takes a safe integer/]),
    [["x", "--fill", "t.s=abc"], /maxLength 2/],
    [["x", "--fill", "t.s=x=y"], /could mean "t.s" or "t.s=x"/],
    [["x", "--fill", "t.j={"], /takes JSON/],
    [["x", "--fill", 't.j={"sql":"1"}'], /only key is "sql"/],
  ];
  for (const [args, message] of cases) assert.equal(refuses([...MIGRATION, ...args], message).stdout, "");
  assert.deepEqual(files(), before);
});

test("a new name sorts after every other, within one second and when one is in the future", (t) => {
  t.mock.method(Date, "now", () => Date.UTC(2030, 0, 31, 23, 59, 59, 500));
  const after = (name) => nextName("a", [{ name }]);
  assert.equal(after("0001-start"), "20300131235959-a");
  assert.equal(after("20300131235959-z"), "20300201000000-a");
  assert.equal(after("20991231235959-z"), "21000101000000-a");
  assert.equal(after("2031-05-05_z"), "20310101000000-a");
  assert.throws(() => after("initial"), /no name that starts with a time sorts after "initial"/);
});

test("a file is never overwritten", () => {
  const { at, first } = started(table("t", {}));
  const before = readFileSync(first.file);
  assert.throws(() => writeMigration(at("migrations"), { name: first.name, format: 1, steps: [] }), /EEXIST/);
  assert.deepEqual(readFileSync(first.file), before);
});

test("a damaged file is named, with the place of the damage", () => {
  const { refuses, first } = started(table("t", {}));
  writeFileSync(first.file, readFileSync(first.file, "utf8").replace('"format": 1,', "<<<<<<< HEAD"));
  refuses([...MIGRATION, "next"], /-start\.json": The JSON has a syntax error at line 3/);
});
