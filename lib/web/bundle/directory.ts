// Serves a module's files at their original paths, under one directory whose name contains a content hash.
import { quoted } from "../../errors.ts";
import type { Bytes } from "../bytes.ts";
import { invalid } from "../checks.ts";
import type { Layout } from "../modules/layout.ts";
import type { Module } from "../modules/module.ts";
import type { BundleFile, ReadModule } from "../modules/read-modules.ts";
import { asFolder, extensionOf, hasUnnamedPart, isScript, isStylesheet } from "../path.ts";
import { digestOf, hashOf, type Served, servedAt, urlName } from "../serve/asset.ts";
import { encodePath } from "../url.ts";
import { COMMONJS_ADVICE } from "./script/commonjs.ts";

export interface Directory extends Layout {
  module: Module;
  /** Has no trailing slash. */
  url: string;
  files: Map<string, PlacedFile>;
}

/** A file as it is served, after any transform. */
export interface PlacedFile extends BundleFile {
  directory: Directory;
  served: Served;
}

export async function placeModule(
  { module, files }: ReadModule,
  layout: Layout,
  base: string,
  contentsOf: (file: BundleFile) => Promise<Bytes>,
): Promise<Directory> {
  const transformed: BundleFile[] = [];
  for (const file of files.values()) {
    if (hasUnnamedPart(file.path) || /\p{Surrogate}/u.test(file.path)) {
      throw invalid(`The file ${file.label} cannot have a URL.`);
    }
    transformed.push({ ...file, bytes: await contentsOf(file) });
  }
  const digested = await Promise.all(transformed.map(async (file) => ({ file, digest: await digestOf(file.bytes) })));
  // Sorted, so that only names and contents decide the URL.
  const listing = digested.map(({ file, digest }) => JSON.stringify([file.path, hashOf(digest)])).sort();
  const hash = hashOf(await digestOf(new TextEncoder().encode(JSON.stringify([module.name, listing]))));

  const url = `${base}/${urlName(module.name.replace(/^@/, ""), hash)}`;
  const directory: Directory = { ...layout, module, url, files: new Map() };
  for (const { file, digest } of digested) {
    directory.files.set(file.path, { ...file, directory, served: servedAt(url + encodePath(file.path), file, digest) });
  }
  checkLayout(directory);
  return directory;
}

/** The URL of a file, or of a folder with a trailing slash. */
export function urlIn({ url, files }: Directory, path: string): string | undefined {
  const file = files.get(path);
  if (file) return file.served.asset.url;
  const folder = asFolder(path);
  return folder === "/" || [...files.keys()].some((name) => name.startsWith(folder))
    ? url + encodePath(folder)
    : undefined;
}

function checkLayout(directory: Directory): void {
  const { module, files, load, imports } = directory;
  const missing = (option: string, path: string) =>
    invalid(`The "${option}" of module ${quoted(module.name)} names ${JSON.stringify(path)}, which it does not have.`);
  for (const path of load) {
    const label = files.get(path)?.label;
    if (!label) throw missing("load", path);
    if (extensionOf(path) === "cjs") throw invalid(`The file ${label} is CommonJS, by its name. ${COMMONJS_ADVICE}`);
    if (!isScript(path) && !isStylesheet(path)) {
      throw invalid(`Only .js, .mjs and .css files can be in "load", not ${label}. The others are served without it.`);
    }
  }
  for (const path of imports.values()) {
    if (path.endsWith("/") ? !urlIn(directory, path) : !files.has(path)) throw missing("imports", path);
  }
}
