import assert from "node:assert/strict";
import { test } from "node:test";
import { resolve, walk } from "../../../lib/web/index.ts";
import { failure, moduleOf } from "../helpers.ts";

const listed = (files) => Array.from(files, ({ module, path }) => module.name + path);
const base = moduleOf("base", { "/base.js": "" });
const app = moduleOf("app", { "/z.js": "z", "/d.js/b.CSS": "", "/d.js/a.js": "", "/a.mjs": "" }, [base]);

test("files come in listing order, without those of requirements", async () => {
  assert.deepEqual(listed(walk(app)), ["app/z.js", "app/d.js/b.CSS", "app/d.js/a.js", "app/a.mjs"]);
  assert.equal(await walk(app).next().value.file.text(), "z");
});

test("an extension picks files, with or without its dot, in any letter case", () => {
  assert.deepEqual(listed(walk(resolve([app]), ".js")), ["base/base.js", "app/z.js", "app/d.js/a.js"]);
  assert.deepEqual(listed(walk(app, "js")), ["app/z.js", "app/d.js/a.js"]);
  assert.deepEqual(listed(walk(app, ".css")), ["app/d.js/b.CSS"]);
});

test("a directory is read only when the walk reaches it", () => {
  const read = [];
  const watched = { ...app, open: (path) => app.open(path), readDir: (path) => read.push(path) && app.readDir(path) };
  const files = walk(watched);
  assert.deepEqual(read, []);
  files.next();
  assert.deepEqual(read, ["/"]);
  files.next();
  assert.deepEqual(read, ["/", "/d.js"]);
});

test("endless directories are refused", () => {
  const endless = { name: "m", requires: [], open() {}, readDir: () => [{ name: "d", isDirectory: true }] };
  assert.throws(() => [...walk(endless)], failure("LIMIT_EXCEEDED", "100"));
});
