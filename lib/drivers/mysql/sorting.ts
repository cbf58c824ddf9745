// MySQL and MariaDB compare whole strings, but may sort by as few as the first 256 characters. Paging would then skip
// rows. On MariaDB, every sorted read raises that limit. On MySQL a higher limit makes sorting many times slower, even
// for short text, so it is raised only for statements that turn out to need it.
import { mysql } from "../../sql/dialects/mysql/mysql.ts";
import type { SessionSettings } from "./session.ts";

const bytesFor = (characters: number): number => characters * 4 + 8;
const SORT_LENGTH = bytesFor(mysql.maxSortLength);
export const SORT_IN_FULL = `max_sort_length = ${SORT_LENGTH}`;

// MySQL fails a sort if its buffer holds fewer than 15 keys. The keys are 16 times their default size, so the buffer is
// too.
const SORT_BUFFER = 4 * 1024 * 1024;
const FIRST_SELECT = /^\(*(?:WITH \w+ AS \()?SELECT\b/;

/** Returns a read with the hints that make MySQL sort long text in full, or undefined if they would change nothing. */
export function withSortHints(sql: string, { sortLength, sortBuffer }: SessionSettings): string | undefined {
  if (sortLength >= SORT_LENGTH || !sql.includes(" ORDER BY ") || !FIRST_SELECT.test(sql)) return undefined;
  const hints = `SET_VAR(${SORT_IN_FULL}) SET_VAR(sort_buffer_size = ${Math.max(sortBuffer, SORT_BUFFER)})`;
  return sql.replace(FIRST_SELECT, `$& /*+ ${hints} */`);
}

/** Whether any text is too long for the session to sort in full. A row with shorter text is in its right place. */
export function mayBeMisordered(rows: readonly unknown[][], { sortLength }: SessionSettings): boolean {
  return rows.some((row) => row.some((value) => typeof value === "string" && bytesFor(value.length) > sortLength));
}
