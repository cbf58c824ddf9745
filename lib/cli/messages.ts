// Formatting for the lines that commands print.
import type { Problem } from "../catalog/index.ts";

/** Names come from the database, and must not break a line or reach the terminal as control codes. */
export const oneLine = (text: string): string =>
  text.replace(/[\p{Cc}\u2028\u2029]/gu, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`);

export const problemLine = ({ table, column, problem }: Problem): string =>
  oneLine(`${table}${column === undefined ? "" : `.${column}`}: ${problem}`);

/** `1 table`, `2 tables`. */
export const counted = (count: number, one: string, several = `${one}s`): string =>
  `${count} ${count === 1 ? one : several}`;
