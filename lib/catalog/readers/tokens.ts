// Catalogs report defaults, checks and index conditions as SQL text. This splits such text into tokens.

export interface Token {
  /** A `word` is unquoted, so it may be a keyword, a function or a column. */
  readonly kind: "word" | "name" | "string" | "number" | "symbol";
  /** With any quotes removed. */
  readonly text: string;
  /** Offsets in the SQL, so that `sql.slice(start, end)` is the token as it was written, with its quotes. */
  readonly start: number;
  readonly end: number;
}

/** The quoting rules that differ between engines. */
export interface Quoting {
  /** `[a]` is a name. */
  readonly brackets?: boolean;
  /** A backslash in a string escapes the next character. */
  readonly backslashes?: boolean;
}

const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t", Z: "\x1a", 0: "\0" };

function pattern({ brackets, backslashes }: Quoting): RegExp {
  const parts = [
    String.raw`--.*|/\*[^]*?\*/`,
    `(?<string>${backslashes ? String.raw`'(?:[^'\\]|''|\\[^])*'` : "'(?:[^']|'')*'"})`,
    `(?<name>"(?:[^"]|"")*"|\`(?:[^\`]|\`\`)*\`${brackets ? String.raw`|\[[^\]]*\]` : ""})`,
    String.raw`(?<number>-?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?(?!\w))`,
    String.raw`(?<word>[\w$\x80-\uffff]+)`,
    String.raw`(?<symbol>::|[<>=!@]+|\S)`,
  ];
  return new RegExp(parts.join("|"), "gi");
}

function unquote(quoted: string, { backslashes }: Quoting): string {
  const quote = quoted[0] as string;
  const inner = quoted.slice(1, -1);
  if (quote === "'" && backslashes) return inner.replace(/['\\](.)/gs, (_, char: string) => ESCAPES[char] ?? char);
  return quote === "[" ? inner : inner.replaceAll(quote + quote, quote);
}

export function tokensOf(text: string, quoting: Quoting): Token[] {
  return Array.from(text.matchAll(pattern(quoting))).flatMap(({ groups = {}, index }) => {
    const [kind, found] = Object.entries(groups).find(([, part]) => part !== undefined) ?? [];
    if (found === undefined) return [];
    return {
      kind: kind as Token["kind"],
      text: kind === "string" || kind === "name" ? unquote(found, quoting) : found,
      start: index,
      end: index + found.length,
    };
  });
}

/** Whether a token is this keyword or symbol. Pass a keyword in lower case. */
export const is = (token: Token | undefined, text: string): boolean =>
  (token?.kind === "word" || token?.kind === "symbol") && token.text.toLowerCase() === text;

/** The index of the parenthesis that closes the one at `start`. */
export function closing(tokens: readonly Token[], start: number): number {
  let depth = 0;
  for (let i = start; i < tokens.length; i++) {
    if (is(tokens[i], "(")) depth++;
    else if (is(tokens[i], ")") && --depth === 0) return i;
  }
  return tokens.length;
}

/** Splits tokens at each top-level use of a keyword. If the keyword does not occur, there is one term. */
export function split(tokens: readonly Token[], keyword: string): (readonly Token[])[] {
  if (is(tokens[0], "(") && closing(tokens, 0) === tokens.length - 1) return split(tokens.slice(1, -1), keyword);
  const terms: Token[][] = [[]];
  let depth = 0;
  for (const token of tokens) {
    if (is(token, "(") || is(token, "case")) depth++;
    if (is(token, ")") || is(token, "end")) depth--;
    if (depth === 0 && is(token, keyword)) terms.push([]);
    else terms.at(-1)?.push(token);
  }
  return terms.length > 1 ? terms.flatMap((term) => split(term, keyword)) : terms;
}
