// Time and memory are measured in a fresh Node process with no loader. Under tsx, each closure in the calling
// code would be wrapped to keep its name, and the loader's thread would count as memory.
import { fork } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

export const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

/** Calls the `measure` that a file of this folder exports, in a process of its own. Packages load as installed. */
export async function measureInChild(file, options) {
  const outfile = pathOf(`dist/${file.replace("/", "-")}.js`);
  await build({
    stdin: {
      contents: `import { measure } from "./${file}";
        process.send(await measure(JSON.parse(process.argv[2])), () => process.exit());`,
      resolveDir: pathOf("."),
    },
    outfile,
    bundle: true,
    format: "esm",
    platform: "node",
    packages: "external",
    external: [pathOf("../../dist/*")],
    // The root's tsconfig.json would send imports of the library to its source.
    tsconfigRaw: {},
  });
  const child = fork(outfile, [JSON.stringify(options)], { execArgv: ["--expose-gc"] });
  let result = null;
  child.on("message", (message) => {
    result = message;
  });
  // An interrupt ends only the child, so that the caller still removes its database.
  const stop = () => child.kill();
  process.on("SIGINT", stop).on("SIGTERM", stop);
  const [code, signal] = await once(child, "close");
  process.off("SIGINT", stop).off("SIGTERM", stop);
  if (code !== 0) throw new Error(`${file} failed with ${signal ?? `exit code ${code}`}.`);
  return result;
}
