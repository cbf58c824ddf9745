// A folder in which to run the two migration commands, with the installed package above it.
import assert from "node:assert/strict";
import { mkdirSync, mkdtempSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { run } from "../support/package.ts";

export const id = { type: "integer", primaryKey: true };

export function folderIn(project) {
  const cwd = mkdtempSync(join(project, "app-"));
  const bin = join(project, "node_modules/plainmeta/dist/cli/main.js");
  const at = (...names) => join(cwd, ...names);
  const plainmeta = (args, env = {}) =>
    run(process.execPath, [bin, ...args], { cwd, env: { DATABASE_URL: undefined, ...env } });

  function succeeds(args, env = {}) {
    const result = plainmeta(args, env);
    assert.equal(result.status, 0, result.stdout + result.stderr);
    return result;
  }

  function refuses(args, message, env = {}) {
    const result = plainmeta(args, env);
    assert.equal(result.status, 1, `${args.join(" ")}\n${result.stdout}`);
    assert.match(result.stderr, message);
    assert.doesNotMatch(result.stdout + result.stderr, /^\s+at |s3cret/m);
    return result;
  }

  const describe = (...tables) => writeFileSync(at("schema.json"), JSON.stringify(tables));

  /** Returns the new migration's name and file, the lines that describe its steps, and the warnings. */
  function draft(title, ...flags) {
    const { stdout, stderr } = succeeds(["migration", "schema.json", title, ...flags]);
    const [first, ...lines] = stdout.trimEnd().split("\n  ");
    const [, file, name] = /^Wrote (.*?([^/]*)\.json)$/.exec(first);
    return { name, file: at(file), lines, stderr };
  }

  function byHand(name, steps) {
    mkdirSync(at("migrations"), { recursive: true });
    writeFileSync(at("migrations", `${name}.json`), JSON.stringify({ name, format: 1, steps }));
  }

  const files = () => readdirSync(cwd, { recursive: true }).sort();
  return { at, succeeds, refuses, describe, draft, byHand, files };
}
