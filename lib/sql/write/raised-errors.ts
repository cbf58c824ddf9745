// Failures that the database raises on our behalf. The statement undoes itself, so no transaction is needed.
import { onTable, PlainmetaError } from "../../errors.ts";
import type { Explanation } from "../dialects/explanation.ts";
import type { Statement } from "../writer.ts";

const REASONS = {
  CHECK_VIOLATION: "it would leave a row outside the scope",
  UNIQUE_VIOLATION: "a row outside the scope has the same key",
  INVALID_VALUE: "the sum has more digits than the column holds exactly",
  NEW_NUL_TEXT: "text with NUL can be left as it is stored, but not written",
};

export type Raised = keyof typeof REASONS;

/** The word by which a failure is known in the database's message. */
export const marker = (code: Raised): string => `plainmeta_${code}`;

/** The same failure, where it is found without the database's word. */
export const leftOutside = (table: string): PlainmetaError =>
  new PlainmetaError("CHECK_VIOLATION", `A write ${onTable(table)} failed: ${REASONS.CHECK_VIOLATION}.`, { table });

export const takenOutside = (table: string): PlainmetaError =>
  new PlainmetaError("UNIQUE_VIOLATION", `A write ${onTable(table)} failed: ${REASONS.UNIQUE_VIOLATION}.`, { table });

/** Explains an error that the statement raised itself. */
export function raisedBy({ writes, params }: Statement, message: string): Explanation | undefined {
  const code = /plainmeta_([A-Z_]+)/.exec(message)?.[1] as Raised;
  // Other errors quote values, and a user may type the same word.
  const isTyped = (param: unknown): boolean => typeof param === "string" && param.includes(marker(code));
  if (!writes || !Object.hasOwn(REASONS, code) || params.some(isTyped)) return undefined;
  return [code === "NEW_NUL_TEXT" ? "INVALID_VALUE" : code, REASONS[code]];
}
