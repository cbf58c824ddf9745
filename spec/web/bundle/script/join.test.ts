import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { bundle } from "../../../../lib/web/index.ts";
import { noBrowser } from "../../../support/browser.ts";
import { failure, moduleOf, numbered, textsOf, visit } from "../../helpers.ts";

const MODE = 'log.push((function () { return this ? "sloppy" : "strict"; })());';
const STRICT = `"use strict";${MODE}`;

// Name, files, what they log, and how many scripts they make.
const CASES = [
  ["a line comment at the end, then a bracket", ["log.push(1) // end", "(function () { log.push(2); })()"], [1, 2], 1],
  [
    "no semicolon, then an array or a template",
    ["log.push(1)", "[2].map((n) => log.push(n))", "`3`, log.push(3)"],
    [1, 2, 3],
    1,
  ],
  ["strict, then sloppy", [STRICT, MODE], ["strict", "sloppy"], 2],
  ["sloppy, then strict", [MODE, STRICT], ["sloppy", "strict"], 2],
  ["runs of each mode", [STRICT, STRICT, MODE, MODE, STRICT], ["strict", "strict", "sloppy", "sloppy", "strict"], 3],
  [
    "a directive after a BOM, #!, comments and another directive",
    [MODE, `\ufeff#!/bin/x\n/* a */ // b\n'x'\n'use strict'\n${MODE}`],
    ["sloppy", "strict"],
    2,
  ],
  [
    "a string that only looks like a directive",
    [`"use strict"\n.length;${MODE}`, `"use\\x20strict";${MODE}`, `;"use strict";${MODE}`, MODE],
    Array(4).fill("sloppy"),
    1,
  ],
  ["a file that is only a directive", ['"use strict"', MODE], ["sloppy"], 2],
  ["a BOM, #! and CR line ends in later files", ["", "\ufefflog.push(1)", "#!/bin/x\rlog.push(2)\r// c\r"], [1, 2], 1],
  [
    "top-level names used by later files",
    ["var a = 1; const b = 2; function c() { return 3; }", "log.push(window.a, b, c())"],
    [1, 2, 3],
    1,
  ],
  [
    "one function declared in two files",
    ["function f() { return 1; } log.push(f());", "function f() { return 2; } log.push(f());"],
    [1, 2],
    2,
  ],
  [
    "a test for a later constant",
    ["log.push(typeof later)", "const first = 1, { x: [later] } = { x: [2] }; log.push(later)"],
    ["undefined", 2],
    2,
  ],
  ["a test for a later class", ["log.push(typeof Later)", "class Later {}"], ["undefined"], 2],
  ["a test for a later generator", ['log.push("later" in window)', "async function* later() {}"], [false], 2],
  ["unrelated declarations", ["const a = 1; function b() {}", "let c = a; class D {} log.push(c)"], [1], 1],
  ["a source-map comment at the end", ["log.push(1)\n//# sourceMappingURL=a.js.map", "log.push(2)"], [1, 2], 1],
];

describe("in a browser, joined scripts do what they would in separate tags", { skip: noBrowser }, () => {
  async function logged(t, sites) {
    const tags = `<script>var log = [];</script>${sites.map((site) => site.tags()).join("")}`;
    const { page, problems } = await visit(t, sites[0], { tags });
    return { log: await page.evaluate("log"), problems };
  }

  for (const [name, files, log, count] of CASES) {
    test(name, async (t) => {
      const site = await bundle([numbered("js", files)]);
      assert.deepEqual(await logged(t, [site]), { log, problems: [] });
      assert.equal(site.assets.length, count);
    });
  }

  test("a file that ends inside a comment, template or block does not break the other files", async (t) => {
    const files = ["log.push(1)", "/* open", "log.push(2) /* c */", "`open", "log.push(3)", "if (0) {", "log.push(4)"];
    const { log, problems } = await logged(t, [await bundle([numbered("js", files)])]);
    assert.deepEqual(log, [1, 2, 3, 4]);
    assert.equal(problems.length, 3);
  });
});

test("source-map comments are removed, and text that only looks like one is kept", async () => {
  const kept = 'a = "//# sourceMappingURL=s"; b = `\n//# sourceMappingURL=t\n`; /*! licence */';
  const files = [
    `${kept}\n//# sourceMappingURL=a.map\r\n`,
    "c()/*# sourceMappingURL=b.map */",
    "d()//@ sourceURL=d.js",
  ];
  assert.deepEqual(textsOf(await bundle([numbered("js", files)]), "js"), [`${kept}\n\r\n\n;\nc() \n;\nd()`]);
});

test("an ES module is refused, naming the file and the line", async () => {
  const modules = [
    'import a from "a"',
    'import"a"',
    'x = 1;import{a}from"a"',
    'import * as a from "a"',
    "export default 1",
    "function f() {} export{f}",
    "if (a) /'/.test(b); export /* c */ const c = 1",
    "function f() { return import.meta.url; }",
    "const data = await fetch(url)",
    "for await (const a of b) {}",
  ];
  for (const text of modules) {
    const lib = moduleOf("lib", { "/esm.js": `// first\r\n${text}` });
    await assert.rejects(
      bundle([lib]),
      failure("INVALID_RESOURCE", '"/esm.js" in module "lib"', "ES module", "line 2"),
    );
  }
  await assert.rejects(bundle([moduleOf("lib", { "/a.mjs": "" })]), failure("INVALID_RESOURCE", "a.mjs", "ES module"));
});

test("a classic script that only mentions import, export or await is joined", async () => {
  const scripts = [
    'import("./a.js")',
    "a.import = a?.export; b = { import: 1, export() {} }; class C { import() {} export = 1; #import }",
    "// export default 1\n/*\nimport a from 'a'\n*/",
    "a = 'export {}', b = `\nimport a from 'a'\n`, c = /export default/",
    "exports.a = importer, exportAll()",
    "a.import.meta",
    "f = async () => await g; async function h() { await g; }",
    "var await = 1; await in b",
  ];
  assert.deepEqual(textsOf(await bundle([numbered("js", scripts)]), "js"), [scripts.join("\n;\n")]);
});
