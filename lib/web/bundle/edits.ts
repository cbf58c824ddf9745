/** Replaces the characters from `start` up to `end`. */
export interface Edit {
  start: number;
  end: number;
  text: string;
}

/** These comments are removed: after concatenation, one file's source map would be applied to the whole bundle. */
export const SOURCE_MAP_COMMENT = /^\/[/*]\s*[#@]\s*source(?:Mapping)?URL=/;

/** The edits must not overlap. */
export function applyEdits(source: string, edits: readonly Edit[]): string {
  let result = "";
  let at = 0;
  for (const { start, end, text } of [...edits].sort((a, b) => a.start - b.start)) {
    result += source.slice(at, start) + text;
    at = end;
  }
  return result + source.slice(at);
}
