import { hashedName, preferredName } from "../catalog/compare/index-names.ts";

export { preferredName, shortHash, utf8 } from "../catalog/compare/index-names.ts";

/** Generates names for indexes and constraints that are unused in the whole database, as some engines require. */
export class Names {
  readonly #taken: Set<string>;

  constructor(taken: readonly string[]) {
    this.#taken = new Set(taken.map((name) => name.toLowerCase()));
  }

  /** Reserves and returns a name such as `book_author_id_idx`. If that is taken, the name ends in a hash. */
  claim(parts: readonly string[], detail = ""): string {
    let name = preferredName(parts, detail);
    for (let n = 1; this.#taken.has(name.toLowerCase()); n++) name = hashedName(parts, `${detail}${n}`);
    this.#taken.add(name.toLowerCase());
    return name;
  }
}
