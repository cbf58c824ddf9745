import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { output, scratch } from "../../support/package.ts";
import { binary, noRuntimes, runtimes } from "../../support/runtimes.ts";

const oldestNode = join(runtimes, "node_modules/node-22.16/bin/node");

for (const [client, runtime, command, ...flags] of [
  ["bun:sqlite", "Bun", binary("bun")],
  ["node:sqlite", "Bun", binary("bun")],
  ["node:sqlite", "Deno", binary("deno"), "run", "--allow-all"],
  ["node:sqlite", "a current Node", binary("node")],
  ["node:sqlite", "Node 22.16", oldestNode, "--experimental-strip-types"],
  ["better-sqlite3", "Node", process.execPath, "--import=tsx"],
  ["@libsql/client", "Node", process.execPath, "--import=tsx"],
]) {
  test(`${client} on ${runtime} stores empty blobs, and close() leaves every row in the file`, {
    skip: noRuntimes,
  }, () => {
    const printed = output(command, [...flags, "sqlite-file.ts", client, join(scratch(), "a.db")], { cwd: runtimes });
    assert.deepEqual(JSON.parse(printed), Array(3).fill({ type: "blob" }));
  });
}
