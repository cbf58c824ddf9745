import assert from "node:assert/strict";
import { mkdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { bundle, resolve, walk } from "../../../lib/web/index.ts";
import { fromPackage } from "../../../lib/web/node/index.ts";
import { noBrowser } from "../../support/browser.ts";
import { directoryOf, failure, importMapOf, moduleOf, visit } from "../helpers.ts";

/** A project from its packages, by their folders in node_modules. Each is its manifest, and then its files. */
function project(packages, links = {}) {
  const files = Object.entries(packages).flatMap(([folder, [manifest, contents]]) => {
    const name = folder.split("node_modules/").at(-1);
    const all = { "package.json": JSON.stringify({ name, version: "1.0.0", ...manifest }), ...contents };
    return Object.entries(all).map(([path, text]) => [`node_modules/${folder}/${path}`, text]);
  });
  const from = directoryOf(Object.fromEntries(files));
  for (const [link, target] of Object.entries(links)) {
    mkdirSync(dirname(join(from, "node_modules", link)), { recursive: true });
    symlinkSync(join(from, "node_modules", target), join(from, "node_modules", link));
  }
  return from;
}

const ES = "export default 1;";
const esm = (text, manifest = {}) => [{ exports: "./index.js", ...manifest }, { "index.js": text }];
const modules = (...paths) => Object.fromEntries(paths.map((path) => [path, ES]));
const only = (manifest, files, options) => fromPackage("a", { from: project({ a: [manifest, files] }), ...options });
const paths = (module) => Array.from(walk(module), ({ path }) => path);
const names = (roots) => resolve(roots).map(({ name }) => name);
const appOf = (main, requires) => moduleOf("app", { "/main.js": main }, requires, { load: ["main.js"] });

async function resultOf(t, main, requires) {
  const { page, problems } = await visit(t, await bundle([appOf(main, requires)]));
  assert.deepEqual(problems, []);
  return page.evaluate("result");
}

test("the first condition of exports that a browser meets is followed", () => {
  for (const exports of [
    "./yes.js",
    { node: "./no.js", require: "./no.js", types: "./no.js", development: "./no.js", default: "./yes.js" },
    { ".": { browser: { require: "./no.js", import: "./yes.js" }, import: "./no.js" } },
    { browser: { worker: "./no.js" }, module: "./yes.js", default: "./no.js" },
    { import: "./yes.js", browser: "./no.js" },
    [{ deno: "./no.js" }, "std:other", "./yes.js"],
  ]) {
    const module = only({ exports, module: "no.js", main: "no.js" }, modules("yes.js", "no.js"));
    assert.deepEqual([module.imports, paths(module)], [{ a: "/yes.js" }, ["/yes.js"]]);
  }
});

test("subpaths and patterns become imports, the most specific first, and null hides one", () => {
  const exports = {
    "./one": "./lib/1.js",
    "./x/*": { import: "./lib/x/*.js" },
    "./x/private/*": null,
    "./x/b": "./lib/1.js",
    "./parts/*.js": "./parts/*/*.js",
    "./off": { browser: null, default: "./lib/1.js" },
    "./package.json": "./package.json",
  };
  const files = modules("lib/1.js", "lib/x/a.js", "lib/x/b.js", "lib/x/c/d.js", "lib/x/private/e.js", "parts/p/p.js");
  const module = only({ exports }, files);
  assert.deepEqual(module.imports, {
    "a/one": "/lib/1.js",
    "a/parts/p.js": "/parts/p/p.js",
    "a/x/a": "/lib/x/a.js",
    "a/x/b": "/lib/1.js",
    "a/x/c/d": "/lib/x/c/d.js",
  });
  assert.deepEqual(paths(module), ["/lib/1.js", "/lib/x/a.js", "/lib/x/c/d.js", "/parts/p/p.js"]);
});

test("a pattern with many files becomes one import map entry, for its folder", () => {
  const files = modules(...Array.from({ length: 21 }, (_, i) => `lib/${i}.js`));
  assert.deepEqual(only({ exports: { "./x/*": "./lib/*" } }, files).imports, { "a/x/": "/lib/" });
});

test("without exports, the first ES module among browser, module, main and index.js is the entry point", () => {
  const files = {
    ...modules("b.js", "m.js", "lib/index.js", "index.js"),
    "umd.js": "typeof exports ? f(exports) : f(self)",
  };
  for (const [manifest, path] of [
    [{ browser: "b.js", module: "m.js" }, "/b.js"],
    [{ browser: "umd.js", module: "./m", main: "umd.js" }, "/m.js"],
    [{ module: "gone.js", main: "lib" }, "/lib/index.js"],
    [{ main: "m.js", browser: { "./m.js": "./b.js" } }, "/b.js"],
    [{}, "/index.js"],
  ]) {
    assert.deepEqual(only(manifest, files).imports, { a: path, "a/": "/" });
  }
});

test("it includes what the entry points import, and what match adds", () => {
  const files = {
    "index.js": `import "./a.js"; import data from "./d.json" with { type: "json" }; import("./lazy.js");
      import("./node.js"); new URL("./w.wasm", import.meta.url); new URL(".env", import.meta.url);`,
    "lazy.js": 'import "./deep/b.js";',
    "node.js": 'import "node:fs";',
    ...modules("a.js", "deep/b.js", "d.json", "w.wasm", ".env", "test.js", "x.txt", "node_modules/c/y.txt"),
  };
  const reached = ["/a.js", "/d.json", "/deep/b.js", "/index.js", "/lazy.js", "/w.wasm"];
  assert.deepEqual(paths(only({}, files)), reached);
  assert.deepEqual(paths(only({}, files, { match: /txt|env/g })), [...reached, "/x.txt"]);
  assert.throws(() => only({}, files, { match: /png/ }), failure("NOT_FOUND", "/png/"));
});

test("with load it includes those files, what their stylesheets refer to, and nearby images and fonts", () => {
  const files = {
    "css/a.css": '@import "../more/b.css";',
    "more/b.css": "a{b:url(../far.png)}",
    ...modules(
      "far.png",
      "other.png",
      "css/img/shadow.png",
      "css/f.woff2",
      "css/a.css.map",
      "css/dark.css",
      "index.js",
    ),
  };
  const module = only({}, files, { load: ["css/a.css"] });
  assert.deepEqual(paths(module), ["/css/a.css", "/css/f.woff2", "/css/img/shadow.png", "/far.png", "/more/b.css"]);
  assert.deepEqual([module.load, module.imports], [["css/a.css"], undefined]);
  assert.throws(() => only({}, files, { load: ["gone.js"] }), failure("NOT_FOUND", "/gone.js"));
});

test("imports that only a bundler would resolve work in a browser", { skip: noBrowser }, async (t) => {
  const main = `import a from "./lib/a"; import b from "./lib"; import c from "#c"; import d from "#d"; import e from "./e.js";
    import f from "@s/deep/lib/f"; import fs from "fs"; import g from "a/g"; window.result = [a, b, c, d, e, f, fs, g];`;
  const says = (...list) => Object.fromEntries(list.map((path) => [path, `export default "${path}";`]));
  const from = project({
    a: [
      {
        exports: { "./g": "./g.js" },
        imports: { "#c": { node: "./e.js", default: "./c.js" }, "#d": "@s/deep" },
        browser: { "./e.js": "./e-web.js", fs: false },
      },
      { "main.js": main, ...says("lib/a.js", "lib/index.js", "c.js", "e.js", "e-web.js", "g.js") },
    ],
    "@s/deep": [{}, says("index.js", "lib/f.js")],
  });
  const result = await resultOf(t, "", [fromPackage("a", { from, load: ["main.js"] })]);
  assert.deepEqual(result, ["lib/a.js", "lib/index.js", "c.js", "index.js", "e-web.js", "lib/f.js", {}, "g.js"]);
});

test("packages that import each other work, whichever are named", { skip: noBrowser }, async (t) => {
  const from = project({
    a: esm('import { b } from "b"; export const a = (n) => (n ? "a" + b(n - 1) : "");'),
    b: esm('import { a } from "a"; export const b = (n) => "b" + a(n);'),
  });
  const [a, b] = [fromPackage("a", { from }), fromPackage("b", { from })];
  assert.deepEqual([String(a), names([a, b]), names([b, a])], ["a -> (b -> (a -> (...)))", ["b", "a"], ["b", "a"]]);
  assert.equal(await resultOf(t, 'import { a } from "a"; window.result = a(2);', [b, a]), "abab");
});

const user = esm('export { default } from "dep";');
const dep = (version) => esm(`export default "${version}";`, { version });
const PNPM = {
  ".pnpm/a@1/node_modules/a": user,
  ".pnpm/b@1/node_modules/b": user,
  ".pnpm/dep@1/node_modules/dep": dep("1.0.0"),
  ".pnpm/dep@2/node_modules/dep": dep("2.0.0"),
};
const PNPM_LINKS = {
  a: ".pnpm/a@1/node_modules/a",
  b: ".pnpm/b@1/node_modules/b",
  ".pnpm/a@1/node_modules/dep": ".pnpm/dep@1/node_modules/dep",
  ".pnpm/b@1/node_modules/dep": ".pnpm/dep@2/node_modules/dep",
};

test("each package gets its own version of another, in npm's and pnpm's layouts", { skip: noBrowser }, async (t) => {
  for (const from of [
    project({ a: user, b: user, "a/node_modules/dep": dep("1.0.0"), dep: dep("2.0.0") }),
    project(PNPM, { ...PNPM_LINKS, ".pnpm/node_modules/dep": ".pnpm/dep@2/node_modules/dep" }),
  ]) {
    const both = [fromPackage("a", { from }), fromPackage("b", { from })];
    assert.deepEqual(names(both), ["dep@1.0.0", "a", "dep", "b"]);
    const main = 'import a from "a"; import b from "b"; import dep from "dep"; window.result = [a, b, dep];';
    assert.deepEqual(await resultOf(t, main, both), ["1.0.0", "2.0.0", "2.0.0"]);
  }
});

test("two versions with an equal claim to a name are refused, with both chains and advice", async () => {
  const from = project(PNPM, PNPM_LINKS);
  await assert.rejects(
    bundle([fromPackage("a", { from }), fromPackage("b", { from })]),
    failure("MODULE_CONFLICT", "1.0.0", "2.0.0", "a -> dep and b -> dep", "overrides"),
  );
});

test("a module in requires replaces a package, or a built-in module of Node", async () => {
  const from = project({ a: esm('import "dep"; import "node:events";'), dep: [{}, modules("index.js", "x.txt")] });
  const events = moduleOf("events", { "/e.js": ES }, [], { imports: { "node:events": "e.js" } });
  const more = fromPackage("dep", { from, match: /txt/ });
  const site = await bundle([appOf('import "a";', [fromPackage("a", { from, requires: [more, events] })])]);
  assert.equal(importMapOf(site).imports["node:events"], site.url(events, "e.js"));
  assert.ok(site.url("dep", "x.txt"));
  await assert.rejects(
    bundle([more, fromPackage("a", { from, requires: [events] })]),
    failure("MODULE_CONFLICT", "a -> dep", '"requires"'),
  );
});

const FAULTS = [
  ['import "gone/x";', '"gone/x"', "npm install gone"],
  ['import old from "old";', "old/index.js", "CommonJS", "esbuild"],
  ['import "node:fs";', '"node:fs"', "part of Node"],
  ['import "path";', '"path"', "part of Node"],
  ['import "a/secret.js";', '"a/secret.js"', '"exports"'],
  ['import "#none";', '"#none"', '"imports"'],
  ['import "./none.js";', '"./none.js"', "no such file"],
  ['import "../old/index.js";', "leads out"],
];
const faulty = (text) => ({ b: esm(text), old: [{}, { "index.js": "module.exports = 1;" }] });

test("a main entry point that cannot work is refused, with the chain of imports and advice", () => {
  for (const [text, ...words] of FAULTS) {
    const from = project({ a: esm('import "b";'), ...faulty(text) });
    assert.throws(
      () => fromPackage("a", { from }),
      failure("INVALID_RESOURCE", "a/index.js -> b/index.js -> ", ...words),
    );
  }
});

test("any other such entry point is left out, and refused if the application imports it", async () => {
  const files = { "index.js": ES, "server.js": 'import "b";', "latin.js": Buffer.from("'é'", "latin1") };
  const a = [{ exports: { ".": "./index.js", "./server": "./server.js", "./latin": "./latin.js" } }, files];
  for (const [text, ...words] of FAULTS) {
    const module = fromPackage("a", { from: project({ a, ...faulty(text) }) });
    assert.deepEqual([module.imports, paths(module), module.requires], [{ a: "/index.js" }, ["/index.js"], []]);
    const refused = failure("INVALID_RESOURCE", "app/main.js -> a/server.js -> b/index.js -> ", ...words);
    await assert.rejects(bundle([appOf('import "a/server";', [module])]), refused);
  }
});

test("naming a subpath makes it possible to use a package whose main entry point is for Node", () => {
  const exports = { ".": "./index.js", "./web": "./web.js" };
  const from = project({ a: [{ exports }, { "index.js": 'import "node:fs";', "web.js": ES }] });
  assert.deepEqual(fromPackage("a/web", { from }).imports, { "a/web": "/web.js" });
  assert.throws(() => fromPackage("a/wbe", { from }), failure("INVALID_RESOURCE", '"a/wbe"'));
});

test("nothing outside a package's folder is included", async () => {
  const exports = {
    ".": "./index.js",
    "./up": "./../ab/s.js",
    "./up/*": "./../ab/*",
    "./out/*": "./out/*",
    "./*": "./*",
  };
  const index = 'new URL("../ab/s.js", import.meta.url); import("./%2e%2e/ab/s.js"); import("./out/s.js"); export {}';
  const from = project(
    {
      a: [{ exports }, { "index.js": index, "a.css": "a{b:url(out/s.png)}" }],
      ab: [{}, modules("s.js", "s.png")],
      c: [{ main: "../ab/s.js" }],
    },
    { "a/out": "ab", "a/link.js": "ab/s.js" },
  );
  assert.deepEqual(paths(fromPackage("a", { from, match: /js$/ })), ["/index.js"]);
  for (const path of ["link.js", "out/s.js"]) {
    assert.throws(() => fromPackage("a", { from, load: [path] }), failure("NOT_FOUND", path));
  }
  assert.throws(() => fromPackage("a", { from, load: ["../ab/s.js"] }), failure("INVALID_RESOURCE", "leads out"));
  assert.throws(() => fromPackage("c", { from }), failure("INVALID_RESOURCE", "no such file"));
  await assert.rejects(bundle([fromPackage("a", { from, load: ["a.css"] })]), failure("INVALID_RESOURCE", "s.png"));
});

test("from is a directory, a file or a URL, and a bad name or option is refused", () => {
  const from = project({ a: esm(ES), broken: [{}, { "package.json": "{" }] });
  const file = pathToFileURL(join(from, "src/server.js"));
  for (const place of [join(from, "src"), file, file.href]) assert.equal(fromPackage("a", { from: place }).name, "a");
  assert.throws(() => fromPackage("gone", { from }), failure("NOT_FOUND", "npm install gone"));
  assert.throws(() => fromPackage("broken", { from }), failure("INVALID_RESOURCE", "package.json"));
  for (const name of ["", "../a", "/a", ".pnpm", "@scope", "@scope/..", 7]) {
    assert.throws(() => fromPackage(name, { from }), failure("INVALID_RESOURCE", "package's name"));
  }
  for (const options of [
    { form: from },
    { from: 7 },
    { from, load: "a.js" },
    { from, match: "a" },
    { from, requires: ["a"] },
  ]) {
    assert.throws(() => fromPackage("a", options), failure("INVALID_RESOURCE"));
  }
});
