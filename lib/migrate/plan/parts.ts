// A stored table, as the list of definitions in its CREATE statements. A migration edits this list, and so keeps
// whatever a person has added to the table.
import { closing, is, type Quoting, type Token, tokensOf } from "../../catalog/readers/tokens.ts";

/** One column, constraint, index or trigger. */
export interface Part {
  readonly kind: "column" | "primaryKey" | "index" | "foreignKey" | "check" | "trigger" | "other";
  readonly name: string | undefined;
  readonly sql: string;
  /** Whether `sql` is a statement of its own, rather than an item in CREATE TABLE. */
  readonly isStatement: boolean;
  /** The columns of a key or an index, with "" for an expression. */
  readonly columns: readonly string[];
  readonly unique: boolean;
  /** What a foreign key refers to. It has no columns if it refers to the primary key. */
  readonly parent?: QualifiedName & { readonly columns: readonly string[] };
}

/** A part of a column's definition after its type, such as `DEFAULT 0`. `keyword` is its first word. */
export interface Clause {
  readonly keyword: string;
  readonly sql: string;
}

export interface QualifiedName {
  readonly schema?: string;
  readonly name: string;
}

/** Returns the new name of a table, or of one of its columns. The table is given by its old name. */
export type Renamer = (table: QualifiedName, column?: string) => string;

const KEYWORDS = new Map<string, Part["kind"]>([
  ["primary", "primaryKey"],
  ["unique", "index"],
  ["foreign", "foreignKey"],
  ["check", "check"],
]);
// These words can begin a column's definition on SQLite. MySQL quotes every name.
const MYSQL_KEYWORDS = new Map<string, Part["kind"]>([
  ...["key", "index", "fulltext", "spatial", "vector"].map((word) => [word, "index"] as const),
  ["period", "other"],
]);
const CLAUSES = /^(constraint|primary|not|null|unique|check|default|collate|references|generated|as)$/;
const MYSQL_CLAUSES = /^(character|comment|on|auto_increment|invisible)$/;

/** Keywords that occur in conditions and index definitions. A column with such a name is always quoted. */
const RESERVED =
  /^(and|or|not|null|is|in|between|like|case|when|then|else|end|as|collate|where|asc|desc|autoincrement)$/;

const wordOf = (token: Token | undefined): string => (token?.kind === "word" ? token.text.toLowerCase() : "");

/** Splits the tokens inside the parenthesis at `open` at its own commas. */
function itemsAt(tokens: readonly Token[], open: number): Token[][] {
  const items: Token[][] = [[]];
  let depth = 0;
  for (const token of open < 0 ? [] : tokens.slice(open + 1, closing(tokens, open))) {
    depth += Number(is(token, "(")) - Number(is(token, ")"));
    if (depth === 0 && is(token, ",")) items.push([]);
    else items.at(-1)?.push(token);
  }
  return items.filter((item) => item.length > 0);
}

/** Reads and edits the definitions of one engine. */
export class PartParser {
  readonly #quoting: Quoting;
  readonly #isMysql: boolean;
  readonly #hasSearchPath: boolean;
  readonly #quote: (name: string) => string;

  constructor(engine: "sqlite" | "postgres" | "mysql", quote: (name: string) => string) {
    this.#isMysql = engine === "mysql";
    this.#hasSearchPath = engine === "postgres";
    this.#quoting = { brackets: engine === "sqlite", backslashes: this.#isMysql };
    this.#quote = quote;
  }

  tokens(sql: string): Token[] {
    return tokensOf(sql, this.#quoting);
  }

  /** The text of some tokens. MySQL puts options in comments, so those that follow the last token are included. */
  #text(sql: string, tokens: readonly Token[]): string {
    const [start = 0, end = 0] = [tokens[0]?.start, tokens.at(-1)?.end];
    const comments = this.#isMysql ? /^(\s*\/\*.*?\*\/)*/s.exec(sql.slice(end))?.[0] : "";
    return sql.slice(start, end) + comments;
  }

  /** The parts of a CREATE TABLE, and the options that follow them. */
  table(sql: string): { parts: Part[]; options: string } {
    const tokens = this.tokens(sql);
    const open = tokens.findIndex((token) => is(token, "("));
    const parts = itemsAt(tokens, open).flatMap((item) => this.item(this.#text(sql, item)));
    return { parts, options: sql.slice(tokens[closing(tokens, open)]?.end) };
  }

  /** One item of a CREATE TABLE. The constraints in a column's definition become parts of their own. */
  item(sql: string): Part[] {
    const tokens = this.tokens(sql);
    const isNamed = is(tokens[0], "constraint");
    const keyword = wordOf(tokens[isNamed ? 2 : 0]);
    const kind = KEYWORDS.get(keyword) ?? (this.#isMysql ? MYSQL_KEYWORDS.get(keyword) : undefined);
    if (!kind && !isNamed) return this.#column(sql);

    const open = tokens.findIndex((token) => is(token, "("));
    const before = tokens[open - 1];
    const name = isNamed ? tokens[1]?.text : before?.kind === "name" ? before.text : undefined;
    const columns = kind === "check" ? [] : this.#names(tokens, open);
    const part = { kind: kind ?? "other", name, sql, isStatement: false, columns, unique: keyword === "unique" };
    if (kind !== "foreignKey") return [part];
    const at = tokens.findIndex((token, i) => i > open && is(token, "references")) + 1;
    const last = is(tokens[at + 1], ".") ? at + 2 : at;
    const referred = is(tokens[last + 1], "(") ? this.#names(tokens, last + 1) : [];
    const schema = last > at ? tokens[at]?.text : undefined;
    return [{ ...part, parent: { schema, name: `${tokens[last]?.text}`, columns: referred } }];
  }

  /** A CREATE INDEX or CREATE TRIGGER, with the name of its table. Any other statement returns undefined. */
  statement(sql: string): { table: string; part: Part } | undefined {
    const tokens = this.tokens(sql);
    const at = tokens.slice(0, 3).findIndex((token) => is(token, "index") || is(token, "trigger"));
    const on = tokens.findIndex((token) => is(token, "on"));
    if (!is(tokens[0], "create") || at < 0 || on < 0) return undefined;
    const lastNameAt = (i: number): number => (is(tokens[i + 1], ".") ? i + 2 : i);
    const first = tokens.findIndex((token, i) => i > at && !/^(if|not|exists|concurrently)$/.test(wordOf(token)));
    const kind = wordOf(tokens[at]) as "index" | "trigger";
    const open = tokens.findIndex((token, i) => i > on && is(token, "("));
    const columns = kind === "index" ? this.#names(tokens, open) : [];
    const name = first === on ? undefined : tokens[lastNameAt(first)]?.text;
    const table = tokens[lastNameAt(is(tokens[on + 1], "only") ? on + 2 : on + 1)]?.text as string;
    return { table, part: { kind, name, sql, isStatement: true, columns, unique: is(tokens[1], "unique") } };
  }

  /** On MySQL, a parenthesis after a column holds the length of its indexed prefix. */
  #names(tokens: readonly Token[], open: number): string[] {
    return itemsAt(tokens, open).map(([first, second, third]) => {
      const isPrefix = this.#isMysql && is(second, "(") && third?.kind === "number";
      return first && first.kind !== "symbol" && (second?.kind !== "symbol" || isPrefix) ? first.text : "";
    });
  }

  /** A column's definition, taken apart. */
  column(sql: string): { name: string; type: string; clauses: Clause[] } {
    const [name, ...tokens] = this.tokens(sql);
    const groups: Token[][] = [[]];
    let depth = 0;
    for (const [i, token] of tokens.entries()) {
      const [word, previous] = [wordOf(token), wordOf(tokens[i - 1])];
      const group = groups.at(-1) as Token[];
      const continues =
        /^(default|not|set|always)$/.test(previous) ||
        is(tokens[i + 1], "deferrable") ||
        (is(group[0], "constraint") && group.length < 3);
      const isKeyword = CLAUSES.test(word) || (this.#isMysql && MYSQL_CLAUSES.test(word));
      if (depth === 0 && isKeyword && !continues) groups.push([token]);
      else group.push(token);
      depth += Number(is(token, "(")) - Number(is(token, ")"));
    }
    const [type = [], ...rest] = groups;
    const clauses = rest.map((group) => ({
      keyword: wordOf(group[is(group[0], "constraint") ? 2 : 0]),
      sql: this.#text(sql, group),
    }));
    return { name: `${name?.text}`, type: this.#text(sql, type), clauses };
  }

  #column(sql: string): Part[] {
    const { name, type, clauses } = this.column(sql);
    const quoted = this.#quote(name);
    const own = [quoted, type];
    const constraints: string[] = [];
    for (const { keyword, sql: clause } of clauses) {
      const tokens = this.tokens(clause);
      const prefix = clause.slice(0, tokens[is(tokens[0], "constraint") ? 2 : 0]?.start);
      const rest = clause.slice(prefix.length);
      const conflict = /\s+on\s+conflict\s+\w+/i.exec(rest)?.[0] ?? "";
      const counter = /autoincrement/i.test(rest) ? " AUTOINCREMENT" : "";
      if (keyword === "primary") constraints.push(`${prefix}PRIMARY KEY (${quoted}${counter})${conflict}`);
      else if (keyword === "unique") constraints.push(`${prefix}UNIQUE (${quoted})${conflict}`);
      else if (keyword === "references") constraints.push(`${prefix}FOREIGN KEY (${quoted}) ${rest}`);
      // On MariaDB, a check in a column's definition can only be changed together with the column.
      else if (keyword === "check" && !this.#isMysql) constraints.push(clause);
      else own.push(clause);
    }
    const text = own.filter(Boolean).join(" ");
    const column: Part = { kind: "column", name, sql: text, isStatement: false, columns: [], unique: false };
    return [column, ...constraints.flatMap((constraint) => this.item(constraint))];
  }

  /** The tokens that may name a column of the part's own table, and those that name its parent's columns. */
  #references(part: Part): { own: Token[]; table?: Token; parent: Token[] } {
    const tokens = this.tokens(part.sql);
    const open = tokens.findIndex((token) => is(token, "("));
    const isName = (token: Token, i: number): boolean => {
      const [previous, next] = [tokens[i - 1], tokens[i + 1]];
      if (is(previous, "as") || is(previous, "collate") || is(previous, "::") || is(next, ".")) return false;
      const isCallOrPrefix = is(next, "(") || (next?.kind === "string" && next.start === token.end);
      return token.kind === "name" || (token.kind === "word" && !isCallOrPrefix && !RESERVED.test(wordOf(token)));
    };
    const between = (start: number, end: number) =>
      tokens.filter((token, i) => i > start && i < end && isName(token, i));
    if (part.kind === "column") {
      const inside = tokens.flatMap((token, i) => (is(token, "(") ? between(i, closing(tokens, i)) : []));
      return { own: [...new Set([tokens[0] as Token, ...inside])], parent: [] };
    }
    if (!part.parent) {
      const table = part.isStatement ? tokens[open - (is(tokens[open - 2], "using") ? 3 : 1)] : undefined;
      const end = part.isStatement ? tokens.length : closing(tokens, open);
      return { own: between(open, end), table, parent: [] };
    }
    const at = closing(tokens, open) + (part.parent.schema === undefined ? 2 : 4);
    const parent = part.parent.columns.length > 0 ? between(at + 1, closing(tokens, at + 1)) : [];
    return { own: between(open, closing(tokens, open)), table: tokens[at], parent };
  }

  /** Every name in a part that may be a column of its table. It returns none for a trigger. */
  mentions(part: Part): string[] {
    return part.kind === "trigger" ? [] : this.#references(part).own.map(({ text }) => text);
  }

  /** The part with the names of tables and columns replaced. A trigger is returned as it is. */
  renamed(part: Part, owner: QualifiedName, rename: Renamer): Part {
    if (part.kind === "trigger") return part;
    const { own, table, parent } = this.#references(part);
    const other = part.parent ? this.parentOf(part, owner) : owner;
    const edits = [
      ...own.map((token) => [token, rename(owner, token.text)] as const),
      ...parent.map((token) => [token, rename(other, token.text)] as const),
      ...(table ? [[table, rename(other)] as const] : []),
    ];
    let sql = part.sql;
    for (const [{ text, start, end }, name] of edits.sort(([a], [b]) => b.start - a.start)) {
      if (name !== text) sql = sql.slice(0, start) + this.#quote(name) + sql.slice(end);
    }
    if (sql === part.sql) return part;
    return (part.isStatement ? this.statement(sql)?.part : this.item(sql)[0]) ?? { ...part, sql };
  }

  /** The table that a foreign key of `owner` refers to. */
  parentOf({ parent }: Part, owner: QualifiedName): QualifiedName {
    return { schema: parent?.schema ?? (this.#hasSearchPath ? undefined : owner.schema), name: `${parent?.name}` };
  }
}
