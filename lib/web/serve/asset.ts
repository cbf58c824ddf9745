import type { Bytes } from "../bytes.ts";
import { gzip } from "../gzip.ts";
import { extensionOf } from "../path.ts";
import { contentTypeOf, isCompressible } from "./content-type.ts";

/** One thing that a site serves. */
export interface Asset {
  /** Under the base, with a hash of the contents in it. */
  readonly url: string;
  /** `"css"` and `"js"` get a tag. A `"file"`, such as a font, is fetched by whatever refers to it. */
  readonly type: "css" | "js" | "file";
  /** For an `integrity` attribute: `sha384-...`. */
  readonly integrity: string;
  /** Uncompressed. */
  readonly bytes: Uint8Array<ArrayBuffer>;
}

/** The text of one or more files. */
export interface Joined {
  text: string;
  labels: string[];
}

/** An asset with all that answering a request needs. */
export interface Served {
  asset: Asset;
  hash: string;
  contentType: string;
  /** Left out for a file in a module's directory, which is compressed when first asked for. Most never are. */
  gzipped?: Bytes;
}

type File = { path: string; bytes: Bytes };

const HASH_BYTES = 10;
const LONGEST_STEM = 60;

export async function digestOf(bytes: Bytes): Promise<Bytes> {
  return new Uint8Array(await crypto.subtle.digest("SHA-384", bytes));
}

export function hashOf(digest: Bytes): string {
  return Array.from(digest.subarray(0, HASH_BYTES), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** With only these characters a URL needs no escaping anywhere, and has one spelling. */
export function urlName(stem: string, hash: string, ending = ""): string {
  return `${stem.slice(0, LONGEST_STEM)}-${hash}${ending}`.replace(/[^\w.-]|^\./g, "_");
}

export function servedAt(url: string, { path, bytes }: File, digest: Bytes, type: Asset["type"] = "file"): Served {
  return {
    asset: { url, type, integrity: `sha384-${btoa(String.fromCharCode(...digest))}`, bytes },
    hash: hashOf(digest),
    contentType: contentTypeOf(extensionOf(path)),
  };
}

/** An asset with a hash of its own. `path` gives it its name and content type. */
export async function prepareAsset(base: string, path: string, type: Asset["type"], bytes: Bytes): Promise<Served> {
  const digest = await digestOf(bytes);
  const extension = extensionOf(path);
  const ending = extension && `.${extension}`;
  const stem = path.slice(path.lastIndexOf("/") + 1, path.length - ending.length);
  const served = servedAt(`${base}/${urlName(stem, hashOf(digest), ending)}`, { path, bytes }, digest, type);
  return isCompressible(served.contentType) ? { ...served, gzipped: await gzip(bytes) } : served;
}
