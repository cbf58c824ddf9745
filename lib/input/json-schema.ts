// A validator's input and output, as JSON Schema. The patterns follow the conversions in client-value.ts.
import { invalidQuery, unknownName } from "../errors.ts";
import type { Column, ColumnType } from "../schema/descriptor.ts";
import { decimalDigits } from "./input-size.ts";

export type JsonSchema = Record<string, unknown>;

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
  const listed = Array.isArray(first?.enum) && { enum: [...first.enum, null] };
  return [{ ...first, ...listed, nullable: true }, ...others];
}

export interface Described {
  readonly column: Column;
  readonly required: boolean;
  readonly nullable: boolean;
}

export function jsonSchemaOf(fields: readonly Described[], side: "input" | "output", target: string): JsonSchema {
  if (!Object.hasOwn(TARGETS, target)) invalidQuery(unknownName("JSON Schema target", target, Object.keys(TARGETS)));
  const properties = fields.map(({ column, nullable }) => {
    const items = side === "input" ? INPUT_FORMS[column.type](column) : outputForms(column);
    const forms = column.array ? [{ type: "array", items: oneOf(items) }] : items;
    return [column.key, oneOf(nullable ? orNull(forms, target) : forms)];
  });
  const required = fields.filter((field) => field.required).map(({ column }) => column.key);
  return {
    ...(TARGETS[target] && { $schema: TARGETS[target] }),
    type: "object",
    properties: Object.fromEntries(properties),
    ...(required.length > 0 && { required }),
    additionalProperties: false,
  };
}
