// Installed packages on disk. No function here returns a file from outside a package's folder.
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { isPlain } from "../../options.ts";
import { decodeText } from "../bytes.ts";
import { invalid } from "../checks.ts";
import { asFolder } from "../path.ts";
import { attempt } from "./disk.ts";
import { exportsOf, type Targets } from "./package-exports.ts";

type Manifest = Record<string, unknown>;

export interface Package {
  /** The name by which it is imported. For an npm alias, this differs from the name in its manifest. */
  name: string;
  version: string | undefined;
  /** The real path, with symlinks resolved, because pnpm keeps a package's dependencies beside its real folder. */
  folder: string;
  manifest: Manifest;
  exported: Targets | undefined;
  /** Paths that a listing has shown to be regular files within the folder. They need no further check. */
  listed: Set<string>;
}

/** Splits `@scope/name/a.js` into the package name and `./a.js`. Returns undefined if there is no valid name. */
export function parseSpecifier(specifier: string): { name: string; subpath: string } | undefined {
  const [, name, rest = ""] = /^((?:@[\w~-][\w.~-]*\/)?[\w~-][\w.~-]*)(\/.*)?$/s.exec(specifier) ?? [];
  return name === undefined ? undefined : { name, subpath: `.${rest}` };
}

export function readManifest(folder: string): Manifest | undefined {
  const location = join(folder, "package.json");
  if (!existsSync(location)) return undefined;
  const manifest: unknown = attempt(location, () => JSON.parse(decodeText(readFileSync(location), location)));
  if (!isPlain(manifest)) throw invalid(`Cannot read ${JSON.stringify(location)}: it does not hold an object.`);
  return manifest;
}

/** The packages of this name that code at `from` can import, nearest first. One with `exports` can import itself. */
export function* packagesNamed(name: string, from: string): Generator<Package, undefined> {
  const found = (folder: string, manifest: Manifest): Package => {
    const version = typeof manifest.version === "string" ? manifest.version : undefined;
    return {
      name,
      version,
      folder: realpathSync.native(folder),
      manifest,
      exported: exportsOf(manifest.exports),
      listed: new Set(),
    };
  };
  const folders = [from];
  for (const folder of folders) if (dirname(folder) !== folder) folders.push(dirname(folder));

  const home = folders.find((folder) => existsSync(join(folder, "package.json")));
  const own = home && readManifest(home);
  if (home && own && own.name === name && own.exports) yield found(home, own);
  for (const folder of folders.map((parent) => join(parent, "node_modules", name))) {
    const manifest = readManifest(folder);
    if (manifest) yield found(folder, manifest);
  }
}

/** The disk path of a file such as `/dist/a.js`. Undefined if it is missing, or a symlink leads out of the package. */
export function locate({ folder, listed }: Package, path: string): string | undefined {
  if (listed.has(path)) return join(folder, path);
  try {
    const real = realpathSync.native(join(folder, path));
    return real.startsWith(folder + sep) && statSync(real).isFile() ? real : undefined;
  } catch {
    return undefined;
  }
}

/** Lists a folder's files recursively, skipping node_modules and dotfiles. */
export function filesBelow(owner: Package, folder: string): string[] {
  const location = join(owner.folder, folder);
  const real = existsSync(location) ? realpathSync.native(location) : "";
  if (!(real + sep).startsWith(owner.folder + sep) || !statSync(real).isDirectory()) return [];
  return attempt(location, () => readdirSync(location, { withFileTypes: true })).flatMap((entry) => {
    if (entry.name.startsWith(".") || entry.name === "node_modules") return [];
    const path = asFolder(folder) + entry.name;
    if (entry.isDirectory()) return filesBelow(owner, path);
    if (entry.isFile()) owner.listed.add(path);
    return locate(owner, path) ? path : [];
  });
}
