import { applyEdits, type Edit, SOURCE_MAP_COMMENT } from "../edits.ts";
import { type CommonJs, findCommonJs, noCommonJs } from "./commonjs.ts";
import { type Token, type TokenVisitor, tokens } from "./tokens.ts";

/** The facts that decide whether a script can be concatenated with others. */
export interface Script {
  /** The source without its `#!` line and source-map comments. */
  text: string;
  strict: boolean;
  /** False if it ends inside a comment, a literal or a bracket, and so would swallow what follows. */
  whole: boolean;
  /** The first syntax in it that is valid only in an ES module. */
  moduleSyntax: { what: string; start: number } | undefined;
  /** Names of its top-level functions, classes, `let` and `const`. This can include false positives. */
  declares: Set<string>;
  mentions: Set<string>;
  commonJs: CommonJs;
}

const WORD_OPERATOR = /^(?:in|instanceof)$/;

export function scanScript(source: string): Script {
  const script: Script = {
    text: source,
    strict: false,
    whole: true,
    moduleSyntax: undefined,
    declares: new Set(),
    mentions: new Set(),
    commonJs: noCommonJs(),
  };
  const steps = [findStrictMode(script), findModuleSyntax(script), findNames(script), findCommonJs(script.commonJs)];
  const edits: Edit[] = [];
  let last: Token | undefined;
  for (const token of tokens(source)) {
    const { kind, text, start } = token;
    if (kind === "broken") {
      script.whole = false;
    } else if (kind !== "comment") {
      for (const step of steps) step(token, last);
      last = token;
    } else if (SOURCE_MAP_COMMENT.test(text) || (start === 0 && text.startsWith("#!"))) {
      // The comment may be the only separator between two tokens or lines, so leave one behind.
      const gap = text.startsWith("/*") ? (text.includes("\n") ? "\n" : " ") : "";
      edits.push({ start, end: start + text.length, text: gap });
    }
  }
  script.text = applyEdits(source, edits);
  return script;
}

/** Directives are the statements at the very top that are nothing but a string. */
function findStrictMode(script: Script): TokenVisitor {
  let inPrologue = true;
  let strictBefore = false;
  return (token, last) => {
    if (!inPrologue) return;
    if (last?.kind === "string") {
      if (token.text === ";") return;
      if (!token.onNewLine || continuesExpression(token)) {
        script.strict = strictBefore;
        inPrologue = false;
        return;
      }
    }
    inPrologue = token.kind === "string";
    strictBefore = script.strict;
    script.strict ||= inPrologue && token.text.slice(1, -1) === "use strict";
  };
}

function continuesExpression({ kind, text }: Token): boolean {
  if (kind === "punctuation") return !["{", "!", "~", "++", "--"].includes(text);
  return kind === "template" || WORD_OPERATOR.test(text);
}

function findModuleSyntax(script: Script): TokenVisitor {
  let braces = 0;
  // An arrow function needs no braces, so an `await` later in the statement may be inside the function.
  let afterArrow = false;
  let afterImportDot = false;

  function syntaxAt(token: Token, last: Token | undefined): string | undefined {
    if (afterImportDot && token.text === "meta") return "import.meta";
    if (last?.kind !== "word") return undefined;
    if (last.depth === 0 && last.text === "export") return "an export";
    if (last.depth === 0 && last.text === "import" && token.text !== "(" && token.text !== ".") return "an import";
    if (braces > 0 || afterArrow) return undefined;
    // In a classic script `await` is an ordinary identifier, so another identifier cannot follow it.
    const awaitsName = last.text === "await" && token.kind === "word" && !token.onNewLine;
    const awaits = awaitsName
      ? !/^(?:in|instanceof|of)$/.test(token.text)
      : last.text === "for" && token.text === "await";
    return awaits ? "a top-level await" : undefined;
  }

  return (token, last) => {
    const what = syntaxAt(token, last);
    if (what) script.moduleSyntax ??= { what, start: token.start };
    afterImportDot = token.text === "." && last?.kind === "word" && last.text === "import";
    if (token.text === "{") braces++;
    if (token.text === "}") braces--;
    if (braces === 0 && (token.text === "=>" || token.text === ";")) afterArrow = token.text === "=>";
  };
}

function findNames({ declares, mentions }: Script): TokenVisitor {
  // True from `let` or `const` to the next semicolon. In that range, a comma starts another binding.
  let inList = false;
  let inBinding = false;
  return ({ kind, text, depth }) => {
    if (kind === "word" || kind === "property") mentions.add(text);
    if (kind === "string" && /^.[\w$]+.$/.test(text)) mentions.add(text.slice(1, -1));

    if (inBinding) {
      if (kind === "word") declares.add(text);
      // A binding is one name, or a pattern in brackets. `*` marks a generator.
      inBinding = depth > 0 || text === "{" || text === "[" || text === "*";
    } else if (depth === 0 && kind === "word") {
      inBinding = /^(?:let|const|class|function)$/.test(text);
      inList = text === "let" || text === "const" || (inList && text !== "var");
    } else if (depth === 0) {
      inBinding = inList && text === ",";
      inList &&= text !== ";";
    }
  };
}
