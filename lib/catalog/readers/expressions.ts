// Recognizes the few SQL expressions that have an equivalent option in a descriptor.
import type { ColumnLimit, Constant } from "../catalog.ts";
import { is, split, type Token } from "./tokens.ts";

const KEYWORDS = new Set(["in", "is", "not", "null", "any", "array"]);
const BOOLEANS = new Map([
  ["true", "1"],
  ["false", "0"],
]);
/** The words after the first in the names of PostgreSQL's types. */
const TYPE_WORD = /^(varying|precision|with|without|time|zone)$/;

/**
 * Removes the casts that PostgreSQL adds to constants and to varchar columns. Any other cast may change a value, so it
 * stays.
 */
function withoutCasts(tokens: readonly Token[]): Token[] {
  const kept: Token[] = [];
  for (let i = 0; i < tokens.length; i++) {
    const cast = is(tokens[i], "::") && kept.findLast((token) => !is(token, ")"));
    const changes = cast && (cast.kind === "word" || cast.kind === "name") && !is(tokens[i + 1], "text");
    if (!cast || changes) {
      kept.push(tokens[i] as Token);
      continue;
    }
    i += is(tokens[i + 2], ".") ? 3 : 1;
    while (TYPE_WORD.test(tokens[i + 1]?.text ?? "") || is(tokens[i + 1], "(")) {
      i = is(tokens[i + 1], "(") ? tokens.findIndex((token, at) => at > i && is(token, ")")) : i + 1;
    }
    if (is(tokens[i + 1], "[")) i += 2;
  }
  return kept;
}

interface Outline {
  /** The term without parentheses and commas, and with placeholders for its operands: `COLUMN in TEXT TEXT`. */
  form: string;
  column: string;
  constants: string[];
}

function outline(term: readonly Token[]): Outline {
  const found = { column: "", constants: [] as string[] };
  const tokens = withoutCasts(term);
  const words = tokens.flatMap(({ kind, text }, i) => {
    const lower = text.toLowerCase();
    if (kind === "symbol") return /[()[\],]/.test(text) ? [] : text;
    // MySQL 8 puts the character set before a string.
    if (kind === "word" && lower.startsWith("_utf8") && tokens[i + 1]?.kind === "string") return [];
    if (kind === "word" && (KEYWORDS.has(lower) || is(tokens[i + 1], "("))) return lower;
    const constant = kind === "word" ? BOOLEANS.get(lower) : kind === "name" ? undefined : text;
    if (constant === undefined) found.column = text;
    else found.constants.push(constant);
    return constant === undefined ? "COLUMN" : kind === "string" ? "TEXT" : "NUMBER";
  });
  return { ...found, form: words.join(" ") };
}

/** The value of a default that is a single constant. PostgreSQL's `ARRAY[...]` of constants is returned as JSON. */
export function constantOf(tokens: readonly Token[]): string | undefined {
  const { form, column, constants } = outline(tokens);
  if (/^array( TEXT| NUMBER)*$/.test(form)) return JSON.stringify(constants);
  if (form === "COLUMN TEXT" && /^x$/i.test(column)) return `\\x${constants[0]}`;
  return form === "TEXT" || form === "NUMBER" ? constants[0] : undefined;
}

function equality(term: readonly Token[]): [string, Constant] | undefined {
  const { form, column, constants } = outline(term);
  if (form === "COLUMN is null") return [column, null];
  // On SQLite any number other than 0 is true, so "true" is used, which only a boolean column accepts.
  if (form === "COLUMN") return [column, "true"];
  if (form === "not COLUMN") return [column, "0"];
  return /^COLUMN (=+|is) (TEXT|NUMBER)$/.test(form) ? [column, constants[0] as string] : undefined;
}

/** Parses the condition of a partial index. Returns undefined unless it only tests columns for equality or for NULL. */
export function conditionOf(tokens: readonly Token[]): Map<string, Constant> | undefined {
  const terms = split(tokens, "and");
  const condition = new Map(terms.map(equality).filter((entry) => entry !== undefined));
  return condition.size === terms.length ? condition : undefined;
}

/** One entry for each term of a CHECK constraint. It is undefined for a term that is not a limit on one column. */
function limitsOf(tokens: readonly Token[]): (ColumnLimit | undefined)[] {
  const alternatives = split(tokens, "or");
  if (alternatives.length > 1) {
    // NULL passes any check, so `OR c IS NULL` adds nothing.
    const nullable = alternatives.map(outline).find(({ form }) => form === "COLUMN is null");
    const [other, ...more] = alternatives.filter((term) => outline(term).form !== "COLUMN is null");
    const isPair = alternatives.length === 2 && other && more.length === 0;
    if (!isPair) return [undefined];
    return limitsOf(other).map((limit) => (limit?.column === nullable?.column ? limit : undefined));
  }
  const terms = split(tokens, "and");
  if (terms.length > 1) return terms.flatMap(limitsOf);

  const { form, column, constants } = outline(tokens);
  if (/^COLUMN ((in|= any array|<@ array)( TEXT)+|= TEXT)$/.test(form)) return [{ column, allowed: constants }];
  if (/^json_valid COLUMN( = NUMBER)?$/.test(form) && (constants[0] ?? "1") === "1") return [{ column, json: true }];
  const isLength = /^(char_|character_)?length COLUMN <= NUMBER$/.test(form);
  return [isLength ? { column, maxLength: Number(constants[0]) } : undefined];
}

/** The limits that a CHECK constraint puts on single columns. Its other terms are ignored. */
export const checksOf = (tokens: readonly Token[]): ColumnLimit[] =>
  limitsOf(tokens).filter((limit) => limit !== undefined);

/** Like `checksOf`, but returns undefined if the constraint has any other term. */
export function allLimitsOf(tokens: readonly Token[]): ColumnLimit[] | undefined {
  const limits = limitsOf(tokens);
  return limits.every((limit) => limit !== undefined) ? limits : undefined;
}

/** Combines a column's limits with the length of its declared type. A value must satisfy all of them. */
export function combine(
  checks: readonly ColumnLimit[],
  declaredLength: number | undefined,
): Omit<ColumnLimit, "column"> {
  const lists = checks.map(({ allowed }) => allowed).filter((list) => list !== undefined);
  const lengths = [declaredLength, ...checks.map(({ maxLength }) => maxLength)].filter(
    (length) => length !== undefined,
  );
  return {
    allowed: lists[0]?.filter((value) => lists.every((list) => list.includes(value))),
    json: checks.some(({ json }) => json),
    maxLength: lengths.length > 0 ? Math.min(...lengths) : undefined,
  };
}
