import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { bundle } from "../../../../lib/web/index.ts";
import { noBrowser } from "../../../support/browser.ts";
import { failure, moduleOf, numbered, textsOf, visit } from "../../helpers.ts";

// Each case sets the `order` of three elements. The right result is always 1, 2, 3.
const FIRST = "#a, #b, #c { order: 1 }";
const LAST = "#c { order: 3 }";
const OTHERS = { "/other.css": "#b, #c { order: 2 }" };

// Name, files, and how many stylesheets they make.
const CASES = [
  ["starts with a BOM", [FIRST, "\ufeff#b { order: 2 }", LAST], 1],
  ["starts with @charset", [FIRST, '@charset "UTF-8";#b { order: 2 }', LAST], 1],
  ["starts with @import", [FIRST, `@import "/other.css"; ${LAST}`], 2],
  [
    "has @import after all that may precede it",
    [FIRST, '\ufeff@charset "utf-8";/* c */@layer x;@IMPORT url(/other.css);', LAST],
    2,
  ],
  ["is an @import with no semicolon", [FIRST, '@import "/other.css"', LAST], 3],
  [
    "has a @namespace",
    [
      FIRST,
      "@namespace url(x); @namespace h url(http://www.w3.org/1999/xhtml); h|*#b { order: 2 } #a { order: 9 }",
      LAST,
    ],
    3,
  ],
  ["ends with a stray semicolon", [FIRST, "#b { order: 2 };", LAST], 2],
  ["ends with a stray brace", [FIRST, "#b { order: 2 } }", LAST], 2],
  ["ends inside a block", [FIRST, "@media all { #b { order: 2", LAST], 2],
  ["ends inside a comment", [FIRST, "#b { order: 2 } /* open", LAST], 2],
  ["ends inside a string", [FIRST, '#b { order: 2; content: "}', LAST], 2],
];

describe("in a browser, rules apply in order when a later stylesheet", { skip: noBrowser }, () => {
  async function assertCascade(t, site) {
    const body = '<p id="a"></p><p id="b"></p><p id="c"></p>';
    const { page, problems } = await visit(t, site, { body, others: OTHERS });
    const orders = await page.$$eval("p", (all) => all.map((p) => getComputedStyle(p).order));
    assert.deepEqual({ orders, problems }, { orders: ["1", "2", "3"], problems: [] });
  }

  for (const [name, files, count] of CASES) {
    test(name, async (t) => {
      const site = await bundle([numbered("css", files)]);
      await assertCascade(t, site);
      assert.equal(site.assets.length, count);
    });
  }

  test("imports files of its module, which load only there and under their conditions", async (t) => {
    const files = {
      "/first.css": FIRST,
      "/main.css": `@import "parts/theme.css"; @import url(parts/print.css) print; ${LAST}`,
      "/parts/theme.css": '@import "../deep.css";',
      "/parts/print.css": "#a { order: 9 }",
      "/deep.css": OTHERS["/other.css"],
    };
    await assertCascade(t, await bundle([moduleOf("m", files)]));
  });
});

async function rewrite(css, files = { "/f.woff2": "font" }) {
  const site = await bundle([moduleOf("m", { "/css/a.css": css, ...files })]);
  return { css: textsOf(site, "css")[0], url: site.url("m", Object.keys(files)[0]) };
}

test("a relative URL points at the served file, however it is written", async () => {
  const forms = [
    ["url(../f.woff2?v=2#x)", 'url("@?v=2#x")'],
    ["url('../f.woff2?#iefix')", 'url("@?#iefix")'],
    ['URL( "./../css/../f.woff2" )', 'URL( "@" )'],
    ["url(\n ../f.woff2 \n)", 'url("@")'],
    ["u\\72l(..\\/\\66 .woff2)", 'url("@")'],
    ["url(../%66.woff2)", 'url("@")'],
    [
      'image-set("../f.woff2" 1x type("image/png"), url(../f.woff2) 2x)',
      'image-set("@" 1x type("image/png"), url("@") 2x)',
    ],
    ["url('../f.woff2?\")\\\\')", 'url("@?%22)\\\\")'],
  ];
  for (const [given, expected] of forms) {
    const { css, url } = await rewrite(`@font-face { src: ${given} format("woff2") }`);
    assert.equal(css, `@font-face { src: ${expected.replaceAll("@", url)} format("woff2") }`);
  }
});

test("files with awkward names are found", async () => {
  for (const [written, path] of [
    ["a b(1).png", "a b(1).png"],
    ["%C3%A9.png", "é.png"],
    ["é.png", "é.png"],
    ["100%.png", "100%.png"],
  ]) {
    const { css, url } = await rewrite(`a { b: url("${written}") }`, { [`/css/${path}`]: "image" });
    assert.equal(css, `a { b: url("${url}") }`);
  }
  const site = await bundle([moduleOf("m", { "/c#?%41/a.css": "a { b: url(i.png) }", "/c#?%41/i.png": "" })]);
  assert.deepEqual(textsOf(site, "css"), [`a { b: url("${site.url("m", "/c#?%41/i.png")}") }`]);
});

test("other URLs, and text that only looks like one, are untouched", async () => {
  const css = `
    a { clip-path: url(#clip); b: url(); c: url(""); d: url(/root.png); e: url(//example.com/x); f: url(HTTPS://example.com/x) }
    b { a: url("data:image/svg+xml,<g transform='rotate(45)' fill='url(gone.png)'/>"); b: url(data:image/png;base64,AA/*) }
    c { a: url(data:text/plain,\\(a\\)); content: "url(gone.png)"; b: my-url(gone.png) } /* url(gone.png) */
    d { content: "/*# sourceMappingURL=x */"; a: url(data:image/svg+xml,rotate(45)) }
    @supports (background: url(gone.png)) { e { f: g } }`;
  assert.equal((await rewrite(css)).css, css);
});

test("the same path in two modules resolves to each module's own file", async () => {
  const themed = (name) => moduleOf(name, { "/a.css": "a{b:url(i.png)}", "/i.png": name });
  const site = await bundle([themed("x"), themed("y")]);
  const urls = ["x", "y"].map((name) => site.url(name, "/i.png"));
  assert.notEqual(urls[0], urls[1]);
  assert.deepEqual(textsOf(site, "css"), [urls.map((url) => `a{b:url("${url}")}`).join("\n")]);
});

test("a missing file is an error that names it and the stylesheet", async () => {
  for (const css of ["a { b: url(../gone.png) }", '@import "../gone.png";', 'a { b: image-set("../gone.png" 1x) }']) {
    await assert.rejects(rewrite(css), failure("INVALID_RESOURCE", '"/css/a.css" in module "m"', '"/gone.png"'));
  }
  await assert.rejects(rewrite("a { b: url(.) }"), failure("INVALID_RESOURCE", '"/css/"'));
});

test("an import cycle is shown in full, and the depth of imports is limited", async () => {
  const cycle = numbered("css", ['@import "1.css";', '@import "0.css";']);
  await assert.rejects(bundle([cycle]), failure("DEPENDENCY_CYCLE", "/0.css -> /1.css -> /0.css"));
  const chain = numbered("css", [...Array.from({ length: 200 }, (_, i) => `@import "${i + 1}.css";`), ""]);
  await assert.rejects(bundle([chain]), failure("LIMIT_EXCEEDED", "100 imports"));
});

test("a source-map comment is removed, and other comments stay", async () => {
  assert.equal((await rewrite("/*! licence */a{}\n/*# sourceMappingURL=a.css.map */")).css, "/*! licence */a{}\n");
  assert.equal((await rewrite("a{};\n/*# sourceMappingURL=a.css.map */")).css, "a{};\n/**/");
});
