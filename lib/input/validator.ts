import { PlainmetaError, quoted, unknownName } from "../errors.ts";
import { ANY, checkOptions, choice, FLAG, isPlain, rules, sortOf } from "../options.ts";
import type { TableDescriptor } from "../schema/descriptor.ts";
import type { AnyRow } from "../schema/objects.ts";
import type { Table } from "../schema/table.ts";
import { readColumn } from "./column-field.ts";
import { readBlankExtra, readExtra } from "./extension.ts";
import { isForm, rowOfForm } from "./form.ts";
import { exceededFormLimit, exceededLimit, MAX_ISSUES } from "./input-size.ts";
import { jsonSchemaOf } from "./json-schema.ts";
import { planValidator, type ValidatorPlan } from "./validator-fields.ts";
import type {
  Extended,
  Extensions,
  FieldOf,
  Issue,
  Outcome,
  Purpose,
  Validator,
  ValidatorOptions,
} from "./validator-types.ts";

const MAX_ISSUES_IN_MESSAGE = 10;

function validateRow(plan: ValidatorPlan, row: AnyRow, fromForm: boolean): Outcome<AnyRow> {
  const exceeded = exceededLimit(row);
  if (exceeded) return { issues: [exceeded] };

  const { fields } = plan;
  const issues: Issue[] = [];
  const entries: [string, unknown][] = [];
  for (const [key, field] of fields) {
    const given = Object.hasOwn(row, key) ? row[key] : undefined;
    let outcome: Outcome<unknown>;
    if (field.column) outcome = readColumn(field, given, plan.codecMessages);
    else if (fromForm && given === "") outcome = readBlankExtra(field.extension);
    else outcome = readExtra(field.extension, given, plan.purpose);
    if (outcome.issues) issues.push(...outcome.issues);
    else if (outcome.value !== undefined) entries.push([key, outcome.value]);
  }
  for (const key of plan.ignoresUnknownKeys ? [] : Object.keys(row)) {
    if (!fields.has(key)) issues.push({ message: unknownName("field", key, fields.keys()), path: [key] });
  }
  return issues.length > 0 ? { issues: issues.slice(0, MAX_ISSUES) } : { value: Object.fromEntries(entries) };
}

function validate(plan: ValidatorPlan, input: unknown): Outcome<AnyRow> {
  if (isPlain(input)) return validateRow(plan, input, false);
  if (!isForm(input)) return { issues: [{ message: `Expected an object, not ${sortOf(input)}.`, path: [] }] };
  const exceeded = exceededFormLimit(input);
  return exceeded ? { issues: [exceeded] } : validateRow(plan, rowOfForm(input, plan), true);
}

function pathText(path: Issue["path"]): string {
  return `$${path.map((step) => (typeof step === "number" ? `[${step}]` : `.${step}`)).join("")}`;
}

/** Adds the location to a message that does not name its field, as those of other libraries do not. */
function located({ message, path }: Issue): string {
  if (path.length === 0 || message.includes(quoted(path[0]))) return message;
  return `At ${quoted(pathText(path))}: ${message}${/[.?!]$/.test(message) ? "" : "."}`;
}

function throwIssues(issues: readonly Issue[]): never {
  const more = issues.length - MAX_ISSUES_IN_MESSAGE;
  const listed = issues.slice(0, MAX_ISSUES_IN_MESSAGE).map(located).join(" ");
  throw new PlainmetaError("INVALID_VALUE", listed + (more > 0 ? ` And ${more} more.` : ""), {
    problems: issues.map(({ message }) => message),
    path: pathText(issues[0]?.path ?? []),
  });
}

/**
 * Makes a Standard Schema that turns a parsed JSON body, a `FormData` or a `URLSearchParams` into what `insert` or
 * `update` takes, or into a whole row.
 */
export function validator<
  D extends TableDescriptor,
  P extends Purpose,
  K extends FieldOf<D, P> = FieldOf<D, P>,
  E extends Extensions = Record<never, never>,
>(table: Table<D>, purpose: P, options?: ValidatorOptions<K, E>): Validator<Extended<D, P, NoInfer<K>, NoInfer<E>>> {
  const known = rules({ fields: ANY, extend: ANY, unknownKeys: choice("reject", "ignore"), codecMessages: FLAG });
  checkOptions(options, known, "of validator");
  const plan = planValidator(table, purpose, options);
  const made: Validator<AnyRow> = {
    parse(input) {
      const outcome = validate(plan, input);
      return outcome.issues ? throwIssues(outcome.issues) : outcome.value;
    },
    "~standard": {
      version: 1,
      vendor: "plainmeta",
      validate: (input) => validate(plan, input),
      jsonSchema: {
        input: ({ target }) => jsonSchemaOf(plan, "input", target),
        output: ({ target }) => jsonSchemaOf(plan, "output", target),
      },
    },
  };
  return made as never;
}
