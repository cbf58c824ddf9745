// What each part of the built package pulls into a user's bundle.
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import * as drivers from "../lib/drivers/index.ts";
import { root } from "./support/package.ts";

/** Bundles a module for a browser, with the same options as spec/bench/size. `files` are its sources within dist/. */
async function bundle(contents) {
  const { metafile, outputFiles } = await build({
    stdin: { contents, resolveDir: root },
    absWorkingDir: root,
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2022",
    external: ["sql.js"],
    tsconfigRaw: {},
    write: false,
    metafile: true,
  });
  const [{ inputs }] = Object.values(metafile.outputs);
  const used = Object.keys(inputs).filter((path) => inputs[path].bytesInOutput > 0);
  const files = used.map((path) => path.replace(/^dist\//, ""));
  assert.ok(files.length > 1);
  return { code: outputFiles[0].text, files };
}

/** The files in a bundle of these exports that do not start with one of the `allowed` paths. */
async function unexpected(names, entry, allowed) {
  const { files } = await bundle(`export ${names} from "./dist/${entry}"`);
  return files.filter((file) => !allowed.some((path) => file.startsWith(path)));
}

const BASICS = ["errors.js", "options.js"];
// Each dialect has a folder. The files beside those folders are shared by all of them.
const SHARED_SYNTAX = readdirSync(join(root, "dist/sql/dialects"))
  .filter((name) => name.endsWith(".js"))
  .map((name) => `sql/dialects/${name}`);
const ANY_ADAPTER = [
  ...BASICS,
  ...SHARED_SYNTAX,
  "schema/",
  "mapper/connection/driver.js",
  "drivers/handle.js",
  "drivers/statement-cache.js",
  "drivers/socket-watch.js",
  "drivers/wrapped.js",
];
const SQLITE = ["sql/dialects/sqlite/", "drivers/sqlite/connection.js", "drivers/sqlite/text.js"];
const CLOUDFLARE = [...SQLITE, "drivers/cloudflare/workerd.js"];
const POSTGRES = ["sql/dialects/postgres/", "drivers/postgres/types.js", "drivers/postgres/statements.js"];

// For each adapter: its own files, and those that it shares with the other adapters of its engine.
const ADAPTERS = {
  betterSqlite3Driver: ["drivers/sqlite/better-sqlite3.js", ...SQLITE],
  bunSqliteDriver: ["drivers/sqlite/bun-sqlite.js", ...SQLITE],
  d1Driver: ["drivers/cloudflare/d1.js", ...CLOUDFLARE],
  durableObjectDriver: ["drivers/cloudflare/durable-object.js", ...CLOUDFLARE],
  libsqlDriver: ["drivers/sqlite/libsql/", ...SQLITE],
  mysql2Driver: ["drivers/mysql/", "sql/dialects/mysql/"],
  nodeSqliteDriver: ["drivers/sqlite/node-sqlite.js", ...SQLITE],
  pgDriver: ["drivers/postgres/pg.js", "drivers/postgres/pg-connection.js", ...POSTGRES],
  pgliteDriver: ["drivers/postgres/pglite.js", ...POSTGRES],
  postgresJsDriver: ["drivers/postgres/postgres-js", ...POSTGRES],
  sqlJsDriver: ["drivers/sqlite/sql-js.js", ...SQLITE],
};

for (const name of Object.keys(drivers)) {
  test(`${name} alone pulls in no other adapter, no other dialect and no mapper`, async () => {
    const allowed = [...ANY_ADAPTER, ...ADAPTERS[name]];
    assert.deepEqual(await unexpected(`{ ${name} }`, "drivers/index.js", allowed), []);
    // The list must be strict enough to notice each of the other adapters.
    for (const [other, [itsFile]] of Object.entries(ADAPTERS)) {
      assert.equal(
        allowed.some((path) => itsFile.startsWith(path)),
        other === name,
        other,
      );
    }
  });
}

test("the builder alone pulls in no other dialect, no cursors and no mapper", async () => {
  const { files } = await bundle('export { createBuilder, defineSchema, defineTable, sqlite } from "./dist/index.js"');
  const allowed = /^(errors\.js|options\.js|schema\/|sql\/(?!dialects\/(mysql|postgres)|read\/cursor))/;
  assert.deepEqual(
    files.filter((file) => !allowed.test(file)),
    [],
  );
});

test("the web entry alone pulls in no SQL code", async () => {
  assert.deepEqual(await unexpected("*", "web/index.js", [...BASICS, "web/"]), []);
});

const PORTABLE = ["index.js", "drivers/index.js", "catalog/index.js", "ddl/index.js", "web/index.js"];

test("a program that does not import plainmeta/migrate carries none of it", async () => {
  const ofMigrations = async (contents) => (await bundle(contents)).files.filter((file) => file.startsWith("migrate/"));
  assert.deepEqual(await ofMigrations(PORTABLE.map((entry) => `export * from "./dist/${entry}";`).join("")), []);
  const running = await ofMigrations('export { migrate } from "./dist/migrate/index.js"');
  assert.ok(running.includes("migrate/run/ledger.js") && !running.includes("migrate/draft.js"));
});

// esbuild itself fails on an import of one of Node's modules.
test("the entry points that run anywhere use web-standard APIs only", async () => {
  for (const entry of [...PORTABLE, "migrate/index.js"]) {
    const { code } = await bundle(`export * from "./dist/${entry}"`);
    assert.doesNotMatch(code, /\bBuffer\b|\beval\(|\bFunction\(|\bprocess\??\.\w/, entry);
  }
});

// The goal is 52,000 bytes, and is not met: the benchmark reports it as missed. This stops the gap from growing.
test("the mapper with sql.js's adapter stays within 65,000 bytes gzipped", async () => {
  const { code, files } = await bundle('export * from "./spec/bench/size/plainmeta.ts"');
  assert.ok(files.includes("mapper/mapper.js") && files.includes("drivers/sqlite/sql-js.js"));
  const size = gzipSync(code, { level: 9 }).length;
  assert.ok(size <= 65_000, `It is ${size} bytes gzipped.`);
});
