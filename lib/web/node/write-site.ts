import { existsSync, readFileSync } from "node:fs";
import { join, resolve, sep } from "node:path";
import { sortOf } from "../../options.ts";
import { invalid, reasonOf } from "../checks.ts";
import { BASE, type Site } from "../serve/site.ts";
import { percentDecoded } from "../url.ts";
import { directoryPath } from "./disk.ts";
import { replaceFile } from "./replace-file.ts";

/** Writes every asset into the directory that a static server serves at the site's base. Other files there are kept. */
export function writeSite(site: Site, directory: string | URL): void {
  const base = (site as { [BASE]?: string } | undefined)?.[BASE];
  if (base === undefined)
    throw invalid(`writeSite takes the site that \`await bundle(...)\` returns, not ${sortOf(site)}.`);
  const root = resolve(directoryPath(directory, "writeSite"));
  for (const { url, bytes } of site.assets) {
    const location = join(root, percentDecoded(url.slice(base.length)));
    // On Windows, a backslash in a file's name would act as a path separator.
    if (!location.startsWith(join(root, sep))) throw invalid(`The asset ${JSON.stringify(url)} cannot be a file here.`);
    try {
      // An unchanged file keeps its modification time, so that upload tools skip it.
      if (!existsSync(location) || !readFileSync(location).equals(bytes)) replaceFile(location, bytes);
    } catch (cause) {
      throw invalid(reasonOf(cause), cause);
    }
  }
}
