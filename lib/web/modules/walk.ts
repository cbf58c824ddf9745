import { sortOf } from "../../options.ts";
import { invalid } from "../checks.ts";
import { checkDepth } from "../path.ts";
import { type Module, type ModuleFile, moduleList } from "./module.ts";

export interface WalkedFile {
  module: Module;
  path: string;
  file: ModuleFile;
}

/**
 * Lazily lists the files of a module, or of each of several, in listing order. It does not follow `requires`:
 * call `resolve` first for that. `extension`, such as `".css"`, matches in any letter case.
 */
export function* walk(modules: Module | Iterable<Module>, extension = ""): Generator<WalkedFile, void> {
  if (typeof extension !== "string") throw invalid(`An extension must be a string, not ${sortOf(extension)}.`);
  const ending = extension.toLowerCase().replace(/^[^.]/, ".$&");
  for (const module of moduleList(modules)) yield* walkDirectory(module, "", ending, 1);
}

function* walkDirectory(module: Module, directory: string, ending: string, depth: number): Generator<WalkedFile, void> {
  for (const { name, isDirectory } of module.readDir(directory || "/")) {
    const path = `${directory}/${name}`;
    checkDepth(depth, path);
    if (isDirectory) yield* walkDirectory(module, path, ending, depth + 1);
    else if (name.toLowerCase().endsWith(ending)) yield { module, path, file: module.open(path) };
  }
}
