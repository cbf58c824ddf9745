// Decides which old table or column each new one is. Nothing is guessed: what is gone must be renamed or dropped.
import type { WantedTable } from "../catalog/compare/wanted.ts";
import { quoted, unknownName } from "../errors.ts";
import { refuseProblems } from "../schema/check-descriptor.ts";
import type { Column } from "../schema/descriptor.ts";
import { invalidSchema, type TableName } from "./format.ts";
import { labelOf, tableName } from "./specs.ts";

export interface NameOptions {
  /** New names by old name, each as `"table"` or `"table.column"`. */
  rename?: Readonly<Record<string, string>>;
  /** The old names of the tables and columns to drop, with their data. */
  drop?: readonly string[];
}

/** What each old table and column becomes. Those that are dropped have no entry. */
export interface Match {
  readonly tables: ReadonlyMap<WantedTable, WantedTable>;
  readonly columns: ReadonlyMap<Column, Column>;
}

const tableLabel = (table: WantedTable): string => labelOf(tableName(table));
const columnLabel = (table: WantedTable, column: Column): string => `${tableLabel(table)}.${column.sqlName}`;

/** Names may contain dots, so a label is looked up whole and never split. */
function checkLabels(before: readonly WantedTable[], given: readonly string[]): void {
  const labels = before.flatMap((table) => [tableLabel(table), ...table.columns.map((one) => columnLabel(table, one))]);
  const counts = new Map<string, number>();
  for (const label of labels) counts.set(label, (counts.get(label) ?? 0) + 1);
  for (const label of given) {
    const count =
      counts.get(label) ?? invalidSchema(unknownName("table or column", label, labels, "in the migrations so far"));
    if (count > 1) invalidSchema(`${quoted(label)} could mean more than one table or column.`);
  }
}

export function matchNames(before: readonly WantedTable[], after: readonly WantedTable[], options: NameOptions): Match {
  const renames = new Map(Object.entries(options.rename ?? {}));
  const drops = new Set(options.drop);
  checkLabels(before, [...renames.keys(), ...drops]);
  const problems: string[] = [];
  const taken = new Map<unknown, string>();

  function find<T>(kind: string, label: string, sameLabel: string, candidates: ReadonlyMap<string, T>): T | undefined {
    const to = renames.get(label);
    renames.delete(label);
    if (drops.has(label)) {
      if (to !== undefined) problems.push(`${quoted(label)} is in both "rename" and "drop".`);
      return undefined;
    }
    const found = candidates.get(to ?? sameLabel);
    if (found && taken.has(found)) {
      problems.push(
        `Both ${quoted(taken.get(found))} and ${quoted(label)} would become ${quoted(to ?? sameLabel)}. Drop or rename one.`,
      );
    } else if (found) taken.set(found, label);
    else if (to !== undefined)
      problems.push(unknownName(kind, to, candidates.keys(), `as the new name of ${quoted(label)}`));
    else {
      problems.push(
        `The ${kind} ${quoted(label)} is no longer in the schema. If it has a new name, give that in "rename" (--rename). ` +
          'To delete it with its data, list it in "drop" (--drop).',
      );
    }
    return found;
  }

  const tables = new Map<WantedTable, WantedTable>();
  const columns = new Map<Column, Column>();
  const newTables = new Map(after.map((table) => [tableLabel(table), table]));
  for (const old of before) {
    const table = find("table", tableLabel(old), tableLabel(old), newTables);
    if (!table) continue;
    tables.set(old, table);
    const newColumns = new Map(table.columns.map((column) => [columnLabel(table, column), column]));
    for (const oldColumn of old.columns) {
      const column = find("column", columnLabel(old, oldColumn), columnLabel(table, oldColumn), newColumns);
      if (column) columns.set(oldColumn, column);
    }
  }
  refuseProblems(problems);
  refuseProblems(
    Array.from(renames.keys(), (label) => `${quoted(label)} cannot be renamed, since its table is dropped.`),
  );
  return { tables, columns };
}

/** Orders renames so that each new name is free when it is taken. Names that swap go through a temporary one. */
export function orderRenames<Name extends TableName>(pairs: readonly (readonly [Name, Name])[]): [Name, Name][] {
  const fold = (name: Name): string => labelOf(name).toLowerCase();
  const waiting = pairs
    .filter(([from, to]) => labelOf(from) !== labelOf(to))
    .map(([from, to]): [Name, Name] => [from, to]);
  const ordered: [Name, Name][] = [];
  for (let first = waiting[0]; first; first = waiting[0]) {
    const free = waiting.findIndex(([, to]) => !waiting.some(([from]) => fold(from) === fold(to)));
    if (free >= 0) {
      ordered.push(...waiting.splice(free, 1));
      continue;
    }
    const [from] = first;
    const name = `_plainmeta_renamed_${ordered.length}`;
    first[0] = (typeof from === "string" ? name : { ...(from as object), name }) as Name;
    ordered.push([from, first[0]]);
  }
  return ordered;
}
