import { PlainmetaError } from "../../../errors.ts";
import { invalid } from "../../checks.ts";
import type { BundleFile } from "../../modules/read-modules.ts";
import { isStylesheet } from "../../path.ts";
import type { JoinedText } from "../../serve/asset.ts";
import { localUrl } from "../../url.ts";
import { applyEdits, type Edit } from "../edits.ts";
import { sourceText } from "../source-text.ts";
import { type Stylesheet, scanStylesheet, type UrlReference } from "./scan.ts";

const MAX_IMPORT_DEPTH = 100;

/** Serves a file, with `css` in place of its contents if it is a stylesheet, and returns its URL. */
type Publish = (file: BundleFile, css?: string) => Promise<string>;

interface ResolvedUrl extends UrlReference {
  target: BundleFile;
  /** The query and fragment. */
  suffix: string;
}

interface LinkedSheet extends Stylesheet {
  text: string;
  links: ResolvedUrl[];
}

interface StyledModule {
  files: Map<string, BundleFile>;
  /** The paths to load, if the module names them. */
  load?: readonly string[] | undefined;
}

/**
 * Concatenates the modules' stylesheets, and rewrites relative URLs to those that `publish` returns. A stylesheet that
 * another one imports is left out unless `load` names it, because the `@import` loads it, under its own conditions.
 */
export async function joinStylesheets(modules: readonly StyledModule[], publish: Publish): Promise<JoinedText[]> {
  const sheets = new Map<BundleFile, LinkedSheet>();
  const loaded = new Map<BundleFile, LinkedSheet>();
  const imported = new Set<BundleFile>();
  for (const { files, load } of modules) {
    const own = new Set((load ?? [...files.keys()]).filter(isStylesheet).flatMap((path) => files.get(path) ?? []));
    // The loop also visits the files that it adds to the set.
    for (const file of own) {
      const sheet = linkedSheet(file, files);
      sheets.set(file, sheet);
      if (!load || load.includes(file.path)) loaded.set(file, sheet);
      for (const link of sheet.links) {
        if (link.imported && isStylesheet(link.target.path)) own.add(link.target);
        if (link.imported && !load) imported.add(link.target);
      }
    }
  }
  const urls = new Map<BundleFile, string>();
  const importChain = new Set<BundleFile>();

  async function urlOf(file: BundleFile): Promise<string> {
    const sheet = sheets.get(file);
    const url = urls.get(file) ?? (await publish(file, sheet && (await rewritten(file, sheet))));
    urls.set(file, url);
    return url;
  }

  async function rewritten(file: BundleFile, { text, links, removals }: LinkedSheet): Promise<string> {
    if (importChain.has(file)) throw cycleError([...importChain], file);
    if (importChain.size > MAX_IMPORT_DEPTH) {
      throw new PlainmetaError(
        "LIMIT_EXCEEDED",
        `The stylesheet ${file.label} is over ${MAX_IMPORT_DEPTH} imports deep.`,
      );
    }
    importChain.add(file);
    const edits: Edit[] = [...removals];
    for (const { target, suffix, start, end, unquoted } of links) {
      const url = cssString((await urlOf(target)) + suffix);
      edits.push({ start, end, text: unquoted ? `url(${url})` : url });
    }
    importChain.delete(file);
    return applyEdits(text, edits);
  }

  const joined: JoinedText[] = [];
  let open: JoinedText | undefined;
  for (const [file, sheet] of loaded) {
    if (imported.has(file)) {
      // Stylesheets that only import each other would never be visited otherwise, and their cycle must be reported.
      await urlOf(file);
      continue;
    }
    const text = await rewritten(file, sheet);
    if (open && !sheet.mustLead) {
      open.text += `\n${text}`;
      open.labels.push(file.label);
    } else {
      open = { text, labels: [file.label] };
      joined.push(open);
    }
    if (sheet.mustEnd) open = undefined;
  }
  return joined;
}

function linkedSheet(file: BundleFile, files: Map<string, BundleFile>): LinkedSheet {
  const text = sourceText(file.bytes, file.label);
  const sheet = scanStylesheet(text);
  const links = sheet.references.flatMap((reference) => {
    const local = localUrl(reference.url, file.path);
    if (!local) return [];
    const target = files.get(local.path);
    if (target) return { ...reference, target, suffix: local.suffix };
    throw invalid(
      `The stylesheet ${file.label} refers to ${JSON.stringify(reference.url)}, but the module has no file ` +
        `${JSON.stringify(local.path)}. Add it (with pack, see --match and --recursive), or make the URL absolute.`,
    );
  });
  return { ...sheet, text, links };
}

function cssString(url: string): string {
  return `"${url.replace(/["\\]/g, "\\$&")}"`;
}

function cycleError(importChain: BundleFile[], closing: BundleFile): PlainmetaError {
  const paths = [...importChain.slice(importChain.indexOf(closing)), closing].map(({ path }) => path);
  return new PlainmetaError("DEPENDENCY_CYCLE", `The stylesheet ${closing.label} loads itself: ${paths.join(" -> ")}.`);
}
