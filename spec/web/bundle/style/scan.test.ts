import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { scanStylesheet } from "../../../../lib/web/bundle/style/scan.ts";
import { bundle } from "../../../../lib/web/index.ts";
import { noBrowser, openPage } from "../../../support/browser.ts";
import { fullOnly } from "../../../support/full.ts";
import { failure, moduleOf, numbered, textsOf } from "../../helpers.ts";

const PIECES = [
  ...["a", "a{order:1}", "b{", "order:2", "{", "}", "(", ")", "[", "]", ";", ":", "@", "#", "%", "?", "é", "😀", "\0"],
  ...["url(", "url(#x)", "URL( ", "image-set(", '"', "'", '"}"', "\\", "\\7d ", "\\110000", " ", "\n", "\r\n", "\f"],
  ...["/*", "*/", "/**/", "/*# sourceMappingURL=a */", "<!--", "-->", "/", "..", "http:", "@import ", "@media all{"],
  ...['@charset "utf-8";', "@charset ", "@namespace ", "@layer x;", "constructor"],
];
const texts = fc.array(fc.constantFrom(...PIECES), { maxLength: 10 }).map((pieces) => ` ${pieces.join("")}`.padEnd(2));

test("random text produces a bundle or a PlainmetaError", async () => {
  const any = fc.oneof(
    texts,
    texts.map((text) => `a{b:url("${text}")}`),
    fc.string({ unit: "binary" }),
  );
  const property = fc.asyncProperty(any, async (text) => {
    const outcome = await bundle([moduleOf("m", { "/a.css": text, "/a": "" })]).catch((error) => error);
    if (outcome instanceof Error) failure("INVALID_RESOURCE", '"/a.css"')(outcome);
    else assert.equal(textsOf(outcome, "css").length, 1);
  });
  await fc.assert(property, { seed: 4, numRuns: 1500 });
});

test("any piece, repeated 30,000 times, is scanned without a hang or an overflow", { skip: fullOnly }, () => {
  for (const piece of PIECES) {
    assert.equal(scanStylesheet(`a{b:url(x)}${piece.repeat(30_000)}`).references[0].url, "x");
  }
  assert.equal(scanStylesheet(`a{b:url(data:,${"A".repeat(20_000_000)})}`).mustEnd, false);
});

test("Chromium finds the same rules in random stylesheets, joined or not", { skip: noBrowser }, async (t) => {
  const pairs = [];
  for (const files of fc.sample(fc.tuple(texts, texts), { seed: 4, numRuns: 1500 })) {
    const apart = ["i{order:0}", ...files, "z{order:9}"];
    // Those that refer to a missing file are refused, as the test above checks.
    const site = await bundle([numbered("css", apart)]).catch(() => null);
    if (site) pairs.push([apart, textsOf(site, "css")]);
  }
  assert.ok(pairs.length > 1000);

  const { page } = await openPage(t, "about:blank");
  const results = await page.evaluate(
    (all) =>
      all.map((pair) =>
        pair.map((sheets) =>
          sheets.flatMap((text) => {
            const sheet = new CSSStyleSheet();
            sheet.replaceSync(text);
            return Array.from(sheet.cssRules, (rule) => rule.cssText);
          }),
        ),
      ),
    pairs,
  );
  for (const [i, [apart, joined]] of results.entries()) assert.deepEqual(joined, apart, JSON.stringify(pairs[i]));
});
