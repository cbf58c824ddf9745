// The page's import map, and the files that its ES modules import through it.
import { PlainmetaError, quoted } from "../../errors.ts";
import { invalid } from "../checks.ts";
import { isScript } from "../path.ts";
import type { Asset } from "../serve/asset.ts";
import { encodePath } from "../url.ts";
import { asciiJson } from "./ascii-json.ts";
import type { Directory, PlacedFile } from "./directory.ts";
import { type Place, type Places, placeNamed, reachedFrom, redirected } from "./import-graph.ts";
import { importProblem, scanFile } from "./script/imports.ts";

/** Keeps the map small. In a module with more scripts, only those that are mapped or imported get integrity hashes. */
const MAX_SCRIPTS_HASHED = 200;

export interface Importing {
  /** JSON that is safe in a script element. Undefined if the page has no ES modules. */
  importMap: string | undefined;
  preloads: Asset[];
}

/** `loaded` are the ES modules that get a tag. Throws if a browser would fail to import what they import. */
export function linkModules(directories: readonly Directory[], loaded: readonly PlacedFile[]): Importing {
  const names = namesOf(directories);
  if (names.size === 0 && loaded.length === 0) return { importMap: undefined, preloads: [] };
  const places = { names, directories: new Map(directories.map((directory) => [directory.module.name, directory])) };
  const named = [...names.values()].flatMap(({ directory, path }) => directory.files.get(path) ?? []);
  for (const file of named) checkImportable(file);
  const { eager, all } = reachedFrom(loaded, places);

  const withModules = new Set([...named, ...all].map(({ directory }) => directory));
  const ofSmallModules = [...withModules].flatMap(({ files }) => {
    const scripts = [...files.values()].filter(({ path }) => isScript(path));
    return scripts.length <= MAX_SCRIPTS_HASHED ? scripts : [];
  });
  const hashed = [...named, ...all, ...ofSmallModules].map(({ served }) => served.asset);
  const scopes = directories.flatMap((directory) => {
    const entries = scopeOf(directory, places);
    return entries.length > 0 ? [[`${directory.url}/`, Object.fromEntries(entries)]] : [];
  });
  return {
    importMap: asciiJson({
      imports: Object.fromEntries(Array.from(names, ([specifier, place]) => [specifier, urlOf(place)])),
      ...(scopes.length > 0 && { scopes: Object.fromEntries(scopes) }),
      integrity: Object.fromEntries(hashed.map(({ url, integrity }) => [url, integrity])),
    }),
    preloads: eager.filter((file) => isScript(file.path) && !loaded.includes(file)).map(({ served }) => served.asset),
  };
}

function urlOf({ directory, path }: Place): string {
  return directory.url + encodePath(path);
}

function namesOf(directories: readonly Directory[]): Map<string, Place> {
  const names = new Map<string, Place>();
  for (const directory of directories) {
    for (const [specifier, path] of directory.imports) {
      const other = names.get(specifier)?.directory;
      if (other) {
        const both = `${quoted(other.module.name)} and ${quoted(directory.module.name)}`;
        throw new PlainmetaError(
          "MODULE_CONFLICT",
          `Modules ${both} both have the import ${quoted(specifier)}. Keep one.`,
        );
      }
      names.set(specifier, { directory, path });
    }
  }
  return names;
}

/** A package's scope in the import map: the imports that the top-level entries would resolve wrongly, or not at all. */
function scopeOf(directory: Directory, places: Places): [string, string][] {
  return [...(directory.module.installed?.redirects.keys() ?? [])].flatMap((key): [string, string][] => {
    const [target, byName] = [redirected(directory, key, places), placeNamed(key, places)];
    if (!target || (byName && urlOf(byName) === urlOf(target))) return [];
    return [[key.startsWith("/") ? urlOf({ directory, path: key }) : key, urlOf(target)]];
  });
}

function checkImportable({ directory, path, bytes, label }: PlacedFile): void {
  // `fromPackage` has already checked the files of installed packages.
  const problem = !directory.module.installed && importProblem(scanFile(path, bytes, label), "dynamic");
  if (problem) throw invalid(`The file ${label} is in "imports", but cannot be imported. ${problem}`);
}
