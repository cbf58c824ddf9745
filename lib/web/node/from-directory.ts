import { basename, posix, resolve } from "node:path";
import { PlainmetaError } from "../../errors.ts";
import { sortOf } from "../../options.ts";
import { checkOptionNames, invalid } from "../checks.ts";
import { FileSet } from "../modules/file-set.ts";
import type { Module } from "../modules/module.ts";
import { directoryPath } from "./disk.ts";
import { listDirectory, readDiskFile } from "./list-directory.ts";

export interface DirectoryOptions extends Pick<Module, "load" | "imports"> {
  /** Default: the directory's own name. */
  name?: string;
  requires?: readonly Module[];
  /** Tested on each file's path within the directory, such as `css/site.css`. Default: every file. */
  match?: RegExp;
  /** Whether to read subdirectories. Default: true. */
  recursive?: boolean;
}

/** Reads a directory into memory as a module, in name order, leaving out names that start with a dot. */
export function fromDirectory(directory: string | URL, options: DirectoryOptions = {}): FileSet {
  checkOptionNames(options, ["name", "requires", "load", "imports", "match", "recursive"], "fromDirectory");
  const root = directoryPath(directory, "fromDirectory");
  const { name = basename(resolve(root)), requires, load, imports, match = /^/, recursive = true } = options;
  if (!(match instanceof RegExp)) throw invalid(`"match" must be a RegExp, not ${sortOf(match)}.`);
  if (typeof recursive !== "boolean") throw invalid(`"recursive" must be true or false, not ${sortOf(recursive)}.`);

  const set = new FileSet(name, requires, { load, imports });
  const files = listDirectory(root, match, recursive);
  if (files.length === 0) {
    const which = options.match ? `that matches ${match}` : "to read";
    throw new PlainmetaError("NOT_FOUND", `The directory ${JSON.stringify(root)} has no file ${which}.`);
  }
  for (const file of files) {
    const { path, stats } = file;
    set
      .mkdirAll(posix.dirname(path))
      .writeFile(path, readDiskFile(file), { mode: stats.mode & 0o777, modTime: stats.mtime });
  }
  return set;
}
