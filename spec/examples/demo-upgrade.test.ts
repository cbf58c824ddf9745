// The fixture is what the demo of release 0.1.0 left in localStorage, after an edit, two inserts and a delete.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import initSqlJs from "sql.js";
import { noBrowser, openPage, startServer } from "../support/browser.ts";
import { root } from "../support/package.ts";

const KEY = "plainmeta-demo";
const released = readFileSync(join(root, "spec/fixtures/demo-v1.sqlite"));
const SQL = await initSqlJs();

function contents(bytes) {
  // A copy, since sql.js keeps what it is given.
  const database = new SQL.Database(Uint8Array.from(bytes));
  const rows = (sql) => database.exec(sql)[0]?.values ?? [];
  const tables = rows("SELECT name, sql FROM sqlite_master WHERE type = 'table' ORDER BY name");
  return {
    tables: Object.fromEntries(tables.map(([name, sql]) => [name, { sql, rows: rows(`SELECT * FROM ${name}`) }])),
    indexes: rows("SELECT name FROM sqlite_master WHERE type = 'index' AND sql IS NOT NULL ORDER BY name").flat(),
  };
}

test("the demo opens a database that the release stored in the browser, whole", { skip: noBrowser }, async (t) => {
  const url = await startServer(t, ["--import=tsx", "docs/examples/demo/server.ts"], { cwd: root, env: { PORT: "0" } });
  const origins = [{ origin: new URL(url).origin, localStorage: [{ name: KEY, value: released.toString("base64") }] }];
  const { page, problems } = await openPage(t, url, { storageState: { cookies: [], origins } });
  const click = (name) => page.getByRole("button", { name, exact: true }).click();

  await page.getByText("Solaris", { exact: true }).waitFor();
  assert.deepEqual(await page.locator("#rows li").allTextContents(), [
    "A Wizard of EarthseaUrsula K. Le Guin, 1968Fantasy",
    "FrankensteinMary Shelley, 1818ClassicGothicScience fiction",
    "Invisible CitiesItalo Calvino, 1972Fantasy",
    "Kindred (reissue)Octavia E. Butler, 1979ClassicScience fiction",
    "Northanger AbbeyJane Austen, 1817ClassicGothic",
    "SolarisStanisław Lem, 1961",
    "The DispossessedUrsula K. Le Guin, 1974Science fiction",
    "The Left Hand of DarknessUrsula K. Le Guin, 1969Science fiction",
  ]);

  await click("Categories");
  await page.click("#add");
  await page.getByLabel("Name", { exact: true }).fill("Satire");
  await click("Save");
  await page.getByText("Satire", { exact: true }).waitFor();

  const { tables } = contents(released);
  tables.category.rows.push([6, "Satire"]);
  const saved = Buffer.from(await page.evaluate((key) => localStorage.getItem(key), KEY), "base64");
  assert.deepEqual(contents(saved), { tables, indexes: [] });
  assert.deepEqual(problems, []);
});
