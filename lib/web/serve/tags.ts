import { ANY, FLAG, rules, sortOf } from "../../options.ts";
import type { Importing } from "../bundle/import-map.ts";
import { checkWebOptions, invalid } from "../checks.ts";
import type { Asset, Served } from "./asset.ts";

export interface TagOptions {
  /** For a Content-Security-Policy. */
  nonce?: string;
  /** Whether classic scripts wait until the page is parsed, as ES modules always do. Default: false. */
  defer?: boolean;
}

export interface Tag {
  kind: "stylesheet" | "classic" | "module";
  served: Served;
}

/** Everything that goes in a page's `<head>`. */
export interface Head extends Importing {
  tags: Tag[];
}

const OPTIONS = rules({ nonce: ANY, defer: FLAG });

export function tags(head: Head, options: TagOptions): string {
  checkWebOptions(options, OPTIONS, "tags");
  const { nonce, defer } = options;
  if (nonce !== undefined && typeof nonce !== "string")
    throw invalid(`A nonce must be a string, not ${sortOf(nonce)}.`);
  const nonceAttribute = nonce === undefined ? "" : ` nonce="${escaped(nonce)}"`;

  function attributes(name: string, { url, integrity }: Asset): string {
    // From another origin, a browser checks integrity only on a CORS request.
    const cors = url.startsWith("/") ? "" : ' crossorigin="anonymous"';
    return `${name}="${escaped(url)}" integrity="${integrity}"${cors}${nonceAttribute}`;
  }

  const lines = head.tags.map(({ kind, served: { asset } }) => {
    if (kind === "stylesheet") return `<link rel="stylesheet" ${attributes("href", asset)}>`;
    if (kind === "module") return `<script type="module" ${attributes("src", asset)}></script>`;
    return `<script ${attributes("src", asset)}${defer ? " defer" : ""}></script>`;
  });
  for (const asset of head.preloads) lines.push(`<link rel="modulepreload" ${attributes("href", asset)}>`);
  if (head.importMap) lines.unshift(`<script type="importmap"${nonceAttribute}>${head.importMap}</script>`);
  return lines.join("\n");
}

const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;" };

function escaped(text: string): string {
  return text.replace(/[&<>"']/g, (char) => ENTITIES[char] ?? char);
}
