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
 * The files whose paths, without the leading slash, match. In name order, which unlike the disk's own is the
 * same everywhere. Names that start with a dot are left out, as whatever is listed gets served.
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
      // A dangling link matters only if it is wanted.
      const stats = attempt(location, () => statSync(location, { throwIfNoEntry: matches }));
      if (stats?.isDirectory()) return recursive ? list(path, [...ancestors, real]) : [];
      if (!matches) return [];
      if (!stats?.isFile()) throw invalid(`Cannot read ${JSON.stringify(location)}: it is not a regular file.`);
      return { path, location, stats };
    });
  }
  return list("", []);
}

/** Refuses a script or stylesheet that is not UTF-8, while its place on disk is still known. */
export function readDiskFile({ location }: DiskFile): Uint8Array {
  const bytes = attempt(location, () => readFileSync(location));
  if (isSource(location)) sourceText(bytes, JSON.stringify(location));
  return bytes;
}
