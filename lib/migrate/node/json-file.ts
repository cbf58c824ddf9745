// JSON.parse tells where a mistake is for only some mistakes, and on only some runtimes.

const STRING = /"(?:[^"\\\p{Cc}]|[\x7f-\x9f]|\\["\\/bfnrt]|\\u[\da-fA-F]{4})*"/uy;
const SCALAR = /true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const SPACE = /[ \t\r\n]*/y;

/** The position of the first character that JSON does not allow. */
function firstMistake(text: string): number {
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

/** As JSON.parse, but a syntax error names its line and column. */
export function parseJsonFile(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    const at = firstMistake(text);
    const lines = text.slice(0, at).split(/\r\n?|\n/);
    const place = `line ${lines.length}, column ${(lines.at(-1) as string).length + 1}`;
    throw new Error(`The JSON ${at < text.length ? "has a syntax error" : "ends too soon,"} at ${place}.`, { cause });
  }
}
