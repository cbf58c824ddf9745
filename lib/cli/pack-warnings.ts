// Warnings about likely mistakes that do not prevent the packed module from being written.

import { sourceText } from "../web/bundle/source-text.ts";
import { pathsNamedBy } from "../web/bundle/style/scan.ts";
import type { Layout } from "../web/modules/layout.ts";
import { isStylesheet, matchesPath } from "../web/path.ts";
import type { PackedFile } from "./packed-module.ts";

export function warningsOf(files: readonly PackedFile[], matches: RegExp[], layout: Layout | undefined): string[] {
  const paths = new Set(files.map(({ path }) => path));
  const warnings: string[] = [];
  for (const match of matches) {
    if (!files.some(({ path }) => matchesPath(match, path))) warnings.push(`--match ${match} matches no file.`);
  }
  for (const { path, bytes } of files.filter((file) => isStylesheet(file.path))) {
    for (const named of new Set(pathsNamedBy(sourceText(bytes, path), path))) {
      if (paths.has(named)) continue;
      warnings.push(`${path} refers to ${JSON.stringify(named)}, which is not packed. Check --match and --recursive.`);
    }
  }
  for (const path of layout ? [] : paths) {
    const minified = path.replace(/\.(js|css)$/, ".min.$1");
    if (minified !== path && paths.has(minified)) {
      warnings.push(`both ${path} and ${minified} are packed, and both will load. Pick one with --match.`);
    }
  }
  return warnings;
}
