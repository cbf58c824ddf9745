// The test command itself, run on a small project of its own.
import assert from "node:assert/strict";
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { fullOnly } from "./support/full.ts";
import { emptyProject, lend, root, run } from "./support/package.ts";

const HEAD = 'import { test } from "node:test";';

/** Returns a function that runs the test command in a project with these files. */
function commandIn(files) {
  const project = emptyProject();
  lend(project, ["typescript"]);
  for (const file of ["tsconfig.json", "tsconfig.test.json", "spec/support/full.ts"]) {
    cpSync(join(root, file), join(project, file));
  }
  // The runner has no type annotations, so Node can run it as it is.
  cpSync(join(root, "spec/run.ts"), join(project, "run.js"));
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(project, path)), { recursive: true });
    writeFileSync(join(project, path), `${HEAD}\n${text}`);
  }
  return (args, NO_SKIPS = "") => run(process.execPath, ["run.js", ...args], { cwd: project, env: { NO_SKIPS } });
}

test("the test command fails if a test fails, if none runs, or if one skips under NO_SKIPS", { skip: fullOnly }, () => {
  const command = commandIn({
    "spec/passes.test.ts": 'test("a", () => {});',
    "spec/fails.test.ts": 'test("a", () => { throw new Error("broken"); });',
    "spec/skips.test.ts": 'test("b", { skip: "why" });',
  });
  const status = (names, NO_SKIPS) =>
    command(
      names.map((name) => `spec/${name}`),
      NO_SKIPS,
    ).status;
  assert.equal(status(["passes.test.ts"], "1"), 0);
  assert.equal(status(["passes.test.ts", "fails.test.ts"]), 1);
  assert.equal(status(["support"]), 1);
  assert.equal(status(["skips.test.ts"]), 1);
  assert.equal(status(["passes.test.ts", "skips.test.ts"]), 0);
  assert.equal(status(["passes.test.ts", "skips.test.ts"], "1"), 1);
});

test("without --full the slow tests are left out and named, and with it they all run", { skip: fullOnly }, () => {
  const [list] = /(?<=FULL_ONLY = )\[.*?\]/s.exec(readFileSync(join(root, "spec/run.ts"), "utf8"));
  const slowFiles = list.match(/spec[^"]+/g).map((path) => (path.endsWith(".ts") ? path : `${path}/a.test.ts`));
  const command = commandIn({
    ...Object.fromEntries(slowFiles.map((path) => [path, 'test("a slow file", () => {});'])),
    "spec/mixed.test.ts": `import { fullOnly } from "./support/full.ts";
      test("quick", () => {});
      test("slow", { skip: fullOnly }, () => {});`,
  });
  const quick = command([]);
  assert.equal(quick.status, 0, quick.stderr);
  assert.match(quick.stdout, /pass 1\b/);
  assert.match(quick.stdout, /slow .*run: npm test -- --full/);
  for (const path of slowFiles) assert.ok(quick.stdout.includes(path), path);
  assert.match(command([], "1").stderr, /NO_SKIPS is set.*slow.*package\.test\.ts/s);

  const full = command(["--full"], "1");
  assert.equal(full.status, 0, full.stderr);
  assert.match(full.stdout, new RegExp(`pass ${slowFiles.length + 2}\\b`));
});
