import { readdirSync, readFileSync, realpathSync, type Stats, statSync } from "node:fs";
import { join } from "node:path";
import { isSource, sourceText } from "../bundle/source-text.ts";
import { invalid } from "../checks.ts";
import { compareNames } from "../modules/module.ts";
import { checkDepth, matchesPath } from "../path.ts";
import { attempt } from "./disk.ts";

export interface DiskFile {
  /** In the module: `/css/site.css`. */
  path: string;
  /** On disk. */
  location: string;
  stats: Stats;
}

/**
 * Lists the files whose paths, without the leading slash, match. They are sorted by name, so that the order is the
 * same on every file system. Dotfiles are left out, because everything that is listed gets served.
 */
export function listDirectory(root: string, match: RegExp, recursive: boolean): DiskFile[] {
  function list(directory: string, ancestors: string[]): DiskFile[] {
    const here = join(root, directory);
    const real = attempt(here, () => realpathSync(here));
    if (ancestors.includes(real)) throw invalid(`The link ${JSON.stringify(here)} leads to a directory that holds it.`);
    const names = attempt(here, () => readdirSync(here)).filter((name) => !name.startsWith("."));
    return names.sort(compareNames).flatMap((name) => {
      const path = `${directory}/${name}`;
      const location = join(root, path);
      const matches = matchesPath(match, path);
      if (!matches && !recursive) return [];
      checkDepth(ancestors.length + 1, path);
      // A broken symlink is an error only if its path matches.
      const stats = attempt(location, () => statSync(location, { throwIfNoEntry: matches }));
      if (stats?.isDirectory()) return recursive ? list(path, [...ancestors, real]) : [];
      if (!matches) return [];
      if (!stats?.isFile()) throw invalid(`Cannot read ${JSON.stringify(location)}: it is not a regular file.`);
      return { path, location, stats };
    });
  }
  return list("", []);
}

/** Reads a file. Scripts and stylesheets are checked for UTF-8 here, so that the error can name the path on disk. */
export function readDiskFile({ location }: DiskFile): Uint8Array {
  const bytes = attempt(location, () => readFileSync(location));
  if (isSource(location)) sourceText(bytes, JSON.stringify(location));
  return bytes;
}
