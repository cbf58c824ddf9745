// A build script that runs the plainmeta command.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { defineSchema, defineTable, type TableDescriptor } from "plainmeta";
import { bundle, type Module } from "plainmeta/web";
import initSqlJs from "sql.js";

function plainmeta(line: string, status = 0, env = {}): string {
  const args = ["node_modules/.bin/plainmeta", ...line.split(" ")];
  const result = spawnSync(process.execPath, args, { encoding: "utf8", env: { ...process.env, ...env } });
  assert.equal(result.status, status, result.stderr);
  return result.stdout;
}

const SQL = await initSqlJs();
writeFileSync("empty.db", new SQL.Database().run("PRAGMA user_version = 1").export());
const script = plainmeta("ddl out/shop.js --dialect sqlite");
writeFileSync("shop.db", new SQL.Database().run(script).export());
assert.equal(plainmeta("ddl out/shop.js empty.db"), script);
assert.match(plainmeta("ddl out/shop.js -d postgres"), /jsonb/);
plainmeta("check out/shop.js", 0, { DATABASE_URL: "sqlite:shop.db" });
plainmeta("check out/shop.js empty.db", 1);

plainmeta("introspect shop.db --full --bigint number --schema main --json -o shop.json");
const descriptors: TableDescriptor[] = JSON.parse(readFileSync("shop.json", "utf8"));
assert.equal(defineSchema(descriptors.map((descriptor) => defineTable(descriptor))).tables.length, 3);
assert.deepEqual(descriptors.find(({ name }) => name === "item")?.columns.stock, { type: "integer", default: 0 });
plainmeta("check shop.json shop.db");
assert.match(plainmeta("introspect shop.db --mermaid"), /^erDiagram/);

mkdirSync("charts/lazy", { recursive: true });
writeFileSync("charts/charts.css", ".chart { width: 100% }");
writeFileSync("charts/index.js", "export const draw = () => import('./lazy/pie.js');");
writeFileSync("charts/lazy/pie.js", "export const pie = 1;");
plainmeta("pack charts -R --name charts --load charts.css --import charts=index.js --out charts.mjs");
const packed: Module = (await import(pathToFileURL("charts.mjs").href)).default;
const site = await bundle([packed]);
assert.ok(site.tags().includes(site.url(packed, "/index.js")));
const pie = await site.fetch(new Request(`http://localhost${site.url(packed, "/lazy/pie.js")}`));
assert.equal(await pie?.text(), "export const pie = 1;");
