import assert from "node:assert/strict";
import { test } from "node:test";
import { output } from "../../support/package.ts";
import { binary, noRuntimes, runtimes } from "../../support/runtimes.ts";

test("node:sqlite passes the contract suite, on a current Node", { skip: noRuntimes }, () => {
  const report = output(binary("node"), ["--test", "--test-reporter=tap", "node-sqlite.contract.ts"], {
    cwd: runtimes,
  });
  assert.match(report, /^# pass \d{3}\n# fail 0\n# cancelled 0\n# skipped 0$/m);
});
