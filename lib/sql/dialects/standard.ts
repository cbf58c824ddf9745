// What at least two of the dialects have in common.

import { hex } from "../../schema/bytes.ts";
import type { Column, ColumnDescriptor } from "../../schema/descriptor.ts";
import type { Bind, Param, RunSql, TextSearch } from "./dialect.ts";

export const doubleQuote = (name: string): string => `"${name.replaceAll('"', '""')}"`;
export const singleQuote = (text: string): string => `'${text.replaceAll("'", "''")}'`;
export const backtick = (name: string): string => `\`${name.replaceAll("`", "``")}\``;

/** The limit is part of the text because planners use it, and SQLite prepares again whenever a bound one changes. */
export function limitClause(
  unlimited: string,
  limit: number | undefined,
  offset: Param | undefined,
  bind: Bind,
): string {
  return ` LIMIT ${limit ?? unlimited}${offset === undefined ? "" : ` OFFSET ${bind(offset)}`}`;
}

/** `nullsLow` is true if the database sorts NULL below other values by default. */
export function orderTerm(nullsLow: boolean, sql: string, desc: boolean, nulls: "first" | "last" | undefined): string {
  const usual = nullsLow === desc ? "last" : "first";
  return `${sql}${desc ? " DESC" : ""}${nulls && nulls !== usual ? ` NULLS ${nulls.toUpperCase()}` : ""}`;
}

/** A savepoint can be made and released only inside a transaction that has not failed. */
export async function takesSavepoint(run: RunSql): Promise<boolean> {
  try {
    await run("SAVEPOINT plainmeta_probe");
    await run("RELEASE SAVEPOINT plainmeta_probe");
    return true;
  } catch {
    return false;
  }
}

/** A text column that stands for another database type, such as `interval` or `text[]`. */
export function isForeignText({ type, sqlType, array }: Column): boolean {
  return type === "text" && !array && sqlType !== undefined && !/(char|text|clob)[^[]*$/i.test(sqlType);
}

/**
 * Cuts the microseconds of a time's text to the digits that the column's `sqlType` declares. The database would round
 * them, perhaps into the next day, and a filter by the same time would then miss the row.
 */
export function withDeclaredDigits(time: string, { sqlType }: ColumnDescriptor): string {
  const digits = sqlType && /^(?:timestamp(?:tz)?|datetime) ?\((\d)\)/i.exec(sqlType)?.[1];
  return digits ? time.replace(/(?<=\.)\d+/, (fraction) => fraction.slice(0, Math.max(Number(digits), 3))) : time;
}

/** A value as an item of a JSON list. Bytes are written as hex, and bigints with all their digits. */
export function jsonItem(value: Param): string {
  if (value instanceof Uint8Array) return `"${hex(value)}"`;
  return typeof value === "string" ? JSON.stringify(value) : `${value}`;
}

/** The regular expression for `findAnyCase`. `end` matches only at the end of the text. */
export function anyCaseRegex(kind: TextSearch["kind"], letters: readonly (readonly string[])[], end: string): string {
  const parts = letters.map((cases) =>
    cases.length > 1 ? `[${cases.join("")}]` : `${cases[0]}`.replace(/[ -/:-@[-`{-~]/, "\\$&"),
  );
  // MySQL refuses an empty expression, but not an empty group.
  return `${kind === "startsWith" ? "^" : "(?:)"}${parts.join("")}${kind === "endsWith" ? end : ""}`;
}
