// Finds what the files of installed packages import, as a bundler for browsers would.
import { readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { join, posix } from "node:path";
import { quoted } from "../../errors.ts";
import { isPlain } from "../../options.ts";
import { NODE_ONLY } from "../bundle/import-graph.ts";
import { type Import, importProblem, isStatic, type Scanned, scanFile } from "../bundle/script/imports.ts";
import type { Bytes } from "../bytes.ts";
import { reasonOf } from "../checks.ts";
import { layoutOf, lookUp } from "../modules/layout.ts";
import type { ImportFault, Module } from "../modules/module.ts";
import { importedPath, isAbsolute, isRelative } from "../url.ts";
import { attempt } from "./disk.ts";
import { targetFor, targetsOf } from "./package-exports.ts";
import { locate, type Package, packagesNamed, parseSpecifier, readManifest } from "./package-files.ts";

export interface PackageFile {
  owner: Package;
  path: string;
  bytes: Bytes;
}

/** What an import resolves to: a package's file, a module that the caller supplied instead, or an error. */
export type ImportTarget = { file: PackageFile } | { given: Module } | { problem: string };

export interface Link extends Import {
  target: ImportTarget;
}

/** The stub for a file or package that the `browser` field maps to false. */
const EMPTY = { path: "/plainmeta-empty.js", bytes: new TextEncoder().encode("export default {};\n") };

const FILE_ENDINGS = ["", ".mjs", ".js"];
const ENDINGS = [...FILE_ENDINGS, "/index.mjs", "/index.js"];

export class PackageGraph {
  readonly #given: { given: Module; imports: ReadonlyMap<string, string> }[];
  readonly #packages = new Map<string, Package>();
  readonly #found = new Map<string, Package | undefined>();
  readonly #files = new Map<string, PackageFile | undefined>();
  readonly #scans = new Map<PackageFile, Scanned>();
  readonly #links = new Map<PackageFile, Link[]>();
  readonly #verified = new Set<PackageFile>();

  /** Specifiers in the `imports` of the `given` modules are not looked up on disk. */
  constructor(given: readonly Module[]) {
    this.#given = given.map((module) => ({ given: module, imports: layoutOf(module)?.imports ?? new Map() }));
  }

  /** Resolves a package name from a path on disk. All copies of the same version share one object. */
  find(name: string, from: string): Package | undefined {
    return cached(this.#found, `${name} ${from}`, () => {
      const found = packagesNamed(name, from).next().value;
      return found && cached(this.#packages, identityOf(found), () => found);
    });
  }

  file(owner: Package, path: string): PackageFile | undefined {
    return cached(this.#files, `${identityOf(owner)} ${path}`, () => {
      const location = locate(owner, path);
      if (location) return { owner, path, bytes: attempt(location, () => readFileSync(location)) };
      return path === EMPTY.path ? { owner, ...EMPTY } : undefined;
    });
  }

  /** The file that a subpath such as `.` or `./hooks` names. */
  entry(owner: Package, subpath: string): ImportTarget {
    const { exported } = owner;
    const target = exported && targetFor(exported, subpath);
    if (exported && !target) return { problem: `The "exports" of ${quoted(owner.name)} have no browser entry for it.` };
    if (!target) return this.#local(owner, importedPath(subpath, "/"));
    const path = target.startsWith("./") ? importedPath(target, "/") : undefined;
    return this.#local(owner, path, (exact) => this.file(owner, exact));
  }

  linksOf(file: PackageFile): Link[] {
    return cached(this.#links, file, () =>
      this.#scan(file).imports.flatMap((one) => {
        const target = one.kind === "url" ? this.#fileBeside(file, one.specifier) : this.#resolve(file, one.specifier);
        return target ? { ...one, target } : [];
      }),
    );
  }

  /** Checks this import and its transitive static imports. Returns the first that would fail in a browser, if any. */
  faultIn(first: Link): ImportFault | undefined {
    const importers = new Map<PackageFile, PackageFile | undefined>();
    const waiting: { link: Link; importer?: PackageFile }[] = [{ link: first }];
    // The loop also visits the imports that it adds to the list.
    for (const { link, importer } of waiting) {
      const { target, specifier, kind } = link;
      const file = "file" in target ? target.file : undefined;
      const problem = "problem" in target ? target.problem : file && this.#problemWith(file, kind);
      if (problem) {
        const chain = [file ? file.owner.name + file.path : JSON.stringify(specifier)];
        for (let step = importer; step; step = importers.get(step)) chain.unshift(step.owner.name + step.path);
        return { chain, problem };
      }
      if (!file || this.#verified.has(file) || importers.has(file)) continue;
      importers.set(file, importer);
      for (const next of this.linksOf(file).filter(isStatic)) waiting.push({ link: next, importer: file });
    }
    for (const file of importers.keys()) this.#verified.add(file);
    return undefined;
  }

  #scan(file: PackageFile): Scanned {
    return cached(this.#scans, file, () => scanFile(file.path, file.bytes, quoted(file.owner.name + file.path)));
  }

  #problemWith(file: PackageFile, kind: Import["kind"]): string | undefined {
    try {
      return importProblem(this.#scan(file), kind);
    } catch (error) {
      // A file that is not UTF-8 must fail only the entry points that import it, not the whole package.
      return reasonOf(error);
    }
  }

  /** Resolves `new URL(url, import.meta.url)`. Dotfiles are excluded, because Node code finds its settings this way. */
  #fileBeside({ owner, path }: PackageFile, url: string): ImportTarget | undefined {
    const named = /^[/\\]|:/.test(url.trim()) ? undefined : importedPath(url, path);
    const file = named && !named.includes("/.") && this.file(owner, named);
    return file ? { file } : undefined;
  }

  #resolve({ owner, path }: PackageFile, specifier: string): ImportTarget | undefined {
    if (isAbsolute(specifier)) return undefined;
    if (isRelative(specifier)) return this.#local(owner, importedPath(specifier, path));
    const renamed = specifier.startsWith("#")
      ? targetFor(targetsOf(owner.manifest.imports), specifier)
      : (browserReplacement(owner, (key) => key === specifier) ?? specifier);
    if (!renamed) return { problem: `The "imports" of ${quoted(owner.name)} have no browser entry for it.` };
    return isRelative(renamed) ? this.#local(owner, importedPath(renamed, "/")) : this.#dependency(owner, renamed);
  }

  #dependency(importer: Package, specifier: string): ImportTarget {
    const given = this.#given.find(({ imports }) => lookUp(imports, specifier));
    if (given) return { given: given.given };
    const parsed = parseSpecifier(specifier);
    const found = parsed && this.find(parsed.name, importer.folder);
    if (found) return this.entry(found, parsed.subpath);
    if (specifier.startsWith("node:") || isBuiltin(specifier)) return { problem: NODE_ONLY };
    return {
      problem: parsed ? `It is not installed. Run: npm install ${parsed.name}` : "It is not a valid package name.",
    };
  }

  #local(owner: Package, path: string | undefined, find = (loose: string) => this.#guess(owner, loose)): ImportTarget {
    if (path === undefined) return { problem: `It leads out of the folder of ${quoted(owner.name)}.` };
    const found = find(posix.normalize(path));
    const swap = browserReplacement(owner, (key) => ENDINGS.some((end) => posix.join("/", key) + end === found?.path));
    const file = swap ? this.#guess(owner, posix.join("/", swap)) : found;
    if (file) return { file };
    return { problem: `The folder of ${quoted(owner.name)} has no such file. Name the files to use in "load".` };
  }

  /** Bundlers let a path leave out its extension, or name a folder. */
  #guess(owner: Package, path: string): PackageFile | undefined {
    const withEnding = (stem: string, endings = ENDINGS) => {
      for (const ending of endings) {
        const file = this.file(owner, posix.normalize(stem + ending));
        if (file) return file;
      }
      return undefined;
    };
    const file = path.endsWith("/") ? undefined : withEnding(path, FILE_ENDINGS);
    if (file) return file;
    const hasManifest = locate(owner, `${path}/package.json`);
    const { browser, module, main } = (hasManifest && readManifest(join(owner.folder, path))) || {};
    const mains = [browser, module, main].flatMap((field) =>
      typeof field === "string" ? (withEnding(posix.join(path, field)) ?? []) : [],
    );
    // The `browser` file is often a UMD build, with an ES one in `module`.
    return mains.find((one) => !this.#problemWith(one, "names")) ?? mains[0] ?? withEnding(`${path}/index`);
  }
}

export function identityOf({ name, version, folder }: Package): string {
  return `${name}@${version ?? folder}`;
}

/** The replacement for a file or package, if the `browser` field is an object that lists one. */
function browserReplacement({ manifest: { browser } }: Package, isKey: (key: string) => boolean): string | undefined {
  const [, swap] = Object.entries(isPlain(browser) ? browser : {}).find(([key]) => isKey(key)) ?? [];
  if (swap === false) return `.${EMPTY.path}`;
  return typeof swap === "string" ? swap : undefined;
}

function cached<K, V>(cache: Map<K, V>, key: K, make: () => V): V {
  if (!cache.has(key)) cache.set(key, make());
  return cache.get(key) as V;
}
