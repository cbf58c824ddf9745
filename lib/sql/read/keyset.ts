import type { Param } from "../dialects/dialect.ts";
import { writeRange } from "../filter/comparison.ts";
import type { Tuple } from "../filter/keys.ts";
import type { Writer } from "../writer.ts";
import type { ColumnTerm } from "./order.ts";

type WriteCondition = (w: Writer) => unknown;

/**
 * The conditions for the rows that sort after `last`, in order. No two rows may tie under `terms`.
 * A column's values and its NULLs each get a condition, because an OR of the two would make an index useless.
 */
export function conditionsAfter(terms: readonly ColumnTerm[], last: Tuple): WriteCondition[] {
  const [{ field, desc, nullsLast }, ...rest] = terms as [ColumnTerm, ...ColumnTerm[]];
  const value = last[0] as Param;
  const sign = desc ? " < " : " > ";
  const amongTies = (w: Writer): Writer => (rest.length > 0 ? writeAfter(w, rest, last.slice(1)) : w.add("1 = 0"));

  if (value === null) {
    const nulls: WriteCondition = (w) => amongTies(w.add(`${field.ref} IS NULL AND `));
    return nullsLast ? [nulls] : [nulls, (w) => w.add(`${field.ref} IS NOT NULL`)];
  }
  const values: WriteCondition = (w) => {
    if (rest.length === 0) return writeRange(w, field, sign, value);
    if (w.dialect.rowComparison && rest.every((term) => term.desc === desc && !term.field.column.nullable)) {
      const bound = terms.map((term, i) => term.field.bound(w.bind(last[i] as Param)));
      return w.add(`(${terms.map((term) => term.field.range).join(", ")})${sign}(${bound.join(", ")})`);
    }
    // `a >= ? AND (a > ? OR ...)` lets an index on the first column start at the right place.
    writeRange(w, field, desc ? " <= " : " >= ", value).add(" AND (");
    return amongTies(writeRange(w, field, sign, value).add(" OR ")).add(")");
  };
  return nullsLast && field.column.nullable ? [values, (w) => w.add(`${field.ref} IS NULL`)] : [values];
}

/** Writes one condition for all the rows that sort after `last`. */
export function writeAfter(w: Writer, terms: readonly ColumnTerm[], last: Tuple): Writer {
  for (const [i, write] of conditionsAfter(terms, last).entries()) write(w.add(i > 0 ? " OR " : "("));
  return w.add(")");
}
