// Collects the files that are needed from packages, and builds a module for each package.
import { FileSet } from "../modules/file-set.ts";
import { compareNames, type Installed, type Module } from "../modules/module.ts";
import { importedPath, isRelative } from "../url.ts";
import { type EntryPoints, entryPointsOf } from "./entry-points.ts";
import { type Package, packagesNamed } from "./package-files.ts";
import { identityOf, type Link, type PackageFile, type PackageGraph } from "./package-graph.ts";

/** A module that is still being built. */
export interface ModuleDraft {
  owner: Package;
  name: string;
  load?: readonly string[];
  entryPoints?: EntryPoints;
  files: Set<PackageFile>;
  packages: Set<ModuleDraft>;
  given: Set<Module>;
  redirects: Map<string, { module: string; path: string }>;
}

export class PackageModules {
  readonly #graph: PackageGraph;
  readonly #from: string;
  readonly #drafts = new Map<Package, ModuleDraft>();
  /** Files to include, together with everything that they import. */
  readonly #followed = new Set<PackageFile>();

  constructor(graph: PackageGraph, from: string) {
    this.#graph = graph;
    this.#from = from;
  }

  /** Without `load` a package includes every entry point, so that the module is the same whoever imports it. */
  draft(owner: Package, load?: readonly string[]): ModuleDraft {
    const known = this.#drafts.get(owner);
    if (known) return known;
    const name = this.#isDefaultVersion(owner) ? owner.name : `${owner.name}@${owner.version ?? this.#drafts.size}`;
    const draft: ModuleDraft = {
      owner,
      name,
      files: new Set(),
      packages: new Set(),
      given: new Set(),
      redirects: new Map(),
    };
    this.#drafts.set(owner, draft);
    if (load) draft.load = load;
    else draft.entryPoints = entryPointsOf(owner, this.#graph);
    for (const file of draft.entryPoints?.files.values() ?? []) this.follow(file);
    return draft;
  }

  follow(file: PackageFile): void {
    this.#followed.add(file);
  }

  /** Builds the module of `root`. Each module requires the modules of the packages that it imports. */
  finish(root: ModuleDraft): FileSet {
    // The loop also visits the files that it adds to the set.
    for (const file of this.#followed) {
      this.draft(file.owner).files.add(file);
      for (const link of this.#graph.linksOf(file)) this.#addImport(link, file);
    }
    const modules = new Map(Array.from(this.#drafts.values(), (draft) => [draft, moduleOf(draft)]));
    // Set last, as packages may import each other.
    for (const [{ packages, given }, module] of modules) {
      Object.assign(module, { requires: [...given, ...Array.from(packages, (draft) => modules.get(draft))] });
    }
    return modules.get(root) as FileSet;
  }

  #addImport(link: Link, importer: PackageFile): void {
    const { target, specifier, kind } = link;
    const draft = this.draft(importer.owner);
    if ("given" in target) draft.given.add(target.given);
    if (!("file" in target)) return;
    const { file } = target;
    if (this.#graph.faultIn(link)) {
      // An `import()` that cannot work is meant for another runtime. A file named by a URL need not be importable.
      if (kind === "url") draft.files.add(file);
      return;
    }
    this.follow(file);
    const other = this.draft(file.owner);
    // Only the first package has `load`, and it requires the others.
    if (other !== draft && !other.load) draft.packages.add(other);
    const key = isRelative(specifier) ? importedPath(specifier, importer.path) : specifier;
    if (kind !== "url" && key && key !== file.path) draft.redirects.set(key, { module: other.name, path: file.path });
  }

  /**
   * Whether this is the version that the page gets by the package's name: the one that the application sees, or else
   * the one in the outermost node_modules. That does not depend on which package is read first.
   */
  #isDefaultVersion(owner: Package): boolean {
    if ([...this.#drafts.values()].some(({ name }) => name === owner.name)) return false;
    const usual = this.#graph.find(owner.name, this.#from) ?? [...packagesNamed(owner.name, owner.folder)].at(-1);
    return !usual || identityOf(usual) === identityOf(owner);
  }
}

function moduleOf({ owner, name, load, entryPoints, files, redirects }: ModuleDraft): FileSet {
  // Another version is imported only by the packages that need it, through their redirects.
  const isDefaultVersion = name === owner.name;
  const set = new FileSet(name, [], { load, imports: isDefaultVersion ? entryPoints?.imports : {} });
  for (const { path, bytes } of [...files].sort((a, b) => compareNames(a.path, b.path))) {
    set.adopt(path, bytes);
  }
  const leftOut = (isDefaultVersion && entryPoints?.leftOut) || new Map();
  const installed: Installed = { version: owner.version, redirects, leftOut };
  return Object.assign(set, { installed });
}
