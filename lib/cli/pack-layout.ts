import { quoted } from "../errors.ts";
import { type Layout, layoutOf } from "../web/modules/layout.ts";
import type { PackedFile } from "./packed-module.ts";

/** Parses `--load` and `--import`, and checks that the files they name are packed. */
export function layoutFrom(
  name: string,
  loads: string[] | undefined,
  pairs: string[] | undefined,
  files: readonly PackedFile[],
): Layout | undefined {
  const imports = new Map<string, string>();
  for (const pair of pairs ?? []) {
    const [, specifier, path] = /^([^=]+)=(.+)$/s.exec(pair) ?? [];
    if (!specifier || !path) throw new Error(`--import takes NAME=PATH, such as lit=index.js, not ${quoted(pair)}.`);
    if (imports.has(specifier)) throw new Error(`--import names ${quoted(specifier)} twice.`);
    imports.set(specifier, withSlashes(path));
  }
  const layout = layoutOf({ name, load: loads?.map(withSlashes), imports: pairs && Object.fromEntries(imports) });

  for (const wanted of layout ? [...layout.load, ...layout.imports.values()] : []) {
    if (files.some(({ path }) => (wanted.endsWith("/") ? path.startsWith(wanted) : path === wanted))) continue;
    const advice = "Give its path within the directory, and check --match and --recursive";
    throw new Error(`${JSON.stringify(wanted)} is named by --load or --import, but is not packed. ${advice}.`);
  }
  return layout;
}

const withSlashes = (path: string): string => path.replaceAll("\\", "/");
