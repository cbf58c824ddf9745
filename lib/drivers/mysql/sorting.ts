// Both servers compare text by all of it, but can sort it by as few as its first 256 characters. Paging would then
// skip rows. MariaDB gets a longer limit with every sorted read. On MySQL that makes a sort many times slower, even of
// short text, so a statement gets it only once it needs it.
import { mysql } from "../../sql/dialects/mysql/mysql.ts";
import type { SessionSettings } from "./session.ts";

const bytesFor = (characters: number): number => characters * 4 + 8;
const SORT_LENGTH = bytesFor(mysql.maxSortLength);
export const SORT_IN_FULL = `max_sort_length = ${SORT_LENGTH}`;

// MySQL fails a sort whose buffer holds under 15 keys. This is 16 times its default, as the keys are.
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
