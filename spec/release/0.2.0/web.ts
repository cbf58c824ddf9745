// A page built from an installed package and ES modules, served and then written for a CDN.
import assert from "node:assert/strict";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { bundle, FileSet, type Module, resolve } from "plainmeta/web";
import { type DirectoryOptions, fromDirectory, fromPackage, type PackageOptions, writeSite } from "plainmeta/web/node";

function writeFolder(folder: string, files: Record<string, string>): void {
  mkdirSync(folder, { recursive: true });
  for (const [name, text] of Object.entries(files)) writeFileSync(`${folder}/${name}`, text);
}
const manifest = (name: string) => JSON.stringify({ name, version: "1.0.0", type: "module", exports: "./index.js" });
writeFolder("site/node_modules/words", { "package.json": manifest("words"), "index.js": 'export default "Hello";' });
writeFolder("site/node_modules/greet", {
  "package.json": manifest("greet"),
  "index.js": 'import word from "words"; export const greet = () => word;',
  "worker.js": "postMessage(1);",
});
writeFolder("site/public", { "main.js": 'import { greet } from "greet"; import "theme"; greet();' });

const packageOptions: PackageOptions = { from: "site", match: /^worker\.js$/ };
const greet = fromPackage("greet", packageOptions);
const files = new FileSet("files", [], { load: ["theme.css"], imports: { theme: "theme.js" } })
  .writeFile("/theme.css", "body { margin: 0 }")
  .writeFile("/theme.js", "export {};");
const theme: Module = {
  name: "theme",
  requires: [],
  load: files.load,
  imports: files.imports,
  open: (path) => files.open(path),
  readDir: (path) => files.readDir(path),
};
const directoryOptions: DirectoryOptions = { requires: [greet, theme], load: ["main.js"] };
const app = fromDirectory("site/public", directoryOptions);
assert.deepEqual(
  resolve([app]).map(({ name }) => name),
  ["words", "greet", "theme", "public"],
);

const site = await bundle([app]);
const tags = site.tags({ defer: true, nonce: "abc" });
const { imports } = JSON.parse(/type="importmap"[^>]*>(.*?)<\/script>/s.exec(tags)?.[1] ?? "");
assert.equal(imports.greet, site.url(greet, "/index.js"));
assert.equal(imports.words, site.url("words", "/index.js"));
assert.equal(imports.theme, site.url(theme, "/theme.js"));
assert.ok(tags.includes(site.url(app, "/main.js")));

const worker = `http://localhost${site.url(greet, "/worker.js")}`;
const part = await site.fetch(new Request(worker, { headers: { range: "bytes=0-3" } }));
assert.deepEqual([part?.status, await part?.text()], [206, "post"]);

const base = "https://cdn.example.com/assets";
const deployed = await bundle([app], { base });
writeSite(deployed, "upload");
assert.equal(readFileSync(deployed.url(greet, "/worker.js").replace(base, "upload"), "utf8"), "postMessage(1);");
