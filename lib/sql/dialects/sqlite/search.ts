import type { Dialect } from "../dialect.ts";

/**
 * SQLite refuses a LIKE pattern of more than `maxBytes`, so longer text is found without one. Like LIKE, lower() folds
 * ASCII letters only. Shorter text is left to LIKE, which can use an index.
 */
export function findLongText(maxBytes: number): Dialect["findText"] {
  return (sql, { kind, text, pattern }, bind) => {
    // A UTF-16 unit is at most three bytes.
    if (pattern.length * 3 <= maxBytes || new TextEncoder().encode(pattern).length <= maxBytes) return undefined;
    if (kind === "contains") return `instr(lower(${sql}), lower(${bind(text)})) > 0`;
    const { length } = [...text];
    const range = kind === "startsWith" ? `1, ${bind(length)}` : bind(-length);
    return `lower(substr(${sql}, ${range})) = lower(${bind(text)})`;
  };
}
