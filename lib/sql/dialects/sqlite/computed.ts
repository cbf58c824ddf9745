// An SQLite expression has whatever type its value happens to have. These functions give it the declared one.
import type { Dialect } from "../dialect.ts";
import { asLongIso } from "./times.ts";

/**
 * As a float, 19.99 * 1.5 is just under 29.985, and would round down. So the float's error is removed first: it is
 * counted in units of the last digit, and cut to ten more places and to the 15 digits that a float holds.
 */
function rounded(sql: string, scale: number): string {
  const number = `CAST(${sql} AS REAL)`;
  const units = `round(printf('%.15g', round(${number} * 1e${scale}, 10)))`;
  return `round(iif(abs(${number}) < 1e${14 - scale}, ${units} / 1e${scale}, ${number}), ${scale})`;
}

/** The converted value, or the original if that is text and not a number, for the decoder to refuse. */
const unlessText = (sql: string, converted: string): string =>
  `iif(typeof(${sql}) = 'text' AND CAST(${sql} AS NUMERIC) <> ${sql}, ${sql}, ${converted})`;

/** A time in the form that a Date is bound in. What is not a time is left as it is, for the decoder to refuse. */
function asBoundTime(sql: string): string {
  const edits = ["'000Z', 'Z'", "'000Z', 'Z'", "'.000Z', ''", "'Z', ''", "'T', ' '"];
  return `coalesce(${edits.reduce((text, edit) => `replace(${text}, ${edit})`, asLongIso(sql))}, ${sql})`;
}

export const declared: Dialect["declared"] = ({ type, scale }, sql, fragment) => {
  switch (type) {
    // A cast turns text that is not a number into 0, so the original is read.
    case "integer":
      return { sql: `CAST(${sql} AS NUMERIC)`, original: sql };
    case "real":
      return { sql: `CAST(${sql} AS REAL)`, original: sql };
    case "bigint":
      return { sql, original: unlessText(fragment, sql) };
    case "decimal": {
      if (scale === undefined) return { sql };
      const original = unlessText(sql, rounded(sql, scale));
      return { sql: rounded(sql, scale), original, read: original };
    }
    case "text":
      return { sql: `CAST(${sql} AS TEXT)` };
    case "uuid":
      return { sql: `(${sql} COLLATE NOCASE)` };
    case "timestamp":
      return { sql: asBoundTime(sql) };
    default:
      return { sql };
  }
};
