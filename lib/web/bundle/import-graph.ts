// Follows imports among a site's files as a browser will, to preload them and to fail before it does.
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
  /** By specifier. */
  names: ReadonlyMap<string, Place>;
  /** By module name. */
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

/** Where `fromPackage` found that a specifier, or the path of a relative one, leads from a package's files. */
export function redirected(from: Directory, key: string, { directories }: Places): Place | undefined {
  const target = from.module.installed?.redirects.get(key);
  const directory = target && directories.get(target.module);
  return directory && { directory, path: target.path };
}

/** `eager` are the files that the roots import statically, and `all` has those behind an `import()` as well. */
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
    // The map grows as it is read.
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
    ? `The module ${quoted(owner)} has no such file. Give its extension too, and from a package take it with "match".`
    : 'No module has it in "imports". Require one that does, such as a fromPackage with no "load".';
  return { chain, problem };
}

export const NODE_ONLY =
  'It is part of Node, and browsers lack it. Use a build for browsers, or require a module whose "imports" has that name.';
