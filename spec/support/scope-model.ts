// Random scopes for the issue tracker, as JSON-like data, and a model of which rows they show. Only `filterOf` uses lib/.
import fc from "fast-check";
import { and, every, none, not, or, some } from "../../lib/index.ts";
import { TRACKER } from "./tracker.ts";

const descriptorOf = (table) => TRACKER.find(({ name }) => name === table);
export const relationsOf = (table) =>
  Object.entries(descriptorOf(table).relations).filter(([, { kind }]) => kind !== "belongsToManyIds");

/** A condition is `{ column, value }`, `{ group, parts }`, or `{ test, relation, inner, orNull }`. */
function conditionOn(table, depth) {
  const values = [0, 1].map((value) => ({ column: "n", value }));
  const column = fc.constantFrom(
    ...values,
    ...[1, 11].map((value) => ({ column: "id", value })),
    ...(descriptorOf(table).columns.orgId ? [{ column: "orgId", value: 1 }] : []),
  );
  const visibility = fc.constantFrom(
    ...relationsOf(table).flatMap(([relation, { kind, foreignKey }]) => [
      { test: "some", relation },
      ...(kind === "belongsTo" ? [{ test: "some", relation, orNull: foreignKey }] : []),
    ]),
  );
  if (depth === 0) return fc.oneof(column, column, visibility);
  const related = relationsOf(table).map(([relation, { table: target }]) =>
    fc.record({
      test: fc.constantFrom("some", "some", "some", "none", "every"),
      relation: fc.constant(relation),
      inner: conditionOn(target, depth - 1),
    }),
  );
  const part = conditionOn(table, depth - 1);
  const pair = fc.record({ group: fc.constantFrom("and", "or"), parts: fc.tuple(part, part) });
  const negation = fc.record({ group: fc.constant("not"), parts: fc.tuple(part) });
  return fc.oneof(column, visibility, visibility, fc.oneof(...related), fc.oneof(...related), pair, pair, negation);
}

const entry = fc.oneof(
  fc.constant({ table: "*", condition: { column: "orgId", value: 1 } }),
  ...["person", "issue", "issue", "comment", "comment", "label", "issueLabel"].map((table) =>
    fc.record({ table: fc.constant(table), condition: conditionOn(table, 2) }),
  ),
);

/** The entries of one to three `with` calls, in order. */
export const scopeCalls = fc.array(fc.array(entry, { minLength: 1, maxLength: 2 }), { minLength: 1, maxLength: 3 });

function filterOf({ column, value, group, parts, test, relation, inner, orNull }) {
  if (column) return { [column]: value };
  if (group) return { and, or, not }[group](...parts.map(filterOf));
  const filter = { [relation]: { some, none, every }[test](...(inner ? [filterOf(inner)] : [])) };
  return orNull ? or({ [orNull]: null }, filter) : filter;
}

/** The `scope` option for these entries. */
export function scopeOf(entries) {
  const scope = {};
  for (const { table, condition } of entries) {
    scope[table] = scope[table] ? and(scope[table], filterOf(condition)) : filterOf(condition);
  }
  return scope;
}

export const hasNegation = ({ group, parts = [], test = "some", inner }) =>
  group === "not" || test !== "some" || [...parts, ...(inner ? [inner] : [])].some(hasNegation);

/** Whether following relation filters, and the entries of the tables that they read, can go on forever. */
export function hasCycle(entries) {
  const reads = (table, { parts = [], relation, inner }) => {
    if (!relation) return parts.flatMap((part) => reads(table, part));
    const { table: target, through } = descriptorOf(table).relations[relation];
    return [target, through, ...(inner ? reads(target, inner) : [])];
  };
  const loops = (table, path) =>
    path.includes(table) ||
    entries.some(
      (one) => one.table === table && reads(table, one.condition).some((next) => loops(next, [...path, table])),
    );
  return entries.some(({ table }) => loops(table, []));
}

/** Each related row, with the row of the described link table that leads to it, if there is one. */
export function relatedRows(world, table, row, relation) {
  const { kind, table: target, foreignKey, through } = descriptorOf(table).relations[relation];
  if (kind === "belongsTo") return world[target].filter((one) => one.id === row[foreignKey]).map((one) => [one]);
  if (kind === "hasMany") return world[target].filter((one) => one[foreignKey] === row.id).map((one) => [one]);
  const links = world[through.sqlName ?? through].filter((link) => link[`${table}Id`] === row.id);
  const targetOf = (link) => world[target].find((one) => one.id === link[`${target}Id`]);
  return links.map((link) => (through.sqlName ? [targetOf(link)] : [targetOf(link), link]));
}

const conjunctsOf = (condition) => (condition.group === "and" ? condition.parts.flatMap(conjunctsOf) : [condition]);

/**
 * Whether a row is visible: it meets its table's entries, whose relation filters see only visible rows. A cycle can
 * make that ambiguous, so the answer is an upper bound if `isOptimistic`, and otherwise a lower bound. With no cycle
 * they agree.
 */
export function isVisible(world, entries, table, row, isOptimistic, path = []) {
  if (row.deletedAt) return false;
  if (path.some((step) => step.row === row)) return isOptimistic;
  const isBeingChecked = (name) => path.some((step) => step.table === name);
  const next = [...path, { table, row }];

  function holds(name, one, { column, value, group, parts, test, relation, inner, orNull }, optimistic) {
    if (column) return one[column] === value;
    if (group === "not") return !holds(name, one, parts[0], !optimistic);
    if (group) return parts[group === "and" ? "every" : "some"]((part) => holds(name, one, part, optimistic));
    if (orNull && one[orNull] === null) return true;
    const target = descriptorOf(name).relations[relation].table;
    const bound = test === "some" ? optimistic : !optimistic;
    const found = relatedRows(world, name, one, relation).some(
      ([other, link]) =>
        (!inner || holds(target, other, inner, test === "none" ? !optimistic : optimistic) === (test !== "every")) &&
        isVisible(world, entries, target, other, bound, next) &&
        (!link || isVisible(world, entries, "issueLabel", link, bound, next)),
    );
    return found === (test === "some");
  }

  // These are the manual's two exceptions. Both apply only to a row that was reached through a cycle of entries.
  function mayBeOmitted({ test, relation, inner }) {
    if (test !== "some" || !isBeingChecked(table)) return false;
    const target = descriptorOf(table).relations[relation].table;
    if (!inner) return isBeingChecked(target);
    return target === table && conjunctsOf(inner).some(({ column, value }) => column === "id" && value === row.id);
  }
  return entries
    .filter((one) => one.table === table || (one.table === "*" && "orgId" in row))
    .flatMap(({ condition }) => conjunctsOf(condition))
    .every((part) => (isOptimistic && mayBeOmitted(part)) || holds(table, row, part, isOptimistic));
}
