import { posix } from "node:path";
import type { ImportFault } from "../modules/module.ts";
import { extensionOf, isScript } from "../path.ts";
import { starIn, type Targets } from "./package-exports.ts";
import { filesBelow, type Package } from "./package-files.ts";
import type { PackageFile, PackageGraph } from "./package-graph.ts";

/** Keeps the import map small: a pattern that matches more files than this gets a single entry, for its folder. */
const MAX_ENTRIES_PER_PATTERN = 20;

export interface EntryPoints {
  /** The entry points that a browser can import, keyed by specifier. */
  files: Map<string, PackageFile>;
  leftOut: Map<string, ImportFault>;
  /** The same entry points, in the form of a module's `imports`. */
  imports: Record<string, string>;
}

export function entryPointsOf(owner: Package, graph: PackageGraph): EntryPoints {
  const { exported } = owner;
  const files = new Map<string, PackageFile>();
  const leftOut = new Map<string, ImportFault>();
  for (const subpath of exported ? subpathsOf(owner, exported) : ["."]) {
    const specifier = owner.name + subpath.slice(1);
    const target = graph.entry(owner, subpath);
    const fault = graph.faultIn({ specifier, kind: "names", target });
    if (fault) leftOut.set(specifier, fault);
    else if ("file" in target) files.set(specifier, target.file);
  }

  const imports = new Map(Array.from(files, ([specifier, { path }]) => [specifier, path]));
  if (!exported) imports.set(`${owner.name}/`, "/");
  for (const [pattern, target] of exported ?? []) {
    const [name, folder] = [pattern, target].map((text) => /^\.(\/(?:[^*]*\/)?)\*/.exec(text ?? "")?.[1]);
    if (name && folder) shorten(imports, owner.name + name, folder);
  }
  return { files, leftOut, imports: Object.fromEntries(imports) };
}

/** The exported subpaths that resolve to scripts, with each `*` pattern expanded. */
function subpathsOf(owner: Package, exported: Targets): Set<string> {
  const subpaths = [...exported].flatMap(([subpath, target]) => {
    if (!subpath.includes("*")) return target === null || isCode(target) ? subpath : [];
    if (!target?.startsWith("./")) return [];
    const folder = posix.join("/", target.replace(/[^/]*\*.*/s, ""));
    return filesBelow(owner, folder).flatMap((path) => {
      const star = isCode(path) && starIn(target, `.${path}`);
      return star ? subpath.replace("*", () => star) : [];
    });
  });
  return new Set(subpaths.sort());
}

function isCode(path: string): boolean {
  return isScript(path) || extensionOf(path) === "cjs";
}

/** Replaces many entries that simply mirror a folder's files with one entry for the folder. */
function shorten(imports: Map<string, string>, name: string, folder: string): void {
  const alike = [...imports].filter(
    ([specifier, path]) => specifier.startsWith(name) && path === folder + specifier.slice(name.length),
  );
  if (alike.length <= MAX_ENTRIES_PER_PATTERN || imports.has(name)) return;
  for (const [specifier] of alike) imports.delete(specifier);
  imports.set(name, folder);
}
