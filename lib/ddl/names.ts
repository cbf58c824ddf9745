// Names for indexes and constraints, the same on every engine.
import { shortHash } from "../schema/bytes.ts";

/** PostgreSQL's limit, which is the lowest. */
const MAX_BYTES = 63;
const HASH_DIGITS = 8;

export const utf8 = (text: string): Uint8Array => new TextEncoder().encode(text);

function cut(name: string, bytes: number): string {
  const { read } = new TextEncoder().encodeInto(name, new Uint8Array(bytes));
  return name.slice(0, read);
}

/** Hands out names that are free in the whole database, which is the widest scope that any engine gives them. */
export class Names {
  readonly #taken: Set<string>;

  constructor(taken: readonly string[]) {
    this.#taken = new Set(taken.map((name) => name.toLowerCase()));
  }

  /** `book_author_id_idx`, or the first of `hashedName` that is free. */
  claim(parts: readonly string[], detail = ""): string {
    let name = preferredName(parts, detail);
    for (let n = 1; this.#taken.has(name.toLowerCase()); n++) name = hashedName(parts, `${detail}${n}`);
    this.#taken.add(name.toLowerCase());
    return name;
  }
}

// SQLite keeps that prefix for itself.
const plainName = (parts: readonly string[]): string => parts.join("_").replace(/^sqlite_/i, "_$&");

/** The name that `claim` tries first. */
export function preferredName(parts: readonly string[], detail: string): string {
  const plain = plainName(parts);
  return detail || utf8(plain).length > MAX_BYTES ? hashedName(parts, detail) : plain;
}

/** `detail` tells apart what has the same parts, such as two partial indexes of one column. */
function hashedName(parts: readonly string[], detail: string): string {
  return `${cut(plainName(parts), MAX_BYTES - HASH_DIGITS - 1)}_${shortHash(JSON.stringify([parts, detail]))}`;
}
