// Set SCREENSHOT to a path to save the picture that docs/web.md shows.
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { noBrowser, openPage, startServer } from "../support/browser.ts";
import { installedProject, root, typeCheck } from "../support/package.ts";

test("the demo passes strict type checks against the installed package", () => {
  const project = installedProject(["esbuild", "@types/node", "@types/sql.js"]);
  cpSync(join(root, "docs/examples/demo"), project, { recursive: true });
  const options = { types: ["node"], allowImportingTsExtensions: true, noUncheckedIndexedAccess: true };
  const { status, stdout } = typeCheck(project, ["server.ts", "client/main.ts"], options);
  assert.equal(status, 0, stdout);
});

test("the demo, in a browser", { skip: noBrowser }, async (t) => {
  const url = await startServer(t, ["--import=tsx", "docs/examples/demo/server.ts"], { cwd: root, env: { PORT: "0" } });
  const { page, problems } = await openPage(t, url, { viewport: { width: 1200, height: 660 } });
  const click = (name) => page.getByRole("button", { name, exact: true }).click();
  const row = (title) => page.locator("#rows li", { has: page.getByText(title, { exact: true }) });
  const titles = () => page.locator("#rows strong").allTextContents();
  const lastSql = () => page.locator("#log li").first().textContent();
  async function reload() {
    await page.reload();
    await row("Frankenstein").waitFor();
  }

  await t.test("lists the books with their authors and categories", async () => {
    assert.equal(await row("Frankenstein").textContent(), "FrankensteinMary Shelley, 1818ClassicGothicScience fiction");
    assert.equal((await titles()).length, 8);
    assert.match(await lastSql(), /SELECT .* FROM .book./);
  });

  await t.test("imports plainmeta by name, under a policy that lets only scripts with the nonce run", async () => {
    const policyOf = async () => (await fetch(url)).headers.get("content-security-policy");
    const policy = await policyOf();
    assert.match(policy, /script-src 'nonce-[^']+' 'wasm-unsafe-eval';/);
    assert.doesNotMatch(policy, /unsafe-inline/);
    assert.notEqual(await policyOf(), policy);
    const { imports } = JSON.parse(await page.locator("script[type=importmap]").textContent());
    const fetched = await page.evaluate(() => performance.getEntries().map(({ name }) => name));
    for (const name of ["plainmeta", "plainmeta/drivers"])
      assert.ok(fetched.includes(new URL(imports[name], url).href));
    assert.deepEqual(
      ["plainmeta/ddl", "plainmeta/web", "plainmeta/web/node"].map((name) => name in imports),
      [true, true, false],
    );
  });

  await t.test("draws an icon in the served font", async () => {
    await page.evaluate(() => document.fonts.ready);
    const devtools = await page.context().newCDPSession(page);
    await devtools.send("DOM.enable");
    await devtools.send("CSS.enable");
    const { root: document } = await devtools.send("DOM.getDocument");
    const { nodeId } = await devtools.send("DOM.querySelector", { nodeId: document.nodeId, selector: ".bi-book-half" });
    const { fonts } = await devtools.send("CSS.getPlatformFontsForNode", { nodeId });
    assert.deepEqual(
      fonts.map(({ familyName, isCustomFont, glyphCount }) => [familyName, isCustomFont, glyphCount]),
      [["bootstrap-icons", true, 1]],
    );
  });

  await t.test("opens a Bootstrap tooltip, placed by Popper", async () => {
    await page.hover("#reset");
    assert.match(await page.textContent(".tooltip.show[data-popper-placement]"), /Restore the sample books/);
    if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT, animations: "disabled" });
  });

  await t.test("searches titles and authors", async () => {
    await page.fill("#search", "Austen");
    await row("Kindred").waitFor({ state: "detached" });
    assert.deepEqual(await titles(), ["Northanger Abbey", "Persuasion"]);
    await click("Books");
  });

  await t.test("shows an edit's SQL, and keeps the edit, as text, over a reload", async () => {
    const title = "Kindred <b>(reissue)</b>";
    await click("Edit Kindred");
    await page.getByLabel("Title").fill(title);
    await page.getByLabel("Classic").check();
    await click("Save");
    await row(title).waitFor();
    assert.match(await lastSql(), /UPDATE .book. SET/);
    await reload();
    assert.equal(await row(title).textContent(), `${title}Octavia E. Butler, 1979ClassicScience fiction`);
  });

  await t.test("adds an author and a book, and deletes a category", async () => {
    await click("Authors");
    await page.click("#add");
    await page.getByLabel("Name", { exact: true }).fill("Stanisław Lem");
    await click("Save");
    await click("Categories");
    await click("Delete Gothic");
    await click("Books");
    await page.click("#add");
    await page.getByLabel("Title").fill("Solaris");
    await page.selectOption("select", "Stanisław Lem");
    await page.getByLabel("Year").fill("1961");
    await click("Save");
    await row("Solaris").waitFor();
    await reload();
    assert.equal(await row("Solaris").textContent(), "SolarisStanisław Lem, 1961");
    assert.doesNotMatch(await page.textContent("#rows"), /Gothic/);
  });

  await t.test("explains a refused write", async () => {
    await click("Authors");
    await click("Edit Jane Austen");
    await page.getByLabel("Name", { exact: true }).fill("Mary Shelley");
    await click("Save");
    assert.match(await page.getByRole("alert").textContent(), /already in the list/);
    await click("Cancel");
    await click("Delete Jane Austen");
    assert.match(await page.getByRole("alert").textContent(), /still has books/);
  });

  await t.test("starts over", async () => {
    await page.click("#reset");
    await row("Kindred").waitFor();
    assert.equal((await titles()).length, 8);
  });

  await t.test("has logged no error", () => assert.deepEqual(problems, []));
});
