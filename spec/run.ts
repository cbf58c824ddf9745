// Compiles the tests into build/ and runs them. That is much faster than loading each file through tsx.
//
//   npm test              leaves out the slow tests, and says which
//   npm test -- --full    runs every test
//   npm test -- PATH...   runs every test in these folders or files
//
// A run with no tests fails, and so does one that skips or leaves out a test when NO_SKIPS is set.
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join, relative, resolve } from "node:path";
import { parseArgs } from "node:util";

// The tests of packaging and examples. A slow test in another file uses `fullOnly` from support/full.ts.
const FULL_ONLY = [
  "spec/cli/catalog.test.ts",
  "spec/cli/ddl.test.ts",
  "spec/cli/migrate.test.ts",
  "spec/cli/migration.test.ts",
  "spec/cli/pack.test.ts",
  "spec/docs.test.ts",
  "spec/examples",
  "spec/package.test.ts",
  "spec/release",
  "spec/runtimes",
];

function fail(message) {
  console.error(message);
  process.exit(1);
}

function testFiles(path) {
  if (!existsSync(path)) fail(`${path} does not exist.`);
  if (!statSync(path).isDirectory()) return path.endsWith(".test.ts") ? [relative(".", path)] : [];
  return readdirSync(path)
    .filter((name) => name !== "node_modules")
    .sort()
    .flatMap((name) => testFiles(join(path, name)));
}

function node(args, env = {}) {
  const { status } = spawnSync(process.execPath, args, { stdio: "inherit", env: { ...process.env, ...env } });
  return status ?? 1;
}

const { values, positionals } = parseArgs({ options: { full: { type: "boolean" } }, allowPositionals: true });
const isQuick = !values.full && positionals.length === 0;
const roots = positionals.length > 0 ? positionals : ["spec"];
const leftOut = isQuick ? FULL_ONLY.flatMap(testFiles) : [];
const files = roots.flatMap(testFiles).filter((file) => !leftOut.includes(file));
if (files.length === 0) fail(`No test files under ${roots.join(", ")}.`);

rmSync("build", { recursive: true, force: true });
if (node(["node_modules/typescript/bin/tsc", "--project", "tsconfig.test.json"]) !== 0)
  fail("The tests do not compile.");

const tapFile = "build/results.tap";
const status = node(
  [
    "--enable-source-maps",
    // By default V8 spends longer optimizing PGlite's WebAssembly than the tests spend running it.
    "--wasm-tiering-budget=100000000",
    "--test",
    `--test-concurrency=${availableParallelism()}`,
    "--test-reporter=spec",
    "--test-reporter-destination=stdout",
    "--test-reporter=tap",
    `--test-reporter-destination=${tapFile}`,
    ...files.map((file) => join("build", file.replace(/\.ts$/, ".js"))),
  ],
  {
    // A zone away from UTC, so that a date read as local time fails a test.
    TZ: "America/New_York",
    QUICK: isQuick ? "1" : "",
    INSTALL_CACHE: resolve("build/installed"),
  },
);
if (isQuick)
  console.log(`\nThese files were left out. To include them, run: npm test -- --full\n  ${leftOut.join("\n  ")}`);
if (status !== 0) process.exit(status);

const tap = readFileSync(tapFile, "utf8");
if (!/^# pass [1-9]/m.test(tap)) fail("No test ran.");
const skips = [...(tap.match(/^\s*(not )?ok .* # (SKIP|TODO).*$/gm) ?? []), ...leftOut];
if (skips.length > 0 && process.env.NO_SKIPS) fail(`NO_SKIPS is set, and these were skipped:\n${skips.join("\n")}`);
