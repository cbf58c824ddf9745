// Reading can lose detail: a Date has no microseconds, and parsed JSON loses the original text of its numbers. So a
// value that was read carries a hidden note of its stored form. If the value is written back unchanged, the stored
// form is what goes to the database.
import type { Column } from "./descriptor.ts";

export interface AsRead {
  /** The value that the database returned. */
  readonly stored?: string | number;
  /** The column that it was read from, if `stored` is in a format specific to that column. */
  readonly column?: Column;
  /** For a Date: its time in milliseconds when it was read, and the remaining microseconds. */
  readonly time?: number;
  readonly micros?: number;
  /** For a JSON object or array: the original text of each number that JavaScript would format differently. */
  readonly numbers?: ReadonlyMap<string, string>;
}

class Existing {
  constructor(value: object) {
    // biome-ignore lint/correctness/noConstructorReturn: a subclass then adds its private field to this very object
    return value;
  }
}

/** Keeps the note in a private field. A WeakMap would hide it equally well, but costs a microsecond per value. */
class Noted extends Existing {
  #note: AsRead | undefined;

  static set(value: object, note: AsRead): void {
    (#note in value ? value : new Noted(value)).#note = note;
  }

  static get(value: unknown): AsRead | undefined {
    return typeof value === "object" && value !== null && #note in value ? value.#note : undefined;
  }
}

export const { set: remember, get: recall } = Noted;

/** Copies a note to the new object that a codec returned. Code that uses a note must check that it still applies. */
export function passNote<T>(from: unknown, to: T): T {
  const note = recall(from);
  if (note && typeof to === "object" && to !== null && !recall(to)) remember(to, note);
  return to;
}
