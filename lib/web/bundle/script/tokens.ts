// Just enough of JavaScript's grammar to tell code from comments, strings, templates and regular expressions.

export interface Token {
  /** `broken` is the last token of a source with an unterminated comment or literal, or unbalanced brackets. */
  kind: "comment" | "word" | "property" | "string" | "literal" | "template" | "punctuation" | "broken";
  text: string;
  start: number;
  /** How many brackets enclose the token. A bracket does not count itself. */
  depth: number;
  /** Whether a line ended since the last token that was not a comment. */
  onNewLine: boolean;
}

/** A visitor that is called with each token except comments, and the token before it. */
export type TokenVisitor = (token: Token, last: Token | undefined) => void;

interface Bracket {
  closer: string;
  /** Whether a slash after the closing bracket is division. If not, it starts a regular expression. */
  endsValue: boolean;
}

const SPACE = /\s*/y;
const LINE_END = /[\n\r\u2028\u2029]/;
const LINE_COMMENT = /(?:\/\/|<!--|-->|#!).*/y;
const NUMBER = /\.?\d[\w]*(?:\.(?!\.)(?:[\d_]*(?:e\d+)?))?/iy;
const WORD = /[#\\$\p{ID_Start}_][\\$\p{ID_Continue}\u200c\u200d]*/uy;
const PUNCTUATION = /\.\.\.|=>|\+\+|--|!=|<<|./sy;

/** A fast path: these characters always start punctuation, and make up half of minified code. */
const ONLY_PUNCTUATION = "()[]{,;=:|&+*>?!";

const BEFORE_VALUE = /^(?:await|case|delete|extends|in|instanceof|new|return|throw|typeof|void|yield)$/;
const BEFORE_STATEMENT = /^(?:break|continue|do|else)$/;
const BEFORE_CONDITION = /^(?:await|for|if|while|with)$/;
const BEFORE_OBJECT = /^[(,=?[]$/;

export function* tokens(source: string): Generator<Token, void> {
  const brackets: Bracket[] = [];
  let at = 0;
  let last: Token | undefined;
  let beforeLast: Token | undefined;
  let afterValue = false;
  let onNewLine = true;

  function take(pattern: RegExp): boolean {
    pattern.lastIndex = at;
    if (!pattern.test(source)) return false;
    at = pattern.lastIndex;
    return true;
  }

  function takeQuoted(quote: string): boolean {
    for (at++; at < source.length; at++) {
      const char = source[at];
      if (char === "\\") at += source.startsWith("\r\n", at + 1) ? 2 : 1;
      else if (char === "\n" || char === "\r") return false;
      else if (char === quote) return take(PUNCTUATION);
    }
    return false;
  }

  function takeRegExp(): boolean {
    let inClass = false;
    for (at++; at < source.length && source[at] !== "\n"; at++) {
      const char = source[at];
      if (char === "\\") at++;
      else if (char === "[" || char === "]") inClass = char === "[";
      else if (char === "/" && !inClass) return take(/\/\w*/y);
    }
    return false;
  }

  /** Consumes a template literal up to and including the closing backtick or the next `${`. */
  function takeTemplatePart(): boolean {
    for (at++; at < source.length; at++) {
      if (source[at] === "\\") at++;
      else if (source[at] === "`" || source.startsWith("${", at)) {
        afterValue = source[at] === "`";
        if (!afterValue) brackets.push({ closer: "${", endsValue: false });
        return take(/`|\$\{/y);
      }
    }
    return false;
  }

  function takePunctuation(char: string): boolean {
    const keyword = last?.kind === "word" ? last.text : "";
    const start = at;
    take(PUNCTUATION);
    if (")]}".includes(char)) {
      const bracket = brackets.pop();
      afterValue = bracket?.endsValue ?? false;
      return bracket?.closer === char;
    }
    if (char === "(") {
      const isCondition = BEFORE_CONDITION.test(keyword) && (keyword !== "await" || beforeLast?.text === "for");
      brackets.push({ closer: ")", endsValue: !isCondition });
    }
    if (char === "[") brackets.push({ closer: "]", endsValue: true });
    if (char === "{") brackets.push({ closer: "}", endsValue: BEFORE_OBJECT.test(last?.text ?? "") });
    // Of the remaining punctuation, only a postfix `++` or `--` ends a value.
    afterValue &&= !onNewLine && /^(?:\+\+|--)$/.test(source.slice(start, at));
    return true;
  }

  function takeWord(start: number): Token["kind"] {
    const word = source.slice(start, at);
    const isProperty = last?.text === ".";
    // `of` is a keyword only after a loop's variable. Minifiers use it as a name.
    const isKeyword = word === "of" ? afterValue : BEFORE_VALUE.test(word) || BEFORE_STATEMENT.test(word);
    afterValue = isProperty || !isKeyword;
    return isProperty ? "property" : "word";
  }

  function value(kind: Token["kind"], complete: boolean): Token["kind"] {
    afterValue = true;
    return complete ? kind : "broken";
  }

  function takeToken(): Token["kind"] {
    const start = at;
    const char = source.charAt(at);
    if (ONLY_PUNCTUATION.includes(char)) return takePunctuation(char) ? "punctuation" : "broken";
    if ((char !== "-" || onNewLine) && take(LINE_COMMENT)) return "comment";
    if (source.startsWith("/*", at)) {
      at = source.indexOf("*/", at + 2) + 2;
      return at > 1 ? "comment" : "broken";
    }
    if (take(WORD)) return takeWord(start);
    if (take(NUMBER)) return value("literal", true);
    if (char === '"' || char === "'") return value("string", takeQuoted(char));
    if (char === "/" && !afterValue) return value("literal", takeRegExp());
    if (char === "`" || (char === "}" && brackets.at(-1)?.closer === "${" && brackets.pop())) {
      return takeTemplatePart() ? "template" : "broken";
    }
    return takePunctuation(char) ? "punctuation" : "broken";
  }

  while (true) {
    const spaceStart = at;
    take(SPACE);
    if (at >= source.length) break;
    onNewLine ||= at > spaceStart && LINE_END.test(source.slice(spaceStart, at));
    const start = at;
    const depthBefore = brackets.length;
    const kind = takeToken();
    const text = source.slice(start, at);
    const token: Token = { kind, text, start, depth: Math.min(depthBefore, brackets.length), onNewLine };
    yield token;
    if (kind === "broken") return;
    onNewLine = kind === "comment" && (onNewLine || LINE_END.test(text));
    if (kind !== "comment") [beforeLast, last] = [last, token];
  }
  if (brackets.length > 0) yield { kind: "broken", text: "", start: at, depth: 0, onNewLine };
}
