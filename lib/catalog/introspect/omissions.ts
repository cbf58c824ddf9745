// Warns of what a table has and no descriptor can express, so that a table created from the descriptor would lack it.
import { quoted } from "../../errors.ts";
import { columnsNamed, type Draft, type DraftColumn, type IntrospectContext } from "./draft.ts";

/** What is omitted, as the subject of a sentence, and the column that it belongs to. */
type Omission = readonly [what: string, column?: DraftColumn];

function* omissionsOf({ reader }: IntrospectContext, draft: Draft): Generator<Omission> {
  const { storageEngine = "InnoDB", indexes, foreignKeys } = draft.actual;
  if (storageEngine !== "InnoDB") yield [`The storage engine ${storageEngine}`];

  const caseless = indexes.flatMap(({ unique, ignoresCase = [] }) => (unique ? ignoresCase : []));
  const caselessUnique = new Set(columnsNamed(reader, draft, caseless));
  for (const column of draft.columns) {
    const { actual, shape } = column;
    const name = quoted(actual.name);
    if (actual.generated) yield [`The expression that computes column ${name}`, column];
    // PostgreSQL's identity columns are self-updating too, and have no such clause.
    if (actual.selfUpdating && !actual.autoIncrement) yield [`ON UPDATE CURRENT_TIMESTAMP of column ${name}`, column];
    // A uuid ignores case wherever it is created, and `values` admits no other case.
    if (caselessUnique.has(column) && shape.type === "text" && !shape.values) {
      yield [`The case-insensitive collation of unique column ${name}`, column];
    }
  }
  for (const { name, deferrable } of indexes) {
    if (deferrable) yield [`DEFERRABLE of constraint ${quoted(name)}`];
  }
  for (const { columns, table, onUpdate = "restrict", deferrable } of foreignKeys) {
    const [column] = columnsNamed(reader, draft, columns);
    const key = `the foreign key to ${quoted(table)}`;
    if (onUpdate !== "restrict") yield [`ON UPDATE ${onUpdate.toUpperCase()} of ${key}`, column];
    if (deferrable) yield [`DEFERRABLE of ${key}`, column];
  }
}

export function warnOfOmissions(context: IntrospectContext, draft: Draft): void {
  if (draft.actual.view) return;
  for (const [what, column] of omissionsOf(context, draft)) {
    const problem = `${what} is not described, so a table created from this descriptor will not have it.`;
    context.warn({ table: draft.name, ...(column && { column: column.key }), problem });
  }
}
