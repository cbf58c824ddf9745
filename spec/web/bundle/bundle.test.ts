import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { bundle } from "../../../lib/web/index.ts";
import { noBrowser } from "../../support/browser.ts";
import { failure, moduleOf, textsOf, visit } from "../helpers.ts";

function app({ script = "base()", font = "font" } = {}) {
  const base = moduleOf("z-base", { "/base.js": script, "/base.css": "a{b:url(f.woff2)}", "/f.woff2": font });
  return moduleOf("app", { "/app.js": "app()", "/app.CSS": "app{}", "/img/logo.svg": "<svg/>" }, [base]);
}

test("scripts and stylesheets are joined in dependency order, and other files are served beside them", async () => {
  const site = await bundle([app()]);
  assert.deepEqual(textsOf(site, "js"), ["base()\n;\napp()"]);
  assert.deepEqual(textsOf(site, "css"), [`a{b:url("${site.url("z-base", "/f.woff2")}")}\napp{}`]);
  assert.deepEqual(
    site.assets.map(({ url, type }) => `${type} ${url.replace(/[\da-f]{20}/, "HASH")}`),
    [
      "css /assets/bundle-HASH.css",
      "js /assets/bundle-HASH.js",
      "file /assets/f-HASH.woff2",
      "file /assets/logo-HASH.svg",
    ],
  );
  for (const { bytes, integrity } of site.assets) {
    assert.equal(integrity, `sha384-${createHash("sha384").update(bytes).digest("base64")}`);
  }
});

test("url finds a separate file by module or name, and refuses any other", async () => {
  const site = await bundle([app()]);
  assert.equal(site.url(app(), "img/logo.svg"), site.assets[3].url);
  assert.throws(() => site.url("app", "/app.js"), failure("NOT_FOUND", '"/app.js"', "tags()"));
  assert.throws(() => site.url("other", "/img/logo.svg"), failure("NOT_FOUND", '"other"'));
});

test("changing one byte of a dependency changes the URL and ETag of only the assets that it affects", async () => {
  async function identities(options) {
    const site = await bundle([app(options)]);
    const etagOf = async (url) => (await site.fetch(new Request(`http://localhost${url}`))).headers.get("etag");
    return Promise.all(site.assets.map(async ({ url }) => [url, await etagOf(url)]));
  }
  const before = await identities();
  const changed = async (options) =>
    (await identities(options)).map((now, i) => now.filter((x, j) => x !== before[i][j]).length);
  assert.deepEqual(await changed({}), [0, 0, 0, 0]);
  assert.deepEqual(await changed({ script: "bass()" }), [0, 2, 0, 0]);
  assert.deepEqual(await changed({ font: "fond" }), [2, 0, 2, 0]);
});

test("transform gets each joined text once, and its result is hashed and served", async () => {
  const seen = [];
  const site = await bundle([app()], { transform: async (text, { type }) => `${seen.push([type, text])}` });
  const plain = await bundle([app()]);
  assert.deepEqual(seen, [
    ["css", ...textsOf(plain, "css")],
    ["js", ...textsOf(plain, "js")],
  ]);
  assert.deepEqual([textsOf(site, "css"), textsOf(site, "js")], [["1"], ["2"]]);
  assert.equal(site.assets[1].integrity, `sha384-${createHash("sha384").update("2").digest("base64")}`);
});

test("a transform that throws, or does not return a string, is an error", async () => {
  const cause = new Error("bad token");
  await assert.rejects(bundle([app()], { transform: () => Promise.reject(cause) }), {
    cause,
    message: /base\.css.*bad token/,
  });
  await assert.rejects(
    bundle([app()], { transform: (code) => ({ code }) }),
    failure("INVALID_RESOURCE", "must return a string"),
  );
});

test("the base is a path, with or without a trailing slash", async () => {
  for (const [base, start] of [
    ["/static/", "/static/b"],
    ["/", "/b"],
    ["/a b/é", "/a%20b/%C3%A9/b"],
  ]) {
    const site = await bundle([app()], { base });
    assert.ok(site.assets[0].url.startsWith(start), site.assets[0].url);
    assert.equal((await site.fetch(new Request(`http://localhost${site.assets[0].url}`))).status, 200);
  }
  for (const base of [
    "assets",
    "ftp://example.com/a",
    "https://me:secret@example.com",
    "//example.com",
    "/\\example.com",
    "/a?b",
    7,
  ]) {
    await assert.rejects(bundle([app()], { base }), failure("INVALID_RESOURCE", '"base"'));
  }
});

test("unknown options are refused", async () => {
  await assert.rejects(bundle([], { tranform() {} }), failure("INVALID_RESOURCE", 'Did you mean "transform"?'));
  const site = await bundle([]);
  assert.equal(site.tags(), "");
  assert.throws(() => site.tags({ nounce: "a" }), failure("INVALID_RESOURCE", 'Did you mean "nonce"?'));
});

test("a script or stylesheet in another encoding is refused, naming it", async () => {
  const files = [
    ["/a.js", Buffer.from("'é'", "latin1")],
    ["/a.js", Buffer.from("\ufeffa()", "utf16le")],
    ["/a.js", Buffer.from("a()", "utf16le")],
    ["/a.css", Buffer.from("a{}", "utf16le").swap16()],
    ["/a.css", '@charset "iso-8859-1"; a { content: "é" }'],
  ];
  for (const [path, bytes] of files) {
    await assert.rejects(bundle([moduleOf("m", { [path]: bytes })]), failure("INVALID_RESOURCE", path, "UTF-8"));
  }
  assert.deepEqual(textsOf(await bundle([moduleOf("m", { "/a.css": '@charset "iso-8859-1";a{}' })]), "css"), ["a{}"]);
});

test("copies of a module are bundled once, unless their contents differ", async () => {
  assert.deepEqual(textsOf(await bundle([app(), app()]), "js"), ["base()\n;\napp()"]);
  await assert.rejects(
    bundle([app(), app({ script: "bass()" })]),
    failure("MODULE_CONFLICT", '"z-base"', '"/base.js"'),
  );
});

test("a plain object can be a module", async () => {
  const file = { name: "a.js", isDirectory: false, bytes: async () => new TextEncoder().encode("a()") };
  const site = await bundle([{ name: "plain", requires: [app()], open: () => file, readDir: () => [file] }]);
  assert.deepEqual(textsOf(site, "js"), ["base()\n;\napp()\n;\na()"]);
});

test("tags lists stylesheets and then scripts, with integrity and an escaped nonce", async () => {
  const site = await bundle([app()]);
  const [css, js] = site.assets;
  const expected = (extra) =>
    `<link rel="stylesheet" href="${css.url}" integrity="${css.integrity}"${extra}>\n` +
    `<script src="${js.url}" integrity="${js.integrity}"${extra}></script>`;
  assert.equal(site.tags(), expected(""));
  assert.equal(site.tags({ nonce: `"<&'>` }), expected(' nonce="&quot;&lt;&amp;&#39;&gt;"'));
});

test("quotes, backticks and </script> in names, contents, base and nonce stay data", { skip: noBrowser }, async (t) => {
  const odd = `"'\`\${x}&amp;</script><img src=x>`;
  const files = {
    [`/${odd}.js`]: `window.text = ${JSON.stringify(odd)};`,
    [`/${odd}.css`]: `body { background: url(${encodeURIComponent(odd).replaceAll("'", "%27").replace(/.*%2F/, "")}.svg) }`,
    [`/${odd}.svg`]: '<svg xmlns="http://www.w3.org/2000/svg"/>',
  };
  const site = await bundle([moduleOf(odd, files)], { base: `/${odd}` });

  const { page, problems } = await visit(t, site, { tags: site.tags({ nonce: odd }) });
  const seen = await page.evaluate(() => [
    window.text,
    document.scripts[0].nonce,
    document.scripts.length,
    document.images.length,
  ]);
  assert.deepEqual({ seen, problems }, { seen: [odd, odd, 1, 0], problems: [] });

  const headers = { "content-security-policy": "script-src 'nonce-abc'" };
  for (const [nonce, text] of [
    ["abc", odd],
    ["wrong", undefined],
  ]) {
    const guarded = await visit(t, site, { tags: site.tags({ nonce }), headers });
    assert.equal(await guarded.page.evaluate("window.text"), text);
  }
});
