import { localUrl } from "../../url.ts";
import { type Edit, SOURCE_MAP_COMMENT } from "../edits.ts";
import { type Token, tokens } from "./tokens.ts";

/** A URL that a browser would fetch. Its range covers a whole unquoted `url(...)`, or a string with its quotes. */
export interface UrlReference {
  url: string;
  start: number;
  end: number;
  unquoted: boolean;
  imported: boolean;
}

export interface Stylesheet {
  references: UrlReference[];
  /** Removes `@charset` and source-map comments. */
  removals: Edit[];
  /** It has an `@import` or `@namespace`, which are valid only at the top of a file. */
  mustLead: boolean;
  /** It has a `@namespace` or an unfinished last rule, which would affect any CSS appended to it. */
  mustEnd: boolean;
}

const CLOSERS: Record<string, string> = { "(": ")", "[": "]", "{": "}" };
const CHARSET_RULE = /^@charset\s*["'][\w.:-]*["']\s*;$/i;
const TAKES_URL_STRINGS = /^(?:url|(?:-webkit-)?image-set)$/;

/** The files of its own module that the stylesheet at `path` refers to. */
export function pathsNamedBy(source: string, path: string): string[] {
  return scanStylesheet(source).references.flatMap(({ url }) => localUrl(url, path)?.path ?? []);
}

export function scanStylesheet(source: string): Stylesheet {
  const sheet: Stylesheet = { references: [], removals: [], mustLead: false, mustEnd: false };
  const brackets: { closer: string; functionName?: string }[] = [];
  /** The first token of the top-level rule being read. */
  let rule: Token | undefined;
  /** The at-rule whose prelude is being read, at any depth. */
  let prelude: string | undefined;
  let awaitsImport = false;
  let sawBlock = false;

  function noteUrl({ kind, value, start, end }: Token): void {
    const isUrl = kind === "url" || awaitsImport || TAKES_URL_STRINGS.test(brackets.at(-1)?.functionName ?? "");
    // In other preludes, such as those of @namespace and @supports, a URL is never fetched.
    if (isUrl && (awaitsImport || prelude === undefined)) {
      sheet.references.push({ url: value, start, end, unquoted: kind === "url", imported: awaitsImport });
    }
    awaitsImport = false;
  }

  function noteAtRule(token: Token): void {
    prelude = token.value;
    if (token !== rule || sawBlock) return;
    awaitsImport = prelude === "import";
    sheet.mustLead ||= prelude === "import" || prelude === "namespace";
    sheet.mustEnd ||= prelude === "namespace";
  }

  function notePunctuation({ value, end }: Token): void {
    const closer = CLOSERS[value];
    const closes = brackets.at(-1)?.closer === value;
    if (closer) brackets.push({ closer });
    if (closes) brackets.pop();
    if ("{;}".includes(value)) [prelude, awaitsImport] = [undefined, false];
    sawBlock ||= value === "{";
    if (brackets.length > 0) return;
    // A semicolon ends only an at-rule. A stray one becomes part of the next selector.
    if (value === ";" && rule?.kind === "at") {
      if (CHARSET_RULE.test(source.slice(rule.start, end))) sheet.removals.push({ start: rule.start, end, text: "" });
      rule = undefined;
    }
    if (value === "}" && closes) rule = undefined;
  }

  for (const token of tokens(source)) {
    const { kind, value, start, end } = token;
    if (kind === "comment") {
      // Inside a rule, the comment may be the only separator between two tokens.
      if (SOURCE_MAP_COMMENT.test(value)) sheet.removals.push({ start, end, text: rule ? "/**/" : "" });
      continue;
    }
    rule ??= token;
    if (kind === "string" || kind === "url") noteUrl(token);
    else if (kind === "at") noteAtRule(token);
    else if (kind === "function") brackets.push({ closer: ")", functionName: value });
    else if (kind === "punctuation") notePunctuation(token);
  }
  sheet.mustEnd ||= rule !== undefined;
  return sheet;
}
