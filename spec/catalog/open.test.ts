import assert from "node:assert/strict";
import { test } from "node:test";
import { build } from "esbuild";
import { readerOfDialect } from "../../lib/catalog/open.ts";
import { mysql, postgres, sqlite } from "../../lib/index.ts";
import { refused } from "../support/fixture.ts";
import { root } from "../support/package.ts";

const engineOf = (dialect) => readerOfDialect(dialect, "introspect").engine;

test("a custom dialect is recognized by its name, or by a function that it took from a built-in one", async () => {
  for (const builtIn of [sqlite, postgres, mysql]) {
    const { name } = builtIn;
    assert.equal(engineOf({ name }), name);
    assert.equal(engineOf({ ...builtIn, name: "mine", explain() {}, begin() {} }), name);
    for (const member of ["keyTable", "expression", "begin", "explain"]) {
      assert.equal(engineOf({ name: "mine", [member]: builtIn[member] }), name);
    }
  }
  assert.equal(engineOf({ ...postgres, name: "mysql" }), "mysql");
  await refused(() => engineOf({ name: "constructor", quote: sqlite.quote }), "INVALID_QUERY", /"constructor"/);
});

test("a bundle with checkSchema has no mapper and no other dialect, and still recognizes its own", async () => {
  const contents = `import { sqlite } from "./lib/index.ts";
    import { readerOfDialect } from "./lib/catalog/open.ts";
    export { checkSchema } from "./lib/catalog/index.ts";
    export const { engine } = readerOfDialect({ ...sqlite, name: "mine" }, "the test");`;
  const options = { absWorkingDir: root, bundle: true, format: "esm", metafile: true, write: false };
  const { metafile, outputFiles } = await build({ ...options, stdin: { contents, resolveDir: root } });
  const files = Object.keys(Object.values(metafile.outputs)[0].inputs);
  const large = files.filter((file) => /^lib\/(mapper\/mapper|sql\/dialects\/(\w+)\/\2)\.ts$/.test(file));
  assert.deepEqual(large, ["lib/sql/dialects/sqlite/sqlite.ts"]);
  const bundled = await import(
    `data:text/javascript;base64,${Buffer.from(outputFiles[0].contents).toString("base64")}`
  );
  assert.equal(bundled.engine, "sqlite");
});
