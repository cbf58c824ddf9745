// Some statements check their own result, and make the database raise an error if it is wrong. A statement that fails
// changes nothing, so these checks need no transaction.
import { onTable, PlainmetaError } from "../../errors.ts";
import type { Explanation } from "../dialects/explanation.ts";
import type { Statement } from "../writer.ts";

const REASONS = {
  CHECK_VIOLATION: "it would leave a row outside the scope",
  UNIQUE_VIOLATION: "a row outside the scope has the same key",
  INVALID_VALUE: "the sum has more digits than the column holds exactly",
  NEW_NUL_TEXT: "text with NUL can be left as it is stored, but not written",
};

export type RaisedCode = keyof typeof REASONS;

/** The text that identifies such an error in the database's message. */
export const marker = (code: RaisedCode): string => `plainmeta_${code}`;

/** These two are the same errors for when the mapper finds the problem, and not the database. */
export const leftOutside = (table: string): PlainmetaError =>
  new PlainmetaError("CHECK_VIOLATION", `A write ${onTable(table)} failed: ${REASONS.CHECK_VIOLATION}.`, { table });

export const conflictOutside = (table: string): PlainmetaError =>
  new PlainmetaError("UNIQUE_VIOLATION", `A write ${onTable(table)} failed: ${REASONS.UNIQUE_VIOLATION}.`, { table });

/** Explains an error if one of the statement's own checks raised it. */
export function raisedBy({ writes, params }: Statement, message: string): Explanation | undefined {
  const code = /plainmeta_([A-Z_]+)/.exec(message)?.[1] as RaisedCode;
  // Other errors quote values, and a user's value may contain the marker.
  const hasMarker = (param: unknown): boolean => typeof param === "string" && param.includes(marker(code));
  if (!writes || !Object.hasOwn(REASONS, code) || params.some(hasMarker)) return undefined;
  return [code === "NEW_NUL_TEXT" ? "INVALID_VALUE" : code, REASONS[code]];
}
