import assert from "node:assert/strict";
import { test } from "node:test";
import { scanFile } from "../../../lib/web/bundle/script/imports.ts";
import { bundle } from "../../../lib/web/index.ts";
import { noBrowser } from "../../support/browser.ts";
import { failure, importMapOf, moduleOf, visit } from "../helpers.ts";

const LIB = {
  "/index.js": 'export { one } from "./src/one.js";',
  "/src/one.js": 'import "../index.js"; export const one = 1;',
  "/extras/two.js": "export default 2;",
};
const lib = (files = LIB) => moduleOf("lib", files, [], { imports: { lib: "index.js", "lib/extras/": "extras" } });
const app = (main, others = {}, library = lib()) =>
  moduleOf("app", { "/main.js": main, ...others }, [library], { load: ["main.js"] });
const MAIN = 'import { one } from "lib"; window.sum = import("lib/extras/two.js").then((two) => one + two.default);';

test("tags starts with the import map, and preloads only static imports", async () => {
  const site = await bundle([app(MAIN)]);
  const { imports, integrity, scopes } = importMapOf(site);
  assert.deepEqual(imports, { lib: site.url("lib", "index.js"), "lib/extras/": site.url("lib", "extras/") });
  assert.deepEqual([integrity, scopes], [Object.fromEntries(site.assets.map((a) => [a.url, a.integrity])), undefined]);
  const source = (name, path) => `"${site.url(name, path)}" integrity="${integrity[site.url(name, path)]}"`;
  assert.deepEqual(site.tags().split("\n").slice(1), [
    `<script type="module" src=${source("app", "main.js")}></script>`,
    `<link rel="modulepreload" href=${source("lib", "index.js")}>`,
    `<link rel="modulepreload" href=${source("lib", "src/one.js")}>`,
  ]);
});

test("in a module with hundreds of scripts, only those that are mapped or imported get hashes", async () => {
  const many = Object.fromEntries(Array.from({ length: 200 }, (_, i) => [`/extras/${i}.js`, ""]));
  const site = await bundle([app(MAIN, {}, lib({ ...LIB, ...many }))]);
  assert.deepEqual(
    Object.keys(importMapOf(site).integrity).sort(),
    [site.url("app", "main.js"), ...Object.keys(LIB).map((path) => site.url("lib", path))].sort(),
  );
});

test("an import that would fail in the browser fails in bundle, with the chain of imports", async () => {
  const others = { "/a.css": "", "/umd.js": "if (typeof module) module.exports = 1;" };
  for (const [text, ...words] of [
    ['import "lid"', '"lid"', '"imports"'],
    ['import "lib/extras/three.js"', '"lib" has no such file'],
    ['import "./umd"', '"./umd"', "extension"],
    ['import "../umd.js"', '"../umd.js"'],
    ['import "node:fs"', '"node:fs"', "part of Node"],
    ['import "./a.css"', "app/a.css", "not JavaScript"],
    ['import a from "./umd.js"', "app/umd.js", "no ES exports"],
  ]) {
    for (const main of ['import "./next.js"', 'import("./next.js"); export {}']) {
      const refused = failure("INVALID_RESOURCE", "app/main.js -> app/next.js -> ", ...words);
      await assert.rejects(bundle([app(main, { ...others, "/next.js": text })]), refused);
    }
  }
  const fine = 'import "./umd.js"; import "/own.js"; import "https://example.com/a.js"; import("node:fs");';
  const site = await bundle([app(`${fine} import sheet from "./a.css" with { type: "css" };`, others)]);
  assert.deepEqual(site.tags().match(/(?<=modulepreload" href=")[^"]*/g), [site.url("app", "umd.js")]);
});

test("two modules cannot both define the same import", async () => {
  const twin = moduleOf("twin", { "/a.js": "" }, [], { imports: { lib: "a.js" } });
  await assert.rejects(bundle([lib(), twin]), failure("MODULE_CONFLICT", '"lib" and "twin"'));
});

test("imports are found however they are written, and never in comments, strings or regexes", () => {
  const found = (text) =>
    scanFile("/a.js", Buffer.from(text), "a").imports.map(({ kind, specifier }) => `${kind} ${specifier}`);
  for (const [text, ...expected] of [
    ['import a,{b as from}from"a";import"b";export*from\'c\'', "names a", "effects b", "names c"],
    ['import\n * as a from /* c */ "a"', "names a"],
    ['/** text */ import a from "a"', "names a"],
    ['/*\n * text */ export { a } from "\\x61\\/\\u0062"', "names a/b"],
    ['import a from "a" with { type: "json" }', "data a"],
    ['f(() => import(/* c */ "a"), import(`b`), import("c" + d), e.import("f"))', "dynamic a", "dynamic b"],
    ['new Worker(new URL("w.js", import.meta.url)); new URL("x", location)', "url w.js"],
    [`${"a();".repeat(1000)} import("late")`, "dynamic late"],
    ['// import "a"\n/* import "b" */ c = \'import "c"\', d = `\nimport "d"`, e = /import "e"/; Array.from("f")'],
  ]) {
    assert.deepEqual(found(text), expected, text);
  }
});

test("a browser imports by name under a nonce, and refuses a file that was changed", { skip: noBrowser }, async (t) => {
  const site = await bundle([app(MAIN)]);
  const headers = { "content-security-policy": "default-src 'none'; img-src data:; script-src 'nonce-abc'" };
  const { page, problems } = await visit(t, site, { tags: site.tags({ nonce: "abc" }), headers });
  assert.deepEqual([await page.evaluate("sum"), problems], [3, []]);

  await page.route("**/two.js", (route) => route.fulfill({ contentType: "text/javascript", body: "export default 9" }));
  await page.reload();
  await assert.rejects(page.evaluate("sum"), /Failed to fetch/);
  assert.match(problems.join(), /integrity/);
});

test("names in the import map stay text", { skip: noBrowser }, async (t) => {
  const odd = "\"'&amp;</script><!--<script><img src=x>\u2028é #?%41\\";
  const file = `/${odd.replace("/", "")}.js`;
  const imports = Object.fromEntries([odd, "__proto__"].map((name) => [name, file]));
  const library = moduleOf(odd, { [file]: "export default 7;" }, [], { imports });
  const main = `import a from ${JSON.stringify(odd)}; import b from "__proto__"; window.sum = a + b;`;
  const { page, problems } = await visit(t, await bundle([app(main, {}, library)]));
  assert.deepEqual(
    [await page.evaluate("[sum, document.scripts.length, document.images.length]"), problems],
    [[14, 2, 0], []],
  );
});
