import { PlainmetaError } from "../../../errors.ts";
import { invalid } from "../../checks.ts";
import type { BundleFile } from "../../modules/read-modules.ts";
import { isStylesheet } from "../../path.ts";
import type { Joined } from "../../serve/asset.ts";
import { localUrl } from "../../url.ts";
import { applyEdits, type Edit } from "../edits.ts";
import { sourceText } from "../source-text.ts";
import { type Reference, type Stylesheet, scanStylesheet } from "./scan.ts";

const DEEPEST_IMPORT = 100;

/** Serves a file, with `css` in place of its contents if it is a stylesheet, and gives its URL. */
type Publish = (file: BundleFile, css?: string) => Promise<string>;

interface Link extends Reference {
  target: BundleFile;
  /** The query and fragment. */
  suffix: string;
}

interface LinkedSheet extends Stylesheet {
  text: string;
  links: Link[];
}

interface StyledModule {
  files: Map<string, BundleFile>;
  /** The paths to load, if the module names them. */
  load?: readonly string[] | undefined;
}

/**
 * Joins the stylesheets that the modules load, with relative URLs pointing at what `publish` serves. Unless `load`
 * names it, a stylesheet that another imports is left out: it loads there, under that import's conditions.
 */
export async function joinStylesheets(modules: readonly StyledModule[], publish: Publish): Promise<Joined[]> {
  const sheets = new Map<BundleFile, LinkedSheet>();
  const loaded = new Map<BundleFile, LinkedSheet>();
  const imported = new Set<BundleFile>();
  for (const { files, load } of modules) {
    const own = new Set((load ?? [...files.keys()]).filter(isStylesheet).flatMap((path) => files.get(path) ?? []));
    // The set grows as it is read.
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
  const trail = new Set<BundleFile>();

  async function urlOf(file: BundleFile): Promise<string> {
    const sheet = sheets.get(file);
    const url = urls.get(file) ?? (await publish(file, sheet && (await rewritten(file, sheet))));
    urls.set(file, url);
    return url;
  }

  async function rewritten(file: BundleFile, { text, links, removals }: LinkedSheet): Promise<string> {
    if (trail.has(file)) throw cycleError([...trail], file);
    if (trail.size > DEEPEST_IMPORT) {
      throw new PlainmetaError(
        "LIMIT_EXCEEDED",
        `The stylesheet ${file.label} is over ${DEEPEST_IMPORT} imports deep.`,
      );
    }
    trail.add(file);
    const edits: Edit[] = [...removals];
    for (const { target, suffix, start, end, unquoted } of links) {
      const url = cssString((await urlOf(target)) + suffix);
      edits.push({ start, end, text: unquoted ? `url(${url})` : url });
    }
    trail.delete(file);
    return applyEdits(text, edits);
  }

  const joined: Joined[] = [];
  let open: Joined | undefined;
  for (const [file, sheet] of loaded) {
    if (imported.has(file)) {
      // Sheets that only import each other are reached no other way, and their cycle must be reported.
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

function cycleError(trail: BundleFile[], closing: BundleFile): PlainmetaError {
  const paths = [...trail.slice(trail.indexOf(closing)), closing].map(({ path }) => path);
  return new PlainmetaError("DEPENDENCY_CYCLE", `The stylesheet ${closing.label} loads itself: ${paths.join(" -> ")}.`);
}
