import type { Bytes } from "../bytes.ts";
import { gzip } from "../gzip.ts";
import { extensionOf } from "../path.ts";
import { contentTypeOf, isCompressible } from "./content-type.ts";

/** A file that a site serves. */
export interface Asset {
  /** Starts with the site's base, and contains a hash of the contents. */
  readonly url: string;
  /** `"css"` and `"js"` get a tag. A `"file"`, such as a font, is fetched by whatever refers to it. */
  readonly type: "css" | "js" | "file";
  /** For an `integrity` attribute: `sha384-...`. */
  readonly integrity: string;
  /** Uncompressed. */
  readonly bytes: Uint8Array<ArrayBuffer>;
}

/** The concatenated text of one or more files, and their names for error messages. */
export interface JoinedText {
  text: string;
  labels: string[];
}

/** An asset, with everything needed to respond to a request for it. */
export interface Served {
  asset: Asset;
  hash: string;
  contentType: string;
  /** Absent for a file in a module's directory. Those are compressed on first request, as most are never requested. */
  gzipped?: Bytes;
}

type File = { path: string; bytes: Bytes };

const HASH_BYTES = 10;
const MAX_STEM_LENGTH = 60;

export async function digestOf(bytes: Bytes): Promise<Bytes> {
  return new Uint8Array(await crypto.subtle.digest("SHA-384", bytes));
}

export function hashOf(digest: Bytes): string {
  return Array.from(digest.subarray(0, HASH_BYTES), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** Builds a hashed file name from characters that never need escaping, so that its URL has only one form. */
export function urlName(stem: string, hash: string, ending = ""): string {
  return `${stem.slice(0, MAX_STEM_LENGTH)}-${hash}${ending}`.replace(/[^\w.-]|^\./g, "_");
}

export function servedAt(url: string, { path, bytes }: File, digest: Bytes, type: Asset["type"] = "file"): Served {
  return {
    asset: { url, type, integrity: `sha384-${btoa(String.fromCharCode(...digest))}`, bytes },
    hash: hashOf(digest),
    contentType: contentTypeOf(extensionOf(path)),
  };
}

/** Creates an asset with its own content hash. Its name and content type come from `path`. */
export async function prepareAsset(base: string, path: string, type: Asset["type"], bytes: Bytes): Promise<Served> {
  const digest = await digestOf(bytes);
  const extension = extensionOf(path);
  const ending = extension && `.${extension}`;
  const stem = path.slice(path.lastIndexOf("/") + 1, path.length - ending.length);
  const served = servedAt(`${base}/${urlName(stem, hashOf(digest), ending)}`, { path, bytes }, digest, type);
  return isCompressible(served.contentType) ? { ...served, gzipped: await gzip(bytes) } : served;
}
