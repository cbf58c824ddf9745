// Follows imports between a site's files as a browser will, to preload them and to report broken ones at build time.
import { quoted } from "../../errors.ts";
import { lookUp } from "../modules/layout.ts";
import { type ImportFault, importError } from "../modules/module.ts";
import { importedPath, isAbsolute, isRelative, percentDecoded } from "../url.ts";
import type { Directory, PlacedFile } from "./directory.ts";
import { type Import, importProblem, isStatic, type Scanned, scanFile } from "./script/imports.ts";

export interface Place {
  directory: Directory;
  path: string;
}

export interface Places {
  /** The import map's entries, keyed by specifier. */
  names: ReadonlyMap<string, Place>;
  /** Keyed by module name. */
  directories: ReadonlyMap<string, Directory>;
}

interface Reached {
  scanned: Scanned;
  importer: PlacedFile | undefined;
}

export function placeNamed(specifier: string, { names }: Places): Place | undefined {
  const { found, rest = "" } = lookUp(names, specifier) ?? {};
  return found && { directory: found.directory, path: found.path + percentDecoded(rest) };
}

/** Looks up where `fromPackage` resolved a package's import. `key` is a bare specifier, or a relative one's path. */
export function redirected(from: Directory, key: string, { directories }: Places): Place | undefined {
  const target = from.module.installed?.redirects.get(key);
  const directory = target && directories.get(target.module);
  return directory && { directory, path: target.path };
}

/** `eager` are the files that the roots import statically, and `all` adds those loaded with `import()`. */
export function reachedFrom(roots: readonly PlacedFile[], places: Places): { eager: PlacedFile[]; all: PlacedFile[] } {
  const reached = new Map<PlacedFile, Reached>();

  function reach(file: PlacedFile, importer?: PlacedFile): Scanned {
    const entry = reached.get(file) ?? { scanned: scanFile(file.path, file.bytes, file.label), importer };
    reached.set(file, entry);
    return entry.scanned;
  }

  function fail(last: PlacedFile, { chain, problem }: ImportFault): never {
    const before: string[] = [];
    for (let file: PlacedFile | undefined = last; file; file = reached.get(file)?.importer) before.push(nameOf(file));
    throw importError({ chain: [...before.reverse(), ...chain], problem });
  }

  function follow(isFollowed: (one: Import) => boolean): PlacedFile[] {
    // The loop also visits the entries that it adds to the map.
    for (const [file, { scanned }] of reached) {
      for (const one of scanned.imports.filter(isFollowed)) {
        if (isAbsolute(one.specifier)) continue;
        const target = targetOf(one.specifier, file, places);
        if (target) {
          const problem = importProblem(reach(target, file), one.kind);
          if (problem) fail(file, { chain: [nameOf(target)], problem });
        } else if (isStatic(one)) {
          // An `import()` may be meant for another runtime, and never run here.
          fail(file, whyMissing(one.specifier, places));
        }
      }
    }
    return [...reached.keys()];
  }

  for (const root of roots) reach(root);
  return { eager: follow(isStatic), all: follow(({ kind }) => kind !== "url") };
}

function nameOf({ moduleName, path }: PlacedFile): string {
  return moduleName + path;
}

function targetOf(specifier: string, from: PlacedFile, places: Places): PlacedFile | undefined {
  const key = isRelative(specifier) ? importedPath(specifier, from.path) : specifier;
  if (key === undefined) return undefined;
  const { directory } = from;
  const place =
    redirected(directory, key, places) ?? (isRelative(specifier) ? { directory, path: key } : placeNamed(key, places));
  return place?.directory.files.get(place.path);
}

function whyMissing(specifier: string, places: Places): ImportFault {
  for (const { module } of places.directories.values()) {
    const fault = module.installed?.leftOut.get(specifier);
    if (fault) return fault;
  }
  const chain = [JSON.stringify(specifier)];
  if (isRelative(specifier)) {
    return { chain, problem: "Its module has no such file. A browser needs the whole name, with its extension." };
  }
  if (specifier.startsWith("node:")) return { chain, problem: NODE_ONLY };
  const owner = placeNamed(specifier, places)?.directory.module.name;
  const problem = owner
    ? `The module ${quoted(owner)} has no such file. Give its extension too, and if it is in a package, include it with "match".`
    : 'No module has it in "imports". Require one that does, such as a fromPackage with no "load".';
  return { chain, problem };
}

export const NODE_ONLY =
  'It is part of Node, and browsers lack it. Use a build for browsers, or require a module whose "imports" has that name.';
