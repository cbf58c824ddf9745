// biome-ignore-all lint/suspicious/noTemplateCurlyInString: the strings are source code
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createContext, runInContext, Script } from "node:vm";
import fc from "fast-check";
import { scanScript } from "../../../../lib/web/bundle/script/scan.ts";
import { bundle } from "../../../../lib/web/index.ts";
import { fullOnly } from "../../../support/full.ts";
import { root } from "../../../support/package.ts";
import { numbered, textsOf } from "../../helpers.ts";

function compiles(text) {
  try {
    return Boolean(new Script(text));
  } catch {
    return false;
  }
}

/** Asks V8 whether the code is strict: `with` is a syntax error only in strict code. */
function assertAgreesWithV8(text) {
  const { whole, strict, moduleSyntax, text: cleaned } = scanScript(text);
  const expected = { whole: true, strict: !compiles(`${text}\n;with (0);`), moduleSyntax: undefined };
  assert.deepEqual({ whole, strict, moduleSyntax }, expected, text.slice(0, 200));
  assert.ok(compiles(cleaned));
  assert.equal(scanScript(`${text}\n;export {}`).moduleSyntax?.what, "an export");
}

const PIECES = [
  ...[
    "a",
    "of",
    "1",
    "1.",
    ".5",
    "'s'",
    '"use strict"',
    "'use strict'",
    "if (a)",
    "else",
    "typeof",
    "in",
    "a.if",
    "a.in",
  ],
  ...["/", "/'/", "/[/]/", "/`/g", "++", "+", "!", "!=", "=", "=>", "?", ":", ",", ".", "...", ";", "<", "--", ">"],
  ...["(", ")", "(a)", "[", "]", "{", "}", "{}", "`", "`t`", "${", "`${a}`", "'", '"', "\\", "é", "😀", "#!"],
  ...[" ", "\n", "\r", "\u2028", "//", "/*", "*/", "/**/", "<!--", "-->", "//# sourceMappingURL=a"],
];

test("a slash is read as division or as a regular expression, as V8 reads it", () => {
  const scripts = [
    "a = b / 2, c = '/'",
    "a = (b) / 2, c = '/'",
    "a = b[0]++ / 2, c = '/'",
    "a = b.return / 2, c = '/'",
    "a = 1. / 2, c = '/'",
    "a = {} / 2, c = '/'",
    "of / 2, c = '/'",
    "a = `${b}` / 2, c = '/'",
    "if (a) /'/.test(b)",
    "a\n++/'/.lastIndex",
    "function f() { return /[/']/ } /'/.test(b)",
    "for (a of /'/.exec(b)) ;",
    "async function f() { for await (a of b) /'/; await (a) / 2, '/' }",
    "a = [.../'/.exec(b)]",
    "a = `${{ b: `}${/`/}` }}\\``",
    "a = 'b\\\r\nc'",
    "a = b-->0 ? '\\\n' : 1 <!-- '\n--> '",
  ];
  for (const text of scripts) assertAgreesWithV8(text);
});

test("real libraries are read to their end", () => {
  const paths = ["jquery/dist/jquery.min.js", "bootstrap/dist/js/bootstrap.js", "sql.js/dist/sql-wasm.js"];
  for (const path of paths) assertAgreesWithV8(readFileSync(join(root, "node_modules", path), "utf8"));
});

test("random text never crashes the scanner, and valid scripts are classified as V8 classifies them", () => {
  let valid = 0;
  const texts = fc.array(fc.constantFrom(...PIECES), { maxLength: 8 }).map((pieces) => pieces.join(""));
  const property = fc.property(texts, (text) => {
    assert.ok(scanScript(text).text.length <= text.length);
    if (compiles(text) && compiles(`${text}\n;`)) {
      valid++;
      assertAgreesWithV8(text);
    }
  });
  fc.assert(property, { seed: 4, numRuns: 20_000 });
  assert.ok(valid > 2000, `only ${valid} were valid`);
  fc.assert(
    fc.property(fc.string({ unit: "binary", size: "medium" }), (text) => scanScript(text).text.length <= text.length),
    { seed: 4, numRuns: 1000 },
  );
});

test("any piece, repeated 30,000 times, is scanned without a hang or an overflow", { skip: fullOnly }, () => {
  for (const piece of [...PIECES, "`${", "/[", "'\\", "let a,"]) {
    const text = piece.repeat(30_000);
    assert.ok(scanScript(text).text.length <= text.length);
  }
  assert.equal(scanScript(`a = "${"\\n".repeat(5_000_000)}"`).whole, true);
});

test("random files behave the same whether concatenated or separate", async () => {
  const statement = fc.constantFrom(
    '"use strict"',
    "log.push(typeof f, typeof g)",
    "function f() { return 1 }",
    "function f() { return 2 }",
    'log.push(typeof f === "function" && f())',
    ";(function () { log.push(!this) })()",
    "// comment",
  );
  const file = fc.array(statement, { maxLength: 4 }).map((lines) => lines.join("\n"));
  function logOf(texts) {
    const log = [];
    const context = createContext({ log });
    for (const text of texts) runInContext(text, context);
    return log;
  }
  const property = fc.asyncProperty(fc.array(file, { maxLength: 5 }), fc.nat(5), async (files, at) => {
    const all = files.toSpliced(at, 0, "let h = 1, g = 2");
    assert.deepEqual(logOf(textsOf(await bundle([numbered("js", all)]), "js")), logOf(all));
  });
  await fc.assert(property, { seed: 4, numRuns: 200 });
});
