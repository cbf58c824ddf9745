import { invalidQuery, PlainmetaError, quoted, unknownName } from "../errors.ts";
import { ANY, checkOptions, isPlain, rules, sortOf } from "../options.ts";
import type { Column, TableDescriptor } from "../schema/descriptor.ts";
import type { AnyRow } from "../schema/objects.ts";
import type { AnyTable, Table } from "../schema/table.ts";
import { isText, named, sizeProblem, VALUE_TYPES } from "../schema/values.ts";
import { allowedColumns } from "./client-input.ts";
import { checkedValue, mismatch } from "./client-value.ts";
import { decimalDigits, exceededLimit } from "./input-size.ts";
import { type Described, jsonSchemaOf } from "./json-schema.ts";
import type { FieldOf, Issue, Outcome, Purpose, Validated, Validator } from "./validator-types.ts";

const MAX_ISSUES = 1000;
const MAX_ISSUES_IN_MESSAGE = 10;

interface ColumnRules {
  takes(column: Column): boolean;
  needs(column: Column): boolean;
}

const identifies = ({ primaryKey, version }: Column): boolean => Boolean(primaryKey || version);

const PURPOSES: Readonly<Record<Purpose, ColumnRules>> = {
  insert: {
    takes: (column) => !column.readOnly,
    needs: (column) => !column.nullable && !mayBeFilled(column),
  },
  update: {
    takes: (column) => identifies(column) || !(column.readOnly || column.insertOnly || column.touch === "insert"),
    needs: identifies,
  },
  row: { takes: () => true, needs: () => true },
};

function mayBeFilled({ autoIncrement, generate, hasDefault, omitEmpty, version, touch }: Column): boolean {
  return Boolean(autoIncrement || generate || hasDefault || omitEmpty || version || touch);
}

/** PostgreSQL's jsonb rejects the same strings as a text column: those with a NUL or a lone surrogate. */
function holdsOnlyText(json: unknown): boolean {
  if (typeof json === "string") return isText(json);
  return typeof json !== "object" || json === null || Object.entries(json).flat().every(holdsOnlyText);
}

function digitsProblem(column: Column, decimal: string): string | undefined {
  const { whole, fraction } = decimalDigits(column);
  const [before = "", after = ""] = decimal.replace(/^-?0?/, "").split(".");
  const fits = before.length <= whole && !/[1-9]/.test(after.slice(fraction));
  return fits ? undefined : `has more than ${whole} digits before the point, or ${fraction} after it.`;
}

/** Validates a non-null value or an array item. `problem` is the end of a message that starts with the field name. */
function readItem(column: Column, given: unknown): { value: unknown } | { problem: string } {
  const isJson = column.type === "json";
  const checked = given === null ? undefined : checkedValue(column, given);
  if (checked === undefined) return { problem: mismatch(column, given) };
  if (isJson && !holdsOnlyText(given)) return { problem: "holds a NUL or a lone surrogate." };
  const problem = sizeProblem(column, checked) ?? (column.type === "decimal" && digitsProblem(column, `${checked}`));
  if (problem) return { problem };
  const value = isJson ? given : column.type === "uuid" ? `${checked}`.toLowerCase() : checked;
  if (!column.codec) return { value };
  try {
    // A lenient codec may decode to a value that it cannot encode again, so check the round trip.
    const decoded = column.codec.decode(value);
    const stored = VALUE_TYPES[column.type].check(column.codec.encode(decoded), column);
    if (decoded !== undefined && stored !== undefined && !sizeProblem(column, stored)) return { value: decoded };
  } catch {
    // The codec's error is dropped, because its message may contain the value.
  }
  return { problem: "is not a value that it can hold." };
}

function readField({ column, nullable }: Described, given: unknown, issues: Issue[]): unknown {
  const { key } = column;
  const refuse = (problem: string, ...index: number[]): undefined => {
    const subject = index.length > 0 ? `Item ${index[0]} of field` : "Field";
    issues.push({ message: `${subject} ${quoted(key)} ${problem}`, path: [key, ...index] });
  };
  const read = (item: unknown, ...index: number[]): unknown => {
    const outcome = readItem(column, item);
    return "value" in outcome ? outcome.value : refuse(outcome.problem, ...index);
  };
  if (given === undefined) return refuse("is required.");
  if (given === null) return nullable ? null : refuse("cannot be null.");
  if (!column.array) return read(given);
  if (!Array.isArray(given)) return refuse(`takes a list, not ${sortOf(given)}.`);
  return Array.from(given, (item, i) => issues.length < MAX_ISSUES && read(item, i));
}

function validate(fields: ReadonlyMap<string, Described>, input: unknown): Outcome<AnyRow> {
  if (!isPlain(input)) return { issues: [{ message: `Expected an object, not ${sortOf(input)}.`, path: [] }] };
  const exceeded = exceededLimit(input);
  if (exceeded)
    return { issues: [{ message: exceeded.message, path: exceeded.key === undefined ? [] : [exceeded.key] }] };

  const issues: Issue[] = [];
  const entries: [string, unknown][] = [];
  for (const [key, field] of fields) {
    const given = Object.hasOwn(input, key) ? input[key] : undefined;
    if (given !== undefined || field.required) entries.push([key, readField(field, given, issues)]);
  }
  for (const key of Object.keys(input)) {
    if (!fields.has(key)) issues.push({ message: unknownName("field", key, fields.keys()), path: [key] });
  }
  return issues.length > 0 ? { issues: issues.slice(0, MAX_ISSUES) } : { value: Object.fromEntries(entries) };
}

function throwIssues(issues: readonly Issue[]): never {
  const problems = issues.map(({ message }) => message);
  const steps = issues[0]?.path.map((step) => (typeof step === "number" ? `[${step}]` : `.${step}`)) ?? [];
  const more = problems.length - MAX_ISSUES_IN_MESSAGE;
  const message = problems.slice(0, MAX_ISSUES_IN_MESSAGE).join(" ") + (more > 0 ? ` And ${more} more.` : "");
  throw new PlainmetaError("INVALID_VALUE", message, { problems, path: `$${steps.join("")}` });
}

function planFields(table: AnyTable, purpose: Purpose, options: { fields?: unknown } = {}): Described[] {
  if (!Object.hasOwn(PURPOSES, purpose)) invalidQuery(unknownName("kind of validator", purpose, Object.keys(PURPOSES)));
  const { takes, needs } = PURPOSES[purpose];
  // `fields: undefined` is probably a mistake, and must not allow every column.
  const isListed = "fields" in options;
  const columns = [...allowedColumns(table, isListed ? options.fields : Object.keys(table?.columns ?? {})).values()];
  const unwritable = isListed && columns.find((column) => !takes(column));
  if (unwritable) invalidQuery(`"fields" lists ${named(unwritable)}, which an ${purpose} does not write.`);
  return columns.filter(takes).map((column) => ({
    column,
    required: needs(column),
    nullable: Boolean(column.nullable) && !(purpose === "update" && identifies(column)),
  }));
}

/**
 * Makes a Standard Schema that turns a parsed JSON body into what `insert` or `update` takes, or into a whole row.
 * `fields` lists the keys that a client may send. The default is every key that the call accepts.
 */
export function validator<D extends TableDescriptor, P extends Purpose, K extends FieldOf<D, P> = FieldOf<D, P>>(
  table: Table<D>,
  purpose: P,
  options?: { readonly fields?: readonly K[] },
): Validator<Validated<D, P, NoInfer<K>>> {
  checkOptions(options, rules({ fields: ANY }), "of validator");
  const fields = planFields(table, purpose, options);
  const byKey = new Map(fields.map((field) => [field.column.key, field]));
  const made: Validator<AnyRow> = {
    parse(input) {
      const outcome = validate(byKey, input);
      return outcome.issues ? throwIssues(outcome.issues) : outcome.value;
    },
    "~standard": {
      version: 1,
      vendor: "plainmeta",
      validate: (input) => validate(byKey, input),
      jsonSchema: {
        input: ({ target }) => jsonSchemaOf(fields, "input", target),
        output: ({ target }) => jsonSchemaOf(fields, "output", target),
      },
    },
  };
  return made as never;
}
