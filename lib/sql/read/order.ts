import { ANY, checkOptions, choice, FLAG, rules } from "../../options.ts";
import { listOf } from "../../schema/objects.ts";
import { comparable } from "../filter/comparison.ts";
import { isFragment, writeFragment } from "../filter/fragment.ts";
import type { Node } from "../filter/operators.ts";
import type { Field } from "../model/field.ts";
import type { SqlTable } from "../model/sql-table.ts";
import type { Writer } from "../writer.ts";

export interface ColumnTerm {
  readonly field: Field;
  readonly desc: boolean;
  readonly nullsLast: boolean;
}

export type Term = ColumnTerm | { readonly field: undefined; readonly fragment: Node };

const TERM = rules({ field: ANY, desc: FLAG, nulls: choice("first", "last") });

export const ascending = (field: Field): ColumnTerm => ({ field, desc: false, nullsLast: false });

/** NULL sorts below every value unless `nulls` says otherwise, on every database. */
export function planOrder(orderBy: unknown, fieldOf: (name: unknown) => Field): Term[] {
  const terms: Term[] = [];
  if (orderBy === undefined) return terms;
  for (const given of listOf(orderBy)) {
    if (isFragment(given)) terms.push({ field: undefined, fragment: given });
    else if (typeof given !== "object") terms.push(ascending(comparable(fieldOf(given))));
    else {
      checkOptions(given, TERM, "in orderBy");
      const { field, desc = false, nulls } = given as { field: unknown; desc?: boolean; nulls?: string };
      terms.push({ field: comparable(fieldOf(field)), desc, nullsLast: nulls ? nulls === "last" : desc });
    }
  }
  return terms;
}

/** Adds the primary key, so that no two rows tie. A table without one is ordered by all its columns. */
export function breakTies(table: SqlTable, terms: Term[]): void {
  for (const field of table.key.length > 0 ? table.key : table.fields.map(sortable)) {
    if (!terms.some((term) => term.field?.ref === field.ref)) terms.push(ascending(field));
  }
}

/** A database may be unable to sort JSON, an array or a type with no mapping, so these are sorted by their text. */
function sortable(field: Field): Field {
  const { type, sqlType, array } = field.column;
  if (!array && type !== "json" && !(type === "text" && sqlType)) return field;
  return { ...field, ascending: { nullsFirst: field.read, nullsLast: field.read } };
}

function termSql({ field, desc, nullsLast }: ColumnTerm): string {
  const terms = desc ? field.descending : field.ascending;
  return nullsLast ? terms.nullsLast : terms.nullsFirst;
}

/** Writes an ORDER BY clause, or nothing if there are no terms. */
export function writeOrder(w: Writer, table: SqlTable, terms: readonly Term[], lead = " ORDER BY "): Writer {
  let separator = lead;
  for (const term of terms) {
    w.add(separator);
    if (term.field) w.add(termSql(term));
    else writeFragment(w, table, term.fragment);
    separator = ", ";
  }
  return w;
}
