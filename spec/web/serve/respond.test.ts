// One contract, for each way of serving a site.
import assert from "node:assert/strict";
import { request } from "node:http";
import { buffer } from "node:stream/consumers";
import { describe, test } from "node:test";
import { gunzipSync } from "node:zlib";
import express from "express";
import { Hono } from "hono";
import { bundle } from "../../../lib/web/index.ts";
import { toNodeHandler } from "../../../lib/web/node/index.ts";
import { listen } from "../../support/browser.ts";
import { failure, moduleOf } from "../helpers.ts";

const SCRIPT = "console.log('é');".repeat(100);
const TYPES = {
  "/a.woff2": "font/woff2",
  "/a.SVG": "image/svg+xml",
  "/a.m4a": "audio/mp4",
  "/a.mov": "video/quicktime",
  "/a.flac": "audio/flac",
  "/a.wasm": "application/wasm",
  "/a.json": "application/json",
  "/a.constructor": "application/octet-stream",
  "/LICENSE": "application/octet-stream",
};
const others = Object.fromEntries(Object.keys(TYPES).map((path) => [path, path]));
const NAMES = ["site.fetch", "Hono", "node:http", "Express", "Express, mounted at the base"];
const kept = moduleOf("kept", Object.fromEntries(NAMES.map((name) => [`/${name}/a@2 é.txt`, SCRIPT])), [], {
  load: [],
});
const site = await bundle([moduleOf("m", { "/a.css": "a{}", "/a.js": SCRIPT, ...others }), kept]);
const [css, { url }] = site.assets;

// The application behind the site answers 418, to show that a request was passed on.
function viaFetch(handle) {
  return async (path, init) => {
    const response = await handle(new Request(`http://localhost${path}`, init));
    const body = Buffer.from(await response.arrayBuffer());
    return { status: response.status, headers: Object.fromEntries(response.headers), body };
  };
}

/** Sends the path as it is, and leaves the body encoded. */
async function viaSocket(t, listener) {
  const origin = await listen(t, listener);
  return async (path, init) => {
    const response = await new Promise((resolve, reject) =>
      request(origin, { path, ...init }, resolve)
        .on("error", reject)
        .end(),
    );
    return { status: response.statusCode, headers: response.headers, body: await buffer(response) };
  };
}

const handler = toNodeHandler(site);
const teapot = (_, response) => response.writeHead(418).end();
const SERVERS = {
  "site.fetch": () => viaFetch(async (asked) => (await site.fetch(asked)) ?? new Response(null, { status: 418 })),
  Hono: () =>
    viaFetch(
      new Hono().use(async (c, next) => (await site.fetch(c.req.raw)) ?? next()).all("*", (c) => c.body(null, 418))
        .fetch,
    ),
  "node:http": (t) => viaSocket(t, (asked, response) => handler(asked, response, () => teapot(asked, response))),
  Express: (t) => viaSocket(t, express().use(handler).use(teapot)),
  "Express, mounted at the base": (t) => viaSocket(t, express().use("/assets", handler).use(teapot)),
};

for (const [name, start] of Object.entries(SERVERS)) {
  describe(name, () => {
    test("the right hash is served as immutable, whatever the query", async (t) => {
      const { status, headers, body } = await (await start(t))(`${url}?v=2`);
      assert.deepEqual([status, body.toString()], [200, SCRIPT]);
      assert.equal(headers["content-type"], "text/javascript; charset=utf-8");
      assert.equal(headers["content-length"], String(body.length));
      assert.equal(headers["cache-control"], "public, max-age=31536000, immutable");
      assert.equal(headers.vary, "Accept-Encoding");
      assert.equal(headers["x-content-type-options"], "nosniff");
    });

    test("a range gets its bytes, uncompressed, and one past the end gets 416", async (t) => {
      const ask = await start(t);
      const whole = Buffer.from(SCRIPT);
      const size = whole.length;
      const ranged = (range, more) => ask(url, { headers: { range, "accept-encoding": "gzip", ...more } });
      for (const [range, first, last] of [
        ["bytes=0-1", 0, 1],
        ["bytes=5-", 5, size - 1],
        ["bytes=-3", size - 3, size - 1],
        ["bytes=-99999", 0, size - 1],
        ["bytes=7-99999999999999999999", 7, size - 1],
      ]) {
        const { status, headers, body } = await ranged(range);
        assert.deepEqual(
          [status, headers["content-range"], headers["content-length"], headers["content-encoding"], body],
          [206, `bytes ${first}-${last}/${size}`, String(last - first + 1), undefined, whole.subarray(first, last + 1)],
        );
      }
      for (const range of [`bytes=${size}-`, "bytes=-0"]) {
        const { status, headers } = await ranged(range);
        assert.deepEqual([status, headers["content-range"]], [416, `bytes */${size}`]);
      }
      for (const range of ["bytes=3-1", "bytes=-", "lines=1-2", "bytes=0-1,4-5"]) {
        const { status, body } = await ranged(range);
        assert.deepEqual([status, body], [200, whole]);
      }
      const { etag, "accept-ranges": unit } = (await ask(url)).headers;
      const statusIf = async (tag) => (await ranged("bytes=0-1", { "if-range": tag })).status;
      assert.deepEqual(
        [unit, await statusIf(etag), await statusIf(`W/${etag}`), await statusIf('"old"')],
        ["bytes", 206, 200, 200],
      );
    });

    test("a file in a module's directory is gzipped on first request, however its URL is encoded", async (t) => {
      const ask = await start(t);
      const path = site.url("kept", `/${name}/a@2 é.txt`);
      const get = (form) => ask(form, { headers: { "accept-encoding": "gzip" } });
      const first = await Promise.all([get(path), get(path.replace("@", "%40"))]);
      for (const { body } of [...first, await get(path.replace("/a@", "//a@"))]) {
        assert.equal(gunzipSync(body).toString(), SCRIPT);
      }
      const directory = site.url("kept", "/");
      for (const rest of ["", "%", "%2e%2e%2fx", "%ED%A0%80"]) assert.equal((await get(directory + rest)).status, 404);
    });

    test("each file has its content type", async (t) => {
      const ask = await start(t);
      assert.equal((await ask(css.url)).headers["content-type"], "text/css; charset=utf-8");
      for (const [path, type] of Object.entries(TYPES)) {
        const { headers, body } = await ask(site.url("m", path));
        assert.deepEqual([headers["content-type"], body.toString()], [type, path]);
      }
    });

    test("a wrong hash is a 404 that is not cached", async (t) => {
      const { status, headers } = await (await start(t))(url.replace(/-\w+/, `-${"0".repeat(20)}`));
      assert.deepEqual([status, headers["cache-control"], headers.etag], [404, "no-store", undefined]);
    });

    test("a URL outside the base is passed on", async (t) => {
      const ask = await start(t);
      for (const path of ["/", "/assets-other/a.js", `/x${url}`]) assert.equal((await ask(path)).status, 418);
      assert.equal((await ask("/form", { method: "POST" })).status, 418);
    });

    test("HEAD has the headers and no body, and other methods are refused", async (t) => {
      const ask = await start(t);
      const head = await ask(url, { method: "HEAD" });
      assert.deepEqual([head.status, head.headers["content-length"], head.body.length], [200, "1800", 0]);
      const post = await ask(url, { method: "POST" });
      assert.deepEqual([post.status, post.headers.allow], [405, "GET, HEAD"]);
    });

    test("gzip is sent only where it is accepted and the format is compressible", async (t) => {
      const ask = await start(t);
      const accepting = (value, path = url) => ask(path, { headers: { "accept-encoding": value } });
      for (const value of ["gzip", "br, GZIP ; q=0.5", "*", "x-gzip", "gzip;q=0.001, *;q=0"]) {
        const { headers, body } = await accepting(value);
        assert.deepEqual(
          [headers["content-encoding"], headers["content-length"]],
          ["gzip", String(body.length)],
          value,
        );
        assert.equal(gunzipSync(body).toString(), SCRIPT);
      }
      for (const value of [
        "gzip;q=0",
        "gzip; Q=0.000, *",
        "*;q=0",
        "br",
        "",
        "notgzip",
        "gzip;q=0.5, identity",
        "gzip;q=x",
      ]) {
        const { headers, body } = await accepting(value);
        assert.deepEqual([headers["content-encoding"], body.toString()], [undefined, SCRIPT], value);
      }
      assert.equal((await accepting("gzip", site.url("m", "/a.woff2"))).headers["content-encoding"], undefined);
    });

    test("If-None-Match gets a 304 when it is exact, weak, listed or *", async (t) => {
      const ask = await start(t);
      const etags = [];
      for (const encoding of ["identity", "gzip"]) {
        const matching = (value) => ask(url, { headers: { "accept-encoding": encoding, "if-none-match": value } });
        const { status, headers: full } = await matching(['"other"', '"*"', ...etags].join(", "));
        assert.equal(status, 200);
        etags.push(full.etag);
        for (const value of [full.etag, `W/${full.etag}`, `"a,b", ${full.etag} , "c"`, "*"]) {
          const { status, headers, body } = await matching(value);
          assert.deepEqual([status, body.length], [304, 0], value);
          for (const key of ["etag", "cache-control", "vary"]) assert.equal(headers[key], full[key]);
        }
      }
    });

    test("a stray % or an encoded .. is a 404, and the server stays up", async (t) => {
      const ask = await start(t);
      for (const rest of ["%", "%E0%A4%A", "..%2f..%2fpackage.json", "x/%2e%2e/a.js", "%00", "__proto__", "/", ""]) {
        assert.equal((await ask(`/assets/${rest}`)).status, 404, rest);
      }
      assert.equal((await ask(url)).status, 200);
    });
  });
}

test("the gzip is made once, before any request", async (t) => {
  const ask = SERVERS["site.fetch"]();
  t.mock.method(globalThis, "CompressionStream", () => assert.fail("compressed again"));
  const { body } = await ask(url, { headers: { "accept-encoding": "gzip" } });
  assert.equal(gunzipSync(body).toString(), SCRIPT);
});

test("with no next, node:http gets a 404 for all but the site's own URLs", async (t) => {
  const ask = await viaSocket(t, handler);
  for (const path of ["/", "//", "/%", "/assets/%2e%2e/package.json"])
    assert.equal((await ask(path)).status, 404, path);
  assert.equal((await ask(`http://localhost${url}`)).status, 200);
});

test("a Vary set by earlier middleware is kept", async (t) => {
  const cors = (_, response, next) => response.vary("Origin") && next();
  assert.equal((await (await viaSocket(t, express().use(cors, handler)))(url)).headers.vary, "Origin, Accept-Encoding");
});

test("a site that was not awaited, or a request of the wrong kind, is explained", async () => {
  assert.throws(() => toNodeHandler(bundle([])), failure("INVALID_RESOURCE", "await", "Promise"));
  await assert.rejects(site.fetch({ url, headers: {} }), failure("INVALID_RESOURCE", "toNodeHandler"));
});
