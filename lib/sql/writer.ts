import { PlainmetaError } from "../errors.ts";
import type { Dialect, Param } from "./dialects/dialect.ts";

/** SQL with its parameters, and what to fetch. */
export interface Statement {
  readonly sql: string;
  readonly params: Param[];
  /**
   * `rows`, `row` (the first is enough) and `count` come from the builder. `any` is the user's own SQL, and needs
   * column names and exact integers. `control` begins or ends a transaction, and is not worth preparing.
   */
  readonly expect: "rows" | "row" | "count" | "any" | "control";
  /** Whether it may change data. */
  readonly writes: boolean;
  /** Whether the user's own SQL is part of it, so that even a read may have side effects. */
  readonly hasFragment?: boolean;
  /** The logical name of its table, for messages. */
  readonly table?: string;
}

const MAX_PREFIXES = 10_000;
const MAX_PREFIX_LENGTH = 2_000;

/** The text of a statement so far, and the pieces that have followed it. */
class Prefix {
  readonly text: string;
  readonly piece: string;
  latest: Prefix | undefined = undefined;
  next: Map<string, Prefix> | undefined = undefined;

  constructor(text: string, piece: string) {
    this.text = text;
    this.piece = piece;
  }
}

/**
 * A tree (a trie) of the SQL written so far. Writing a statement again walks down the tree and ends at the same string
 * object as the first time. So nothing is concatenated, and a driver finds its prepared statement without hashing the
 * text again. The path through the tree is the text itself, so it cannot lead to another statement's SQL. When the tree
 * is full, it is emptied.
 */
export class TextCache {
  root = new Prefix("", "");
  #size = 0;
  readonly #capacity: number;

  constructor(capacity = MAX_PREFIXES) {
    this.#capacity = capacity;
  }

  extend(prefix: Prefix, piece: string): Prefix | undefined {
    if (this.#capacity === 0 || prefix.text.length + piece.length > MAX_PREFIX_LENGTH) return undefined;
    let next = prefix.next?.get(piece);
    if (!next) {
      if (++this.#size > this.#capacity) {
        this.root = new Prefix("", "");
        this.#size = 0;
      }
      next = new Prefix(prefix.text + piece, piece);
      prefix.next ??= new Map();
      prefix.next.set(piece, next);
    }
    prefix.latest = next;
    return next;
  }
}

/** Collects the text and the parameters of one statement. */
export class Writer {
  readonly dialect: Dialect;
  params: Param[] = [];
  /** The quoted name of the table that the statement changes. */
  target: string | undefined = undefined;
  /** Whether the user's own SQL is in it, which may return a different value each time it is evaluated. */
  hasFragment = false;
  /** Whether it has a relation filter. */
  hasSubquery = false;
  /** Whether one of its relation filters reads `target`. */
  readsTarget = false;
  /** See `Dialect.reread`. */
  picksRows = false;
  /** The locking clause that ends the subquery of each relation filter. */
  subqueryLock = "";
  /** How many parts of filters have been written. */
  conditions = 0;
  /** The columns that this UPDATE has already assigned. On MySQL, a later fragment would read their new values. */
  overwritten: object[] | undefined = undefined;
  /** How many `NOT (...)` the next piece is inside. */
  negations = 0;
  readonly #cache: TextCache;
  #prefix: Prefix;
  /** What was written after the text grew too long for the cache. */
  #rest = "";
  #marks = false;

  constructor(dialect: Dialect, cache: TextCache) {
    this.dialect = dialect;
    this.#cache = cache;
    this.#prefix = cache.root;
  }

  add(piece: string): this {
    if (this.#rest === "") {
      const { latest } = this.#prefix;
      const next = latest?.piece === piece ? latest : this.#cache.extend(this.#prefix, piece);
      if (next) {
        this.#prefix = next;
        return this;
      }
    }
    this.#rest += piece;
    return this;
  }

  /** Writes `NOT (...)` around what `write` adds. */
  not<T>(write: () => T): T {
    this.add("NOT (");
    this.negations++;
    const result = write();
    this.negations--;
    this.add(")");
    return result;
  }

  /**
   * Returns the SQL that `write` adds instead of keeping it, so that a dialect can wrap or place it. Its values are
   * bound at once, so add it before anything else that binds. Pass `bind` to do something else with them.
   */
  capture(write: (w: Writer) => unknown, bind = this.bind): string {
    const saved = [this.#prefix, this.#rest, this.bind] as const;
    [this.#prefix, this.#rest, this.bind] = [this.#cache.root, "", bind];
    write(this);
    const { text } = this;
    [this.#prefix, this.#rest, this.bind] = saved;
    return text;
  }

  /** Adds a parameter, and returns its placeholder. */
  bind = (value: Param): string => {
    const position = this.checkCount(this.params.push(value));
    return this.#marks ? `\0${position}\0` : this.dialect.placeholder(position);
  };

  /**
   * Makes `bind` add to these parameters, and return numbered marks that `done` later turns into placeholders. Text
   * with marks can be repeated, moved or left out, which the SQL of a computed value needs. A mark is delimited by NUL,
   * which no SQL text may hold, so nothing else can be mistaken for one.
   */
  withMarks(params: Param[]): this {
    this.params = params;
    this.#marks = true;
    return this;
  }

  get text(): string {
    return this.#prefix.text + this.#rest;
  }

  #placeMarks(): string {
    const { dialect, params: marked } = this;
    const isNumbered = dialect.placeholder(1) !== dialect.placeholder(2);
    const placed = new Map<string, string>();
    this.params = [];
    this.#marks = false;
    return this.text.replace(/\0(\d+)\0/g, (mark, position) => {
      const placeholder = placed.get(mark) ?? this.bind(marked[position - 1] as Param);
      if (isNumbered) placed.set(mark, placeholder);
      return placeholder;
    });
  }

  checkCount(count: number): number {
    const { maxParams } = this.dialect;
    if (count <= maxParams) return count;
    const cause =
      this.conditions > maxParams / 2 ? "conditions. One oneOf can replace a long or" : "columns or fragments";
    throw new PlainmetaError(
      "LIMIT_EXCEEDED",
      `A statement takes ${maxParams} values at most. This one has more, in its ${cause}.`,
    );
  }

  done(expect: Statement["expect"], table?: string): Statement {
    return {
      sql: this.#marks ? this.#placeMarks() : this.text,
      params: this.params,
      expect,
      writes: this.target !== undefined,
      hasFragment: this.hasFragment,
      table,
    };
  }
}
