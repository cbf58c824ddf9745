import type { Bytes } from "../bytes.ts";
import { fileLabel, type Module } from "./module.ts";
import { conflictError, traverse } from "./resolve.ts";
import { walk } from "./walk.ts";

/** A module's file, with its contents in memory. */
export interface BundleFile {
  moduleName: string;
  path: string;
  label: string;
  bytes: Bytes;
}

export interface ReadModule {
  module: Module;
  files: Map<string, BundleFile>;
}

/** Reads every module's files. Returns the modules in load order, each with its files keyed by path. */
export async function readModules(roots: Module | Iterable<Module>): Promise<ReadModule[]> {
  const { order, copies } = traverse(roots);
  const read = new Map<Module, Map<string, BundleFile>>();
  for (const module of order) {
    const files = new Map<string, BundleFile>();
    for (const { path, file } of walk(module)) {
      // Copy the bytes, so that a module that reuses its buffer cannot change what is served under a hash.
      // Modules from `fromPackage` never reuse one.
      const bytes = module.installed ? await file.bytes() : new Uint8Array(await file.bytes());
      files.set(path, { moduleName: module.name, path, label: fileLabel(module.name, path), bytes });
    }
    read.set(module, files);
  }

  // `resolve` compares only listings. If contents differed, input order would decide what is served.
  for (const [copy, first] of copies) {
    for (const { path, file } of walk(copy)) {
      const kept = read.get(first)?.get(path)?.bytes;
      const same = (await file.bytes()).every((byte, i) => byte === kept?.[i]);
      if (!same) throw conflictError(copy.name, `the contents of ${JSON.stringify(path)} differ`);
    }
  }
  return Array.from(read, ([module, files]) => ({ module, files }));
}
