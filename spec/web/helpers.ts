import assert from "node:assert/strict";
import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import { FileSet } from "../../lib/web/index.ts";
import { toNodeHandler } from "../../lib/web/node/index.ts";
import { listen, openPage } from "../support/browser.ts";
import { scratch } from "../support/package.ts";

/** A module from an object of paths and contents. */
export function moduleOf(name, files = {}, requires = [], options = {}) {
  const set = new FileSet(name, requires, options);
  for (const [path, contents] of Object.entries(files)) set.mkdirAll(posix.dirname(path)).writeFile(path, contents);
  return set;
}

/** One module whose files are `/0.js`, `/1.js` and so on. */
export function numbered(extension, texts) {
  return moduleOf("m", Object.fromEntries(texts.map((text, i) => [`/${i}.${extension}`, text])));
}

let home: string | undefined;

/** A new directory from an object of paths and contents. */
export function directoryOf(files) {
  home ??= scratch();
  const directory = mkdtempSync(join(home, "files-"));
  for (const [path, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, path)), { recursive: true });
    writeFileSync(join(directory, path), contents);
  }
  return directory;
}

export function textsOf(site, type) {
  return site.assets.filter((asset) => asset.type === type).map(({ bytes }) => Buffer.from(bytes).toString());
}

export function importMapOf(site) {
  return JSON.parse(/^<script type="importmap">(.*)<\/script>/.exec(site.tags())[1]);
}

/** For `assert.throws` and `assert.rejects`: expects a PlainmetaError with this code and these words in its message. */
export function failure(code, ...words) {
  return (error) => {
    assert.deepEqual([error.name, error.code], ["PlainmetaError", code], error.stack);
    for (const word of words) assert.ok(error.message.includes(word), `${word} is not in: ${error.message}`);
    return true;
  };
}

/** Opens a page that has the site's tags in its head. `others` has the stylesheets outside the site, by path. */
export async function visit(t, site, { body = "", others = {}, tags = site.tags(), headers = {} } = {}) {
  const assets = toNodeHandler(site);
  const html = `<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">${tags}<body>${body}`;
  const origin = await listen(t, (request, response) =>
    assets(request, response, () => {
      const css = others[request.url];
      response.writeHead(200, { "content-type": css ? "text/css" : "text/html", ...headers }).end(css ?? html);
    }),
  );
  return openPage(t, origin);
}
