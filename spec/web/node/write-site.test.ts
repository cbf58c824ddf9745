import assert from "node:assert/strict";
import { readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import express from "express";
import { bundle } from "../../../lib/web/index.ts";
import { fromDirectory, toNodeHandler, writeSite } from "../../../lib/web/node/index.ts";
import { listen, noBrowser, openPage } from "../../support/browser.ts";
import { directoryOf, failure, moduleOf } from "../helpers.ts";

function app(version) {
  const lib = moduleOf("lib", { "/a b/é.js": "export default 10;" }, [], { imports: { lib: "a b/é.js" } });
  const old = moduleOf("old", {
    "/old.js": "var old = 100;",
    "/old.css": "body { color: rgb(1, 2, 3); background: url(dot.svg) }",
    "/dot.svg": '<svg xmlns="http://www.w3.org/2000/svg"/>',
  });
  const main = `import ten from "lib"; window.sum = old + ten + ${version};`;
  return moduleOf("app", { "/main.js": main }, [lib, old], { load: ["main.js"] });
}

async function check(t, site, sum) {
  const html = `<!doctype html><link rel="icon" href="data:,">${site.tags()}`;
  const origin = await listen(t, (_, response) => response.setHeader("content-type", "text/html").end(html));
  const { page, problems } = await openPage(t, origin);
  const seen = await page.evaluate("[window.sum, getComputedStyle(document.body).color]");
  assert.deepEqual([seen, problems], [[sum, "rgb(1, 2, 3)"], []]);
}

test("a written site works from a static server on another origin, and so does the previous version", {
  skip: noBrowser,
}, async (t) => {
  const directory = directoryOf({});
  const setHeaders = (response) => response.setHeader("access-control-allow-origin", "*");
  const base = `${await listen(t, express().use("/static", express.static(directory, { setHeaders })))}/static/`;
  const [before, after] = [await bundle([app(1)], { base }), await bundle([app(2)], { base })];
  writeSite(before, directory);
  writeSite(after, directory);
  await check(t, after, 112);
  await check(t, before, 111);
});

test("a site whose base is a URL can be the origin of a CDN", { skip: noBrowser }, async (t) => {
  const server = express();
  const site = await bundle([app(1)], { base: await listen(t, server) });
  server.use(toNodeHandler(site));
  await check(t, site, 111);
});

test("each asset is written below the base, replacing a damaged file and leaving an intact one untouched", async () => {
  const site = await bundle([app(1)]);
  const directory = join(directoryOf({}), "new/assets");
  writeSite(site, pathToFileURL(directory));
  const locations = site.assets.map(({ url }) => join(directory, decodeURIComponent(url.slice("/assets".length))));
  const [sound, damaged] = locations;
  utimesSync(sound, 5, 5);
  writeFileSync(damaged, "cut");
  writeSite(site, directory);
  assert.deepEqual(
    locations.map((location) => new Uint8Array(readFileSync(location))),
    site.assets.map(({ bytes }) => bytes),
  );
  assert.equal(statSync(sound).mtimeMs, 5000);
  assert.equal(readdirSync(directory).length, 5);
});

test("a directory may be named by the text of a file: URL, for reading and for writing", async () => {
  const [from, to] = [directoryOf({ "a.js": "var a;" }), directoryOf({})];
  const site = await bundle([fromDirectory(pathToFileURL(from).href)]);
  writeSite(site, pathToFileURL(to).href);
  assert.deepEqual(readdirSync(to), [site.assets[0].url.slice("/assets/".length)]);
});

test("an argument that is not a site, or not a directory, is rejected", async () => {
  const site = await bundle([app(1)]);
  assert.throws(() => writeSite(Promise.resolve(site), "x"), failure("INVALID_RESOURCE", "await bundle"));
  assert.throws(() => writeSite(site), failure("INVALID_RESOURCE", "directory"));
  assert.throws(() => writeSite(site, join(directoryOf({ a: "" }), "a")), failure("INVALID_RESOURCE", "Cannot write"));
});
