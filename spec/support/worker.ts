// The packed package inside workerd, Cloudflare's runtime, which miniflare starts on loopback.
import { join, relative } from "node:path";
import { after, describe, test } from "node:test";
import { build } from "esbuild";
import { exportOf, isChosen, partNames } from "../contract/suite.ts";
import { installedProject, root } from "./package.ts";
import { withRefusals } from "./refusals.ts";
import { noRuntimes, requireRuntime, runtimes } from "./runtimes.ts";

// The only exports of targets.ts that the contract's parts use. The rest of that file needs Node.
const EXEC_ALL = `import { sql } from "../../lib/index.ts";
  export async function execAll(db, statements) { for (const one of statements) await db.exec(sql.raw(one)); }`;

let project: string | undefined;

/** Bundles a module as a user's build would. What the tests import from lib/ comes from the installed package. */
async function bundle(contents) {
  project ??= installedProject();
  const installed = (file) =>
    join(project, "node_modules/plainmeta/dist", relative(join(root, "lib"), file).replace(/\.ts$/, ".js"));
  const setup = (plugin) => {
    plugin.onResolve({ filter: /\/lib\/.*\.ts$/ }, ({ path, resolveDir }) => ({
      path: installed(join(resolveDir, path)),
    }));
    plugin.onResolve({ filter: /^node:test$/ }, () => ({ path: join(runtimes, "worker-test.ts") }));
    plugin.onLoad({ filter: /support\/targets\.ts$/ }, () => ({ contents: EXEC_ALL }));
  };
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: project, loader: "ts" },
    bundle: true,
    format: "esm",
    external: ["node:*", "cloudflare:*"],
    plugins: [{ name: "worker", setup }],
    write: false,
  });
  return outputFiles[0].text;
}

/** Starts a worker with a D1 database as `env.DB`, and the Durable Objects of `className` as `env.OBJECTS`. */
export async function startWorker(source, { className, compatibilityFlags = [], ...options } = {}) {
  const { Miniflare } = requireRuntime("miniflare");
  const miniflare = new Miniflare({
    host: "127.0.0.1",
    // Otherwise it asks Cloudflare where this machine is.
    cf: false,
    modules: [{ type: "ESModule", path: "worker.js", contents: await bundle(source) }],
    compatibilityDate: "2026-04-01",
    compatibilityFlags,
    d1Databases: ["DB"],
    durableObjects: className && { OBJECTS: { className, useSQLite: true } },
    ...options,
  });
  async function get(path) {
    const response = await miniflare.dispatchFetch(`http://localhost${path}`);
    if (!response.ok) throw new Error(await response.text());
    return response.json();
  }
  return { get, stop: () => miniflare.dispose() };
}

/** Runs the contract suite inside a worker, and beside it the platform's own parts, which are in spec/runtimes. */
export async function contractInWorker(name, ownParts, refusals) {
  if (noRuntimes) return test(name, { skip: noRuntimes });
  const files = [
    ...partNames.map((part) => [part, join(root, `spec/contract/${part}.ts`)]),
    ...ownParts.filter(isChosen).map((part) => [part, join(runtimes, `${part}.contract.ts`)]),
  ];
  const from = (file) => `from ${JSON.stringify(file)};`;
  const source = `
    ${files.map(([part, file]) => `import { ${exportOf(part)} } ${from(file)}`).join("\n")}
    import { serve, Tester } ${from(join(runtimes, "cloudflare.worker.ts"))}
    export { Tester };
    export default serve("${name}", [${files.map(([part]) => `["${part}", ${exportOf(part)}]`)}]);`;
  const worker = await startWorker(source, { className: "Tester", compatibilityFlags: ["nodejs_compat"] });
  const tests = await worker.get("/").catch((error) => worker.stop().finally(() => Promise.reject(error)));

  const declare = withRefusals(test, refusals);
  describe(name, () => {
    after(worker.stop);
    for (const [part] of files) {
      describe(part, () => {
        for (const [i, { part: within, name, skip }] of tests.entries()) {
          if (within !== part) continue;
          declare(name, { skip }, async () => {
            const failure = await worker.get(`/${i}`);
            if (failure) throw Object.assign(new Error(), failure);
          });
        }
      });
    }
  });
}
