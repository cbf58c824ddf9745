import { quoted } from "../../errors.ts";
import { checkOptions, isPlain, type Rule, rules } from "../../options.ts";
import { invalid } from "../checks.ts";
import { absolutePath, asFolder } from "../path.ts";
import { isAbsolute, isRelative } from "../url.ts";
import type { Module } from "./module.ts";

/** A module's validated `load` and `imports`. Paths start with a slash. */
export interface Layout {
  load: string[];
  /** A specifier that ends in a slash names a folder, and so does its path. */
  imports: Map<string, string>;
}

const isPath = (value: unknown): boolean => typeof value === "string" && value !== "";

export const PATHS: Rule = ["a list of paths", (value) => Array.isArray(value) && value.every(isPath)];

export const LAYOUT_OPTIONS = rules({
  load: PATHS,
  imports: ["an object of specifiers and paths", (value) => isPlain(value) && Object.values(value).every(isPath)],
});

/** Returns undefined for a module with neither `load` nor `imports`, whose scripts and stylesheets all load. */
export function layoutOf(module: Pick<Module, "name" | "load" | "imports">): Layout | undefined {
  // A class written for release 0.1.0 may have an unrelated method with either name.
  const load = typeof module.load === "function" ? undefined : module.load;
  const imports = typeof module.imports === "function" ? undefined : module.imports;
  if (load === undefined && imports === undefined) return undefined;
  const place = `of module ${quoted(module.name)}`;
  checkOptions({ load, imports }, LAYOUT_OPTIONS, place, "INVALID_RESOURCE");

  const layout: Layout = { load: [...new Set(load?.map(absolutePath))], imports: new Map() };
  for (const [specifier, path] of Object.entries(imports ?? {})) {
    if (specifier === "" || isRelative(specifier) || isAbsolute(specifier)) {
      throw invalid(`The "imports" ${place} map a name such as "lit" to a path. ${quoted(specifier)} is not a name.`);
    }
    const file = absolutePath(path);
    layout.imports.set(specifier, specifier.endsWith("/") ? asFolder(file) : file);
  }
  return layout;
}

/** Looks up a specifier as an import map does: by exact match, or else by the longest prefix that ends in a slash. */
export function lookUp<T>(imports: ReadonlyMap<string, T>, specifier: string): { found: T; rest: string } | undefined {
  for (let name = specifier; name !== ""; name = name.replace(/[^/]*\/?$/, "")) {
    const found = imports.get(name);
    if (found !== undefined) return { found, rest: specifier.slice(name.length) };
  }
  return undefined;
}
