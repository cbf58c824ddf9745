import { invalidQuery, invalidValue } from "../../errors.ts";
import { isPlain, sortOf } from "../../options.ts";
import { isText, named } from "../../schema/values.ts";
import type { Param, TextSearch } from "../dialects/dialect.ts";
import type { Field } from "../model/field.ts";
import type { Resolver } from "../model/sql-table.ts";
import type { Writer } from "../writer.ts";
import { isFragment, writeBracketed } from "./fragment.ts";
import { isNode, type Node } from "./operators.ts";

const SHORT_LIST = 1000;

// Symbols that open no comment, or up to four words.
const OWN_OPERATOR = /^(?:(?!.*(?:--|\/\*))[-+*/<>=~!@#%^&|?]{1,8}|[a-z]+(?: [a-z]+){0,3})$/i;

/**
 * An operator can carry the function that writes it as its second argument. A bundle that does not import the operator
 * then leaves that code out.
 */
export type WriteOperator = (w: Writer, names: Resolver, field: Field, operator: Node) => Writer;

/** Returns the field, or throws if it is JSON or an array. Databases disagree on the equality and order of those. */
export function comparable(field: Field): Field {
  if (field.column.array)
    invalidQuery(`Array ${named(field.column)} cannot be sorted or compared so. Use hasAll or hasAny.`);
  if (field.column.type !== "json") return field;
  return invalidQuery(`JSON ${named(field.column)} cannot be compared or sorted. Use binaryOp or an sql fragment.`);
}

/** The dialect's own form of a comparison, for the few columns that need one. */
export function specialTest(w: Writer, field: Field, sign: string, param: Param): string | undefined {
  const { format, sqlType } = field.column;
  return (format ?? sqlType) && w.dialect.specialTest?.(field, sign, param, w.bind);
}

export function writeEqual(w: Writer, field: Field, param: Param, sign = " = "): Writer {
  const special = specialTest(w, field, sign, param);
  if (special) return w.add(special);
  return w
    .add(field.equal)
    .add(sign)
    .add(w.dialect.operand(field.column, w.bind(param), "equal"));
}

export function writeRange(w: Writer, field: Field, sign: string, param: Param): Writer {
  return w
    .add(field.range)
    .add(sign)
    .add(field.bound(w.bind(param)));
}

function writeNull(w: Writer, field: Field, yes: boolean): Writer {
  return w.add(field.ref).add(yes ? " IS NULL" : " IS NOT NULL");
}

function equality(w: Writer, names: Resolver, field: Field, value: unknown, equal: boolean): Writer {
  const sign = equal ? " = " : " <> ";
  if (isFragment(value)) return writeBracketed(w.add(field.equal).add(sign), names, value);
  if (field.column.array && value !== null) return writeEqual(w, field, field.encode(value), sign);
  // One decimal can be stored in several ways, and the dialect's `inList` knows them.
  if (field.column.type === "decimal" && value !== null)
    return equal ? list(w, field, [value]) : w.not(() => list(w, field, [value]));
  const param = value === null ? null : comparable(field).encode(value);
  return param === null ? writeNull(w, field, equal) : writeEqual(w, field, param, sign);
}

function range(w: Writer, names: Resolver, field: Field, sign: string, value: unknown): Writer {
  if (isFragment(value)) {
    w.add(field.sort).add(sign);
    const write = (): Writer => writeBracketed(w, names, value);
    // An `ordered` column is compared by position, so the fragment's value is converted to a position too.
    return field.column.ordered ? w.add(field.bound(w.capture(write))) : write();
  }
  const param = comparable(field).encode(value);
  if (param === null) invalidValue(`A range on ${named(field.column)} cannot end at null. Use isNull.`);
  const special = specialTest(w, field, sign, param);
  return special ? w.add(special) : writeRange(w, field, sign, param);
}

function inOneList(w: Writer, field: Field, params: readonly Param[]): string {
  return w.dialect.inList(field.equal, field, params, w.bind, w.negations > 0);
}

/** A long list takes its type from a stored column, which a computed value lacks. */
function inShortLists(w: Writer, field: Field, params: readonly Param[]): string {
  const lists: string[] = [];
  for (let i = 0; i < params.length; i += SHORT_LIST) lists.push(inOneList(w, field, params.slice(i, i + SHORT_LIST)));
  return `(${lists.join(" OR ")})`;
}

function list(w: Writer, field: Field, values: unknown): Writer {
  if (!Array.isArray(values)) invalidValue(`oneOf on ${named(field.column)} takes an array, not ${sortOf(values)}.`);
  comparable(field);
  const params: Param[] = [];
  for (const value of values) {
    const param = field.encode(value);
    if (param !== null) params.push(param);
  }
  const withNull = params.length < values.length;
  if (params.length === 0) return withNull ? writeNull(w, field, true) : w.add("1 = 0");
  const inList = field.index < 0 ? inShortLists(w, field, params) : inOneList(w, field, params);
  return w.add(withNull ? `(${inList} OR ${field.ref} IS NULL)` : inList);
}

/** Patterns are sent with `!` as their escape, because a backslash means something else in each database. */
function pattern(w: Writer, field: Field, operator: Node): Writer {
  const { column } = field;
  const kind = operator["~kind"];
  const [text, casesOf] = operator["~args"] as [unknown, ((char: string) => string[])?];
  if ((column.type !== "text" && column.type !== "uuid") || column.array)
    invalidQuery(`${kind} needs text, and ${named(column)} is not.`);
  if (!isText(text)) invalidValue(`${kind} on ${named(column)} takes a string with no NUL, not ${sortOf(text)}.`);
  const literal = (part: string): string => part.replace(/[%_!]/g, "!$&");
  const unescaped = (token: string, char: string | undefined): string =>
    token === "\\"
      ? invalidValue(`The pattern for ${named(column)} ends in an unescaped backslash.`)
      : literal(char ?? token);
  const sent =
    kind === "like" || kind === "ilike"
      ? text.replace(/\\(.)?|!/gsu, unescaped)
      : `${kind === "startsWith" ? "" : "%"}${literal(text)}${kind === "endsWith" ? "" : "%"}`;
  const search = { kind, text, pattern: sent } as TextSearch;
  if (casesOf && w.dialect.findAnyCase)
    return w.add(w.dialect.findAnyCase(field.like, search.kind, Array.from(text, casesOf), w.bind));
  if (casesOf || kind === "ilike") return w.add(w.dialect.ilike(field.like, sent, w.bind));
  const found = kind === "like" ? undefined : w.dialect.findText?.(field.like, search, w.bind);
  if (found) return w.add(found);
  return w.add(field.like).add(" LIKE ").add(w.bind(sent)).add(" ESCAPE '!'");
}

function ownOperator(w: Writer, names: Resolver, field: Field, op: unknown, value: unknown): Writer {
  const { column } = field;
  if (typeof op !== "string" || !OWN_OPERATOR.test(op)) {
    invalidQuery(`binaryOp on ${named(column)} takes an SQL operator, such as "@>" or "REGEXP".`);
  }
  w.add("(").add(field.ref).add(` ${op} `);
  // A string here is a pattern, a path or a key, not a value that the column could hold.
  const asGiven = isText(value) && !column.codec && ["text", "uuid", "json"].includes(column.type);
  if (isFragment(value)) writeBracketed(w, names, value);
  else w.add(w.bind(asGiven ? value : field.encode(value)));
  return w.add(")");
}

/** Writes the condition that a value or an operator puts on one column. */
export function writeComparison(w: Writer, names: Resolver, field: Field, given: unknown): Writer {
  const isOperator = isNode(given) && !isFragment(given);
  const value = isOperator ? given["~args"][0] : given;
  const takesValue = !isOperator || (given as Node)["~args"].length > 0;
  const { column } = field;
  if (value === undefined && takesValue)
    invalidValue(`The value for ${named(column)} is undefined. For an optional search field, use omitUndefined.`);
  if (!isOperator) {
    if (isPlain(given) && !column.codec && column.type !== "json")
      invalidValue(`The value for ${named(column)} is an object. Operators are functions: write gt(1), not { gt: 1 }.`);
    return equality(w, names, field, given, true);
  }
  const kind = given["~kind"];
  const isList = Array.isArray(value) && !field.column.array;
  switch (kind) {
    case "eq":
      return isList ? list(w, field, value) : equality(w, names, field, value, true);
    case "ne":
      if (!isList) return equality(w, names, field, value, false);
      return w.not(() => list(w, field, value));
    case "lt":
      return range(w, names, field, " < ", value);
    case "le":
      return range(w, names, field, " <= ", value);
    case "gt":
      return range(w, names, field, " > ", value);
    case "ge":
      return range(w, names, field, " >= ", value);
    case "between":
      range(w, names, field, " >= ", value);
      return range(w.add(" AND "), names, field, " <= ", given["~args"][1]);
    case "oneOf":
      return list(w, field, value);
    case "isNull":
      if (typeof value !== "boolean") invalidValue(`isNull on ${named(field.column)} takes true or false.`);
      return writeNull(w, field, value);
    case "like":
    case "ilike":
    case "contains":
    case "startsWith":
    case "endsWith":
      return pattern(w, field, given);
    case "binaryOp":
      return ownOperator(w, names, field, given["~args"][1], value);
    case "at":
    case "hasAll":
    case "hasAny":
      return (given["~args"][1] as WriteOperator)(w, names, field, given);
    default:
      return invalidQuery(`${kind} cannot be used on ${named(field.column)}.`);
  }
}
