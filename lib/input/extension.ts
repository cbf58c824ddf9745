// Running the Standard Schemas that a validator is given in `extend`.
import { invalidQuery, quoted } from "../errors.ts";
import { MAX_ISSUES } from "./input-size.ts";
import type { Issue, Outcome, Purpose, StandardResult, StandardSchema } from "./validator-types.ts";

export interface Extension {
  readonly key: string;
  readonly schema: StandardSchema;
  /** It was given as `[schema]`, so it checks each item of a list. */
  readonly isList: boolean;
}

function refuseAsync(key: string): never {
  return invalidQuery(
    `The schema for ${quoted(key)} in "extend" is asynchronous, and a validator is synchronous. Run that check after parse.`,
  );
}

export function extensionOf(key: string, given: unknown): Extension {
  const isList = Array.isArray(given) && given.length === 1;
  const schema = isList ? given[0] : given;
  if (typeof schema?.["~standard"]?.validate !== "function") {
    invalidQuery(`${quoted(key)} in "extend" must be a Standard Schema, or a list that holds exactly one.`);
  }
  // Valibot marks its asynchronous schemas. Those of other libraries show only when they run.
  if (schema.async === true) refuseAsync(key);
  return { key, schema, isList };
}

/** Whether the schema was made by `validator`, and so can read a form itself. */
export const isValidator = ({ schema }: Extension): boolean => schema["~standard"].vendor === "plainmeta";

/** An issue whose message starts with the field's name. People count items from 1, while `path` has the index. */
export function fieldIssue(key: string, problem: string, index?: number): Issue {
  if (index === undefined) return { message: `Field ${quoted(key)} ${problem}`, path: [key] };
  return { message: `Item ${index + 1} of field ${quoted(key)} ${problem}`, path: [key, index] };
}

function runSchema({ key, schema }: Extension, value: unknown, at: Issue["path"]): Outcome<unknown> {
  const result = schema["~standard"].validate(value) as StandardResult & Partial<PromiseLike<unknown>>;
  if (typeof result.then === "function") {
    // Nothing awaits this promise, and an unhandled rejection would end the process.
    result.then(undefined, () => {});
    refuseAsync(key);
  }
  if (!result.issues) return { value: result.value };
  // Only the message and the keys are copied, because a library's issue may hold the whole input.
  const issues = Array.from(result.issues.slice(0, MAX_ISSUES), ({ message, path = [] }) => {
    const keys = Array.from(path, (step) => (typeof step === "object" ? step.key : step));
    return { message, path: [...at, ...keys.map((step) => (typeof step === "number" ? step : String(step)))] };
  });
  return { issues: issues.length > 0 ? issues : [fieldIssue(key, "is not valid.")] };
}

/** Runs the schema on the value, or on each of its items. The paths of the issues start at the field. */
export function runExtension(extension: Extension, given: unknown): Outcome<unknown> {
  const { key, isList } = extension;
  if (given === undefined && (isList || isValidator(extension))) return { issues: [fieldIssue(key, "is required.")] };
  if (!isList) return runSchema(extension, given, [key]);
  if (!Array.isArray(given)) return { issues: [fieldIssue(key, "must be a list.")] };
  const issues: Issue[] = [];
  const value: unknown[] = [];
  for (let i = 0; i < given.length && issues.length < MAX_ISSUES; i++) {
    const outcome = runSchema(extension, given[i], [key, i]);
    if (outcome.issues) issues.push(...outcome.issues);
    else value.push(outcome.value);
  }
  return issues.length > 0 ? { issues } : { value };
}

/** Validates a field that is not a column. */
export function readExtra(extension: Extension, given: unknown, purpose: Purpose): Outcome<unknown> {
  // A missing list must not become an empty one, which would delete the row's children or links in a nested update.
  // That holds for an "insert" validator too, since it is the one that checks the children of such an update.
  const staysMissing = given === undefined && extension.isList && purpose !== "row";
  return staysMissing ? { value: undefined } : runExtension(extension, given);
}

/** Runs the schema on a form's control that was left blank. That is a missing value, if the schema allows one. */
export function readBlankExtra(extension: Extension): Outcome<unknown> {
  const asMissing = runExtension(extension, undefined);
  if (!asMissing.issues) return asMissing;
  // The schema's message for "" suits a person better than its message for undefined.
  const asText = runExtension(extension, "");
  // A schema that coerces would turn the blank into 0.
  const isCoerced = !asText.issues && asText.value !== null && typeof asText.value !== "string";
  return isCoerced ? { issues: [fieldIssue(extension.key, "must not be blank.")] } : asText;
}
