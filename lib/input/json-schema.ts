// A validator's input and output, as JSON Schema. The patterns follow the conversions in client-value.ts.
import { invalidQuery, unknownName } from "../errors.ts";
import type { Column, ColumnType } from "../schema/descriptor.ts";
import { type Extension, readExtra } from "./extension.ts";
import { decimalDigits } from "./input-size.ts";
import type { ColumnField, ExtraField, ValidatorPlan } from "./validator-fields.ts";
import type { JsonSchema, Purpose, Validator } from "./validator-types.ts";

type Side = "input" | "output";

/** The forms that a value may have. */
type Forms = (column: Column) => JsonSchema[];

const TARGETS: Readonly<Record<string, string | undefined>> = {
  "draft-2020-12": "https://json-schema.org/draft/2020-12/schema",
  "draft-07": "http://json-schema.org/draft-07/schema#",
  "openapi-3.0": undefined,
};

const SAFE = Number.MAX_SAFE_INTEGER;
const EXPONENT = "[eE][+-]?\\d{1,3}";
const DIGITS = "[+-]?(\\d+(\\.\\d*)?|\\.\\d+)";
const UUID = "[\\da-fA-F]{8}(-[\\da-fA-F]{4}){3}-[\\da-fA-F]{12}";
const LEAP_YEAR = "(\\d\\d(0[48]|[2468][048]|[13579][26])|([02468][048]|[13579][26])00)";
const MONTH_AND_DAY = "((0[1-9]|1[0-2])-(0[1-9]|1\\d|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31)";
const DAY = `(?!0000)(\\d{4}-${MONTH_AND_DAY}|${LEAP_YEAR}-02-29)`;
const TIME = "[Tt ]([01]\\d|2[0-3]):[0-5]\\d(:[0-5]\\d(\\.\\d+)?)? ?([Zz]|[+-]\\d\\d(:?\\d\\d)?(:\\d\\d)?)?";
const BASE64_CHAR = "([\\dA-Za-z+/]\\s*)";
const BASE64 = `\\s*(${BASE64_CHAR}{4})*(${BASE64_CHAR}{2}(=\\s*=\\s*)?|${BASE64_CHAR}{3}(=\\s*)?)?`;

const matching = (pattern: string): JsonSchema => ({ type: "string", pattern: `^(${pattern})$` });
const wholeNumber = (minimum = -SAFE, maximum = SAFE): JsonSchema => ({ type: "integer", minimum, maximum });

function text({ values, maxLength }: Column): JsonSchema {
  if (values) return { type: "string", enum: [...values] };
  return { ...matching("[^\\u0000]*"), ...(maxLength && { maxLength }) };
}

/** A text column also accepts an integer, which is converted to its digits. */
function numbersAsText({ values, maxLength = Infinity }: Column): JsonSchema[] {
  if (!values) return [wholeNumber(Math.max(1 - 10 ** (maxLength - 1), -SAFE), Math.min(10 ** maxLength - 1, SAFE))];
  const numbers = values.map(Number).filter((number, i) => Number.isSafeInteger(number) && `${number}` === values[i]);
  return numbers.length > 0 ? [{ type: "integer", enum: numbers }] : [];
}

/** `multipleOf` is not exact for fractions, so the schema does not limit a number's scale, or the digits of `1e3`. */
function decimal(column: Column): JsonSchema[] {
  const { whole, fraction } = decimalDigits(column);
  const most = Math.min(10 ** whole - 10 ** -fraction, SAFE);
  return [
    matching(`[+-]?(?=\\.?\\d)0*\\d{0,${whole}}(\\.\\d{0,${fraction}}0*)?|${DIGITS}${EXPONENT}`),
    { type: "number", minimum: -most, maximum: most },
  ];
}

const anyJson: Forms = () => [
  ...["object", "string", "number", "boolean"].map((type) => ({ type })),
  { type: "array", items: {} },
];

const INPUT_FORMS: Readonly<Record<ColumnType, Forms>> = {
  text: (column) => [text(column), ...numbersAsText(column)],
  uuid: () => [matching(UUID)],
  integer: () => [wholeNumber(), matching("[+-]?0*\\d{1,16}")],
  bigint: () => [matching("[+-]?0?\\d{1,19}"), wholeNumber()],
  real: () => [{ type: "number" }, matching(`${DIGITS}(${EXPONENT})?`)],
  decimal,
  boolean: () => [{ type: "boolean" }, wholeNumber(0, 1), matching("[01]|[Tt][Rr][Uu][Ee]|[Ff][Aa][Ll][Ss][Ee]")],
  timestamp: () => [matching(`${DAY}(${TIME})?`)],
  date: () => [matching(DAY)],
  json: anyJson,
  blob: () => [matching(BASE64)],
};

/** Output uses the first of a type's input forms. A codec could return anything, so its output is any JSON. */
const outputForms: Forms = (column) =>
  column.codec || column.type === "json" ? anyJson(column) : INPUT_FORMS[column.type](column).slice(0, 1);

const oneOf = (forms: JsonSchema[]): JsonSchema => (forms.length === 1 ? { ...forms[0] } : { anyOf: forms });

/** OpenAPI 3.0 has no type for null. */
function orNull([first, ...others]: JsonSchema[], target: string): JsonSchema[] {
  if (target !== "openapi-3.0") return [{ ...first }, ...others, { type: "null" }];
  if (!first?.type) return [{ ...first }, ...others, { type: "string", nullable: true, enum: [null] }];
  const listed = Array.isArray(first.enum) && { enum: [...first.enum, null] };
  return [{ ...first, ...listed, nullable: true }, ...others];
}

/** The JSON Schema that a schema in `extend` publishes. If it has none that can be embedded, any value matches. */
function published({ schema }: Extension, side: Side, target: string): JsonSchema {
  const { jsonSchema } = schema["~standard"] as Partial<Validator<unknown>["~standard"]>;
  try {
    const { $schema: _, ...described } = jsonSchema?.[side]({ target }) ?? {};
    // A reference is relative to the root of the document, so it would point elsewhere once embedded.
    return JSON.stringify(described).includes('"$ref"') ? {} : described;
  } catch {
    // A library throws for what JSON Schema cannot express, such as a Date or the result of a transform.
    return {};
  }
}

const listOf = (items: JsonSchema): JsonSchema => ({ type: "array", items });
const both = (form: JsonSchema, rule: JsonSchema): JsonSchema =>
  Object.keys(rule).length > 0 ? { allOf: [form, rule] } : form;

/** The types whose first form reaches a rule unchanged. A rule's JSON Schema says nothing about a converted value. */
const UNCONVERTED: readonly ColumnType[] = ["text", "integer", "real", "boolean", "date"];

/** The forms of a column's value, or of one item of an array column. */
function itemForms({ column, extension }: ColumnField, side: Side, target: string): JsonSchema[] {
  const forms = side === "input" ? INPUT_FORMS[column.type](column) : outputForms(column);
  if (!extension || column.codec || (column.array && !extension.isList)) return forms;
  const rule = published(extension, side, target);
  if (column.type === "json") return [extension.isList && !column.array ? listOf(rule) : both(oneOf(forms), rule)];
  return UNCONVERTED.includes(column.type) ? forms.map((form, i) => (i === 0 ? both(form, rule) : form)) : forms;
}

function propertyOf(field: ColumnField | ExtraField, side: Side, target: string): JsonSchema {
  if (!field.column) {
    const described = published(field.extension, side, target);
    return field.extension.isList ? listOf(described) : described;
  }
  const items = itemForms(field, side, target);
  const forms = field.column.array ? [listOf(oneOf(items))] : items;
  return oneOf(field.nullable ? orNull(forms, target) : forms);
}

function isRequired(field: ColumnField | ExtraField, side: Side, purpose: Purpose): boolean {
  if (field.column) return field.required;
  const whenMissing = readExtra(field.extension, undefined, purpose);
  return Boolean(whenMissing.issues || (side === "output" && whenMissing.value !== undefined));
}

export function jsonSchemaOf(plan: ValidatorPlan, side: Side, target: string): JsonSchema {
  if (!Object.hasOwn(TARGETS, target)) invalidQuery(unknownName("JSON Schema target", target, Object.keys(TARGETS)));
  const fields = [...plan.fields.values()];
  const required = fields.filter((field) => isRequired(field, side, plan.purpose)).map(({ key }) => key);
  return {
    ...(TARGETS[target] && { $schema: TARGETS[target] }),
    type: "object",
    properties: Object.fromEntries(fields.map((field) => [field.key, propertyOf(field, side, target)])),
    ...(required.length > 0 && { required }),
    additionalProperties: side === "input" && plan.ignoresUnknownKeys,
  };
}
