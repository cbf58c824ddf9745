// The limit on the total length of cached SQL. Without it, a few huge statements could use a lot of memory.
const MAX_TEXT = 2_000_000;

/** Prepared statements, keyed by their SQL. When the cache is full, one that was not used recently is evicted. */
export class StatementCache<T> {
  readonly #entries = new Map<string, { readonly value: T; used: boolean }>();
  readonly #capacity: number;
  readonly #dispose: (value: T, sql: string) => void;
  #textLength = 0;

  constructor(capacity: number, dispose: (value: T, sql: string) => void) {
    this.#capacity = capacity;
    this.#dispose = dispose;
  }

  get(sql: string): T | undefined {
    const entry = this.#entries.get(sql);
    // Marking a hit is cheaper than moving it to the end of the map.
    if (entry) entry.used = true;
    return entry?.value;
  }

  add(sql: string, value: T): T {
    this.#textLength += sql.length;
    for (const [oldSql, entry] of this.#entries) {
      if (this.#entries.size < this.#capacity && this.#textLength <= MAX_TEXT) break;
      if (entry.used) {
        entry.used = false;
        this.#entries.delete(oldSql);
        this.#entries.set(oldSql, entry);
      } else this.delete(oldSql);
    }
    this.#entries.set(sql, { value, used: false });
    return value;
  }

  delete(sql: string): void {
    const entry = this.#entries.get(sql);
    if (!entry) return;
    this.#entries.delete(sql);
    this.#textLength -= sql.length;
    this.#dispose(entry.value, sql);
  }

  clear(): void {
    for (const sql of this.#entries.keys()) this.delete(sql);
  }
}
