import { IN_UTC, type SessionSettings, STRICT } from "./session.ts";
import { SORT_IN_FULL } from "./sorting.ts";

const READS = /^[\s(]*(select|with)\b/i;
const WRITES = /^\s*(insert|replace|update|delete)\b/i;
// In a non-transactional table, the default sql_mode rejects a bad value in the first row but truncates it in later
// rows.
const WRITES_MANY = /^\s*((insert|replace)\b.*?(\)\s*,\s*\(|\bselect\b)|update\b.*?\bjoin\b|load\b)/is;
const QUOTED = /'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`[^`]*`|(?:#|--\s)[^\n]*|\/\*.*?\*\//gs;

/** How to send a statement, given the session's settings. */
export interface SendPlan {
  readonly sql: string;
  /** Whether the session's time zone or sql_mode must be changed before it runs. */
  readonly needsSessionChange: boolean;
  /** The positions of the parameters that follow LIMIT or OFFSET. */
  readonly counts: readonly number[];
}

/**
 * MariaDB accepts settings for a single statement, which saves two round trips. MySQL ignores the comment they are in.
 */
export function planFor(
  sql: string,
  { utc, strict }: SessionSettings,
  isMariaDb: boolean,
  isOpening = false,
): SendPlan {
  const reads = READS.test(sql);
  const lacking = utc ? [] : [IN_UTC];
  if (strict === "none" || (strict === "transactional" && WRITES_MANY.test(sql))) lacking.push(STRICT);
  const inline = isMariaDb && (reads || isOpening || WRITES.test(sql));
  const settings = [...(inline ? lacking : []), ...(reads && sql.includes(" ORDER BY ") ? [SORT_IN_FULL] : [])];
  return {
    sql: settings.length > 0 ? `/*M! SET STATEMENT ${settings.join(", ")} FOR */ ${sql}` : sql,
    needsSessionChange: !inline && lacking.length > 0,
    counts: /\b(limit|offset)\s[\d\s,]*\?/i.test(sql) ? countsIn(sql) : [],
  };
}

function countsIn(sql: string): number[] {
  const counts: number[] = [];
  for (const [i, before] of sql.replace(QUOTED, " ").split("?").slice(0, -1).entries()) {
    const second = counts.at(-1) === i - 1 && before.trim() === ",";
    if (second || /\b(limit|offset)\s[\d\s,]*$/i.test(before)) counts.push(i);
  }
  return counts;
}

/**
 * Older mysql2 sends every number as a float, which MySQL 8 rejects in LIMIT and OFFSET. It accepts a string of digits.
 */
export function paramsFor({ counts }: SendPlan, params: readonly unknown[]): readonly unknown[] {
  if (counts.length === 0) return params;
  return params.map((param, i) => (counts.includes(i) && typeof param === "number" ? `${param}` : param));
}
