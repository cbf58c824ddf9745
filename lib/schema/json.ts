import { isPlain } from "../options.ts";
import { recall, remember } from "./as-read.ts";
import { normalizeDecimal } from "./decimal.ts";
import type { AnyRow } from "./objects.ts";

export const MAX_JSON_DEPTH = 100;

// Matches every number that parsing and serializing might change. A false match inside a string is harmless.
const MAYBE_LOSSY = /(?:^|[:,[])\s*-?(?:[\d.]{16}|[\d.]+e|\d+\.\d*0\b)/i;
const STRING_OR_NUMBER = /"[^"]*"|[-\d][-+\d.e]*/gi;

const isContainer = (value: unknown): value is AnyRow => typeof value === "object" && value !== null;
const isReformatted = (token: string): boolean => token[0] !== '"' && `${Number(token)}` !== token;
const isRounded = (token: string): boolean => normalizeDecimal(token, 0) !== normalizeDecimal(`${Number(token)}`, 0);

/** `original` is the same document, but each number that JavaScript would reformat is a string of its source text. */
function noteNumbers(document: AnyRow, original: AnyRow): void {
  const pending = [[document, original] as const];
  for (const [values, originals] of pending) {
    const numbers = new Map<string, string>();
    for (const [key, value] of Object.entries(values)) {
      if (isContainer(value)) pending.push([value, originals[key] as AnyRow]);
      else if (value !== originals[key]) numbers.set(key, originals[key] as string);
    }
    remember(values, { numbers });
  }
}

/** Notes the numbers' source text. Returns false if the document is unsafe to use, as when an id was rounded. */
function keepsNumbers(document: unknown, text: string): boolean {
  // With no escaped quotes, a string is cheap to match, however long it is.
  const simple = text.replace(/\\./g, (pair) => (pair === '\\"' ? "\\u0022" : pair));
  const reformatted = simple.match(STRING_OR_NUMBER)?.filter(isReformatted) ?? [];
  if (reformatted.length === 0) return true;
  // A top-level number is a primitive, so no note can be attached to it.
  if (!isContainer(document)) return !reformatted.some(isRounded);
  if (reformatted.some((token) => !Number.isFinite(Number(token)) || (/^-?\d+$/.test(token) && isRounded(token)))) {
    return false;
  }
  const quotedNumbers = simple.replace(STRING_OR_NUMBER, (token) => (isReformatted(token) ? `"${token}"` : token));
  noteNumbers(document, JSON.parse(quotedNumbers));
  return true;
}

/** Returns undefined if the text is not JSON, or holds a number that cannot be read safely. */
export function parseJson(text: string): unknown {
  let document: unknown;
  try {
    document = JSON.parse(text);
  } catch {
    return undefined;
  }
  if (MAYBE_LOSSY.test(text) && !keepsNumbers(document, text)) return undefined;
  if (isContainer(document)) remember(document, { stored: text, numbers: recall(document)?.numbers });
  return document;
}

/** Like JSON.stringify, but a number that is unchanged since it was read keeps its original text. */
export function stringifyJson(value: unknown): string {
  if (!isContainer(value)) return JSON.stringify(value);
  const numbers = recall(value)?.numbers;
  const serialize = (key: string | number): string => {
    const original = numbers?.get(`${key}`);
    return original && Number(original) === value[key] ? original : stringifyJson(value[key]);
  };
  if (Array.isArray(value)) return `[${value.map((_, i) => serialize(i))}]`;
  const keys = Object.keys(value).filter((key) => value[key] !== undefined);
  return `{${keys.map((key) => `${JSON.stringify(key)}:${serialize(key)}`)}}`;
}

/** Returns the JSON text to store, or undefined if the value would not survive a round trip through JSON. */
export function jsonText(document: unknown, tooDeep: () => never): string | undefined {
  let noted = false;
  const isJson = (value: unknown, depth: number): boolean => {
    if (depth > MAX_JSON_DEPTH) tooDeep();
    noted ||= recall(value)?.numbers !== undefined;
    const inner = (item: unknown): boolean => isJson(item, depth + 1);
    if (Array.isArray(value)) return Array.from(value).every(inner);
    if (isPlain(value)) return Object.values(value).every((item) => item === undefined || inner(item));
    return value === null || typeof value === "string" || typeof value === "boolean" || Number.isFinite(value);
  };
  if (!isJson(document, 0)) return undefined;

  const text = JSON.stringify(document);
  const note = recall(document);
  // A codec may have copied the note from a Date, and then it does not hold JSON text.
  const stored = note?.time === undefined ? (note?.stored as string | undefined) : undefined;
  if (stored && (stored === text || JSON.stringify(JSON.parse(stored)) === text)) return stored;
  return noted ? stringifyJson(document) : text;
}
