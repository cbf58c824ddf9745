// What a script imports, and whether a browser can import it.
import { extensionOf, isScript } from "../../path.ts";
import { sourceText } from "../source-text.ts";
import { COMMONJS_ADVICE, CONVERT_IT, findCommonJs, noCommonJs } from "./commonjs.ts";
import { type Token, tokens } from "./tokens.ts";

export interface Import {
  specifier: string;
  /**
   * `names` is `import ... from` or `export ... from`, and `effects` is `import "a"`. `data` has attributes, as JSON
   * needs. `dynamic` is `import("a")`, and `url` is `new URL("a", import.meta.url)`.
   */
  kind: "names" | "effects" | "data" | "dynamic" | "url";
}

export interface Scanned {
  /** `browser` is an ES module or a classic script. `umd` exports only to CommonJS, but can be run for its effects. */
  format: "browser" | "umd" | "commonjs" | "data";
  imports: Import[];
}

// A quick first check: it matches in every import, and also in some text that is not an import.
const MAY_IMPORT = /\b(?:import\s*[(.]|(?:import|from)\s*(?:["'][^\s,)\]]|\/[/*]))/g;
const MAY_EXPORT = /\bexport\b/g;
const TESTS_FOR_COMMONJS = /\btypeof (?:module|exports)\b/g;
const MAY_BE_COMMONJS = /\b(?:typeof exports|module\s*\.\s*exports|exports\s*[.,]|require\s*\(\s*["'])/g;
/** Tests whether the text before a match starts a comment line. `* as` is excluded: it may continue an import. */
const IN_COMMENT = /^\s*(?:\/\/|\/\*\*|\* (?!as\b))(?!.*(?:\*\/|\$\{|`))/;
/** How many tokens after a match are needed to recognize an import. */
const LOOKAHEAD = 5;
/** The longest form that is recognized, in tokens: `URL("a", import.meta`. */
const LONGEST_IMPORT = 7;
const ENDS_IMPORT = new Set(["{", ")", ",", "meta"]);

export function isStatic({ kind }: Import): boolean {
  return kind !== "dynamic" && kind !== "url";
}

export function scanFile(path: string, bytes: Uint8Array, label: string): Scanned {
  if (!isScript(path) && extensionOf(path) !== "cjs") return { format: "data", imports: [] };
  const scanned = scanImports(sourceText(bytes, label));
  if (extensionOf(path) === "mjs") scanned.format = "browser";
  return scanned;
}

function scanImports(source: string): Scanned {
  const imports = readImports(source);
  if (imports.some(isStatic) || lastMatch(source, MAY_BE_COMMONJS) < 0) return { format: "browser", imports };
  return { format: isLargeUmd(source) ? "umd" : formatOf(source), imports };
}

/** Reads no further than the last possible import, which in most files is near the top. */
function readImports(source: string): Import[] {
  const lastPossible = lastMatch(source, MAY_IMPORT);
  if (lastPossible < 0) return [];
  const imports: Import[] = [];
  let recent: Token[] = [];
  let tokensPast = 0;
  for (const token of tokens(source)) {
    if (token.kind === "comment") continue;
    if (token.start > lastPossible && ++tokensPast > LOOKAHEAD) break;
    if (recent.push(token) > 1000) recent = recent.slice(-LONGEST_IMPORT);
    if (token.kind === "string" || ENDS_IMPORT.has(token.text)) noteImport(recent, imports);
  }
  return imports;
}

/** Detects the format of a script that has no static imports and seems to use CommonJS. */
function formatOf(source: string): Scanned["format"] {
  const commonJs = noCommonJs();
  const noteCommonJs = findCommonJs(commonJs);
  let last: Token | undefined;
  for (const token of tokens(source)) {
    if (token.kind === "comment") continue;
    if (token.depth === 0 && isWord(token, "export")) return "browser";
    noteCommonJs(token, last);
    last = token;
  }
  if ([...commonJs.needs].some((name) => !commonJs.defines.has(name))) return "commonjs";
  return commonJs.used ? "umd" : "browser";
}

/** A shortcut. A large UMD build may reveal its format only at the end, and tokenizing all of it is slow. */
function isLargeUmd(source: string): boolean {
  return source.length > 100_000 && lastMatch(source, MAY_EXPORT) < 0 && lastMatch(source, TESTS_FOR_COMMONJS) >= 0;
}

/** The position of the last match, or -1. Comments are ignored, since documentation often shows imports. */
function lastMatch(source: string, pattern: RegExp): number {
  const places = Array.from(source.matchAll(pattern), ({ index }) => index);
  return places.findLast((at) => !IN_COMMENT.test(source.slice(source.lastIndexOf("\n", at) + 1, at))) ?? -1;
}

/** Adds the import that the last of the tokens completes, if there is one. */
function noteImport(recent: Token[], imports: Import[]): void {
  const { kind, text, depth } = recent.at(-1) as Token;
  if (kind === "string" && depth === 0) {
    if (isWord(recent.at(-2), "import")) add(imports, recent.at(-1), "effects");
    else if (isWord(recent.at(-2), "from")) add(imports, recent.at(-1), "names");
  } else if (text === "{" && isWord(recent.at(-2), "with") && recent.at(-3)?.kind === "string") {
    const declaration = imports.at(-1);
    if (declaration) declaration.kind = "data";
  } else if ((text === ")" || text === ",") && recent.at(-3)?.text === "(" && isWord(recent.at(-4), "import")) {
    add(imports, recent.at(-2), "dynamic");
  } else if (text === "meta" && isWord(recent.at(-3), "import") && recent.at(-7)?.text === "URL") {
    add(imports, recent.at(-5), "url");
  }
}

function isWord(token: Token | undefined, text: string): boolean {
  return token?.kind === "word" && token.text === text;
}

function add(imports: Import[], literal: Token | undefined, kind: Import["kind"]): void {
  const specifier = literalText(literal);
  if (specifier !== undefined) imports.push({ specifier, kind });
}

function literalText(token: Token | undefined): string | undefined {
  const isWhole = token?.kind === "string" || (token?.kind === "template" && /^`.*`$/s.test(token.text));
  if (!isWhole) return undefined;
  return token.text
    .slice(1, -1)
    .replace(/\\(?:u\{([\da-f]{1,5})\}|u([\da-f]{4})|x([\da-f]{2})|(.))/gis, (_, long, unit, byte, char) => {
      return char ?? String.fromCodePoint(Number.parseInt(long ?? unit ?? byte, 16));
    });
}

/** If a browser cannot import a file of this format in this way, returns the reason and what to do about it. */
export function importProblem({ format }: Scanned, kind: Import["kind"]): string | undefined {
  if (kind === "url" || kind === "data") return undefined;
  if (format === "commonjs") return `It is CommonJS, which browsers cannot run. ${COMMONJS_ADVICE}`;
  if (format === "umd" && kind === "names") {
    return `It is CommonJS or UMD, and has no ES exports. Put a UMD build in "load" and use its global, or ${CONVERT_IT}`;
  }
  if (format === "data" && kind !== "dynamic") {
    return (
      'It is not JavaScript, so its import needs a type, such as `with { type: "json" }`. ' +
      `If a library expects a bundler, put its browser build and stylesheets in "load".`
    );
  }
  return undefined;
}
