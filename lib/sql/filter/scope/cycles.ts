// A related row is visible if it matches its own table's entries, and those may lead back to the first table.
// SQL cannot follow such a cycle indefinitely, so at some point an entry has to be omitted. This file lists the cases
// in which that is safe. Any other cycle is refused.
import { invalidQuery, quoted } from "../../../errors.ts";
import type { Relation } from "../../../schema/relations.ts";
import type { AnyTable } from "../../../schema/table.ts";
import type { ScopeEntry } from "../../model/scope.ts";
import type { Node } from "../operators.ts";
import { fixesPrimaryKey, hasInnerFilter, impliesBranch, matchSome, matchVisibilityTest } from "./patterns.ts";

/** One relation filter on the path from the row that is being checked to a related row. */
export interface Hop {
  /** The entry that contains it. Undefined if it is nested inside another relation filter. */
  readonly entry: ScopeEntry | undefined;
  readonly origin: AnyTable;
  readonly relation: Relation;
  /** The `some`, `none` or `every`. */
  readonly operator: Node;
  /** Whether the entry fails if it finds no row: it is a `some` with no alternative, other than a null foreign key. */
  readonly isRequired: boolean;
}

/** A related row, with the path of relation filters that led to it. */
export interface Visit {
  readonly table: AnyTable;
  readonly relations: readonly Relation[];
  readonly hops: readonly Hop[];
  /** Whether it is under an odd number of negations. If so, finding more such rows hides rows of the first table. */
  readonly isNegated: boolean;
}

const allRequired = (hops: readonly Hop[]): boolean => hops.every((hop) => hop.isRequired);

const findsOneRow = ({ operator, relation }: Hop): boolean => fixesPrimaryKey(operator["~args"][0], relation.target);

const sqlColumns = (table: AnyTable, keys: readonly string[]): string =>
  JSON.stringify([table.descriptor.sqlSchema, table.sqlName, ...keys.map((key) => table.columns[key]?.sqlName)]);

/** Lists the columns that a relation compares, in order from its own table to its target. */
function joinColumns(origin: AnyTable, { own, match, link, target }: Relation): string[] {
  const columns = [sqlColumns(origin, own), sqlColumns(link?.table ?? target, match)];
  return link ? [...columns, sqlColumns(link.table, link.other), sqlColumns(target, target.primaryKey)] : columns;
}

/** Whether the relation is the last hop in reverse. It then finds the row that the hop came from, so it need not be tested. */
function leadsBack(relation: Relation, { table, hops, isNegated }: Visit): boolean {
  const hop = hops.at(-1);
  if (!hop || relation.target !== hop.origin) return false;
  // Under an `or`, each of the two rows would be visible only because the other is. That is clearly intended only if the
  // hop's filter picks one row by its key, or picks rows that belong to the origin alone.
  const picksChildren = hasInnerFilter(hop.operator) && (relation.kind === "belongsTo" || relation.kind === "hasOne");
  if (!hop.isRequired && !isNegated && !picksChildren && !findsOneRow(hop)) return false;
  // A row of the link table is only halfway along the hop.
  const outward = joinColumns(hop.origin, hop.relation).slice(0, table === hop.relation.target ? undefined : 2);
  return `${joinColumns(table, relation).reverse()}` === `${outward}`;
}

/**
 * Whether a row can take its tenant from its parent in the same table, because its foreign keys to other tables may be
 * null. Nothing that is checked on the first two rows of such a chain would then show whose it is.
 */
function inheritsTenant({ table, relations }: Visit, entries: readonly ScopeEntry[]): boolean {
  const optional = entries.flatMap(({ where }) => {
    const test = matchVisibilityTest(where, relations);
    return test?.isOptional && test.relation.own.some((key) => table.columns[key]?.nullable) ? test.relation : [];
  });
  return optional.length === entries.length && optional.some(({ target }) => target !== table);
}

/** Whether the entry only requires a related row to be visible, and following it would go round a cycle again. */
function isRepeatedVisibilityTest(entry: ScopeEntry, visit: Visit, entries: readonly ScopeEntry[]): boolean {
  const { table, relations, hops } = visit;
  const { relation } = matchVisibilityTest(entry.where, relations) ?? {};
  if (!relation) return false;
  if (leadsBack(relation, visit)) return true;
  if (relation.target === table && inheritsTenant(visit, entries)) return false;
  // A nested filter that merely passes through a table makes no cycle. Only that table's own entries do.
  const starts = [table, relation.target].map((one) => hops.findLastIndex((hop) => hop.entry && hop.origin === one));
  return !starts.includes(-1) && allRequired(hops.slice(Math.min(...starts)));
}

/** Whether the row is known to match an entry that is already being checked, starting at `hops[start]`. */
function alreadyMatches({ where }: ScopeEntry, visit: Visit, start: number): boolean {
  const { table, relations, hops } = visit;
  const cycle = hops.slice(start);
  const last = cycle.at(-1) as Hop;
  // After going out and back over one relation, the entry would ask the same question about the same related row.
  const { relation } = matchSome(where, relations) ?? {};
  if (relation && cycle.length === 2 && leadsBack(relation, visit)) return true;

  // The other cases rely on the last hop's filter, which says nothing about the rows of its link table.
  if (table !== last.relation.target || last.operator["~kind"] !== "some") return false;
  if (impliesBranch(last.operator["~args"][0], where)) return true;
  if (!allRequired(cycle) || !findsOneRow(last)) return false;
  // The cycle started at the very row that it has now reached, so that row is already being checked.
  if (hops[start - 1]?.operator === last.operator) return true;
  // `{ boss: some({ id: 1 }) }` does not require row 1 to be its own boss. All the other entries still apply to that row.
  return relation !== undefined && cycle.length === 1;
}

function refuseCycle(cycle: readonly Hop[]): never {
  const route = cycle.map(({ origin, relation }) => quoted(`${origin.name}.${relation.name}`)).join(" to ");
  return invalidQuery(
    `The scope has a cycle, from ${route} back to table ${quoted(cycle[0]?.origin.name)}, which SQL cannot follow to its end. ` +
      "Give that table a condition that ties every row to its tenant directly. Then AND it with an empty some() " +
      "for the relation, which may be ORed with the foreign key being null.",
  );
}

/**
 * Whether to omit an entry for this row, in order to end a cycle. `entries` are all those that apply to the row. Throws
 * if the cycle cannot be ended safely.
 */
export function endsCycle(entry: ScopeEntry, visit: Visit, entries: readonly ScopeEntry[]): boolean {
  const { hops, isNegated } = visit;
  if (isRepeatedVisibilityTest(entry, visit, entries)) return true;
  const start = hops.findLastIndex((hop) => hop.entry === entry);
  if (start < 0) return false;
  // Under a negation, omitting an entry can only hide rows of the first table.
  if (isNegated || alreadyMatches(entry, visit, start)) return true;
  // Go round once more before refusing, because another entry of the cycle may be able to end it.
  return hops.slice(0, start).some((hop) => hop.entry === entry) && refuseCycle(hops.slice(start));
}
