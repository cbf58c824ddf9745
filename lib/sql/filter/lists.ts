import { invalidQuery, invalidValue } from "../../errors.ts";
import { sortOf } from "../../options.ts";
import { normalizeDecimal } from "../../schema/decimal.ts";
import type { ColumnType } from "../../schema/descriptor.ts";
import { named } from "../../schema/values.ts";
import type { ItemKind } from "../dialects/json-syntax.ts";
import { type WriteOperator, writeComparison } from "./comparison.ts";
import { innerField } from "./inner-value.ts";
import { type ArrayOperator, node, oneOf } from "./operators.ts";

// All other types are strings in a JSON list.
const KINDS: Partial<Record<ColumnType, ItemKind>> = {
  integer: "number",
  real: "number",
  decimal: "decimal",
  boolean: "boolean",
};

const writeHas: WriteOperator = (w, names, field, given) => {
  const { column, ref } = field;
  const name = given["~kind"];
  const values = given["~args"][0];
  if (!column.array) invalidQuery(`${name} needs an array, and ${named(column)} is none.`);
  if (column.type === "json") invalidQuery(`${name} cannot compare the documents in ${named(column)}.`);
  if (!Array.isArray(values)) invalidValue(`${name} on ${named(column)} takes an array, not ${sortOf(values)}.`);
  // An array that was read would be encoded as its stored text. A copy is always serialized in the standard form.
  const list = field.encode([...values]) as string;
  const { arrays, jsonItems } = w.dialect;
  if (arrays) return w.add(arrays.test(ref, name === "hasAll" ? "all" : "any", w.bind(list)));

  const kind = KINDS[column.type] ?? "string";
  const { source, item } = jsonItems?.(ref, kind) ?? invalidQuery(`This dialect has no ${name}.`);
  const items: unknown[] = JSON.parse(list);
  const wanted = [...new Set(kind === "decimal" ? items.map((text) => normalizeDecimal(text as string, 0)) : items)];
  // Naming the column in WHERE keeps older MariaDB from reusing one row's answer for the next.
  w.add(
    `CASE WHEN ${ref} IS NOT NULL THEN (SELECT COUNT(DISTINCT ${item}) FROM ${source} WHERE ${ref} IS NOT NULL AND `,
  );
  writeComparison(w, names, innerField(w, field, kind, item), oneOf(wanted));
  return w.add(`) >= ${w.bind(name === "hasAll" ? wanted.length : 1)} END`);
};

/** An array column holds every one of these values, in any order. */
export const hasAll = <V>(values: readonly V[]): ArrayOperator<V> => node("hasAll", [values, writeHas]);
/** An array column holds at least one of these values. */
export const hasAny = <V>(values: readonly V[]): ArrayOperator<V> => node("hasAny", [values, writeHas]);
