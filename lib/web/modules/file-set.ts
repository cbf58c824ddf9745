import { PlainmetaError, quoted } from "../../errors.ts";
import { sortOf } from "../../options.ts";
import { type Bytes, collect, decodeText, encodeText, streamOf } from "../bytes.ts";
import { checkOptionNames, checkWebOptions, invalid } from "../checks.ts";
import { gunzip, recordedSize } from "../gzip.ts";
import { asFolder, pathParts } from "../path.ts";
import { describeTree } from "./describe-tree.ts";
import { LAYOUT_OPTIONS, layoutOf } from "./layout.ts";
import { fileLabel, type Module, type ModuleFile, moduleList } from "./module.ts";

interface EntryOptions {
  /** Permission bits. Default: 0o644 for a file, 0o755 for a directory. */
  mode?: number;
  /** Default: the start of 1970. */
  modTime?: Date;
}

interface FileSetEntry {
  name: string;
  mode: number;
  time: number;
  /** Only a directory has children. */
  children?: Map<string, FileSetEntry>;
  contents?: Bytes;
  gzipped?: boolean;
}

/** A module whose files are held in memory. Without `load`, they load in the order in which they were added. */
export class FileSet implements Module {
  readonly name: string;
  readonly requires: readonly Module[];
  declare readonly load?: readonly string[];
  declare readonly imports?: Readonly<Record<string, string>>;
  readonly #root: FileSetEntry = { name: "/", mode: 0o755, time: 0, children: new Map() };

  constructor(name: string, requires: readonly Module[] = [], options: Pick<Module, "load" | "imports"> = {}) {
    if (typeof name !== "string" || name === "") throw invalid("A module's name must be a string, and not empty.");
    this.name = name;
    this.requires = moduleList(requires, name);
    checkWebOptions(options, LAYOUT_OPTIONS, "a FileSet");
    if (options.load) this.load = [...options.load];
    if (options.imports) this.imports = { ...options.imports };
    // Validate the paths and specifiers now, so that an error points at the code that passed them.
    layoutOf(this);
  }

  /** Creates a directory. Throws if its parent is missing or the path already exists. */
  mkdir(path: string, options: EntryOptions = {}): this {
    return this.#add(path, { ...metadata(options, 0o755), children: new Map() });
  }

  /** Creates a directory and any missing parents. Existing directories are left unchanged. */
  mkdirAll(path: string, options: EntryOptions = {}): this {
    const details = metadata(options, 0o755);
    let directory = "";
    for (const part of pathParts(path)) {
      directory += `/${part}`;
      if (!this.#find(directory)?.children) this.#add(directory, { ...details, children: new Map() });
    }
    return this;
  }

  /** Adds a file. Text is stored as UTF-8. Throws if its directory is missing or the path already exists. */
  writeFile(path: string, contents: string | Uint8Array | ArrayBuffer, options: EntryOptions = {}): this {
    const label = fileLabel(this.name, path);
    const bytes = typeof contents === "string" ? encodeText(contents, label) : copyOf(contents, label);
    return this.#add(path, { ...metadata(options, 0o644), contents: bytes });
  }

  /** Adds a file from gzipped bytes. They are kept as they are, and unpacked and checked on each read. */
  writeGzipFile(path: string, gzipped: Uint8Array | ArrayBuffer, options: EntryOptions = {}): this {
    const contents = copyOf(gzipped, fileLabel(this.name, path));
    return this.#add(path, { ...metadata(options, 0o644), contents, gzipped: true });
  }

  /** @internal Adds a file, and its directories, without copying the bytes. The caller must not change them. */
  adopt(path: string, { buffer, byteOffset, length }: Bytes): this {
    // Convert to a Uint8Array, because a Buffer's `slice` does not copy.
    const contents = new Uint8Array(buffer, byteOffset, length);
    return this.mkdirAll(`${path}/..`).#add(path, { ...metadata({}, 0o644), contents });
  }

  open(path: string): ModuleFile {
    const entry = this.#find(path);
    const label = fileLabel(this.name, path);
    if (!entry) throw new PlainmetaError("NOT_FOUND", `There is no ${label}.`);
    return fileOf(entry, label);
  }

  readDir(path: string): ModuleFile[] {
    const children = this.#find(path)?.children;
    if (!children) throw new PlainmetaError("NOT_FOUND", `There is no directory ${fileLabel(this.name, path)}.`);
    const prefix = asFolder(path);
    return Array.from(children.values(), (entry) => fileOf(entry, fileLabel(this.name, prefix + entry.name)));
  }

  /** The tree of requirements: `d -> (b -> (a), c -> (a))`. */
  toString(): string {
    return describeTree(this);
  }

  #find(path: string): FileSetEntry | undefined {
    return pathParts(path).reduce<FileSetEntry | undefined>((entry, part) => entry?.children?.get(part), this.#root);
  }

  #add(path: string, entry: Omit<FileSetEntry, "name">): this {
    const parts = pathParts(path);
    const name = parts.pop();
    const parent = `/${parts.join("/")}`;
    const siblings = this.#find(parent)?.children;
    if (!siblings) {
      const problem = `there is no directory ${quoted(parent)}. Make it first, with mkdirAll`;
      throw new PlainmetaError("NOT_FOUND", `Cannot make ${fileLabel(this.name, path)}: ${problem}.`);
    }
    if (name === undefined || siblings.has(name)) {
      throw new PlainmetaError("ALREADY_EXISTS", `The entry ${fileLabel(this.name, path)} already exists.`);
    }
    siblings.set(name, { name, ...entry });
    return this;
  }
}

function metadata(options: EntryOptions, defaultMode: number): Pick<FileSetEntry, "mode" | "time"> {
  checkOptionNames(options, ["mode", "modTime"], "a FileSet entry");
  const { mode = defaultMode, modTime = new Date(0) } = options;
  if (!Number.isInteger(mode) || mode < 0) throw invalid('The option "mode" must be permission bits, such as 0o644.');
  const time = modTime instanceof Date ? modTime.getTime() : NaN;
  if (Number.isNaN(time)) throw invalid('The option "modTime" must be a valid Date.');
  return { mode, time };
}

function copyOf(contents: unknown, label: string): Bytes {
  if (contents instanceof ArrayBuffer) return new Uint8Array(contents.slice(0));
  if (ArrayBuffer.isView(contents)) {
    return new Uint8Array(contents.buffer, contents.byteOffset, contents.byteLength).slice();
  }
  throw invalid(`The file ${label} cannot be made from ${sortOf(contents)}. Pass a Uint8Array.`);
}

function fileOf({ name, mode, time, contents, gzipped }: FileSetEntry, label: string): ModuleFile {
  function stream(): ReadableStream<Bytes> {
    if (!contents) throw invalid(`Cannot read ${label}: it is a directory. List it with readDir.`);
    return gzipped ? gunzip(contents, label) : streamOf(contents.slice());
  }
  const bytes = async () => (contents && !gzipped ? contents.slice() : collect(stream()));
  return {
    name,
    size: contents && gzipped ? recordedSize(contents) : (contents?.length ?? 0),
    mode,
    modTime: new Date(time),
    isDirectory: !contents,
    bytes,
    text: async () => decodeText(await bytes(), label),
    stream,
  };
}
