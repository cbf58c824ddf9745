import { invalidQuery } from "../../../errors.ts";
import type { Column } from "../../../schema/descriptor.ts";
import { named } from "../../../schema/values.ts";
import type { Dialect } from "../../dialects/dialect.ts";
import { comparable } from "../../filter/comparison.ts";
import { type Field, valueAt } from "../../model/field.ts";
import { columnOf, type Expression } from "./expression.ts";

export type Measure = "countDistinct" | "sum" | "avg" | "min" | "max";

const NUMBERS = ["integer", "bigint", "real", "decimal"];
const ORDERED = [...NUMBERS, "text", "timestamp", "date"];

export const countOf = (what: string): Expression => ({ column: columnOf({ type: "integer" }), sql: `COUNT(${what})` });

/** An expression that compares and sorts as a stored value of the column would. */
export function typed(dialect: Dialect, column: Column, sql: string): Expression {
  return { column, sql: dialect.computed?.(column, sql) ?? sql };
}

/** A sum adds the stored values, so no codec applies to it. */
function sumOf(dialect: Dialect, { column: { type, scale }, ref }: Field): Expression {
  // The factor makes PostgreSQL add a `real` in double precision.
  return typed(dialect, columnOf({ type, scale, nullable: true }), `SUM(${ref}${type === "real" ? " * 1e0" : ""})`);
}

/** Each database rounds AVG in its own way, and MySQL to four places. They all divide floats alike. */
function averageOf(dialect: Dialect, field: Field): Expression {
  const column = columnOf({ type: "real", nullable: true });
  // SQLite's sum could overflow if it added integers.
  const sum = field.column.type === "bigint" ? `SUM(${field.ref} * 1e0)` : sumOf(dialect, field).sql;
  return { column, sql: `(${typed(dialect, column, `${sum} * 1e0`).sql} / COUNT(${field.ref}))` };
}

/** An aggregate function of a field. With no rows it is NULL, unless it is a count. */
export function measureOf(dialect: Dialect, measure: Measure, field: Field): Expression {
  const { column } = comparable(field);
  if (measure === "countDistinct") return countOf(`DISTINCT ${field.equal}`);
  const isExtreme = measure === "min" || measure === "max";
  if (!(isExtreme ? ORDERED : NUMBERS).includes(column.type)) {
    invalidQuery(`There is no ${measure} of ${named(column)}.`);
  }
  if (!isExtreme) return measure === "sum" ? sumOf(dialect, field) : averageOf(dialect, field);
  const extreme = `${measure.toUpperCase()}(${field.sort})`;
  // A type that sorts by its text has become text, and must not be converted again.
  const sqlType = column.type === "text" && field.sort !== field.ref ? undefined : column.sqlType;
  // An ordered enum sorts by its position.
  const sql = column.ordered ? valueAt(dialect, column, extreme) : extreme;
  return { column: { ...column, sqlType, nullable: true }, sql };
}
