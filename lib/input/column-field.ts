// Checking and converting what a client sent for one column. The messages are meant for the user of a form.
import { quoted } from "../errors.ts";
import type { Column, ColumnType } from "../schema/descriptor.ts";
import { isText, sizeProblem, VALUE_TYPES, type Value } from "../schema/values.ts";
import { checkedValue } from "./client-value.ts";
import { fieldIssue, runExtension } from "./extension.ts";
import { Unreadable } from "./form.ts";
import { decimalDigits, MAX_ISSUES } from "./input-size.ts";
import type { ColumnField } from "./validator-fields.ts";
import type { Issue, Outcome } from "./validator-types.ts";

/** `problem` is the end of a message that starts with the field's name. `message` is a whole one. */
type ItemOutcome = { value: unknown } | { problem: string } | { message: string };

const BLANK = "must not be blank.";
const INVALID = "is not valid.";
const BAD_CHARACTER = "contains a character that is not allowed.";

const EXPECTED: Readonly<Record<ColumnType, string>> = {
  text: "text",
  uuid: "a UUID",
  integer: "a whole number",
  bigint: "a whole number",
  real: "a number",
  decimal: "a number",
  boolean: "true or false",
  timestamp: "a date and time, such as 2024-01-31T09:30",
  date: "a date, such as 2024-01-31",
  json: "valid JSON",
  blob: "base64 text",
};

function typeProblem({ type, values }: Column, given: unknown): string {
  if (values) return `must be one of ${values.map(quoted).join(", ")}.`;
  if (type === "text" && typeof given === "string") return BAD_CHARACTER;
  const isWhole = typeof given === "string" ? /^[+-]?\d+$/.test(given) : Number.isInteger(given);
  if (isWhole && (type === "integer" || type === "bigint" || type === "decimal")) return "has too many digits.";
  return `must be ${EXPECTED[type]}.`;
}

/** PostgreSQL's jsonb rejects the same strings as a text column: those with a NUL or a lone surrogate. */
function holdsOnlyText(json: unknown): boolean {
  if (typeof json === "string") return isText(json);
  return typeof json !== "object" || json === null || Object.entries(json).flat().every(holdsOnlyText);
}

function digitsProblem(column: Column, decimal: string): string | undefined {
  const { whole, fraction } = decimalDigits(column);
  const [before = "", after = ""] = decimal.replace(/^-?0?/, "").split(".");
  const atMost = (count: number): string => `must have at most ${count} ${count === 1 ? "digit" : "digits"}`;
  if (before.length > whole) return `${atMost(whole)} before the decimal point.`;
  if (!/[1-9]/.test(after.slice(fraction))) return undefined;
  return fraction === 0 ? "must be a whole number." : `${atMost(fraction)} after the decimal point.`;
}

/** Explains why a value of the right type cannot be stored, if it cannot. */
function limitProblem(column: Column, given: unknown, checked: Value): string | undefined {
  if (column.type === "json" && !holdsOnlyText(given)) return BAD_CHARACTER;
  return (column.type === "decimal" && digitsProblem(column, `${checked}`)) || sizeProblem(column, checked);
}

/** Explains why the mapper would not store a value that a codec or a rule returned, if it would not. */
function writeProblem(column: Column, value: unknown): string | undefined {
  try {
    const stored = column.codec ? column.codec.encode(value) : value;
    const checked = value === undefined ? undefined : VALUE_TYPES[column.type].check(stored, column);
    return checked === undefined ? INVALID : limitProblem(column, stored, checked);
  } catch {
    return INVALID;
  }
}

/** Validates a non-null value or an array item. */
function readItem(column: Column, given: unknown, codecMessages: boolean): ItemOutcome {
  if (given instanceof Unreadable) return given;
  if (given === null) return { problem: BLANK };
  const checked = checkedValue(column, given);
  if (checked === undefined) return { problem: typeProblem(column, given) };
  const problem = limitProblem(column, given, checked);
  if (problem) return { problem };
  const value = column.type === "json" ? given : column.type === "uuid" ? `${checked}`.toLowerCase() : checked;
  if (!column.codec) return { value };
  try {
    // A lenient codec may decode to a value that it cannot encode again, so check the round trip.
    const decoded = column.codec.decode(value);
    return writeProblem(column, decoded) ? { problem: INVALID } : { value: decoded };
  } catch (error) {
    // The codec's message may contain the value, so it is shown only if the program asks.
    const message = codecMessages && (error as Error | undefined)?.message;
    return message && typeof message === "string" ? { message } : { problem: INVALID };
  }
}

/** Applies `read` to the value, or to each item of an array column. */
function readValue(field: ColumnField, given: unknown, read: (item: unknown) => ItemOutcome): Outcome<unknown> {
  const { key, column } = field;
  const refuse = (problem: string): Outcome<unknown> => ({ issues: [fieldIssue(key, problem)] });
  if (given === undefined) return field.required ? refuse("is required.") : { value: undefined };
  if (given === null) return field.nullable ? { value: null } : refuse(BLANK);
  if (column.array && !Array.isArray(given)) return refuse("must be a list.");

  const items = column.array ? (given as unknown[]) : [given];
  const issues: Issue[] = [];
  const values: unknown[] = [];
  for (let i = 0; i < items.length && issues.length < MAX_ISSUES; i++) {
    const outcome = read(items[i]);
    if ("value" in outcome) values.push(outcome.value);
    else if ("problem" in outcome) issues.push(fieldIssue(key, outcome.problem, column.array ? i : undefined));
    else issues.push({ message: outcome.message, path: column.array ? [key, i] : [key] });
  }
  return issues.length > 0 ? { issues } : { value: column.array ? values : values[0] };
}

/** Converts the client's value, and then applies the column's rule from `extend`. Like a codec, a rule never sees null. */
export function readColumn(field: ColumnField, given: unknown, codecMessages: boolean): Outcome<unknown> {
  const { column, extension } = field;
  const converted = readValue(field, given, (item) => readItem(column, item, codecMessages));
  if (!extension || converted.issues || converted.value === undefined || converted.value === null) return converted;
  const ruled = runExtension(extension, converted.value);
  if (ruled.issues) return ruled;
  // A rule may transform the value, and the column must still be able to hold the result.
  return readValue(field, ruled.value, (value) => {
    const problem = value === null ? BLANK : writeProblem(column, value);
    return problem ? { problem } : { value };
  });
}
