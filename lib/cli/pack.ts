import { existsSync, readFileSync, realpathSync } from "node:fs";
import { basename, resolve } from "node:path";
import { parseArgs } from "node:util";
import { quoted } from "../errors.ts";
import { checkUnpackedSize } from "../web/gzip.ts";
import { type DiskFile, listDirectory, readDiskFile } from "../web/node/list-directory.ts";
import { replaceFile } from "../web/node/replace-file.ts";
import { counted } from "./messages.ts";
import { layoutFrom } from "./pack-layout.ts";
import { warningsOf } from "./pack-warnings.ts";
import { HEADER, packedModule } from "./packed-module.ts";

const HELP = `Usage: plainmeta pack DIR [options]

Writes the files in DIR, gzipped, as a module to import.

  -p, --name NAME       The module's name. Default: the name of DIR
  -o, --out FILE        A .ts, .mts, .js or .mjs file to write. Default: NAME.pack.js
  -r, --requires LIST   Import specifiers of the modules it requires, comma separated.
                        Relative ones start from the output file
  -e, --match REGEXP    Which paths within DIR to take. Default: scripts and stylesheets
  -R, --recursive       Look in subdirectories too
      --load PATH       A script or stylesheet that pages load. Repeat it, in order.
                        With this or --import, no other file loads automatically
      --import NAME=PATH
                        Let pages import PATH as NAME. May be repeated
      --no-module       Export only addFiles(set), which adds the files to your own FileSet
  -h, --help            Show this text

SOURCE_DATE_EPOCH, if set, is recorded as every file's time.`;

export const OPTIONS = {
  name: { type: "string", short: "p" },
  out: { type: "string", short: "o" },
  requires: { type: "string", short: "r", multiple: true },
  match: { type: "string", short: "e", multiple: true },
  recursive: { type: "boolean", short: "R" },
  load: { type: "string", multiple: true },
  import: { type: "string", multiple: true },
  "no-module": { type: "boolean" },
  help: { type: "boolean", short: "h" },
} as const;

export function run(args: string[]): void {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  if (values.help) {
    console.log(HELP);
    return;
  }
  const [directory] = positionals;
  if (!directory || positionals.length > 1) throw new Error('Name one directory to pack. See "plainmeta pack --help".');

  const { name = basename(resolve(directory)), recursive = false, "no-module": filesOnly } = values;
  if (name.trim() === "") throw new Error("The module's name is empty. Give one with --name.");
  const { out = `${name.replace(/[^\w.-]+/g, "-").replace(/^[.-]+/, "") || "module"}.pack.js` } = values;
  if (!/\.m?[jt]s$/.test(out) || /\.d\.m?ts$/.test(out)) {
    throw new Error(`--out must name a .ts, .mts, .js or .mjs file, not ${quoted(out)}.`);
  }
  const requires = (values.requires ?? [])
    .flatMap((list) => list.split(",").map((item) => item.trim()))
    .filter(Boolean)
    .map(importable);
  const ignoredFlag =
    filesOnly && (["requires", "load", "import"] as const).find((flag) => values[flag]?.some(Boolean));
  if (ignoredFlag) throw new Error(`--${ignoredFlag} has no effect with --no-module. Pass it to your own FileSet.`);
  const time = sourceDate();
  // An .mjs file cannot be concatenated with other scripts, so it is useful only with --load or --import.
  const defaultMatch = values.load || values.import ? /\.(m?js|css)$/i : /\.(js|css)$/i;
  const match = values.match ? pattern(values.match.join("|")) : defaultMatch;

  const found = withoutOutput(listDirectory(directory, match, recursive), out);
  if (found.length === 0) {
    const hint = recursive ? "Check --match" : "Check --match, or add --recursive to look in subdirectories";
    throw new Error(`No file in ${JSON.stringify(directory)} matches ${match}. ${hint}.`);
  }
  const files = found.map((file) => {
    checkUnpackedSize(file.stats.size, JSON.stringify(file.location));
    return { path: file.path, bytes: readDiskFile(file), modTime: time ?? file.stats.mtime };
  });
  const layout = layoutFrom(name, values.load, values.import, files);
  const warnings = warningsOf(files, (values.match ?? []).map(pattern), layout);
  replaceFile(
    out,
    packedModule({ files, typed: out.endsWith("ts"), module: filesOnly ? undefined : { name, requires, layout } }),
  );

  console.log(`Packed ${counted(files.length, "file")} into ${out}`);
  for (const warning of warnings) console.error(`Warning: ${warning}`);
}

/** A shell on Windows completes a path as `.\base.mjs`, which `import` does not accept. */
function importable(specifier: string): string {
  if (/^[a-z]:[\\/]/i.test(specifier)) return `file:///${specifier.replaceAll("\\", "/")}`;
  return /^\.\.?[\\/]/.test(specifier) ? specifier.replaceAll("\\", "/") : specifier;
}

function pattern(given: string): RegExp {
  try {
    return new RegExp(given);
  } catch (cause) {
    throw new Error(`--match takes a regular expression, such as '\\.min\\.js$'. ${(cause as Error).message}`);
  }
}

function sourceDate(): Date | undefined {
  const seconds = process.env.SOURCE_DATE_EPOCH;
  if (!seconds) return undefined;
  if (!/^\d{1,12}$/.test(seconds)) {
    throw new Error(`SOURCE_DATE_EPOCH must be a whole number of seconds since 1970, not ${quoted(seconds)}.`);
  }
  return new Date(Number(seconds) * 1000);
}

/** Leaves out the previous run's output. Throws if `out` is one of the user's own files, which would be overwritten. */
function withoutOutput(files: DiskFile[], out: string): DiskFile[] {
  if (!existsSync(out)) return files;
  const real = realpathSync(out);
  const others = files.filter(({ location }) => realpathSync(location) !== real);
  if (others.length < files.length && !readFileSync(out, "utf8").includes(HEADER)) {
    throw new Error(`${JSON.stringify(out)} is one of the files to pack. Choose another --out.`);
  }
  return others;
}
