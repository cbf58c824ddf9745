import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { sqliteFile } from "../catalog/sqlite-file.ts";
import { installedProject, lend } from "../support/package.ts";
import { noRuntimes, requireRuntime, runtimes } from "../support/runtimes.ts";
import { servers } from "../support/servers.ts";
import { folderIn, id } from "./migration-project.ts";

const project = installedProject(["pg", "mysql2"]);
if (!noRuntimes) lend(project, ["better-sqlite3", "@libsql/client"], runtimes);

const book = (columns) => ({ name: "book", columns: { id, ...columns } });
const timeless = ({ stdout }) => stdout.replace(/done in [\d.]+ m?s$/gm, "done");
const NOTHING = "There is no migration to run.\n";
const QUOTES = 'it\'s \\ "x"); DROP TABLE book; -- $1 ?';

function started(from = project) {
  const folder = folderIn(from);
  folder.describe(book({ name: "text" }));
  return { ...folder, first: folder.draft("start") };
}

function onFile(path, sql) {
  const database = new (requireRuntime("better-sqlite3"))(path);
  const statement = database.prepare(sql);
  const result = statement.reader ? statement.all() : statement.run();
  database.close();
  return result;
}

const fileTarget = (name, url) => ({
  name,
  skip: noRuntimes,
  open: (_, { at }) => ({ url, query: (sql) => onFile(at("app.db"), sql) }),
});
const targets = [
  fileTarget("an SQLite file", "app.db"),
  fileTarget("a libSQL file", "libsql:app.db"),
  ...servers.map((server) => ({
    name: server.name,
    skip: server.skip,
    async open(t) {
      const { url, drop } = await server.newDatabase();
      t.after(drop);
      return { url, query: (sql) => server.admin(sql, url) };
    },
  })),
];

for (const { name, skip, open } of targets) {
  test(`on ${name}, migrations are previewed, run once, and refused if a row would not survive`, {
    skip,
  }, async (t) => {
    const folder = started();
    const { first, succeeds, refuses, describe, draft, files } = folder;
    const { url, query } = await open(t, folder);
    const before = files();
    assert.match(
      succeeds(["migrate", url, "--dry-run"]).stdout,
      RegExp(`^-- ${first.name}\nCREATE TABLE .book.[^;]*;\n$`),
    );
    assert.deepEqual(files(), before);
    assert.equal(timeless(succeeds(["migrate", url])), `Running ${first.name}\n  done\nRan 1 migration.\n`);
    await query("INSERT INTO book VALUES (1, 'Emma')");

    describe(book({ title: "text", slug: "text", size: "text" }));
    const fills = ["--fill", `book.slug=${QUOTES}`, "--fill-sql", "book.size=length(name)"];
    const second = draft("titles", "--rename", "book.name=book.title", ...fills);
    describe(book({ title: { type: "text", maxLength: 3 }, slug: "text", size: "text" }));
    const third = draft("short");
    assert.match(succeeds(["migrate", url, "--dry-run"]).stdout, /RENAME COLUMN .name. TO .title.;/);
    assert.deepEqual(await query("SELECT name FROM book"), [{ name: "Emma" }]);

    const refused = refuses(["migrate", url], /-short" failed\. Column "title" of table "book" .* 1 row /);
    assert.equal(timeless(refused), `Running ${second.name}\n  done\nRunning ${third.name}\n`);
    assert.deepEqual(await query("SELECT title, slug, size FROM book"), [{ title: "Emma", slug: QUOTES, size: "4" }]);
    await query("UPDATE book SET title = 'Kim'");
    assert.match(succeeds(["migrate"], { DATABASE_URL: url }).stdout, /Ran 1 migration/);
    assert.equal(succeeds(["migrate", url]).stdout, NOTHING);
    const { stdout, stderr } = succeeds(["migrate", url, "--dry-run"]);
    assert.deepEqual([stdout, stderr], ["", NOTHING]);
    succeeds(["check", "schema.json", url]);
  });

  test(`on ${name}, --baseline adopts a database that matches`, { skip }, async (t) => {
    const folder = started();
    const { first, succeeds, refuses, describe, draft } = folder;
    const { url, query } = await open(t, folder);
    await query("CREATE TABLE book (id INTEGER PRIMARY KEY, name TEXT NOT NULL)");
    await query("INSERT INTO book VALUES (1, 'Emma')");
    describe(book({ title: "text" }));
    const second = draft("titles", "--rename", "book.name=book.title");
    refuses(["migrate", url, "--baseline", second.name], /does not match the migrations up to/);
    assert.doesNotMatch(succeeds(["migrate", url, "--baseline", first.name, "--dry-run"]).stdout, /CREATE/);
    assert.equal(
      timeless(succeeds(["migrate", url, "--baseline", first.name])),
      `Running ${second.name}\n  done\nThe migrations up to ${first.name} are recorded as run.\nRan 1 migration.\n`,
    );
    assert.deepEqual(await query("SELECT * FROM book"), [{ id: 1, title: "Emma" }]);
  });
}

for (const server of servers) {
  test(`a login that ${server.name} refuses shows no password`, { skip: server.skip }, () => {
    const url = Object.assign(new URL(server.url), { username: "plainmeta_nobody", password: "s3cret" });
    started().refuses(["migrate", url.href], /^plainmeta: ./);
  });
}

test("a migration that has run may be saved in another encoding, but not edited", { skip: noRuntimes }, () => {
  const { describe, draft, succeeds, refuses } = folderIn(project);
  describe(book({ name: { type: "text", default: "é😀" } }));
  const { file } = draft("start");
  succeeds(["migrate", "app.db"]);
  const text = `\ufeff${readFileSync(file, "utf8").replaceAll("\n", "\r\n")}`;
  for (const bytes of [Buffer.from(text), Buffer.from(text, "utf16le"), Buffer.from(text, "utf16le").swap16()]) {
    writeFileSync(file, bytes);
    assert.equal(succeeds(["migrate", "app.db"]).stdout, NOTHING);
  }
  writeFileSync(file, text.replace("é", "e"));
  refuses(["migrate", "app.db"], /has run, and was edited afterwards/);
});

test("the SQL of --dry-run runs as a script, even if a statement ends in a comment", { skip: noRuntimes }, () => {
  const { at, byHand, succeeds } = started();
  const inserts = ["INSERT INTO book VALUES (1, 'a') -- first", "INSERT INTO book VALUES (2, 'b');"];
  byHand(
    "30000101000000-rows",
    inserts.map((sql) => ({ sql })),
  );
  const path = sqliteFile(at("script.db"), succeeds(["migrate", "app.db", "--dry-run"]).stdout);
  assert.deepEqual(onFile(path, "SELECT id FROM book"), [{ id: 1 }, { id: 2 }]);
});

test("wrong arguments are refused with their cause, and create nothing", { skip: noRuntimes }, () => {
  const { first, refuses, succeeds, files } = started();
  const before = files();
  const url = "postgres://me:s3cret@localhost/db";
  const cases = [
    [[], /Name a database/],
    [["a.db", "b.db"], /Name one database/],
    [["app.db", "--dir", "nowhere"], /no directory "nowhere"/],
    [["app.db", "--dir", url], /no directory of that name/],
    [["app.db", "--baseline", url], /takes the name of a migration/],
    [["app.db", "--baseline", first.name], /no file "app.db"/],
    [["nowhere/app.db"], /no directory "nowhere"/],
    [["schema.json"], /not an SQLite database/],
    [["sqlite:app.db?mode=ro"], /writes to the database/],
    [["host=localhost password=s3cret"], /no file of that name/],
    [["u:s3cret@localhost"], /no file of that name/],
  ];
  for (const [args, message] of cases) assert.equal(refuses(["migrate", ...args], message).stdout, "");
  assert.match(succeeds(["migrate", "sqlite::memory:"]).stdout, /Ran 1 migration/);
  assert.deepEqual(files(), before);
});

const hasNodeSqlite = Number.parseInt(process.versions.node, 10) >= 22;

test("sql.js cannot write a file, so with it alone migrate says what to install", () => {
  const { at, succeeds, refuses } = started(installedProject(["sql.js"]));
  // Later versions of Node have a client of their own, which this hides.
  const env = hasNodeSqlite ? { NODE_OPTIONS: "--no-experimental-sqlite" } : {};
  refuses(["migrate", "new.db"], /install better-sqlite3/i, env);
  assert.equal(existsSync(at("new.db")), false);
  const path = sqliteFile(at("app.db"), "CREATE TABLE other (a)");
  refuses(["migrate", path], /install better-sqlite3/i, env);
  assert.match(succeeds(["migrate", path, "--dry-run"], env).stdout, /CREATE TABLE "book"/);
});
