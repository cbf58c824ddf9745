// SQL that a user writes into a descriptor or a migration: one text for every database, or a text for each.
import { unknownName } from "../errors.ts";
import { isPlain } from "../options.ts";
import { isText } from "./values.ts";

const DIALECTS = ["sqlite", "postgres", "mysql"];

const isSql = (value: unknown): boolean => isText(value) && value.trim() !== "";

/**
 * Returns a message if `value` is not a valid `SqlText`. `subject` begins the message, and names the value and its
 * place, as in `Check "positive" on table "item"`.
 */
export function sqlTextProblem(value: unknown, subject: string): string | undefined {
  if (isSql(value)) return undefined;
  const entries = isPlain(value) ? Object.entries(value).filter(([, text]) => text !== undefined) : [];
  const unknown = entries.find(([dialect]) => !DIALECTS.includes(dialect));
  const expected = `${subject} must be a string of SQL, or an object with one for any of ${DIALECTS.join(", ")}.`;
  if (unknown) return `${expected} ${unknownName("dialect", unknown[0], DIALECTS, "there")}`;
  return entries.length > 0 && entries.every(([, text]) => isSql(text)) ? undefined : expected;
}
