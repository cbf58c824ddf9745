/** A cache that empties itself when it is full. That costs less than tracking which entries are in use. */
export class BoundedMap<K, V> extends Map<K, V> {
  readonly #capacity: number;

  constructor(capacity: number) {
    super();
    this.#capacity = capacity;
  }

  override set(key: K, value: V): this {
    if (this.size >= this.#capacity) this.clear();
    return super.set(key, value);
  }
}
