import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { sqliteFile } from "../catalog/sqlite-file.ts";
import { chinooks } from "../support/chinook.ts";
import { pick } from "../support/fixture.ts";
import { installedProject, lend, output, run, scratch, typeCheck } from "../support/package.ts";
import { binary, noRuntimes } from "../support/runtimes.ts";
import { servers } from "../support/servers.ts";

const project = installedProject(["sql.js", "pg", "mysql2", "@types/node"]);
const bin = join(project, "node_modules/plainmeta/dist/cli/main.js");
const at = (name) => join(project, name);
const plainmeta = (args, env) =>
  run(process.execPath, [bin, ...args], { cwd: project, env: { DATABASE_URL: undefined, ...env } });

function succeeds(args, env) {
  const { status, stdout, stderr } = plainmeta(args, env);
  assert.equal(status, 0, stdout + stderr);
  return stdout;
}

function refusal(args, env) {
  const { status, stdout, stderr } = plainmeta(args, env);
  assert.deepEqual([status, stdout], [1, ""], stderr);
  assert.doesNotMatch(stderr, /^\s+at /m);
  return stderr;
}

const shop = sqliteFile(
  at("shop #1 100%.db"),
  `CREATE TABLE class (id INTEGER PRIMARY KEY, name TEXT NOT NULL, starts TIME);
  CREATE TABLE "Pupil List" (pk INTEGER PRIMARY KEY, class_id INT NOT NULL REFERENCES class)`,
);
const AGREE = "2 tables agree with the database.\n";

const NESTED_QUERY = `import { createMapper } from "plainmeta";
import { connect } from "plainmeta/connect";
import { schema } from "./chinook.js";

const db = createMapper(schema, await connect(process.argv[2] as string));
const invoice = await db.find("invoice", 1, {
  include: {
    customer: { include: { supportRep: { include: { reportsToEmployee: true } } } },
    invoiceLines: { orderBy: "invoiceLineId", include: { track: { include: { album: { include: { artist: true } }, playlists: true } } } },
  },
});
if (!invoice) throw new Error("no invoice");
const track = invoice.invoiceLines[0]?.track;
const facts: [Date, string, string | null | undefined, string | undefined, number | undefined] = [
  invoice.invoiceDate,
  invoice.total,
  track?.album?.artist?.name,
  invoice.customer?.supportRep?.reportsToEmployee?.lastName,
  track?.playlists.length,
];
// @ts-expect-error
invoice.customer?.nope;
const counts = [];
for (const { name } of schema.tables) counts.push((await db.all(name as "track")).length);
console.log(JSON.stringify([...facts, counts]));
await db.close();
`;

async function alterChinook(chinook, { url, path }) {
  const server = servers.find(({ engine }) => engine === chinook.engine);
  const statements = pick(chinook, [
    `ALTER TABLE Track DROP Composer; ALTER TABLE Track DROP Bytes; ALTER TABLE Track ADD Bytes TEXT;
      ALTER TABLE Album DROP Title; ALTER TABLE Album ADD Title NVARCHAR(160)`,
    "ALTER TABLE track DROP composer, ALTER bytes TYPE text; ALTER TABLE album ALTER title DROP NOT NULL",
    "ALTER TABLE Track DROP Composer, MODIFY Bytes TEXT; ALTER TABLE Album MODIFY Title NVARCHAR(160)",
  ]);
  return server ? server.admin(statements, url) : sqliteFile(path, statements, readFileSync(path));
}

for (const chinook of chinooks) {
  test(`Chinook on ${chinook.name} goes from introspect to a typed nested query, and check names what changes`, {
    skip: chinook.skip,
  }, async (t) => {
    const database = await chinook.load();
    t.after(() => database.drop());
    const env = { DATABASE_URL: database.url };
    const { stdout, stderr } = plainmeta(["introspect", "-o", "chinook.ts"], env);
    assert.deepEqual([stdout, stderr], ["Wrote 11 tables to chinook.ts\n", ""]);
    assert.equal(succeeds(["check", "chinook.ts"], env), "11 tables agree with the database.\n");

    writeFileSync(at("query.ts"), NESTED_QUERY);
    const compiled = typeCheck(project, ["query.ts"], {
      noEmit: false,
      outDir: "out",
      rootDir: ".",
      types: ["node"],
      skipLibCheck: true,
    });
    assert.deepEqual([compiled.stdout, compiled.status], ["", 0]);
    assert.deepEqual(JSON.parse(output(process.execPath, [at("out/query.js"), database.url])), [
      ...["2021-01-01T00:00:00.000Z", "1.98", "Accept", "Edwards", 3],
      [347, 275, 59, 8, 25, 412, 2240, 5, 18, 8715, 3503],
    ]);

    await alterChinook(chinook, database);
    const changed = plainmeta(["check", "chinook.ts", database.url]);
    assert.deepEqual(
      [changed.status, changed.stderr.replace(/^Note.*\n/gm, "")],
      [1, "plainmeta: Found 3 mismatches.\n"],
    );
    assert.match(
      changed.stdout,
      /^album.title: .* nullable .*\ntrack.composer: .* missing .*\ntrack.bytes: .* is text .* integer .*\n$/i,
    );
  });
}

test("the module is formatted, and a type with no mapping is reported in it and on standard error", () => {
  const { stdout, stderr } = plainmeta(["introspect", shop]);
  const note = 'Column "starts" has the type TIME, which has no mapping. It is read as text.';
  assert.equal(stderr, `Warning: class.starts: ${note}\n`);
  assert.equal(
    stdout.slice(stdout.indexOf("\n") + 1),
    `import { defineSchema, defineTable } from "plainmeta";

export const classTable = defineTable({
  name: "class",
  columns: {
    id: { type: "integer", primaryKey: true, autoIncrement: true },
    name: "text",
    // ${note}
    starts: { type: "text", sqlType: "TIME", nullable: true },
  },
  relations: {
    pupilLists: { kind: "hasMany", table: "pupilList" },
  },
});

export const pupilList = defineTable({
  name: "pupilList",
  sqlName: "Pupil List",
  columns: {
    pk: { type: "integer", primaryKey: true, autoIncrement: true },
    classId: "integer",
  },
  relations: {
    class: { kind: "belongsTo", table: "class" },
  },
});

export const schema = defineSchema([classTable, pupilList]);
`,
  );
});

test("the diagram has a line for each foreign key, and avoids Mermaid's keywords", () => {
  succeeds(["introspect", shop, "-o", "shop.mmd"]);
  const text = succeeds(["introspect", shop, "--mermaid"]);
  assert.equal(readFileSync(at("shop.mmd"), "utf8"), text);
  assert.match(text, /^erDiagram\n {2}"class" \{\n {4}integer id PK\n/);
  assert.match(text, /integer pk_ PK\n {4}integer classId FK\n {2}\}\n {2}"class" \|\|--o\{ pupilList : "class"\n$/);
});

test("names, types and enum values stay text in the module, which has the same descriptors as the JSON", async () => {
  const odd = "*/ \"'`\\\n\u2028throw 1;//";
  const name = `"${odd.replaceAll('"', '""')}"`;
  const labels = [odd, "x".repeat(130)].map((label) => `'${label.replaceAll("'", "''")}'`);
  const tables = ["schema", "schema_table", "define_table", "then", "1", "ünï"].map(
    (table) => `CREATE TABLE "${table}" (a INT)`,
  );
  const path = sqliteFile(
    at("odd.db"),
    `CREATE TABLE ${name} (${name} ${name}, e TEXT CHECK (e IN (${labels}))); ${tables.join(";")}`,
  );
  assert.equal(plainmeta(["introspect", path, "-o", "odd.mjs"]).stderr.split(/[\n\u2028]/).length, 2);
  const { schema } = await import(pathToFileURL(at("odd.mjs")).href);
  const descriptors = schema.tables.map(({ descriptor }) => descriptor);
  assert.deepEqual(descriptors, JSON.parse(succeeds(["introspect", path, "--json"])));
  assert.equal(schema.table("throw1").sqlName, odd);
});

test("--full and --bigint reach the module, where the keys of a JSON default stay data", async () => {
  const doc = '{"a b":{},"__proto__":{"x":1},"}; throw 1; ({":[]}';
  const path = sqliteFile(
    at("full.db"),
    `CREATE TABLE t (n BIGINT NOT NULL DEFAULT 0, doc JSON NOT NULL DEFAULT '${doc}',
      CONSTRAINT "a"" b" CHECK (n >
-9)); CREATE INDEX t_n ON t (n) WHERE n = 1`,
  );
  succeeds(["introspect", path, "--full", "--bigint", "number", "-o", "full.mjs"]);
  const { t } = await import(pathToFileURL(at("full.mjs")).href);
  assert.deepEqual(t.descriptor, {
    name: "t",
    columns: { n: { type: "integer", default: 0 }, doc: { type: "json", default: JSON.parse(doc) } },
    indexes: [{ columns: ["n"], where: { n: 1 }, sqlName: "t_n" }],
    checks: { 'a" b': { sqlite: "n >\n-9" } },
  });
  assert.equal(succeeds(["check", "full.mjs", path]), "1 table agrees with the database.\n");
});

test("check loads JSON and modules as editors and shells save them, in any kind of project", () => {
  const [module, json] = [succeeds(["introspect", shop]), succeeds(["introspect", shop, "--json"])];
  const elsewhere = scratch();
  writeFileSync(join(elsewhere, "package.json"), '{ "type": "commonjs" }');
  const files = {
    [at("s.json")]: `\ufeff${json}`,
    [at("wide.json")]: Buffer.from(`\ufeff${json}`, "utf16le"),
    [at("wide.ts")]: Buffer.from(`\ufeff${module}`, "utf16le"),
    [at("tables.js")]: module.replace(/^export const schema.*/m, ""),
    [at("list.cjs")]: `module.exports = ${json}`,
    [join(elsewhere, "s.ts")]: module,
    [join(elsewhere, "s.js")]: module,
  };
  for (const [path, contents] of Object.entries(files)) {
    writeFileSync(path, contents);
    assert.equal(succeeds(["check", path, shop]), AGREE, path);
  }
});

test("a module with TypeScript that the runtime cannot strip loads through the project's tsx", () => {
  const own = installedProject();
  const path = join(own, "typed.ts");
  writeFileSync(path, `${succeeds(["introspect", shop])}\nexport enum Kind { A }\n`);
  assert.match(refusal(["check", path, shop]), /install --save-dev tsx/);
  lend(own, ["tsx"]);
  assert.equal(succeeds(["check", path, shop]), AGREE);
  writeFileSync(join(own, "package.json"), '{ "type": "commonjs" }');
  writeFileSync(join(own, "index.ts"), 'export * from "./typed";');
  assert.equal(succeeds(["check", join(own, "index.ts"), shop]), AGREE);
});

test("a current Node, Bun and Deno check a module with types", { skip: noRuntimes }, () => {
  writeFileSync(at("typed.ts"), `${succeeds(["introspect", shop])}\nexport type Schema = typeof schema;\n`);
  for (const [runtime, ...flags] of [["node"], ["bun", "--no-install"], ["deno", "run", "-A"]]) {
    assert.equal(output(binary(runtime), [...flags, bin, "check", "typed.ts", shop], { cwd: project }), AGREE);
  }
});

test("a file may be named by an sqlite: or file: URL, and is never changed", () => {
  const before = readFileSync(shop);
  succeeds(["introspect", shop, "-o", "shop.json"]);
  for (const url of [pathToFileURL(shop).href, "sqlite:shop %231 100%25.db", "file:./shop %231 100%25.db?mode=rwc"]) {
    assert.equal(succeeds(["check", "shop.json"], { DATABASE_URL: url }), AGREE);
  }
  assert.match(refusal(["introspect", shop, "--json", "-o", shop]), /names the database itself/);
  assert.deepEqual(readFileSync(shop), before);
});

test("bad input gets a clear error, creates nothing and shows no password", () => {
  succeeds(["introspect", shop, "-o", "kept.ts"]);
  const files = {
    "dump.sql": "CREATE TABLE t (a);",
    "empty.db": "",
    "none.js": "export const a = 1;",
    "bad.json": '[{"name":"t"}]',
    "slip.json": '[\n  { "name": t }\n]',
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(at(name), text);
  writeFileSync(at("cut.db"), readFileSync(shop).subarray(0, 5000));
  const before = [readdirSync(project), readFileSync(at("kept.ts"))];
  const cases = [
    [["introspect"], /set DATABASE_URL/],
    [["introspect", "nope.db", "-o", "new.ts"], /There is no file "nope.db"/],
    [["introspect", "sqlite:nope.db"], /There is no file "nope.db"/],
    [["introspect", "libsql:nope.db"], /There is no file "nope.db"/],
    [["check", "kept.ts", "nope.db"], /There is no file "nope.db"/],
    [["introspect", "dump.sql"], /"dump.sql" is not an SQLite database/],
    [["introspect", "cut.db"], /malformed/],
    [["introspect", "."], /is not a file/],
    [["introspect", "empty.db", "-o", "kept.ts"], /no tables, so "kept.ts" is left/],
    [["introspect", shop, "--json", "--mermaid"], /Choose one/],
    [["introspect", shop, "--json", "-o", "new.ts"], /does not fit/],
    [["introspect", shop, "-o", "empty.db"], /--out must name/],
    [["introspect", "oracle://me:hunter2@localhost/db"], /must start with postgres:/],
    [["introspect", "dbname=db password=hunter2"], /no file of that name/],
    [["check", "postgres://me:hunter2@localhost/db", "kept.ts"], /no file of that name/],
    [["check", shop, "kept.ts"], /The schema comes first/],
    [["check", "none.js", shop], /exports no schema/],
    [["check", "bad.json", shop], /"bad.json": There are no columns/],
    [["check", "slip.json", shop], /"slip.json": The JSON has a syntax error at line 2, column 13/],
    [["introspect", shop, "--bigint", "string"], /--bigint takes "number"/],
    [["check"], /Name a schema/],
  ];
  for (const [args, message] of cases) {
    const stderr = refusal(args);
    assert.match(stderr, message);
    assert.doesNotMatch(stderr, /hunter2/);
  }
  assert.deepEqual([readdirSync(project), readFileSync(at("kept.ts"))], before);
});
