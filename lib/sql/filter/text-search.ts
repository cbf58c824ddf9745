// The operators that search for literal text.
import { checkOptions, FLAG, rules } from "../../options.ts";
import { node, type TextOperator } from "./operators.ts";

interface SearchOptions {
  /** Matches each letter in upper and lower case, by the same rule on every database. Accents still count. */
  readonly ignoreCase?: boolean;
}

/** Returns the characters that differ from this one only in case, itself included. The upper case is first. */
function casesOf(char: string): string[] {
  const lower = char.toUpperCase().toLowerCase();
  const pair = [lower.toUpperCase(), lower];
  const isPair = pair.includes(char) && pair.every((one) => [...one].length === 1);
  // Unicode's own conversions do not lead back to a final sigma or a capital sharp s.
  return [...new Set(["Σσς", "ẞß"].find((group) => group.includes(char)) ?? (isPair ? pair : [char]))];
}

function search(kind: string, text: string, given: SearchOptions | undefined): TextOperator {
  // `words.map(contains)` passes each word's index where the options go.
  const options = typeof given === "number" ? undefined : given;
  if (options !== undefined) checkOptions(options, rules({ ignoreCase: FLAG }), `of ${kind}`);
  return node(kind, options?.ignoreCase ? [text, casesOf] : [text]);
}

interface Search {
  (text: string, options: SearchOptions | undefined): TextOperator;
  (text: string): TextOperator;
}

/** Holds this text, taken literally. */
export const contains: Search = (text, options?: SearchOptions) => search("contains", text, options);
/** Starts with this text, taken literally. */
export const startsWith: Search = (text, options?: SearchOptions) => search("startsWith", text, options);
/** Ends with this text, taken literally. */
export const endsWith: Search = (text, options?: SearchOptions) => search("endsWith", text, options);
