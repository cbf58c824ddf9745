// The built package as a user gets it. `npm test` builds dist/ first.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

/** The checkout. Find files from here and not from `import.meta.url`, because `npm test` runs a copy in build/. */
export const root = dirname(createRequire(import.meta.url).resolve("plainmeta/package.json"));

/** A new folder outside the checkout, removed when the process exits. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "plainmeta-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Runs a command to its end, and returns `{ status, stdout, stderr }`. */
export function run(command, args, options = {}) {
  const env = { ...process.env, NODE_TEST_CONTEXT: undefined, ...options.env };
  const result = spawnSync(command, args, { encoding: "utf8", timeout: 300_000, ...options, env });
  assert.ifError(result.error);
  return result;
}

/** Runs a command that must succeed, and returns its output. */
export function output(command, args, options) {
  const { status, stdout, stderr } = run(command, args, options);
  assert.equal(status, 0, `${command} ${args.join(" ")}\n${stdout}\n${stderr}`);
  return stdout;
}

const MANIFEST = '{ "private": true, "type": "module" }\n';

export function emptyProject() {
  const project = scratch();
  writeFileSync(join(project, "package.json"), MANIFEST);
  return project;
}

/** Makes packages that the checkout has installed importable from a project. */
export function lend(project, packages, from = root) {
  for (const name of packages) {
    const link = join(project, "node_modules", name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(from, "node_modules", name), link, "junction");
  }
}

let cache = process.env.INSTALL_CACHE;

/** A project with the `npm pack` tarball installed. Under `npm test`, the test files share one installation. */
function installation() {
  cache ||= join(scratch(), "installed");
  if (existsSync(cache)) return cache;
  const project = mkdtempSync(`${cache}-`);
  writeFileSync(join(project, "package.json"), MANIFEST);
  const name = output("npm", ["pack", "--ignore-scripts", "--silent", "--pack-destination", project], { cwd: root });
  output("npm", ["install", "--offline", "--no-audit", `./${name.trim().split("\n").at(-1)}`], { cwd: project });
  try {
    renameSync(project, cache);
  } catch (error) {
    // Another test file may have finished its own installation first.
    if (!existsSync(cache)) throw error;
  }
  return cache;
}

/** A project outside the checkout with the `npm pack` tarball installed, and `packages` beside it. */
export function installedProject(packages = []) {
  const project = scratch();
  cpSync(installation(), project, { recursive: true, verbatimSymlinks: true });
  lend(project, packages);
  return project;
}

/** Type-checks files of a project under strict settings, and returns `{ status, stdout }`. */
export function typeCheck(project, files, compilerOptions = {}) {
  const options = { strict: true, noEmit: true, target: "es2022", module: "nodenext", ...compilerOptions };
  writeFileSync(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions: options, files }));
  return run(join(root, "node_modules/.bin/tsc"), ["--pretty", "false"], { cwd: project });
}
