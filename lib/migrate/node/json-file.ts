// Reads the JSON files that people edit by hand: schemas and migrations.
import { readFileSync } from "node:fs";
import { PlainmetaError, quoted } from "../../errors.ts";

const STRING = /"(?:[^"\\\p{Cc}]|[\x7f-\x9f]|\\["\\/bfnrt]|\\u[\da-fA-F]{4})*"/uy;
const SCALAR = /true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const SPACE = /[ \t\r\n]*/y;

/** The offset of the first syntax error. JSON.parse reports one only for some errors, and only on some runtimes. */
function syntaxErrorOffset(text: string): number {
  let at = 0;
  const take = (pattern: RegExp): boolean => {
    for (const next of [SPACE, pattern]) {
      next.lastIndex = at;
      if (!next.test(text)) return false;
      at = next.lastIndex;
    }
    return true;
  };
  const list = (item: () => boolean, end: RegExp): boolean => {
    if (take(end)) return true;
    do if (!item()) return false;
    while (take(/,/y));
    return take(end);
  };
  const member = (): boolean => take(STRING) && take(/:/y) && value();
  const value = (): boolean => {
    if (take(/\[/y)) return list(value, /]/y);
    return take(/{/y) ? list(member, /}/y) : take(STRING) || take(SCALAR);
  };
  if (value()) take(SPACE);
  return at;
}

/** In valid JSON: each brace, and each string together with the colon that makes it a key. */
const BRACE_OR_STRING = /[{}]|("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?/g;

function lineAndColumn(text: string, offset: number): string {
  const lines = text.slice(0, offset).split(/\r\n?|\n/);
  return `line ${lines.length}, column ${(lines.at(-1) as string).length + 1}`;
}

/** JSON.parse keeps the last of two equal keys, which would silently drop a column. `text` must be valid JSON. */
function refuseRepeatedKeys(text: string): void {
  // For each object that is open, the offset of each of its keys.
  const objects: Map<string, number>[] = [];
  for (const { 0: token, 1: string, 2: colon, index } of text.matchAll(BRACE_OR_STRING)) {
    if (token === "{") objects.push(new Map());
    if (token === "}") objects.pop();
    if (!colon) continue;
    const key: string = JSON.parse(string as string);
    const first = objects.at(-1)?.get(key);
    if (first !== undefined) {
      const places = `at ${lineAndColumn(text, first)} and at ${lineAndColumn(text, index)}`;
      throw new Error(`The key ${quoted(key)} is given twice in one object, ${places}.`);
    }
    objects.at(-1)?.set(key, index);
  }
}

function parse(text: string): unknown {
  if (text.trim() === "") throw new Error("The file is empty.");
  try {
    return JSON.parse(text);
  } catch (cause) {
    const offset = syntaxErrorOffset(text);
    const problem = offset < text.length ? "has a syntax error" : "ends too soon,";
    throw new Error(`The JSON ${problem} at ${lineAndColumn(text, offset)}.`, { cause });
  }
}

/** Without a byte-order mark, UTF-16 is recognized by the zero byte in its first character, which is ASCII. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return "utf-16le";
  return (first === 0xfe && second === 0xff) || first === 0 ? "utf-16be" : "utf-8";
}

/** Reads UTF-8, or the UTF-16 in which Windows PowerShell saves redirected output. A byte-order mark is dropped. */
export function readTextFile(path: string): string {
  const bytes = readFileSync(path);
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes).replace(/^\ufeff+/, "");
  } catch {
    throw new Error("It is not UTF-8 or UTF-16 text. Save it as UTF-8.");
  }
}

/** Returns a JSON file's value. Throws `INVALID_SCHEMA` if the file is unreadable, is not JSON, or repeats a key. */
export function readJsonFile(path: string): unknown {
  try {
    const text = readTextFile(path);
    const value = parse(text);
    refuseRepeatedKeys(text);
    return value;
  } catch (cause) {
    const message = `Cannot load ${JSON.stringify(path)}: ${(cause as Error).message}`;
    throw new PlainmetaError("INVALID_SCHEMA", message, { cause });
  }
}
