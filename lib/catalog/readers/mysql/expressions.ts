// The SQL of defaults and checks, which information_schema does not always show as it was written.
import { type Quoting, type Token, tokensOf } from "../tokens.ts";

export const QUOTING: Quoting = { backslashes: true };

export interface Server {
  readonly mariadb: boolean;
  /** Whether a session that sets no time zone is in UTC. */
  readonly utc: boolean;
}

/** The catalog shows a character outside the Basic Multilingual Plane as "?", so text with one cannot be trusted. */
export const isGarbled = (text: string): boolean => /[?\0]/.test(text);

export interface TokenizedSql {
  readonly sql: string;
  readonly tokens: readonly Token[];
  /** Whether the catalog has replaced some of its characters with "?". */
  readonly lossy: boolean;
}

/** Decodes text in which each character stands for one byte of UTF-8. Returns undefined if it is not such text. */
function decodeAsBytes(text: string): string | undefined {
  const decoded = new TextDecoder().decode(Uint8Array.from(text, (character) => character.charCodeAt(0)));
  return /[\u0100-\uffff]/.test(text) || decoded.includes("\ufffd") ? undefined : decoded;
}

export function expressionOf(listed: string, { mariadb }: Server): TokenizedSql {
  // In an expression, MariaDB shows each of an emoji's four bytes as "?".
  if (mariadb) return { sql: listed, tokens: tokensOf(listed, QUOTING), lossy: listed.includes("????") };
  // MySQL 8 lists one character for each byte, and escapes the whole as if it were inside a string.
  const decoded = decodeAsBytes(listed);
  const sql = (decoded ?? listed.replace(/\P{ASCII}/gu, "?")).replace(/\\(['\\])/g, "$1");
  return { sql, tokens: tokensOf(sql, QUOTING), lossy: decoded === undefined };
}
