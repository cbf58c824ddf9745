import assert from "node:assert/strict";
import { symlinkSync, utimesSync } from "node:fs";
import { basename, join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { FileSet, walk } from "../../../lib/web/index.ts";
import { fromDirectory } from "../../../lib/web/node/index.ts";
import { directoryOf, failure } from "../helpers.ts";

const paths = (module) => Array.from(walk(module), ({ path }) => path);

test("the whole tree is read in name order, without names that start with a dot", async () => {
  const font = Uint8Array.of(0xff, 0, 0xfe);
  const directory = directoryOf({ "b.js": "b", "a/f.woff2": font, "C.css": "", ".env": "", ".git/x.js": "" });
  utimesSync(join(directory, "b.js"), 1000, 1000);
  const module = fromDirectory(pathToFileURL(directory));
  assert.equal(module.name, basename(directory));
  assert.deepEqual(paths(module), ["/C.css", "/a/f.woff2", "/b.js"]);
  assert.deepEqual(await module.open("/a/f.woff2").bytes(), font);
  assert.deepEqual(module.open("/b.js").modTime, new Date(1_000_000));
});

test("options give the name and requirements, and narrow the files", () => {
  const directory = directoryOf({ "a.js": "", "b.js": "", "c.txt": "", "sub/d.js": "" });
  const module = fromDirectory(directory, { name: "app", requires: [new FileSet("base")], match: /\.js$/g });
  assert.equal(String(module), "app -> (base)");
  assert.deepEqual(paths(module), ["/a.js", "/b.js", "/sub/d.js"]);
  assert.deepEqual(paths(fromDirectory(directory, { match: /^sub\// })), ["/sub/d.js"]);
  assert.deepEqual(paths(fromDirectory(directory, { recursive: false })), ["/a.js", "/b.js", "/c.txt"]);
});

test("symlinks are followed, but not in a loop, and a broken one matters only if it matches", () => {
  const directory = directoryOf({ "a.js": "" });
  symlinkSync(directoryOf({ "b.js": "" }), join(directory, "linked"));
  symlinkSync(join(directory, "gone"), join(directory, "dangling.txt"));
  assert.deepEqual(paths(fromDirectory(directory, { match: /js$/ })), ["/a.js", "/linked/b.js"]);
  assert.throws(() => fromDirectory(directory), failure("NOT_FOUND", "dangling.txt"));
  symlinkSync(directory, join(directory, "circle"));
  assert.throws(() => fromDirectory(directory), failure("INVALID_RESOURCE", "circle"));
});

test("a wrong directory, option or encoding, or no match, is an error that names it", () => {
  const directory = directoryOf({ "latin.js": Uint8Array.of(0x27, 0xe9, 0x27) });
  assert.throws(() => fromDirectory(join(directory, "gone")), failure("NOT_FOUND", "gone"));
  assert.throws(() => fromDirectory(join(directory, "latin.js")), failure("INVALID_RESOURCE", "not a directory"));
  assert.throws(() => fromDirectory(directory), failure("INVALID_RESOURCE", "latin.js", "UTF-8"));
  assert.throws(() => fromDirectory(directory, { match: /css/ }), failure("NOT_FOUND", "/css/"));
  assert.throws(() => fromDirectory(directory, { match: "*.js" }), failure("INVALID_RESOURCE", "RegExp"));
  assert.throws(() => fromDirectory(directory, { require: [] }), failure("INVALID_RESOURCE", '"requires"'));
});
