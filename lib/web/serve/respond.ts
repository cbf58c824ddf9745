// Requests and responses as plain objects, so that the Fetch API and node:http get the same responses.

import type { Bytes } from "../bytes.ts";
import { gzip } from "../gzip.ts";
import { hasUnnamedPart } from "../path.ts";
import { encodePath, percentDecoded } from "../url.ts";
import type { Served } from "./asset.ts";
import { isCompressible } from "./content-type.ts";

export interface HttpRequest {
  method: string;
  /** Without the query, and not decoded. */
  path: string;
  acceptEncoding: string | null | undefined;
  ifNoneMatch: string | null | undefined;
  range?: string | null | undefined;
  ifRange?: string | null | undefined;
}

export interface HttpResponse {
  status: number;
  headers: Record<string, string>;
  body: Bytes | null;
}

/** Returns null for a path that is not under the base, and a promise only while a file is first being compressed. */
export type Responder = (request: HttpRequest) => HttpResponse | Promise<HttpResponse> | null;

/** The key under which a site keeps its responder. `Symbol.for` lets two copies of the package share it. */
export const RESPONDER = Symbol.for("plainmeta.responder");

/** One encoding of an asset. */
interface Variant {
  etag: string;
  found: HttpResponse & { body: Bytes };
  notModified: HttpResponse;
}

interface FileRoute {
  served: Served;
  /** Headers that every response has. */
  shared: Record<string, string>;
  uncompressed: Variant;
  /** Null if the format is compressed already, and undefined until a file in a directory is first requested. */
  compressed: Variant | Promise<Variant> | null | undefined;
}

export function createResponder(base: string, served: readonly Served[]): Responder {
  const [origin = ""] = /^https?:\/\/[^/]*/.exec(base) ?? [];
  const basePath = base.slice(origin.length);
  // A CDN forwards this header. Without it, a page on another origin cannot use modules, fonts or integrity.
  const shared: Record<string, string> = origin ? { "access-control-allow-origin": "*" } : {};
  const routes = new Map<string, FileRoute>();
  for (const one of served) {
    const uncompressed = variant(one, shared, one.asset.bytes);
    const compressed = isCompressible(one.contentType)
      ? one.gzipped && variant(one, shared, one.gzipped, "gzip")
      : null;
    routes.set(one.asset.url.slice(origin.length), { served: one, shared, uncompressed, compressed });
  }

  /** A file in a module's directory can be requested in several forms: `a@2x.png`, `a%402x.png` or `/a@2x.png`. */
  function normalized(path: string): string {
    const start = path.indexOf("/", basePath.length + 1);
    if (start < 0) return path;
    const rest = percentDecoded(path.slice(start).replace(/\/+/g, "/"));
    return hasUnnamedPart(rest) ? path : path.slice(0, start) + encodePath(rest);
  }

  return (request) => {
    const { method, path, acceptEncoding, range } = request;
    if (path !== basePath && !path.startsWith(`${basePath}/`)) return null;
    const route = routes.get(path) ?? routes.get(normalized(path));
    if (!route) return notFound(method);
    if (method !== "GET" && method !== "HEAD")
      return errorResponse(method, 405, "Method not allowed", { allow: "GET, HEAD" });
    // Ranges are served from the uncompressed file.
    if (route.compressed === null || range || !prefersGzip(acceptEncoding))
      return responseFor(route.uncompressed, request);
    route.compressed ??= compress(route);
    return route.compressed instanceof Promise
      ? route.compressed.then((ready) => responseFor(ready, request))
      : responseFor(route.compressed, request);
  };
}

async function compress(route: FileRoute): Promise<Variant> {
  route.compressed = variant(route.served, route.shared, await gzip(route.served.asset.bytes), "gzip");
  return route.compressed;
}

function responseFor(
  { etag, found, notModified }: Variant,
  { method, ifNoneMatch, range, ifRange }: HttpRequest,
): HttpResponse {
  // The ETag includes its quotes, so this matches it alone, in a list or after `W/`, but never inside another ETag.
  if (ifNoneMatch && (ifNoneMatch.trim() === "*" || ifNoneMatch.includes(etag))) return notModified;
  if (method === "HEAD") return { ...found, body: null };
  return range && (!ifRange || ifRange.trim() === etag) ? rangeResponse(found, range) : found;
}

/** HTTP lets a server ignore a `Range`, so the whole file is sent if it is malformed or has several parts. */
function rangeResponse(whole: Variant["found"], range: string): HttpResponse {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(range.trim()) ?? [];
  if ((!first && !last) || (first && last && Number(last) < Number(first))) return whole;
  const size = whole.body.length;
  const start = first ? Number(first) : Math.max(size - Number(last), 0);
  const end = first && last ? Math.min(Number(last) + 1, size) : size;
  if (start >= size) return errorResponse("GET", 416, "Range not satisfiable", { "content-range": `bytes */${size}` });
  const headers = {
    ...whole.headers,
    "content-length": String(end - start),
    "content-range": `bytes ${start}-${end - 1}/${size}`,
  };
  return { status: 206, headers, body: whole.body.subarray(start, end) };
}

function variant({ hash, contentType }: Served, shared: FileRoute["shared"], body: Bytes, encoding?: string): Variant {
  const etag = encoding ? `"${hash}-${encoding}"` : `"${hash}"`;
  const caching = {
    ...shared,
    etag,
    "cache-control": "public, max-age=31536000, immutable",
    vary: "Accept-Encoding",
    "x-content-type-options": "nosniff",
  };
  const headers = {
    ...caching,
    "content-type": contentType,
    "content-length": String(body.length),
    ...(encoding ? { "content-encoding": encoding } : { "accept-ranges": "bytes" }),
  };
  return { etag, found: { status: 200, headers, body }, notModified: { status: 304, headers: caching, body: null } };
}

export function notFound(method: string): HttpResponse {
  return errorResponse(method, 404, "Not found");
}

/** Never cached: during a deploy, an old server can be asked for a URL that the new one will have. */
function errorResponse(method: string, status: number, text: string, extra?: Record<string, string>): HttpResponse {
  const body = new TextEncoder().encode(`${text}\n`);
  const headers = {
    "cache-control": "no-store",
    "content-type": "text/plain; charset=utf-8",
    "content-length": String(body.length),
    "x-content-type-options": "nosniff",
    ...extra,
  };
  return { status, headers, body: method === "HEAD" ? null : body };
}

function prefersGzip(acceptEncoding: string | null | undefined): boolean {
  const weights = new Map<string, number>();
  for (const item of acceptEncoding?.toLowerCase().split(",") ?? []) {
    const [coding = "", parameter = ""] = item.split(";");
    const [name, weight] = parameter.split("=");
    weights.set(coding.trim(), name?.trim() === "q" ? Number(weight) : 1);
  }
  const wanted = weights.get("gzip") ?? weights.get("x-gzip") ?? weights.get("*") ?? 0;
  return wanted > 0 && wanted >= (weights.get("identity") ?? weights.get("*") ?? 0);
}
