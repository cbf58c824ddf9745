// Recognises the forms of filter that decide whether a cycle in a scope can be ended.
import { isPlain } from "../../../options.ts";
import type { Relation } from "../../../schema/relations.ts";
import type { AnyTable } from "../../../schema/table.ts";
import { Encoded } from "../../../schema/values.ts";
import { isNode, type Node } from "../operators.ts";

const isKind = (value: unknown, kind: string): value is Node => isNode(value) && value["~kind"] === kind;

/** Returns the parts of a filter that are ANDed. */
export function conjunctsOf(filter: unknown): unknown[] {
  if (isPlain(filter)) return Object.entries(filter).map((pair) => Object.fromEntries([pair]));
  return isKind(filter, "and") ? filter["~args"].flatMap(conjunctsOf) : [filter];
}

const branchesOf = (filter: unknown): readonly unknown[] => (isKind(filter, "or") ? filter["~args"] : [filter]);

function singleProperty(filter: unknown): [key: string, value: unknown] | [] {
  const pairs = isPlain(filter) ? Object.entries(filter) : [];
  return pairs.length === 1 ? (pairs[0] as [string, unknown]) : [];
}

/** Whether a `some`, `none` or `every` has a condition of its own for the related rows. */
export function hasInnerFilter({ "~args": [filter] }: Node): boolean {
  const isEmpty = isPlain(filter) && Object.keys(filter).length === 0;
  return !(filter === undefined || isEmpty || isKind(filter, "everyRow"));
}

/** Matches a filter that is `{ relation: some(...) }` and nothing else. */
export function matchSome(
  filter: unknown,
  relations: readonly Relation[],
): { relation: Relation; some: Node } | undefined {
  const [name, some] = singleProperty(filter);
  const relation = relations.find((one) => one.name === name);
  return relation && isKind(some, "some") ? { relation, some } : undefined;
}

function isNullTest(filter: unknown, keys: readonly string[]): boolean {
  const [key, value] = singleProperty(filter);
  const isNull = (isKind(value, "isNull") && value["~args"][0]) || (isKind(value, "eq") && value["~args"][0] === null);
  return keys.includes(key as string) && (value === null || isNull === true);
}

/** A filter that only requires a related row to be visible. */
export interface VisibilityTest {
  readonly relation: Relation;
  /** Whether a row can also pass by having a null foreign key. */
  readonly isOptional: boolean;
}

/** Matches `{ relation: some() }`, alone or ORed with the relation's own key being null. */
export function matchVisibilityTest(filter: unknown, relations: readonly Relation[]): VisibilityTest | undefined {
  const branches = branchesOf(filter);
  const matches = branches.map((branch) => matchSome(branch, relations));
  const index = matches.findIndex(Boolean);
  const match = matches[index];
  if (!match || hasInnerFilter(match.some)) return undefined;
  const { relation } = match;
  const othersTestNull = branches.every((branch, i) => i === index || isNullTest(branch, relation.own));
  return othersTestNull ? { relation, isOptional: branches.length > 1 } : undefined;
}

function isDeepEqual(a: unknown, b: unknown): boolean {
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return a === b;
  if (a instanceof Date || b instanceof Date) return a.valueOf() === b.valueOf();
  if (a instanceof Encoded) return b instanceof Encoded && a.source === b.source;
  if (Object.getPrototypeOf(a) !== Object.getPrototypeOf(b)) return false;
  const [left, right] = [Object.entries(a), new Map(Object.entries(b))];
  return left.length === right.size && left.every(([key, value]) => isDeepEqual(value, right.get(key)));
}

/** Whether `filter` contains all of one branch of the `or`, so that every row that matches it also matches the `or`. */
export function impliesBranch(filter: unknown, or: unknown): boolean {
  const parts = conjunctsOf(filter);
  const isContained = (part: unknown): boolean => parts.some((other) => isDeepEqual(part, other));
  return isKind(or, "or") && or["~args"].some((branch) => conjunctsOf(branch).every(isContained));
}

/** Whether a filter has a value for every column of the primary key, and so matches at most one row. */
export function fixesPrimaryKey(filter: unknown, { primaryKey }: AnyTable): boolean {
  const pairs = conjunctsOf(filter).map(singleProperty);
  const hasValue = (key: string): boolean => pairs.some(([name, value]) => name === key && !isNode(value));
  return primaryKey.length > 0 && primaryKey.every(hasValue);
}
