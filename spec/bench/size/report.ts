import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { pathOf } from "../child.ts";
import { count, paragraph, table, verdict, verdictUnless } from "../markdown.ts";

const MAX_GZIPPED = 52_000;
const DDL = "CREATE TABLE book (id INTEGER PRIMARY KEY, title TEXT NOT NULL, year INTEGER NOT NULL)";
const PROGRAMS = { plainmeta: "plainmeta's mapper", drizzle: "Drizzle", kysely: "Kysely" };
const PARTS = {
  builder: {
    title: "plainmeta's builder alone, for SQLite",
    contents: `export { createBuilder, defineSchema, defineTable, gt, like, or, sqlite } from "./dist/index.js"`,
    own: /^dist\/((errors|options)\.js|schema\/|sql\/(?!dialects\/(postgres|mysql)))/,
  },
  web: {
    title: "`plainmeta/web` alone",
    contents: `export * from "./dist/web/index.js"`,
    own: /^dist\/((errors|options)\.js|web\/(?!node\/))/,
  },
};
// What a program can import, and this one does not.
const UNUSED = {
  DDL: /^dist\/(ddl|catalog)\//,
  validators: /^dist\/input\//,
  "other adapters": /^dist\/drivers\/(?!(sqlite\/(sql-js|connection|text)|statement-cache|handle)\.js)/,
  "other dialects": /^dist\/sql\/dialects\/(postgres|mysql)/,
};

export const workloads = ["bundles"];

async function bundle(name, contents) {
  const root = pathOf("../..");
  const outfile = pathOf(`dist/size-${name}.js`);
  const { metafile } = await build({
    stdin: { contents, resolveDir: root },
    absWorkingDir: root,
    outfile,
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2022",
    external: ["sql.js"],
    metafile: true,
    tsconfigRaw: {},
  });
  const code = readFileSync(outfile);
  const [{ inputs }] = Object.values(metafile.outputs);
  const files = Object.keys(inputs).filter((file) => inputs[file].bytesInOutput > 0 && file !== "<stdin>");
  return { outfile, files, inputs, minified: code.length, gzipped: gzipSync(code, { level: 9 }).length };
}

/** Minified bytes by folder of the library. */
function shares(inputs) {
  const bytes = {};
  for (const [file, { bytesInOutput }] of Object.entries(inputs)) {
    const folder = /^dist\/(sql\/\w+(?=\/)|mapper\/connection|\w+(?=\/))/.exec(file)?.[1];
    if (folder) bytes[folder] = (bytes[folder] ?? 0) + bytesInOutput;
  }
  return Object.entries(bytes)
    .map(([folder, size]) => `${folder} ${count(size)}`)
    .join(", ");
}

export async function report() {
  const rows = [];
  const targets = [];
  for (const [name, title] of Object.entries(PROGRAMS)) {
    const { outfile, files, inputs, minified, gzipped } = await bundle(
      name,
      `export * from "./spec/bench/size/${name}.ts"`,
    );
    const { run } = await import(pathToFileURL(outfile).href);
    assert.deepEqual(await run(DDL), [{ id: 1, title: "Dune", year: 1965 }], `The bundle of ${title}`);
    rows.push([title, count(minified), count(gzipped)]);
    if (name === "plainmeta") {
      targets.push(`- ${title}, minified bytes by folder: ${shares(inputs)}`);
      targets.push(`- ${title}, at most ${count(MAX_GZIPPED)} bytes gzipped: ${verdict(gzipped <= MAX_GZIPPED)}`);
      for (const [part, pattern] of Object.entries(UNUSED)) {
        targets.push(`- ${title}, no byte of ${part}: ${verdictUnless(files.filter((file) => pattern.test(file)))}`);
      }
    }
  }
  const [, example] = /^```ts\n(.*?)^```$/ms.exec(readFileSync(pathOf("../../README.md"), "utf8"));
  const readme = await bundle("readme", example);
  rows.push(["The README's first example", count(readme.minified), count(readme.gzipped)]);
  for (const [name, { title, contents, own }] of Object.entries(PARTS)) {
    const { files, minified, gzipped } = await bundle(name, contents);
    const strays = files.filter((file) => !own.test(file));
    rows.push([title, count(minified), count(gzipped)]);
    targets.push(`- ${title}, pulls in nothing else: ${verdictUnless(strays)}`);
  }
  paragraph("## Size");
  paragraph(
    "The first three are one small program on sql.js: an insert, an update in a transaction, and a filtered list. " +
      "esbuild bundles it without sql.js, and the bundle is run. gzip is at level 9.",
  );
  table(["Bundle", "Minified, bytes", "Gzipped, bytes"], rows);
  paragraph(targets.join("\n"));
}
