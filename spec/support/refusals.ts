// A contract test that needs something a platform cannot do is not skipped there. It runs, and must throw the error
// that is declared for it by name. It fails if it throws any other error, or none.
import assert from "node:assert/strict";
import { createRequire } from "node:module";

/** Wraps node:test's `test`. Each refusal is `{ code, message, tests }`, and `tests` lists the starts of test names. */
export function withRefusals(test, refusals) {
  return (name, ...rest) => {
    const refusal = refusals.find(({ tests }) => tests.some((start) => name.startsWith(start)));
    if (!refusal) return test(name, ...rest);
    const body = rest.pop();
    return test(`refused with ${refusal.code}: ${name}`, ...rest, async (t) => {
      const error = await (async () => body(t))().then(
        () => assert.fail("This passes here, so take it off the list of refusals."),
        (thrown) => thrown,
      );
      if (error.code !== refusal.code) throw error;
      assert.match(error.message, refusal.message);
    });
  };
}

/** Runs the contract suite with refusals. Its parts import `test` themselves, so nothing may import node:test sooner. */
export async function contractWithRefusals(target, refusals) {
  const runner = createRequire(import.meta.url)("node:test");
  runner.test = withRefusals(runner.test, refusals);
  (await import("../contract/suite.ts")).contract(target);
}
