import { sortOf } from "../../options.ts";
import { type Bytes, encodeText } from "../bytes.ts";
import { checkOptionNames, invalid, reasonOf } from "../checks.ts";
import { layoutOf } from "../modules/layout.ts";
import type { Module } from "../modules/module.ts";
import { type BundleFile, type ReadModule, readModules } from "../modules/read-modules.ts";
import { isScript, isStylesheet } from "../path.ts";
import { type JoinedText, prepareAsset, type Served } from "../serve/asset.ts";
import { createSite, type Site } from "../serve/site.ts";
import type { Tag } from "../serve/tags.ts";
import { type Directory, placeModule, urlIn } from "./directory.ts";
import { linkModules } from "./import-map.ts";
import { joinScripts } from "./script/join.ts";
import { sourceText } from "./source-text.ts";
import { joinStylesheets } from "./style/join.ts";

type Transform = (text: string, details: { type: "js" | "css" }) => string | Promise<string>;

export interface BundleOptions {
  /** What every URL starts with: a path, or a CDN's URL. Default: `/assets`. */
  base?: string;
  /** Transforms each script and stylesheet after concatenation and before hashing. Use it to run a minifier. */
  transform?: Transform;
}

/** Resolves the modules, concatenates their scripts and stylesheets, and returns a site that serves all the files. */
export async function bundle(modules: Module | Iterable<Module>, options: BundleOptions = {}): Promise<Site> {
  checkOptionNames(options, ["base", "transform"], "bundle");
  const { base: givenBase = "/assets", transform = unchanged } = options;
  const base = baseOf(givenBase);
  if (typeof transform !== "function") throw invalid(`"transform" must be a function, not ${sortOf(transform)}.`);

  const read = await readModules(modules);
  const directories = await placeModules(read, base, transform);
  const placed = ({ moduleName, path }: BundleFile) => directories.get(moduleName)?.files.get(path);
  const loading = read.map(({ module, files }) => ({ files, load: directories.get(module.name)?.load }));
  const separate = new Map<BundleFile, Served>();

  async function publish(file: BundleFile, css?: string): Promise<string> {
    const inDirectory = placed(file);
    if (inDirectory) return inDirectory.served.asset.url;
    const bytes =
      css === undefined ? file.bytes : await transformed({ text: css, labels: [file.label] }, "css", transform);
    const served = separate.get(file) ?? (await prepareAsset(base, file.path, "file", bytes));
    separate.set(file, served);
    return served.asset.url;
  }

  const loaded = loading.flatMap(({ files, load }) => (load ?? [...files.keys()]).flatMap((p) => files.get(p) ?? []));
  const scripts = joinScripts(loaded, placed);
  const stylesheets = await joinStylesheets(loading, publish);
  for (const file of loaded) {
    if (!isScript(file.path) && !isStylesheet(file.path)) await publish(file);
  }

  const joinedAsset = async (joined: JoinedText, type: "js" | "css") =>
    prepareAsset(base, `bundle.${type}`, type, await transformed(joined, type, transform));
  const tags: Tag[] = [];
  for (const joined of stylesheets) tags.push({ kind: "stylesheet", served: await joinedAsset(joined, "css") });
  for (const script of scripts) {
    if ("text" in script) tags.push({ kind: "classic", served: await joinedAsset(script, "js") });
    else tags.push({ kind: script.kind, served: asScript(script.file.served) });
  }
  const esModules = scripts.flatMap((script) => ("file" in script && script.kind === "module" ? script.file : []));
  const importing = linkModules([...directories.values()], esModules);

  const tagged = tags.map(({ served }) => served);
  const inDirectories = [...directories.values()].flatMap(({ files }) => Array.from(files.values(), (f) => f.served));
  const others = new Map([...separate.values(), ...inDirectories].map((served) => [served.asset.url, served]));
  for (const { asset } of tagged) others.delete(asset.url);
  return createSite({
    base,
    served: [...tagged, ...others.values()],
    head: { ...importing, tags },
    urls: new Map(
      read.map(({ module: { name }, files }) => {
        const directory = directories.get(name);
        const separateUrl = (path: string) => separate.get(files.get(path) as BundleFile)?.asset.url;
        return [name, directory ? (path) => urlIn(directory, path) : separateUrl];
      }),
    ),
  });
}

const unchanged: Transform = (text) => text;

function asScript(served: Served): Served {
  return { ...served, asset: { ...served.asset, type: "js" } };
}

/** Creates a directory for each module that has `load` or `imports`. The result is keyed by module name. */
async function placeModules(read: ReadModule[], base: string, transform: Transform): Promise<Map<string, Directory>> {
  async function contentsOf({ path, bytes, label }: BundleFile): Promise<Bytes> {
    if (transform === unchanged || !(isScript(path) || isStylesheet(path))) return bytes;
    return transformed({ text: sourceText(bytes, label), labels: [label] }, isScript(path) ? "js" : "css", transform);
  }
  const directories = new Map<string, Directory>();
  for (const one of read) {
    const layout = layoutOf(one.module);
    if (layout) directories.set(one.module.name, await placeModule(one, layout, base, contentsOf));
  }
  return directories;
}

/** Validates the base, and normalizes it to the form it has in a request's URL, with no trailing slash. */
function baseOf(base: unknown): string {
  const form = /^(?:\/(?!\/)|https?:\/\/[^/@?#\\\s]+(?:\/|$))[^?#\\\p{Cc}]*$/iu;
  if (typeof base !== "string" || !form.test(base) || !URL.canParse(base, "http://site")) {
    // The message omits the value, because a URL may contain a password.
    throw invalid('"base" must be a path such as "/assets", or an http or https URL, with no user, query or fragment.');
  }
  const { origin, pathname } = new URL(base, "http://site");
  return (base.startsWith("/") ? "" : origin) + pathname.replace(/\/+/g, "/").replace(/\/$/, "");
}

async function transformed({ text, labels }: JoinedText, type: "js" | "css", transform: Transform): Promise<Bytes> {
  const label = labels.join(", ");
  let result: unknown;
  try {
    result = await transform(text, { type });
  } catch (cause) {
    throw invalid(`"transform" failed on the text made from ${label}: ${reasonOf(cause)}`, cause);
  }
  if (typeof result !== "string") throw invalid(`"transform" must return a string, but returned ${sortOf(result)}.`);
  return encodeText(result, label);
}
