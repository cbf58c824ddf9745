// Validation of the options that callers pass. Both the SQL code and the web code use it.
import { type ErrorCode, PlainmetaError, quoted, unknownName } from "./errors.ts";

/**
 * Whether a value is a plain object, from this realm or another. A Map, a Date or a promise has no keys, and must not
 * be mistaken for `{}`.
 */
export function isPlain(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Describes a value's type without showing the value, which may be sensitive and so stays out of messages. */
export function sortOf(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (typeof value !== "object") return `a ${typeof value}`;
  return isPlain(value) ? "an object" : `an instance of ${value.constructor?.name}`;
}

export function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

/** What an option must be: a description for the error message, and a predicate. */
export type Rule = readonly [expected: string, test: (value: unknown) => boolean];
export type Rules = ReadonlyMap<string, Rule>;

export function rules(byName: Record<string, Rule>): Rules {
  return new Map(Object.entries(byName));
}

export const ANY: Rule = ["", () => true];
export const FLAG: Rule = ["true or false", (value) => typeof value === "boolean"];
export const COUNT: Rule = ["a whole number, 0 or more", isCount];
export const FUNCTION: Rule = ["a function", (value) => typeof value === "function"];

export function choice(...allowed: string[]): Rule {
  return [`one of ${allowed.map(quoted).join(", ")}`, (value) => allowed.includes(value as string)];
}

export function withMethods(...methods: string[]): Rule {
  const has = (value: unknown, method: string): boolean =>
    typeof (value as Record<string, unknown> | null)?.[method] === "function";
  return [`an object with ${methods.join(" and ")}`, (value) => methods.every((method) => has(value, method))];
}

/** Returns a message if the option is invalid. An option that is `undefined` counts as omitted. */
export function optionProblem(known: Rules, name: string, value: unknown, place: string): string | undefined {
  const rule = known.get(name);
  if (!rule) return unknownName("option", name, known.keys(), place);
  return value === undefined || rule[1](value) ? undefined : `Option ${quoted(name)} ${place} must be ${rule[0]}.`;
}

/** Throws for an unknown or invalid option, which a call would otherwise ignore or misinterpret. */
export function checkOptions(options: unknown, known: Rules, place: string, code: ErrorCode = "INVALID_QUERY"): void {
  if (options === undefined) return;
  if (!isPlain(options)) {
    throw new PlainmetaError(code, `The options ${place} must be an object, not ${sortOf(options)}.`);
  }
  for (const name in options) {
    const problem = optionProblem(known, name, options[name], place);
    if (problem) throw new PlainmetaError(code, problem);
  }
}
