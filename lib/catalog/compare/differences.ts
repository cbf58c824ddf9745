// One comparison finds every difference between descriptors and a database. Each caller then decides, by the kind of a
// difference, whether it is a problem or only a note.
import { quoted } from "../../errors.ts";
import type { Column } from "../../schema/descriptor.ts";
import type { Problem } from "../catalog.ts";

type Severity = "problem" | "note" | "omitted";

interface Treatment {
  /** For `checkSchema` and `plainmeta check`. */
  readonly check: Severity;
  /** For `planTables`, which omits what it has a statement or a more exact problem for. */
  readonly plan: Severity;
  /** For `ensureTables` on a database that migrations manage, where an older release must still start. */
  readonly migrated: Severity;
}

const TREATMENTS = {
  /** The database cannot do what the descriptor says. */
  mismatch: { check: "problem", plan: "problem", migrated: "problem" },
  /** The database has or allows more than the descriptor expects, as it can after a later migration. */
  surplus: { check: "problem", plan: "problem", migrated: "note" },
  /** A table, a column, a check or a unique index. */
  missing: { check: "problem", plan: "omitted", migrated: "problem" },
  /** A view can be created only after its tables, so its absence must not stop them from being created. */
  missingView: { check: "problem", plan: "note", migrated: "note" },
  missingForeignKey: { check: "note", plan: "omitted", migrated: "problem" },
  /** An index that changes no result. */
  missingIndex: { check: "note", plan: "omitted", migrated: "note" },
  deleteRule: { check: "note", plan: "problem", migrated: "problem" },
  /** A mismatch in a later descriptor of the same table. The first descriptor decides what the table is. */
  laterDescriptor: { check: "problem", plan: "note", migrated: "note" },
  /** A descriptor omits a required column, which another descriptor of the same table has. */
  partialDescriptor: { check: "problem", plan: "omitted", migrated: "omitted" },
  note: { check: "note", plan: "note", migrated: "note" },
} as const satisfies Record<string, Treatment>;

export type DifferenceKind = keyof typeof TREATMENTS;

export interface Difference extends Problem {
  readonly kind: DifferenceKind;
}

/** A difference whose table the caller knows. */
export type Finding = Omit<Difference, "table">;

/** `predicate` is the rest of a sentence whose subject is the column. */
export function aboutColumn(kind: DifferenceKind, column: Pick<Column, "key" | "sqlName">, predicate: string): Finding {
  return { kind, column: column.key, problem: `Column ${quoted(column.sqlName)} ${predicate}` };
}

export const nameList = (names: readonly string[]): string => `(${names.map(quoted).join(", ")})`;

/** Sorts differences into problems and notes, as one caller treats them. */
export function classify(
  differences: readonly Difference[],
  caller: keyof Treatment,
): { problems: Problem[]; notes: Problem[] } {
  const having = (severity: Severity): Problem[] =>
    differences.filter(({ kind }) => TREATMENTS[kind][caller] === severity).map(({ kind: _, ...problem }) => problem);
  return { problems: having("problem"), notes: having("note") };
}
