// The tokens of CSS Syntax Level 3 that matter for finding URLs and the ends of rules.

export interface Token {
  /** `unterminated` is a comment, string or URL still open at the end of the text. `other` includes malformed input. */
  kind: "comment" | "string" | "url" | "function" | "at" | "punctuation" | "other" | "unterminated";
  /** With escapes applied: a string's or URL's contents, or a name in lower case. Otherwise the text itself. */
  value: string;
  start: number;
  end: number;
}

const SPACE = /[ \t\n\r\f]*/y;
const ESCAPE = /\\(?:[\da-f]{1,6}(?:\r\n|[ \t\n\r\f])?|\r\n|.|$)/isy;
const NAME_CHARS = /[\w\-\u0080-\uffff]+/y;
const NAME_ESCAPE = /\\(?:[\da-f]{1,6}(?:\r\n|[ \t\n\r\f])?|[^\n\r\f])/iy;
const URL_CHARS = /[^\\"'() \t\n\r\f]+/y;

function unescaped(text: string): string {
  return text.replace(new RegExp(ESCAPE, "gis"), (sequence) => {
    const rest = sequence.slice(1);
    if (!/^[\da-f]/i.test(rest)) return /^[\n\r\f]/.test(rest) ? "" : rest;
    const code = Number.parseInt(rest, 16);
    return code === 0 || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff) ? "\ufffd" : String.fromCodePoint(code);
  });
}

export function* tokens(source: string): Generator<Token, void> {
  let at = 0;

  function take(pattern: RegExp): boolean {
    pattern.lastIndex = at;
    if (!pattern.test(source)) return false;
    at = pattern.lastIndex;
    return true;
  }

  function takeRun(chars: RegExp): string {
    const start = at;
    while (take(chars) || take(NAME_ESCAPE));
    const text = source.slice(start, at);
    return text.includes("\\") ? unescaped(text) : text;
  }

  function takeString(quote: string): [Token["kind"], string] {
    const start = ++at;
    while (at < source.length) {
      const char = source.charAt(at);
      if (char === quote) return ["string", unescaped(source.slice(start, at++))];
      if ("\n\r\f".includes(char)) return ["other", ""];
      if (char !== "\\" || !take(ESCAPE)) at++;
    }
    return ["unterminated", ""];
  }

  function takeUnquotedUrl(): [Token["kind"], string] {
    take(SPACE);
    const url = takeRun(URL_CHARS);
    take(SPACE);
    if (take(/\)/y)) return ["url", url];
    // Browsers drop a malformed URL, up to the next bracket.
    while (take(/[^\\)]+/y) || take(ESCAPE));
    return [take(/\)/y) ? "other" : "unterminated", ""];
  }

  function takeToken(): [Token["kind"], string] {
    const start = at;
    const char = source.charAt(at);
    if (source.startsWith("/*", at)) {
      const close = source.indexOf("*/", at + 2);
      at = close < 0 ? source.length : close + 2;
      return [close < 0 ? "unterminated" : "comment", source.slice(start, at)];
    }
    if (char === '"' || char === "'") return takeString(char);
    if (take(/[@#]/y)) return [char === "@" ? "at" : "other", takeRun(NAME_CHARS).toLowerCase()];
    const name = takeRun(NAME_CHARS).toLowerCase();
    if (at === start) return ["punctuation", source.charAt(at++)];
    if (!take(/\(/y)) return ["other", name];
    return name !== "url" || take(/(?=[ \t\n\r\f]*["'])/y) ? ["function", name] : takeUnquotedUrl();
  }

  while (take(SPACE) && at < source.length) {
    const start = at;
    const [kind, value] = takeToken();
    yield { kind, value, start, end: at };
  }
}
