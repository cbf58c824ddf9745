import { invalidQuery, invalidValue, PlainmetaError, quoted } from "../../errors.ts";
import { isCount, sortOf } from "../../options.ts";
import { isText, named } from "../../schema/values.ts";
import type { JsonKind, JsonPath } from "../dialects/json-syntax.ts";
import type { Field } from "../model/field.ts";
import type { Resolver } from "../model/sql-table.ts";
import type { Writer } from "../writer.ts";
import { type WriteOperator, writeComparison } from "./comparison.ts";
import { innerField } from "./inner-value.ts";
import type { ArrayOperator, Group, JsonOperator, Node, Operator, TextOperator } from "./operators.ts";
import { isNode, node, oneOf } from "./operators.ts";

const MAX_STEPS = 32;
const MAX_PATH_LENGTH = 1000;
const MAX_INDEX = 2 ** 31 - 1;
// Each number in a dotted path doubles the paths that are tried.
const MAX_DOTTED_NUMBERS = 4;
const MAX_GROUP_DEPTH = 32;

const PATTERNS = ["like", "ilike", "contains", "startsWith", "endsWith"];
const ROW_OPERATORS = ["some", "none", "every", "everyRow"];

type Scalar = string | number | boolean;
type JsonCondition =
  Scalar | null | Operator<Scalar | null> | TextOperator | ArrayOperator<Scalar> | JsonOperator | Group<JsonCondition>;

function limitExceeded(limit: string): never {
  throw new PlainmetaError("LIMIT_EXCEEDED", `at takes ${limit}.`);
}

/** In dotted text, `0` and `tags[0]` each hold an index or are a key, whichever the document has there. */
function interpretationsOf(step: string): JsonPath[] {
  if (/^(0|[1-9]\d{0,8})$/.test(step)) return [[Number(step)], [step]];
  const [, key, indexes] = /^([^[]*)((?:\[\d{1,9}\]){1,8})$/.exec(step) ?? [];
  if (indexes === undefined) return [[step]];
  return [[step], [...(key ? [key] : []), ...indexes.slice(1, -1).split("][").map(Number)]];
}

function refuseJsonPath(path: string): never {
  const dotted = path.replace(/\[(\d+)\]/g, ".$1").slice(2);
  const example = /^[^.[*"]+(\.[^.[*"]+)*$/.test(dotted) ? dotted : "size.width";
  return invalidQuery(
    `The path of at is dotted text with no "$", such as ${quoted(example)}. For a key that is named "$", give a list.`,
  );
}

/** Checks a path, and returns each list of steps that it can mean. */
function pathsOf(path: unknown): JsonPath[] {
  const steps: unknown = typeof path === "string" ? path.split(".", MAX_STEPS + 1) : path;
  if (!Array.isArray(steps)) invalidQuery(`The path of at is dotted text or a list, not ${sortOf(path)}.`);
  if (steps.length > MAX_STEPS) limitExceeded(`a path of ${MAX_STEPS} steps at most`);
  if (!Array.from(steps).every((step) => isText(step) || (isCount(step) && step <= MAX_INDEX))) {
    invalidQuery("A step of at's path is a key with no NUL, or an index from 0 to 2147483647.");
  }
  if (steps.join(".").length > MAX_PATH_LENGTH) limitExceeded(`a path of ${MAX_PATH_LENGTH} characters at most`);
  if (typeof path !== "string") return [[...steps]];
  if (/^\$($|[.[])/.test(path)) refuseJsonPath(path);
  if (steps.includes("")) invalidQuery("The dotted path of at has an empty step. For such a key, give a list.");

  let paths: JsonPath[] = [[]];
  for (const step of steps as string[]) {
    paths = paths.flatMap((start) => interpretationsOf(step).map((next) => [...start, ...next]));
    if (paths.length > 2 ** MAX_DOTTED_NUMBERS)
      limitExceeded(`${MAX_DOTTED_NUMBERS} numbers in a dotted path. Give a list`);
  }
  return paths;
}

const firstOf = (parts: readonly string[]): string => `${parts.length > 1 ? "COALESCE" : ""}(${parts.join(", ")})`;

function valueAs(w: Writer, field: Field, paths: readonly JsonPath[], kind: JsonKind): Field {
  const atPath = (path: JsonPath): string =>
    w.dialect.jsonValue?.(field.ref, path, kind) ?? invalidQuery("This dialect has no at.");
  return innerField(w, field, kind, firstOf(paths.map(atPath)));
}

function kindOf(field: Field, value: unknown): JsonKind {
  const kind = typeof value;
  if (kind === "string" || kind === "number" || kind === "boolean") return kind;
  const sort = isNode(value) ? "a fragment or an operator" : sortOf(value);
  return invalidValue(`at on ${named(field.column)} compares with strings, numbers and booleans, not ${sort}.`);
}

/** `hasAll` or `hasAny` on the array at a path. They are NULL where there is no array. */
function writeHasAt(w: Writer, names: Resolver, field: Field, paths: readonly JsonPath[], condition: Node): Writer {
  const name = condition["~kind"];
  const given = condition["~args"][0];
  if (!Array.isArray(given)) invalidValue(`${name} on ${named(field.column)} takes an array, not ${sortOf(given)}.`);
  const wanted = [...new Set(given)];
  const kinds = new Set(wanted.map((one) => kindOf(field, one)));
  w.add("CASE");
  for (const path of paths) {
    const list = w.dialect.jsonList?.(field.ref, path) ?? invalidQuery(`This dialect has no ${name} inside at.`);
    w.add(` WHEN ${list.isArray} THEN 0`);
    for (const kind of kinds) {
      const item = valueAs(w, { ...field, ref: list.item }, [[]], kind);
      // Naming the column in WHERE keeps older MariaDB from reusing one row's answer for the next.
      w.add(` + (SELECT COUNT(DISTINCT ${item.ref}) FROM ${list.source} WHERE ${field.ref} IS NOT NULL AND `);
      writeComparison(w, names, item, oneOf(wanted.filter((one) => typeof one === kind))).add(")");
    }
  }
  return w.add(` END >= ${w.bind(name === "hasAll" ? wanted.length : 1)}`);
}

/** Writes an `at`. The operand's type decides whether the value is read as a string, a number or a boolean. */
const writeAt: WriteOperator = (w, names, field, given) => {
  const { column } = field;
  if (column.type !== "json" || column.array) invalidQuery(`at needs JSON, and ${named(column)} is not.`);
  const [condition, , paths] = given["~args"] as [Node, unknown, JsonPath[]];
  const name = condition["~kind"];
  const [value, other] = condition["~args"];
  const compare = (kind: JsonKind, test: unknown): Writer =>
    writeComparison(w, names, valueAs(w, field, paths, kind), test);

  function writeMissing(): Writer {
    const kinds = ["string", "number", "boolean"] as const;
    return w.add(`(${kinds.map((kind) => `${valueAs(w, field, paths, kind).ref} IS NULL`).join(" AND ")})`);
  }
  // The stored value is of one kind, so the test is NULL for all the lists but one.
  function writeList(values: readonly unknown[]): Writer {
    const present = Array.from(values).filter((one) => one !== null);
    const kinds = [...new Set(present.map((one) => kindOf(field, one)))];
    w.add(kinds.length > 1 ? "(COALESCE(" : kinds.length > 0 ? "((" : "((1 = 0");
    for (const kind of kinds) {
      if (kind !== kinds[0]) w.add(", ");
      compare(kind, oneOf(present.filter((one) => typeof one === kind)));
    }
    w.add(")");
    if (present.length < values.length) {
      w.add(" OR ");
      writeMissing();
    }
    return w.add(")");
  }

  if (name === "hasAll" || name === "hasAny") return writeHasAt(w, names, field, paths, condition);
  if (ROW_OPERATORS.includes(name))
    invalidQuery(`${name} is about rows, and cannot be used inside at. For an array, use hasAny or hasAll.`);
  if (name === "isNull" && typeof value === "boolean") return value ? writeMissing() : w.not(writeMissing);
  if (["eq", "ne", "oneOf"].includes(name) && (Array.isArray(value) || (value === null && name !== "oneOf"))) {
    const write = (): Writer => writeList(value ?? [null]);
    return name === "ne" ? w.not(write) : write();
  }
  if (name === "between" && kindOf(field, value) !== kindOf(field, other)) {
    invalidValue(`The ends of between on ${named(column)} must be of one type.`);
  }
  return compare(
    PATTERNS.includes(name) || (name === "binaryOp" && typeof value === "string") ? "pattern" : kindOf(field, value),
    condition,
  );
};

/** `at(path, or(a, b))` is `or(at(path, a), at(path, b))`, so where.ts can write these groups like any others. */
function atPaths(paths: readonly JsonPath[], given: unknown, depth: number): JsonOperator {
  if (depth > MAX_GROUP_DEPTH) limitExceeded(`conditions that nest ${MAX_GROUP_DEPTH} levels at most`);
  const kind = isNode(given) ? given["~kind"] : "sql";
  if (kind === "at") {
    const [condition, , inner] = (given as Node)["~args"] as [Node, unknown, JsonPath[]];
    const joined = paths.flatMap((start) => inner.flatMap((rest) => pathsOf([...start, ...rest])));
    if (joined.length > 2 ** MAX_DOTTED_NUMBERS)
      limitExceeded(`${MAX_DOTTED_NUMBERS} numbers in a dotted path. Give a list`);
    return node("at", [condition, writeAt, joined]);
  }
  if (kind !== "and" && kind !== "or" && kind !== "not") {
    return node("at", [kind.startsWith("sql") ? node("eq", [given]) : given, writeAt, paths]);
  }
  return node(
    kind,
    (given as Node)["~args"].map((part) => atPaths(paths, part, depth + 1)),
  );
}

/**
 * A condition on a value inside a JSON column: `at("size.width", gt(9))`. The path is dotted text, or a list of keys
 * and indexes. A value of another JSON type than the operand's, or a missing one, counts as NULL.
 */
export const at = (path: string | JsonPath, condition: JsonCondition): JsonOperator =>
  atPaths(pathsOf(path), condition, 0);
