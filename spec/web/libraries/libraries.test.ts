// Real libraries in a real browser, each added with one call.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { existsSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { describe, test } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";
import { bundle } from "../../../lib/web/index.ts";
import { fromPackage } from "../../../lib/web/node/index.ts";
import { noBrowser, openPage } from "../../support/browser.ts";
import { lend, root } from "../../support/package.ts";
import { directoryOf, failure, moduleOf, visit } from "../helpers.ts";

const from = pathToFileURL(join(root, "spec/web/libraries/libraries.test.ts")).href;
const noLibraries = existsSync(new URL("node_modules", from)) ? false : "run: npm ci --prefix spec/web/libraries";

/** Runs `main` as the application's script. The test fails if the page logs an error or a request fails. */
async function show(t, library, main, body = "") {
  const site = await bundle([moduleOf("app", { "/main.js": main }, [library], { load: ["main.js"] })]);
  const html = typeof body === "function" ? body(site) : body;
  const { page, problems } = await visit(t, site, { body: html, tags: site.tags({ defer: true }) });
  return {
    page,
    async done() {
      await page.waitForLoadState("networkidle");
      assert.deepEqual(problems, []);
    },
  };
}

const fetched = (page) => page.evaluate(() => performance.getEntriesByType("resource").map(({ name }) => name));

describe("in a browser", { skip: noLibraries || noBrowser }, () => {
  test("lit renders an element with directives", async (t) => {
    const main = `
      import { LitElement, html } from "lit";
      import { classMap } from "lit/directives/class-map.js";
      import { repeat } from "lit/directives/repeat.js";
      customElements.define("a-list", class extends LitElement {
        render() { return repeat([1, 2], (n) => html\`<p class=\${classMap({ even: n === 2 })}>item \${n}</p>\`); }
      });`;
    const { page, done } = await show(t, fromPackage("lit", { from }), main, "<a-list></a-list>");
    assert.equal(await page.textContent("a-list .even"), "item 2");
    await done();
  });

  test("preact keeps state with hooks", async (t) => {
    const main = `
      import { h, render } from "preact";
      import { useState } from "preact/hooks";
      function Counter() {
        const [count, set] = useState(0);
        return h("button", { onClick: () => set(count + 1) }, "count " + count);
      }
      render(h(Counter), document.body);`;
    const { page, done } = await show(t, fromPackage("preact", { from }), main);
    await page.click("button");
    await page.getByText("count 1").waitFor();
    await done();
  });

  test("three draws with addons, and the page fetches and lists only what it imports", async (t) => {
    const main = `
      import { BoxGeometry, Mesh, MeshBasicMaterial, PerspectiveCamera, Scene } from "three";
      import { OrbitControls } from "three/addons/controls/OrbitControls.js";
      import { SVGRenderer } from "three/addons/renderers/SVGRenderer.js";
      const renderer = new SVGRenderer();
      renderer.setSize(200, 200);
      document.body.append(renderer.domElement);
      const camera = new PerspectiveCamera();
      camera.position.z = 5;
      window.distance = new OrbitControls(camera, renderer.domElement).getDistance();
      renderer.render(new Scene().add(new Mesh(new BoxGeometry(), new MeshBasicMaterial({ color: "red" }))), camera);`;
    const { page, done } = await show(t, fromPackage("three", { from }), main);
    assert.match(await page.getAttribute("svg path", "style"), /fill:rgb\(255,0,0\)/);
    assert.equal(Math.round(await page.evaluate("distance")), 5);
    assert.ok((await fetched(page)).length < 10);
    assert.ok((await page.innerHTML("head")).length < 5000);
    await done();
  });

  test("d3 loads with the packages that it depends on", async (t) => {
    const main = `
      import * as d3 from "d3";
      const x = d3.scaleLinear([0, 10], [0, 100]);
      d3.select("body").append("svg").append("g").call(d3.axisBottom(x).ticks(2));`;
    const { page, done } = await show(t, fromPackage("d3", { from }), main);
    assert.deepEqual(await page.locator(".tick text").allTextContents(), ["0", "5", "10"]);
    await done();
  });

  test("Alpine starts deferred, or as an ES module", async (t) => {
    const body = `<button x-data="{ n: 0 }" @click="n++" x-text="'count ' + n"></button>`;
    for (const [options, main] of [
      [{ from, load: ["dist/cdn.min.js"] }, ""],
      [{ from }, 'import Alpine from "alpinejs"; Alpine.start();'],
    ]) {
      const { page, done } = await show(t, fromPackage("alpinejs", options), main, body);
      await page.getByText("count 0").click();
      await page.getByText("count 1").waitFor();
      await done();
    }
  });

  test("Leaflet finds its marker and the marker's shadow", async (t) => {
    const leaflet = fromPackage("leaflet", { from, load: ["dist/leaflet.css", "dist/leaflet.js"] });
    const main = 'L.marker([0, 0]).addTo(L.map("map").setView([0, 0], 3));';
    const { page, done } = await show(t, leaflet, main, '<div id="map" style="height: 200px"></div>');
    await done();
    assert.deepEqual(
      await page.evaluate(() => Array.from(document.images, (one) => one.naturalWidth).sort()),
      [25, 41],
    );
  });

  test("KaTeX renders the page's formulas in its own fonts", async (t) => {
    const load = ["dist/katex.min.css", "dist/katex.min.js", "dist/contrib/auto-render.min.js"];
    const katex = fromPackage("katex", { from, load });
    const { page, done } = await show(t, katex, "renderMathInElement(document.body);", "$$x^2$$");
    await page.waitForSelector(".katex");
    await page.waitForFunction(() =>
      [...document.fonts].some(({ family, status }) => family === "KaTeX_Math" && status === "loaded"),
    );
    await done();
  });

  test("TinyMCE finds its theme, skin and a plugin by itself", async (t) => {
    const tinymce = fromPackage("tinymce", { from, load: ["tinymce.min.js"], match: /\.min\.(js|css)$/ });
    const main = 'window.ready = tinymce.init({ selector: "textarea", license_key: "gpl", plugins: "lists" });';
    const { page, done } = await show(t, tinymce, main, "<textarea>Hello</textarea>");
    const content = await page.evaluate(async () => {
      const [editor] = await window.ready;
      editor.execCommand("InsertUnorderedList");
      return editor.getContent();
    });
    assert.equal(content, "<ul>\n<li>Hello</li>\n</ul>");
    await done();
  });

  test("Monaco checks JSON in its worker", async (t) => {
    const monaco = fromPackage("monaco-editor", { from, load: ["min/vs/loader.js"], match: /^min\/vs\// });
    const main = `
      const box = document.querySelector("#editor");
      require.config({ paths: { vs: box.dataset.vs } });
      require(["vs/editor/editor.main"], () => monaco.editor.create(box, { language: "json", value: '{ "a": }' }));`;
    const body = (site) => `<div id="editor" style="height: 200px" data-vs="${site.url(monaco, "/min/vs")}"></div>`;
    const { page, done } = await show(t, monaco, main, body);
    await page.waitForFunction(() => window.monaco?.editor.getModelMarkers({}).length, null, { timeout: 60_000 });
    assert.equal(await page.evaluate("monaco.editor.getModelMarkers({})[0].message"), "Value expected");
    assert.ok(page.workers().length > 0);
    await done();
  });
});

test("the manual's first server shows an edit under its node --watch command", {
  skip: noLibraries || noBrowser,
}, async (t) => {
  const manual = readFileSync(join(root, "docs/web.md"), "utf8");
  const files = Object.fromEntries(Array.from(manual.matchAll(/^```js\n\/\/ (\S+)\n(.*?)^```/gms), (m) => m.slice(1)));
  // Any free port, which each start then prints.
  const listening = '.listen(0, "127.0.0.1", function () { console.log("http://127.0.0.1:" + this.address().port); });';
  files["src/server.js"] = files["src/server.js"].replace(/\.listen\(.*/, listening);
  const project = directoryOf({ ...files, "package.json": '{ "type": "module" }' });
  lend(project, ["lit", "leaflet"], fileURLToPath(new URL(".", from)));
  symlinkSync(root, join(project, "node_modules/plainmeta"), "junction");

  const args = /^node (--watch .*)/m.exec(manual)[1].split(" ");
  const server = spawn(process.execPath, args, { cwd: project, env: {}, stdio: ["ignore", "pipe", "inherit"] });
  t.after(() => server.kill());
  const headings = [];
  for await (const line of createInterface(server.stdout)) {
    assert.doesNotMatch(line, /Failed/);
    const [url] = /http:[\d./:]+/.exec(line) ?? [];
    if (!url) continue;
    const { page } = await openPage(t, url);
    if (headings.push(await page.textContent("h1")) === 2) break;
    writeFileSync(join(project, "public/main.js"), files["public/main.js"].replace("Leaflet", "Edited"));
  }
  assert.match(headings.join(), /^Leaflet [\d.]+,Edited [\d.]+$/);
});

describe("what a browser cannot import is rejected, with advice on fixing it", { skip: noLibraries }, () => {
  for (const [name, ...words] of [
    ["highlight.js", "highlight.js/es/index.js -> highlight.js/lib/index.js", "CommonJS", "esbuild"],
    ["leaflet", "leaflet/dist/leaflet-src.js", "UMD", '"load"'],
    ["monaco-editor", ".css", '"load"'],
  ]) {
    test(name, () => assert.throws(() => fromPackage(name, { from }), failure("INVALID_RESOURCE", ...words)));
  }
});
