import { PlainmetaError } from "../../errors.ts";
import { sortOf } from "../../options.ts";
import { invalid } from "../checks.ts";
import { fileLabel, type Module } from "../modules/module.ts";
import { absolutePath } from "../path.ts";
import type { Asset, Served } from "./asset.ts";
import { createResponder, RESPONDER } from "./respond.ts";
import { type Head, type TagOptions, tags } from "./tags.ts";

/** The result of `bundle`. Its functions do not use `this`, so they can be passed around. */
export interface Site {
  /** Stylesheets and then scripts, each in load order, and then the other files. */
  readonly assets: readonly Asset[];
  /** The import map, and the link and script tags for a page's head, with integrity hashes. */
  tags(options?: TagOptions): string;
  /** The URL of a file, or of the module's directory if `path` is `/`. `module` is a module or its name. */
  url(module: Module | string, path: string): string;
  /** Responds from memory. Resolves to null if the URL is not under the base. */
  fetch(request: Request): Promise<Response | null>;
}

/** The key under which a site keeps its base, with no trailing slash. */
export const BASE = Symbol.for("plainmeta.base");

interface SiteParts {
  base: string;
  served: readonly Served[];
  head: Head;
  /** For each module name, a function that returns the URL of a path in that module. */
  urls: ReadonlyMap<string, (path: string) => string | undefined>;
}

export function createSite({ base, served, head, urls }: SiteParts): Site {
  const respond = createResponder(base, served);
  const site: Site = {
    assets: served.map(({ asset }) => asset),
    tags: (options = {}) => tags(head, options),
    url(module, path) {
      const name = typeof module === "string" ? module : module?.name;
      const url = urls.get(name)?.(absolutePath(path));
      // A folder's URL has a trailing slash only if `path` does, because some libraries need one and others do not.
      if (url) return path.endsWith("/") ? url : url.replace(/\/$/, "");
      const hint =
        'In a module with no "load" or "imports", scripts and stylesheets are joined, and tags() loads them. ' +
        'To include more files from a package, use "match".';
      throw new PlainmetaError("NOT_FOUND", `This site serves no separate file ${fileLabel(name, path)}. ${hint}`);
    },
    async fetch(request) {
      if (typeof request?.headers?.get !== "function") {
        throw invalid(`site.fetch takes a Request, not ${sortOf(request)}. For node:http, use toNodeHandler(site).`);
      }
      const reply = await respond({
        method: request.method,
        path: new URL(request.url).pathname,
        acceptEncoding: request.headers.get("accept-encoding"),
        ifNoneMatch: request.headers.get("if-none-match"),
        range: request.headers.get("range"),
        ifRange: request.headers.get("if-range"),
      });
      return reply && new Response(reply.body, { status: reply.status, headers: { ...reply.headers } });
    },
  };
  return Object.defineProperties(site, { [RESPONDER]: { value: respond }, [BASE]: { value: base } });
}
