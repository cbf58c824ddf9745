// Modules with `load` or `imports`, which keep their layout under one hashed directory.
import assert from "node:assert/strict";
import { test } from "node:test";
import { bundle, FileSet, resolve } from "../../../lib/web/index.ts";
import { fromDirectory } from "../../../lib/web/node/index.ts";
import { noBrowser } from "../../support/browser.ts";
import { directoryOf, failure, moduleOf, textsOf, visit } from "../helpers.ts";

const loading = (files, load = Object.keys(files), requires = []) => moduleOf("m", files, requires, { load });
const textAt = async (site, url) => (await site.fetch(new Request(new URL(url, "http://localhost")))).text();

test("only what load names is loaded, in its order, and every file has a URL", async () => {
  const files = {
    "contrib/plugin.js": "plugin()",
    "lib.js": "lib()",
    "print.css": "p{}",
    "screen.css": "s{}",
    "worker.js": "work()",
  };
  const load = ["screen.css", "./lib.js", "/contrib/plugin.js", "lib.js"];
  const site = await bundle([fromDirectory(directoryOf(files), { name: "@scope/lib", load })]);
  assert.deepEqual([textsOf(site, "css"), textsOf(site, "js")], [["s{}"], ["lib()\n;\nplugin()"]]);
  assert.equal(site.tags().split("\n").length, 2);

  const directory = site.url("@scope/lib", "/");
  assert.match(directory, /^\/assets\/scope_lib-[\da-f]{20}\/$/);
  for (const [path, text] of Object.entries(files)) {
    assert.deepEqual([site.url("@scope/lib", path), await textAt(site, directory + path)], [directory + path, text]);
  }
  for (const folder of ["contrib", "contrib/"]) assert.equal(site.url("@scope/lib", folder), directory + folder);
  assert.throws(() => site.url("@scope/lib", "/contr"), failure("NOT_FOUND", "/contr"));
});

test("a joined stylesheet points into the directory, so a script finds the files beside an image", async () => {
  const files = {
    "/css/a.css": '@import "b.css" print; a{b:url(../img/pin.png?v=1)}',
    "/css/b.css": "b{c:url(../img/pin.png)}",
    "/css/unused.css": "c{d:url(gone.png)}",
    "/img/pin.png": "pin",
    "/img/shadow.png": "shadow",
  };
  const site = await bundle([loading(files, ["css/a.css"])]);
  const directory = site.url("m", "/");
  assert.deepEqual(textsOf(site, "css"), [
    `@import "${directory}css/b.css" print; a{b:url("${directory}img/pin.png?v=1")}`,
  ]);
  assert.equal(await textAt(site, `${directory}img/shadow.png`), "shadow");
  assert.equal(await textAt(site, `${directory}css/b.css`), files["/css/b.css"]);
  const broken = loading({ ...files, "/css/b.css": '@import "unused.css";' }, ["css/a.css"]);
  await assert.rejects(bundle([broken]), failure("INVALID_RESOURCE", "unused.css", "gone.png"));
});

test("editing the application changes no URL of a library, and editing the library changes them all", async () => {
  async function urls(main, font = "font") {
    const files = { "/lib.js": "export {}", "/lib.css": "a{b:url(f.woff)}", "/f.woff": font };
    const lib = moduleOf("lib", files, [], { load: ["lib.css"], imports: { lib: "lib.js" } });
    const site = await bundle([loading({ "/main.js": main }, ["main.js"], [lib])]);
    return site.assets.map(({ url }) => url).filter((url) => !url.startsWith(site.url("m", "/")));
  }
  const before = await urls('import "lib";');
  assert.equal(before.length, 4);
  assert.deepEqual(await urls('import "lib"; edited();'), before);
  assert.deepEqual(
    (await urls('import "lib";', "fond")).filter((url) => before.includes(url)),
    [],
  );
});

test("a directory's URL depends on its files' names, but not on their order or times", async () => {
  const urlOf = async (module) => (await bundle([module])).url("m", "/");
  const first = await urlOf(loading({ "/a": "1", "/b": "2" }, []));
  const later = new FileSet("m", [], { load: [] }).writeFile("b", "2", { modTime: new Date() }).writeFile("a", "1");
  assert.equal(await urlOf(later), first);
  assert.notEqual(await urlOf(loading({ "/a": "2", "/b": "1" }, [])), first);
});

test("transform changes each script and stylesheet in a directory, and so its URL", async () => {
  const module = loading({ "/a.mjs": "a", "/b.css": "b", "/c.txt": "c" }, []);
  const site = await bundle([module], { transform: (text, { type }) => `${text}/*${type}*/` });
  assert.deepEqual(textsOf(site, "file"), ["a/*js*/", "b/*css*/", "c"]);
  assert.notEqual(site.url(module, "/"), (await bundle([module])).url(module, "/"));
});

test("a bad load or imports is refused, naming it", async () => {
  for (const [options, word] of [
    [{ load: "a.js" }, "a list of paths"],
    [{ load: ["../a.js"] }, "leads out"],
    [{ imports: ["a.js"] }, "specifiers and paths"],
    [{ imports: { "./a": "a.js" } }, "is not a name"],
    [{ laod: [] }, 'Did you mean "load"?'],
  ]) {
    assert.throws(() => new FileSet("m", [], options), failure("INVALID_RESOURCE", word));
  }
  for (const [options, ...words] of [
    [{ load: ["b.js"] }, '"load"', "/b.js"],
    [{ load: ["a.png"] }, '"load"', "/a.png"],
    [{ load: ["a.cjs"] }, "CommonJS", "/a.cjs"],
    [{ imports: { b: "b.js" } }, '"imports"', "/b.js"],
    [{ imports: { "b/": "b" } }, '"imports"', "/b/"],
  ]) {
    const module = moduleOf("m", { "/a.png": "", "/a.cjs": "" }, [], options);
    await assert.rejects(bundle([module]), failure("INVALID_RESOURCE", ...words));
  }
});

test("any object can have load, and a method of that name is ignored", async () => {
  const set = moduleOf("m", { "/a.js": "a()", "/b.js": "b()" });
  const plain = { name: "m", requires: [], open: (path) => set.open(path), readDir: (path) => set.readDir(path) };
  assert.deepEqual(textsOf(await bundle([{ ...plain, load: ["b.js"] }]), "js"), ["b()"]);
  assert.deepEqual(textsOf(await bundle([{ ...plain, load() {} }]), "js"), ["a()\n;\nb()"]);
  assert.throws(() => resolve([set, { ...plain, load: ["b.js"] }]), failure("MODULE_CONFLICT", '"load"'));
  const file = { name: "..", isDirectory: false, bytes: async () => new Uint8Array() };
  const climbing = { ...plain, load: [], open: () => file, readDir: () => [file] };
  await assert.rejects(bundle([climbing]), failure("INVALID_RESOURCE", "cannot have a URL"));
});

test("a CommonJS file is rejected if it would be loaded or imported", async () => {
  for (const text of [
    'const a = require("a");',
    "function f() { if (typeof module) {} }\nmodule.exports = f;",
    '"use strict"; Object.defineProperty(exports, "__esModule", { value: true });',
    "exports.a = 1",
  ]) {
    const files = { "/old.js": text, "/main.js": 'import "./old.js";' };
    for (const options of [{ load: ["old.js"] }, { load: ["main.js"] }, { imports: { old: "old.js" } }]) {
      const refused = failure("INVALID_RESOURCE", "/old.js", "CommonJS", "esbuild");
      await assert.rejects(bundle([moduleOf("m", files, [], options)]), refused);
    }
    assert.equal((await bundle([loading(files, [])])).assets.length, 2);
  }
});

test("a script that tests for CommonJS, or has its own require, is loaded", async () => {
  for (const texts of [
    ['if (typeof module === "object") module.exports = a; else window.a = a;'],
    ['typeof exports === "object" ? f(require("a")) : f(a)'],
    ["try { module.exports = a } catch {}"],
    ['(function (module, require) { module.exports = require("a") })({}, f)'],
    ["var exports = {}; exports.a = 1"],
    ["window.require = function () {}", 'require("app")'],
    ['require(["amd"], start); a.require("b"); c = "module.exports"'],
  ]) {
    const site = await bundle([loading(Object.fromEntries(texts.map((text, i) => [`/${i}.js`, text])))]);
    assert.deepEqual(textsOf(site, "js"), [texts.join("\n;\n")]);
  }
});

test("deferred scripts and ES modules run in the order of load, after the body", { skip: noBrowser }, async (t) => {
  const note = (name) => `(window.ran ??= []).push("${name}" + document.querySelectorAll("p").length);`;
  const site = await bundle([loading({ "/c.js": note("c"), "/b.mjs": note("b"), "/a.js": note("a") })]);
  const { page, problems } = await visit(t, site, { body: "<p>", tags: site.tags({ defer: true }) });
  assert.deepEqual([await page.evaluate("ran"), problems], [["c1", "b1", "a1"], []]);
  assert.throws(() => site.tags({ defer: "yes" }), failure("INVALID_RESOURCE", "true or false"));
});

test("a classic script finds its lazy chunk and its worker beside itself", { skip: noBrowser }, async (t) => {
  const files = {
    "/js/lazy.js": 'window.lazy = import("./chunk.js").then((chunk) => chunk.default);',
    "/js/start.js": `const worker = new Worker(new URL("worker.js", document.currentScript.src));
      window.worked = new Promise((resolve) => { worker.onmessage = ({ data }) => resolve(data); });`,
    "/js/chunk.js": 'export default "chunk";',
    "/js/worker.js": 'postMessage("worker");',
  };
  const { page, problems } = await visit(t, await bundle([loading(files, ["js/lazy.js", "js/start.js"])]));
  assert.deepEqual([await page.evaluate("Promise.all([lazy, worked])"), problems], [["chunk", "worker"], []]);
});

test("a browser can seek in an audio file", { skip: noBrowser }, async (t) => {
  const samples = 80_000;
  const wav = Buffer.alloc(44 + samples, 128);
  wav.write("RIFF____WAVEfmt ");
  // Uncompressed, one channel, 8,000 one-byte samples a second.
  wav.write("1000000001000100401f0000401f000001000800", 16, "hex");
  wav.write("data", 36);
  wav.writeUInt32LE(36 + samples, 4);
  wav.writeUInt32LE(samples, 40);
  const site = await bundle([moduleOf("m", { "/a.wav": wav })]);
  const { page } = await visit(t, site, { body: `<audio src="${site.url("m", "/a.wav")}" preload="auto"></audio>` });
  await page.waitForFunction(() => document.querySelector("audio").readyState > 0);
  assert.equal(await page.evaluate(() => document.querySelector("audio").seekable.end(0)), 10);
});
