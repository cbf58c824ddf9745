import { IN_UTC, type SessionSettings, STRICT } from "./session.ts";
import { SORT_IN_FULL } from "./sorting.ts";

const READS = /^[\s(]*(select|with)\b/i;
const WRITES = /^\s*(insert|replace|update|delete)\b/i;
// In a table that cannot roll back, the default mode refuses a value in the first row, but cuts one in a later row.
const WRITES_MANY = /^\s*((insert|replace)\b.*?(\)\s*,\s*\(|\bselect\b)|update\b.*?\bjoin\b|load\b)/is;
const QUOTED = /'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`[^`]*`|(?:#|--\s)[^\n]*|\/\*.*?\*\//gs;

/** How a statement is sent on a session. */
export interface Plan {
  readonly sql: string;
  /** Whether the session's zone or mode must be changed for it. */
  readonly adjusts: boolean;
  /** The positions of the parameters that follow LIMIT or OFFSET. */
  readonly counts: readonly number[];
}

/** MariaDB takes settings for one statement, which spares two round trips. MySQL skips the comment that holds them. */
export function planFor(sql: string, { utc, strict }: SessionSettings, isMariaDb: boolean): Plan {
  const reads = READS.test(sql);
  const lacking = utc ? [] : [IN_UTC];
  if (strict === "none" || (strict === "transactional" && WRITES_MANY.test(sql))) lacking.push(STRICT);
  const inline = isMariaDb && (reads || WRITES.test(sql));
  const settings = [...(inline ? lacking : []), ...(reads && sql.includes(" ORDER BY ") ? [SORT_IN_FULL] : [])];
  return {
    sql: settings.length > 0 ? `/*M! SET STATEMENT ${settings.join(", ")} FOR */ ${sql}` : sql,
    adjusts: !inline && lacking.length > 0,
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

/** Older mysql2 sends every number as a float, which MySQL 8 refuses as a count of rows. It takes the digits. */
export function paramsFor({ counts }: Plan, params: readonly unknown[]): readonly unknown[] {
  if (counts.length === 0) return params;
  return params.map((param, i) => (counts.includes(i) && typeof param === "number" ? `${param}` : param));
}
