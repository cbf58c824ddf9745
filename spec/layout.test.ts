// The direction of imports. The linter refuses cycles between files; this holds the order of the folders.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { root } from "./support/package.ts";

// Each part may import from itself and from those before it.
const STACK = [
  "errors.ts",
  "options.ts",
  "schema/",
  "sql/dialects/",
  "sql/writer.ts",
  "sql/model/",
  "sql/filter/",
  "sql/read/",
  "sql/write/",
  "sql/builder",
  "input/",
  "mapper/connection/",
  "mapper/",
  "drivers/",
  "catalog/",
  "ddl/",
  "migrate/",
  "web/",
  "sqlite-url.ts",
  "index.ts",
  "connect.ts",
  "cli/",
];
const partOf = (path) => STACK.findIndex((part) => path.startsWith(part));

const lib = join(root, "lib");
const files = readdirSync(lib, { recursive: true }).filter((name) => name.endsWith(".ts"));
const read = (file) => readFileSync(join(lib, file), "utf8");
const imports = files.flatMap((file) =>
  [...read(file).matchAll(/^(?:import|export|\}).* from "(.*)";$/gm)].map(([, path]) => ({
    file,
    path: path.startsWith(".") ? join(dirname(file), path) : path,
  })),
);
const offending = (wrong) => imports.filter(wrong).map(({ file, path }) => `${file} imports ${path}`);

test("every file has its place in the stack", () => {
  assert.ok(imports.length > files.length);
  assert.deepEqual(
    files.filter((file) => partOf(file) < 0),
    [],
  );
});

test("no import runs up the stack", () => {
  assert.deepEqual(
    offending(({ file, path }) => partOf(path) > partOf(file)),
    [],
  );
});

test("no files import each other in a circle, types included", () => {
  const left = new Set(files);
  const isFree = (file) => !imports.some((one) => one.file === file && left.has(one.path));
  for (let free = files.filter(isFree); free.length > 0; free = [...left].filter(isFree)) {
    for (const file of free) left.delete(file);
  }
  assert.deepEqual([...left], []);
});

test("the web half uses errors.ts and options.ts alone", () => {
  assert.deepEqual(
    offending(({ file, path }) => file.startsWith("web/") && !/^(web\/|node:|errors\.ts|options\.ts)/.test(path)),
    [],
  );
});

test("adapters know the mapper by its Driver type alone", () => {
  assert.deepEqual(
    offending(({ file, path }) => /^drivers\//.test(file) && /^mapper\/(?!connection\/driver\.ts)/.test(path)),
    [],
  );
});

test("only the command, connect, migrate/node and web/node import what is not in lib, and only from Node", () => {
  const mayUseNode = (file) => /^(cli\/|(migrate|web)\/node\/|(connect|sqlite-url)\.ts)/.test(file);
  assert.deepEqual(
    offending(({ file, path }) => !files.includes(path) && !(path.startsWith("node:") && mayUseNode(file))),
    [],
  );
});

test("one file names the tables that a statement reads, so that none can leave out the scope", () => {
  const namesTable = (file) => /^(sql|mapper)\//.test(file) && /(?<!Array|this)\.from\b/.test(read(file));
  assert.deepEqual(files.filter(namesTable), ["sql/filter/where.ts"]);
});

test("the builder and the mapper never ask which database they have", () => {
  const isNeutral = (file) => /^(schema|sql(?!\/dialects)|input|mapper)\//.test(file);
  assert.deepEqual(
    offending(({ file, path }) => isNeutral(file) && /^sql\/dialects\/(sqlite|postgres|mysql)/.test(path)),
    [],
  );
  assert.deepEqual(
    files.filter((file) => isNeutral(file) && /"(sqlite|postgres|mysql)"/.test(read(file))),
    // It lists the keys that SQL in a descriptor may have, and chooses none of them.
    ["schema/sql-text.ts"],
  );
});
