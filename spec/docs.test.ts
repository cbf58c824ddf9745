import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { createMapper, defineSchema, sqlite } from "../lib/index.ts";
import { compileExample, examplesOf, runExample } from "./support/examples.ts";
import { installedProject, output, root, run } from "./support/package.ts";

const pages = [
  "README.md",
  ...readdirSync(join(root, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const read = (path) => readFileSync(join(root, path), "utf8");

const packages =
  "sql.js pg mysql2 @electric-sql/pglite esbuild hono @hono/standard-validator @standard-schema/spec express bootstrap @popperjs/core jquery @types/node @types/pg @types/sql.js zod";
const project = installedProject(packages.split(" "));

for (const page of pages) {
  const examples = examplesOf(page);
  if (examples.run.length + examples.check.length === 0) continue;
  test(`the examples in ${page} compile, and return what they show`, () => {
    if (examples.run.length > 0) runExample(project, "page", examples.run.join("\n"));
    for (const code of examples.check) compileExample(project, "fence", code);
  });
}

test("every link in the manual leads to a file and heading that exist", () => {
  const anchors = (path) =>
    read(path)
      .match(/^#+ .*/gm)
      .map((line) =>
        line
          .replace(/^#+ |[^\w -]/g, "")
          .toLowerCase()
          .replaceAll(" ", "-"),
      );
  const broken = pages.flatMap((page) =>
    [
      ...read(page)
        .replace(/^```.*?^```$/gms, "")
        .matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g),
    ].flatMap(([link, file, anchor]) => {
      const path = file ? join(dirname(page), file) : page;
      return existsSync(join(root, path)) && (!anchor || anchors(path).includes(anchor)) ? [] : [`${page}: ${link}`];
    }),
  );
  assert.deepEqual(broken, []);
  assert.deepEqual(
    pages.slice(1).filter((page) => !read("README.md").includes(`(${page})`)),
    [],
  );
});

test("every error code has a heading in the manual", () => {
  const codes = read("lib/errors.ts").match(/(?<=\| ")[A-Z_]+/g);
  assert.deepEqual(read("docs/errors.md").match(/(?<=^### )[A-Z_]+$/gm), codes);
});

test("the API page has one row for each method of the mapper", () => {
  const driver = { dialect: sqlite, acquire: assert.fail, close: assert.fail };
  const prototype = Object.getPrototypeOf(createMapper(defineSchema([]), driver));
  const methods = Object.getOwnPropertyNames(prototype).filter((name) => name !== "constructor");
  const listed = read("docs/api.md").match(/(?<=^\| \[`)\w+(?=\()/gm);
  assert.deepEqual(listed.sort(), methods.sort());
});

test("a wrong result, type or SQL statement in an example fails", () => {
  const wrong = {
    "1 + 1; // => 3": /AssertionError/,
    "const names = [JSON.parse('1')];\n// The type of names is string[]": /TS1360/,
    [examplesOf("docs/writes.md").run.join("\n").replace("INSERT INTO", "REPLACE INTO")]: /AssertionError/,
  };
  for (const [code, error] of Object.entries(wrong)) assert.throws(() => runExample(project, "wrong", code), error);
});

test("the programs in docs/examples pass the type checker", () => {
  const files = readdirSync(join(root, "docs/examples"), { recursive: true }).filter((name) => name.endsWith(".ts"));
  const { status, stdout } = run(join(root, "node_modules/.bin/tsc"), ["--project", "docs/examples", "--listFiles"], {
    cwd: root,
  });
  assert.equal(status, 0, stdout);
  assert.deepEqual(
    files.filter((file) => !stdout.includes(file)),
    [],
  );
});

test("npm start prints the tour's statements and results", () => {
  const tour = output("npm", ["start"], { cwd: root });
  for (const line of [/sql> INSERT INTO "book"/, /categoryIds: \[ 1, 2 \]/, /name: 'Utopia'/, /STALE_VERSION/])
    assert.match(tour, line);
});
