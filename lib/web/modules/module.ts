import { quoted } from "../../errors.ts";
import { sortOf } from "../../options.ts";
import { invalid } from "../checks.ts";

/** A file or directory in a module. */
export interface ModuleFile {
  /** The last part of its path. */
  readonly name: string;
  /** In bytes, uncompressed. */
  readonly size: number;
  readonly mode: number;
  readonly modTime: Date;
  readonly isDirectory: boolean;
  bytes(): Promise<Uint8Array<ArrayBuffer>>;
  /** The contents as UTF-8, without a leading BOM. */
  text(): Promise<string>;
  stream(): ReadableStream<Uint8Array<ArrayBuffer>>;
}

/** A named tree of files that says which modules must load before it. Any object can be one. */
export interface Module {
  readonly name: string;
  readonly requires: readonly Module[];
  /** The scripts and stylesheets that a page loads, in order. With this or `imports`, no others are loaded. */
  readonly load?: readonly string[] | undefined;
  /** For the page's import map: the path that each specifier names. One that ends in a slash names a folder. */
  readonly imports?: Readonly<Record<string, string>> | undefined;
  /** @internal */
  readonly installed?: Installed;
  /** The entry at a path such as `/css/site.css`. Throws if there is none. */
  open(path: string): ModuleFile;
  /** A directory's entries, in load order. The root is `/`. */
  readDir(path: string): readonly ModuleFile[];
}

/** What `fromPackage` found out about a package. */
export interface Installed {
  version: string | undefined;
  /** What its imports resolve to. A key is a bare specifier, or the path of a relative one that needs a redirect. */
  redirects: ReadonlyMap<string, { module: string; path: string }>;
  /** For each entry point that a browser cannot import, the chain of imports that fails, and why. */
  leftOut: ReadonlyMap<string, ImportFault>;
}

export interface ImportFault {
  chain: string[];
  problem: string;
}

export function importError({ chain, problem }: ImportFault): Error {
  return invalid(`Cannot import ${chain.join(" -> ")}. ${problem}`);
}

function isModule(value: unknown): value is Module {
  const { name, requires, open, readDir } = (value ?? {}) as Partial<Module>;
  return typeof name === "string" && Array.isArray(requires) && [open, readDir].every((f) => typeof f === "function");
}

/** Validates one or more modules, and returns a new array of them. `owner` is the module that requires them, if any. */
export function moduleList(given: Module | Iterable<Module>, owner?: string): Module[] {
  const several = typeof given === "object" && given !== null && !isModule(given) && Symbol.iterator in given;
  const list: unknown[] = several ? [...given] : [given];
  if (list.every(isModule)) return list;
  const place = owner === undefined ? "" : ` in the requirements of ${quoted(owner)}`;
  const stray = sortOf(list.find((item) => !isModule(item)));
  throw invalid(`Expected a module (an object with name, requires, open and readDir)${place}, not ${stray}.`);
}

/** How messages name a file. The path is never truncated, as its end matters most. */
export function fileLabel(moduleName: string, path: string): string {
  return `${JSON.stringify(path)} in module ${quoted(moduleName)}`;
}

/** Orders by code point. `<` orders by UTF-16 unit, which puts emoji before U+E000 to U+FFFF. */
export function compareNames(a: string, b: string): number {
  let i = 0;
  while (i < a.length && a.charCodeAt(i) === b.charCodeAt(i)) i++;
  return (a.codePointAt(i) ?? -1) - (b.codePointAt(i) ?? -1);
}
