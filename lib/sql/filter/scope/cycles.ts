// A related row is visible if it matches its own table's entries, and those may lead back to the first table.
// SQL cannot follow such a cycle without end. These are the cases in which it need not, and any other is refused.
import { invalidQuery, quoted } from "../../../errors.ts";
import { isPlain } from "../../../options.ts";
import type { Relation } from "../../../schema/relations.ts";
import type { AnyTable } from "../../../schema/table.ts";
import { Encoded } from "../../../schema/values.ts";
import type { ScopeEntry } from "../../model/scope.ts";
import { isNode, type Node } from "../operators.ts";

/** One relation filter on the way from the row that is being checked to a related row. */
export interface Hop {
  /** The entry that it is written in, unless it is nested in another relation filter of that entry. */
  readonly entry: ScopeEntry | undefined;
  readonly origin: AnyTable;
  readonly relation: Relation;
  /** The `some`, `none` or `every`. */
  readonly operator: Node;
  /** Whether the entry cannot hold without it: it is a `some` that is not under an `or` or a `not`. */
  readonly isRequired: boolean;
}

/** A row that relation filters have reached. */
export interface Visit {
  readonly table: AnyTable;
  readonly relations: readonly Relation[];
  readonly hops: readonly Hop[];
  /** Whether seeing more such rows hides rows of the first table, as it does inside one `none`. */
  readonly isNegated: boolean;
}

const isKind = (value: unknown, kind: string): value is Node => isNode(value) && value["~kind"] === kind;

function onlyPair(filter: unknown): [key: string, value: unknown] | [] {
  const pairs = isPlain(filter) ? Object.entries(filter) : [];
  return pairs.length === 1 ? (pairs[0] as [string, unknown]) : [];
}

function hasOwnFilter({ "~args": [filter] }: Node): boolean {
  const isEmpty = isPlain(filter) && Object.keys(filter).length === 0;
  return !(filter === undefined || isEmpty || isKind(filter, "everyRow"));
}

/** The relation of a filter that is just `{ relation: some(...) }`, and that `some`. */
function onlySome(filter: unknown, relations: readonly Relation[]): { relation: Relation; some: Node } | undefined {
  const [name, some] = onlyPair(filter);
  const relation = relations.find((one) => one.name === name);
  return relation && isKind(some, "some") ? { relation, some } : undefined;
}

function isNullTest(filter: unknown, keys: readonly string[]): boolean {
  const [key, value] = onlyPair(filter);
  const isNull = isNode(value) && value["~args"][0] === { isNull: true, eq: null }[value["~kind"]];
  return keys.includes(key as string) && (value === null || isNull);
}

/** The relation of a filter that only asks for a related row to be visible: `some()`, or else a key that is null. */
export function visibilityTestOf(filter: unknown, relations: readonly Relation[]): Relation | undefined {
  const branches = isKind(filter, "or") ? filter["~args"] : [filter];
  const found = branches.map((branch) => onlySome(branch, relations));
  const index = found.findIndex(Boolean);
  const { relation, some } = found[index] ?? {};
  if (!relation || hasOwnFilter(some as Node)) return undefined;
  return branches.every((branch, i) => i === index || isNullTest(branch, relation.own)) ? relation : undefined;
}

/** Whether the relation is the last hop in reverse, and so finds the row that the hop came from. */
function leadsBack(relation: Relation, { table, hops, isNegated }: Visit): boolean {
  const hop = hops.at(-1);
  if (!hop || relation.link || relation.target !== hop.origin) return false;
  // With a bare `some()` under an `or`, each of the two rows would be visible only because the other is.
  if (!hop.isRequired && !isNegated && !hasOwnFilter(hop.operator)) return false;
  const { link, target, own, match } = hop.relation;
  const isReverse = `${relation.own}` === `${match}` && `${relation.match}` === `${own}`;
  return isReverse && table.sqlName === (link?.table ?? target).sqlName;
}

function isSame(a: unknown, b: unknown): boolean {
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return a === b;
  if (a instanceof Date || b instanceof Date) return a.valueOf() === b.valueOf();
  if (a instanceof Encoded) return b instanceof Encoded && a.source === b.source;
  const isComparable = Object.getPrototypeOf(a) === Object.getPrototypeOf(b);
  const [left, right] = [Object.entries(a), new Map(Object.entries(b))];
  return isComparable && left.length === right.size && left.every(([key, value]) => isSame(value, right.get(key)));
}

/** Whether the hop's own filter is a branch of the entry's `or`, so that the rows it finds match the entry. */
function repeatsBranch({ operator }: Hop, { where }: ScopeEntry): boolean {
  if (operator["~kind"] !== "some" || !isKind(where, "or")) return false;
  return where["~args"].some((branch) => isSame(branch, operator["~args"][0]));
}

/** Whether the hop names its row by primary key. The scope then relies on that very row, and not on its visibility. */
function namesRow({ operator, relation }: Hop): boolean {
  const [filter] = operator["~args"];
  const { primaryKey } = relation.target;
  const isGiven = (key: string): boolean => isPlain(filter) && filter[key] !== undefined && !isNode(filter[key]);
  return primaryKey.length > 0 && primaryKey.every(isGiven);
}

const allRequired = (hops: readonly Hop[]): boolean => hops.every((hop) => hop.isRequired);

function refuseCycle(cycle: readonly Hop[]): never {
  const route = cycle.map(({ origin, relation }) => quoted(`${origin.name}.${relation.name}`)).join(" to ");
  return invalidQuery(
    `The scope has a cycle, from ${route} back to table ${quoted(cycle[0]?.origin.name)}, which SQL cannot follow to its end. ` +
      "Give that table a condition that does not depend on its other rows, and put only some(), or some() ORed with its key being null, beside it.",
  );
}

/** Whether an entry is left out for this row, because it closes a cycle. Throws if the cycle cannot be closed. */
export function closesCycle(entry: ScopeEntry, visit: Visit): boolean {
  const { table, relations, hops, isNegated } = visit;
  const tested = visibilityTestOf(entry.where, relations);
  if (tested) {
    if (leadsBack(tested, visit)) return true;
    const starts = [table, tested.target].map((one) => hops.findLastIndex((hop) => hop.origin === one));
    if (!starts.includes(-1) && allRequired(hops.slice(Math.min(...starts)))) return true;
  }

  const start = hops.findLastIndex((hop) => hop.entry === entry);
  if (start < 0) return false;
  const cycle = hops.slice(start);
  const last = cycle.at(-1) as Hop;
  // Leaving an entry out here can only hide rows.
  if (isNegated) return true;
  if (repeatsBranch(last, entry) || (allRequired(cycle) && namesRow(last))) return true;
  // Out and back over one relation, the entry asks the same question about the same rows again.
  const asked = onlySome(entry.where, relations);
  if (asked && cycle.length === 2 && leadsBack(asked.relation, visit)) return true;
  // Another entry of the cycle may yet close it, unless all have had their turn.
  return hops.slice(0, start).some((hop) => hop.entry === entry) && refuseCycle(cycle);
}
