// Resolves foreign keys to the drafts and columns that they join.
import { quoted } from "../../errors.ts";
import { type ForeignKey, rootsOf } from "../catalog.ts";
import { columnsNamed, type Draft, type DraftColumn, type IntrospectContext, isInteger, keysOf } from "./draft.ts";

/** A foreign key between two drafts. Its columns are in the order of the parent's, as a primary key's are. */
export interface Reference extends Pick<ForeignKey, "onDelete"> {
  readonly child: Draft;
  readonly own: readonly DraftColumn[];
  readonly parent: Draft;
  readonly referred: readonly DraftColumn[];
}

export function referencesOf(
  { reader, warn }: IntrospectContext,
  child: Draft,
  find: (schema: string, table: string) => Draft | undefined,
): Reference[] {
  // The map's keys sort the references by column position, whatever order the catalog has, and merge duplicates.
  const found = new Map<string, Reference>();
  for (const { columns, schema, table, references, onDelete, temporal } of child.actual.foreignKeys) {
    const parent = find(schema, table);
    const from = columnsNamed(reader, child, columns);
    const to = columnsNamed(reader, parent, references.length > 0 ? references : (parent?.actual.primaryKey ?? []));
    const isFound = parent && from.length === columns.length && to.length === columns.length;
    if (!isFound || temporal || from.some(({ shape }) => shape.array) || to.some(({ shape }) => shape.array)) {
      const target = quoted(schema === child.actual.schema ? table : `${schema}.${table}`);
      const reason = isFound ? ` by ${temporal ? "a PERIOD" : "an array"}` : ", which was not read or lacks the key";
      const problem = `A foreign key refers to ${target}${reason}. No relation is described for it.`;
      warn({ table: child.name, ...(from[0] && { column: from[0].key }), problem });
      continue;
    }
    const referred = parent.columns.filter((column) => to.includes(column));
    const own = referred.map((column) => from[to.indexOf(column)] as DraftColumn);
    const positions = own.map((column) => `${child.columns.indexOf(column)}`.padStart(5, "0"));
    found.set(`${positions} ${parent.name} ${keysOf(referred)}`, { child, own, parent, referred, onDelete });
  }
  return [...found.keys()].sort().map((id) => found.get(id) as Reference);
}

/**
 * An INT that refers to a BIGINT, or the reverse, takes its parent's type, so that the same id values work in both
 * tables.
 */
export function alignKeyTypes(references: readonly Reference[]): void {
  const pairs = references.flatMap(({ own, referred }) =>
    own.map((column, i) => [column, referred[i] as DraftColumn] as const),
  );
  for (const [column, { shape }] of rootsOf(new Map(pairs))) {
    if (isInteger(column.shape) && isInteger(shape)) column.shape = { ...column.shape, type: shape.type };
  }
}
