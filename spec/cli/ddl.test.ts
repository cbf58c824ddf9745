import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { sqliteFile } from "../catalog/sqlite-file.ts";
import { nullable, serial } from "../support/fixture.ts";
import { installedProject, run } from "../support/package.ts";
import { servers } from "../support/servers.ts";

const project = installedProject(["sql.js", "pg", "mysql2"]);
const bin = join(project, "node_modules/plainmeta/dist/cli/main.js");
const ddl = (...args) =>
  run(process.execPath, [bin, "ddl", ...args], { cwd: project, env: { DATABASE_URL: undefined } });

function schemaFile(name, columns) {
  const note = {
    name: "note",
    columns: { id: serial, upId: nullable("integer"), body: { type: "text", default: "a;\n'b\\" }, ...columns },
    relations: { up: { kind: "belongsTo", table: "note" } },
  };
  writeFileSync(join(project, name), JSON.stringify([note]));
  return name;
}
const first = schemaFile("first.json", {});
const NOTHING = ["", "The database lacks nothing.\n", 0];
const outcome = ({ stdout, stderr, status }) => [stdout, stderr, status];

const file = sqliteFile(join(project, "notes.db"), ddl(first, "--dialect", "sqlite").stdout);

test("the script for SQLite makes a database that lacks nothing", () => {
  assert.deepEqual(outcome(ddl(first, file)), NOTHING);
});

for (const server of servers) {
  test(`the script for ${server.name} makes a database that lacks nothing`, { skip: server.skip }, async (t) => {
    const { url, drop } = await server.newDatabase();
    t.after(drop);
    const script = ddl(first, "--dialect", server.engine).stdout;
    assert.equal(ddl(first, url).stdout, script);
    await server.admin(script, url);
    assert.deepEqual(outcome(ddl(first, url)), NOTHING);
  });
}

test("given a database, it prints what is lacking, lists what cannot be added, and writes nothing", () => {
  const before = readFileSync(file);
  const added = 'ALTER TABLE "note" ADD COLUMN "title" TEXT;\n';
  assert.deepEqual(outcome(ddl(schemaFile("more.json", { title: nullable("text") }), file)), [added, "", 0]);

  const { stdout, stderr, status } = ddl(schemaFile("bad.json", { title: nullable("text"), n: "integer" }), file);
  assert.deepEqual([stdout, status], [added, 1]);
  assert.match(stderr, /^note\.n: Column "n" is missing, and stored rows.*\nplainmeta: Found 1 difference/);
  assert.deepEqual(readFileSync(file), before);
});

test("ddl and check print notes on stderr, and still succeed", () => {
  const wider = ddl(schemaFile("wider.json", { title: nullable("text") }), "--dialect", "sqlite").stdout;
  const path = sqliteFile(join(project, "wider.db"), wider);
  const note = 'Note: note.title: Column "title" is in no descriptor.\n';
  assert.deepEqual(outcome(ddl(first, path)), ["", note + NOTHING[1], 0]);
  const checked = run(process.execPath, [bin, "check", first, path], { cwd: project });
  assert.deepEqual([checked.stdout, checked.status], ["1 table agrees with the database.\n", 0]);
  assert.ok(checked.stderr.startsWith(`${note}Notes stop nothing.`), checked.stderr);
});

test("wrong arguments are refused with the way out", () => {
  const cases = [
    [[first], /either --dialect or a database/],
    [[first, file, "--dialect", "sqlite"], /either --dialect or a database/],
    [[first, "--dialect", "oracle"], /sqlite, postgres or mysql/],
  ];
  for (const [args, message] of cases) {
    const { stdout, stderr, status } = ddl(...args);
    assert.deepEqual([stdout, status], ["", 1]);
    assert.match(stderr, message);
  }
});
