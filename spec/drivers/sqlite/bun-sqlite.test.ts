import assert from "node:assert/strict";
import { test } from "node:test";
import { run } from "../../support/package.ts";
import { binary, noRuntimes, runtimes } from "../../support/runtimes.ts";

test("bun:sqlite passes the contract suite", { skip: noRuntimes }, () => {
  const { status, stderr } = run(binary("bun"), ["test", "--timeout=120000", "./bun-sqlite.contract.ts"], {
    cwd: runtimes,
  });
  assert.equal(status, 0, stderr);
  assert.match(stderr, /^ \d{3} pass\n 0 fail$/m);
});
