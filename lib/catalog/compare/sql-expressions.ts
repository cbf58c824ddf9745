// Compares the SQL of a described check or default with the SQL that the catalog reports. SQLite keeps the text as it
// was written. PostgreSQL and MySQL rewrite it, so there only some differences can be told from a rewrite.
import type { Column } from "../../schema/descriptor.ts";
import { closing, is, type Token, tokensOf } from "../readers/tokens.ts";
import type { CompareContext } from "./stored.ts";

interface ExpressionToken {
  readonly kind: Token["kind"] | "function";
  readonly text: string;
}

const COMPARISON = /^(=|<>|<=?|>=?)$/;
/** The words after the first in the names of PostgreSQL's types. */
const TYPE_WORD = /^(varying|precision|with|without|time|zone)$/i;
/** MySQL reports many functions under another name, or with more arguments, but not these. */
const MYSQL_UNCHANGED = /^(abs|char_length|coalesce|concat|json_array|json_object|json_valid|rand|uuid)$/;
const SYNONYMS = new Map(Object.entries({ "!=": "<>", true: "1", false: "0" }));

export const tokenize = ({ engine }: Pick<CompareContext, "engine">, sql: string): Token[] =>
  tokensOf(sql, { brackets: engine === "sqlite", backslashes: engine === "mysql" });

export function mentions(context: CompareContext, sql: string, { sqlName }: Column): boolean {
  const name = sqlName.toLowerCase();
  return tokenize(context, sql).some(({ kind, text }) => /word|name/.test(kind) && text.toLowerCase() === name);
}

/** The position of the last token of the PostgreSQL cast whose `::` is at `start`. */
function endOfCast(tokens: readonly Token[], start: number): number {
  let end = start + (is(tokens[start + 2], ".") ? 3 : 1);
  for (;;) {
    if (is(tokens[end + 1], "(")) end = closing(tokens, end + 1);
    else if (TYPE_WORD.test(tokens[end + 1]?.text ?? "")) end++;
    else return end;
  }
}

/** Removes what a server adds or changes: brackets, casts, character sets, letter case and the form of a number. */
function normalize(tokens: readonly Token[]): ExpressionToken[] {
  const terms: ExpressionToken[] = [];
  for (let i = 0; i < tokens.length; i++) {
    const token = tokens[i] as Token;
    const lower = token.text.toLowerCase();
    const text = token.kind === "string" ? token.text : (token.kind !== "name" && SYNONYMS.get(lower)) || lower;
    if (is(token, "::")) i = endOfCast(tokens, i);
    else if (token.kind === "symbol" && /[()[\]]/.test(text)) continue;
    else if (token.kind === "word" && text.startsWith("_") && tokens[i + 1]?.kind === "string") continue;
    else if (token.kind !== "name" && /^-?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/.test(text)) {
      if (text.startsWith("-")) terms.push({ kind: "symbol", text: "-" });
      terms.push({ kind: "number", text: `${Math.abs(Number(text))}` });
    } else if (is(token, "in")) terms.push({ kind: "symbol", text: "=" });
    // PostgreSQL rewrites IN as "= ANY (ARRAY[...])", and both servers rewrite a list of one as "=".
    else if (is(token, "any") || (is(token, "array") && is(tokens[i + 1], "["))) continue;
    else {
      const isCall = token.kind === "word" && is(tokens[i + 1], "(") && !/^(and|or|not)$/.test(text);
      terms.push({ kind: isCall ? "function" : token.kind, text });
    }
  }
  return terms;
}

const isName = ({ kind }: ExpressionToken): boolean => kind === "word" || kind === "name";
const isComparison = ({ kind, text }: ExpressionToken): boolean => kind === "symbol" && COMPARISON.test(text);
/** A server may reformat any other string, such as a date or an interval. */
const isStableConstant = ({ kind, text }: ExpressionToken): boolean =>
  kind === "number" || (kind === "string" && /^[a-z_ ]*$/i.test(text));

const equal = (a: ExpressionToken, b: ExpressionToken | undefined): boolean =>
  a.text === b?.text && (a.kind === b.kind || (isName(a) && isName(b)));

/** Whether an expression has only parts that the server reports as they were written. */
function isSimple(
  { engine }: Pick<CompareContext, "engine">,
  terms: readonly ExpressionToken[],
  columns: readonly Column[],
): boolean {
  const names = new Set(columns.map(({ sqlName }) => sqlName.toLowerCase()));
  const isColumn = (term: ExpressionToken): boolean => isName(term) && names.has(term.text);
  const isKept = (term: ExpressionToken, i: number): boolean => {
    const { kind, text } = term;
    if (kind === "function") return engine === "postgres" || MYSQL_UNCHANGED.test(text);
    if (kind === "symbol") return isComparison(term) || /^[-+*/,]$/.test(text);
    if (kind === "word" && text === "is") return /^(not )?null\b/.test(`${terms[i + 1]?.text} ${terms[i + 2]?.text}`);
    if (kind === "word" && text === "not") return terms[i - 1]?.text === "is";
    return isStableConstant(term) || isColumn(term) || (kind === "word" && /^(and|or|null)$/.test(text));
  };
  // MySQL compares a bare operand of a condition with 0, and PostgreSQL expands an IN that lists columns.
  const tests = terms.filter((term) => isComparison(term) || term.text === "is").length;
  const connectives = terms.filter(({ kind, text }) => kind === "word" && /^(and|or)$/.test(text)).length;
  const listsColumn = terms.some(
    (term, i) => isColumn(term) && [terms[i - 1], terms[i + 1]].some((one) => one?.text === ","),
  );
  return terms.every(isKept) && !listsColumn && (tests > connectives || !terms.some(isColumn));
}

function withoutOuterBrackets(tokens: readonly Token[]): readonly Token[] {
  const isEnclosed = is(tokens[0], "(") && closing(tokens, 0) === tokens.length - 1;
  return isEnclosed ? withoutOuterBrackets(tokens.slice(1, -1)) : tokens;
}

/** `columns` are those that the expressions may refer to. */
export function compareSql(
  context: Pick<CompareContext, "engine">,
  described: string,
  stored: string,
  columns: readonly Column[],
): "same" | "different" | "unknown" {
  const isVerbatim = context.engine === "sqlite";
  const termsOf = (sql: string): ExpressionToken[] => {
    const tokens = tokenize(context, sql);
    if (!isVerbatim) return normalize(tokens);
    return withoutOuterBrackets(tokens).map(({ kind, text }) => ({
      kind,
      text: kind === "string" ? text : text.toLowerCase(),
    }));
  };
  const [ours, theirs] = [termsOf(described), termsOf(stored)];
  const sameLength = ours.length === theirs.length;
  if (sameLength && ours.every((term, i) => equal(term, theirs[i]))) return "same";
  if (isVerbatim || (isSimple(context, ours, columns) && isSimple(context, theirs, columns))) return "different";
  // No rewrite changes only a constant or a comparison.
  const isEdit = (term: ExpressionToken, other: ExpressionToken): boolean =>
    term.kind === other.kind && [isStableConstant, isComparison].some((test) => test(term) && test(other));
  return sameLength && ours.every((term, i) => equal(term, theirs[i]) || isEdit(term, theirs[i] as ExpressionToken))
    ? "different"
    : "unknown";
}
