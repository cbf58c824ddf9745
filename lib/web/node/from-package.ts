import { existsSync, realpathSync } from "node:fs";
import { posix, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { PlainmetaError, quoted } from "../../errors.ts";
import { ANY, rules } from "../../options.ts";
import { sourceText } from "../bundle/source-text.ts";
import { pathsNamedBy } from "../bundle/style/scan.ts";
import { checkWebOptions, invalid } from "../checks.ts";
import type { FileSet } from "../modules/file-set.ts";
import { PATHS } from "../modules/layout.ts";
import { fileLabel, importError, type Module, moduleList } from "../modules/module.ts";
import { absolutePath, extensionOf, isScript, isStylesheet, matchesPath } from "../path.ts";
import { contentTypeOf } from "../serve/content-type.ts";
import { isFileUrl } from "./disk.ts";
import { filesBelow, parseSpecifier } from "./package-files.ts";
import { type Link, type PackageFile, PackageGraph } from "./package-graph.ts";
import { type ModuleDraft, PackageModules } from "./package-modules.ts";

export interface PackageOptions {
  /** The directory or file from which to look for the package, such as `import.meta.url`. Default: `process.cwd()`. */
  from?: string | URL;
  /** The scripts and stylesheets to load, in order. Default: none, and the package's ES modules can be imported. */
  load?: readonly string[];
  /** Includes more files. Tested on each path within the package, such as `dist/worker.js`. */
  match?: RegExp;
  /** Modules that load first. Their `imports` take precedence over installed packages. */
  requires?: readonly Module[];
}

const OPTIONS = rules({
  from: ["a path or a file: URL", (value) => typeof value === "string" || isFileUrl(value)],
  load: PATHS,
  match: ["a RegExp", (value) => value instanceof RegExp],
  requires: ANY,
});

/** Reads an installed npm package into memory as a module, with the packages that it imports as its requirements. */
export function fromPackage(name: string, options: PackageOptions = {}): FileSet {
  checkWebOptions(options, OPTIONS, "fromPackage");
  const parsed = typeof name === "string" ? parseSpecifier(name) : undefined;
  if (!parsed) throw invalid(`fromPackage takes a package's name, such as "lit", not ${quoted(name)}.`);
  const { load, match } = options;
  const requires = moduleList(options.requires ?? [], name);
  const from = realPathOf(options.from ?? ".");
  const graph = new PackageGraph(requires);
  const owner = graph.find(parsed.name, from);
  if (!owner) {
    const advice = `Run "npm install ${parsed.name}", or say where to look with "from".`;
    throw new PlainmetaError(
      "NOT_FOUND",
      `No package ${quoted(name)} is installed for ${JSON.stringify(from)}. ${advice}`,
    );
  }

  const modules = new PackageModules(graph, from);
  const root = modules.draft(owner, load);
  for (const module of requires) root.given.add(module);
  if (!load) {
    const target = graph.entry(owner, parsed.subpath);
    // Some packages export only subpaths, and have no main entry point.
    const needsNoMain = name === owner.name && "problem" in target && root.entryPoints?.files.size;
    if (!needsNoMain) check({ specifier: name, kind: "names", target }, graph);
  }
  for (const path of load?.map(absolutePath) ?? []) {
    const file = graph.file(owner, path);
    if (!file) throw new PlainmetaError("NOT_FOUND", `There is no ${fileLabel(owner.name, path)} to load.`);
    root.files.add(file);
    if (isStylesheet(path)) addStyleFiles(file, root, graph);
    if (isScript(path)) {
      check({ specifier: path, kind: "effects", target: { file } }, graph);
      modules.follow(file);
    }
  }
  if (match) addMatches(match, root, graph);
  return modules.finish(root);
}

function realPathOf(from: string | URL): string {
  const path = resolve(isFileUrl(from) ? fileURLToPath(from) : String(from));
  return existsSync(path) ? realpathSync(path) : path;
}

function check(link: Link, graph: PackageGraph): void {
  const fault = graph.faultIn(link);
  if (fault) throw importError(fault);
}

/** Adds the files that a stylesheet refers to, and the images and fonts in its folder, which scripts often load. */
function addStyleFiles(loaded: PackageFile, { owner, files }: ModuleDraft, graph: PackageGraph): void {
  const paths = new Set([loaded.path, ...filesBelow(owner, posix.dirname(loaded.path)).filter(isImageOrFont)]);
  // The loop also visits the paths that it adds to the set. `bundle` reports any missing file later.
  for (const path of paths) {
    const file = graph.file(owner, path);
    if (file) files.add(file);
    if (!file || !isStylesheet(path)) continue;
    for (const named of pathsNamedBy(sourceText(file.bytes, fileLabel(owner.name, path)), path)) paths.add(named);
  }
}

function isImageOrFont(path: string): boolean {
  return /^image|font/.test(contentTypeOf(extensionOf(path)));
}

function addMatches(match: RegExp, { owner, files }: ModuleDraft, graph: PackageGraph): void {
  const paths = filesBelow(owner, "/").filter((path) => matchesPath(match, path));
  if (paths.length === 0) {
    throw new PlainmetaError("NOT_FOUND", `The package ${quoted(owner.name)} has no file that matches ${match}.`);
  }
  for (const file of paths.flatMap((path) => graph.file(owner, path) ?? [])) files.add(file);
}
