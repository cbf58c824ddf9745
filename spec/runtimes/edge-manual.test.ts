// The examples for postgres.js, libSQL and Cloudflare need packages that only this folder has, so they are run here.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { installedProject, lend, output, root, typeCheck } from "../support/package.ts";
import { noRuntimes, runtimes } from "../support/runtimes.ts";
import { postgresServer } from "../support/servers.ts";
import { startWorker } from "../support/worker.ts";

describe("the set-ups in the manual", { skip: noRuntimes }, () => {
  if (noRuntimes) return;
  const project = installedProject(["@types/node"]);
  lend(project, ["postgres", "@libsql/client"], runtimes);
  const pages = ["drivers.md", "edge.md"].map((page) => readFileSync(join(root, "docs", page), "utf8")).join("\n");
  for (const [, name, code] of pages.matchAll(/^```ts (?!check)(\S+)\n(.*?)^```$/gms))
    writeFileSync(join(project, `${name}.ts`), code);

  function runInNode(name, env) {
    const { status, stdout } = typeCheck(project, [`${name}.ts`], {
      noEmit: false,
      types: ["node"],
      skipLibCheck: true,
    });
    assert.equal(status, 0, stdout);
    assert.equal(output("node", [`${name}.js`], { cwd: project, env }), "{ id: 1, text: 'Hello' }\n");
  }

  async function worker(t, name, options) {
    const file = JSON.stringify(join(project, `${name}.ts`));
    const { get, stop } = await startWorker(`export * from ${file}; export { default } from ${file};`, options);
    t.after(stop);
    return get;
  }

  test("postgres.js", { skip: postgresServer.skip }, async (t) => {
    const { url, drop } = await postgresServer.newDatabase();
    t.after(drop);
    runInNode("postgres", { DATABASE_URL: url });
  });

  test("libSQL", () => runInNode("libsql"));

  test("D1", async (t) => {
    const get = await worker(t, "d1");
    assert.match((await get("/setup"))[0], /^CREATE TABLE/);
    assert.deepEqual(await get("/"), { id: 1, text: "Hello" });
  });

  test("a Durable Object", async (t) => {
    const get = await worker(t, "durable-object", { className: "Notes" });
    assert.deepEqual(await get("/"), { id: 1, text: "Hello" });
  });
});
