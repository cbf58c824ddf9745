import { invalidQuery, PlainmetaError, quoted } from "../../errors.ts";
import { isPlain, sortOf } from "../../options.ts";
import type { Field } from "../model/field.ts";
import { equalKeys, type Join, type NamedRelation, type Resolver, type SqlTable } from "../model/sql-table.ts";
import type { Writer } from "../writer.ts";
import { writeComparison } from "./comparison.ts";
import { isFragment, writeBracketed } from "./fragment.ts";
import { refuseEmptied } from "./omit-undefined.ts";
import { isNode, type Node } from "./operators.ts";
import { ScopedOperator } from "./scope/resolve.ts";

const MAX_FILTER_DEPTH = 32;
// A filter that uses one object twice at each level is small in memory, but its SQL grows exponentially.
const MAX_CONDITIONS = 250_000;
// SQLite counts each link of a chain against its depth limit of 1,000, so longer groups are halved.
const MAX_CHAIN = 8;

/** What a condition is about: a column, a relation, or the whole row. */
type Subject = Field | NamedRelation | undefined;

// The functions here write SQL that needs no brackets beside an AND. Each returns whether the condition restricts
// anything, so that a write can refuse an empty filter. `{}` and `and()` do not, and nor does an `or` with such a
// branch.

function group(w: Writer, names: Resolver, subject: Subject, node: Node, depth: number): boolean {
  const parts = node["~args"];
  const all = node["~kind"] === "and";
  if (parts.length === 0) {
    w.add(all ? "1 = 1" : "1 = 0");
    return !all;
  }
  let restricting = 0;
  const chain = (from: number, to: number): void => {
    w.add("(");
    const step = to - from > MAX_CHAIN ? Math.ceil((to - from) / 2) : 1;
    for (let i = from; i < to; i += step) {
      if (i > from) w.add(all ? " AND " : " OR ");
      if (step > 1) chain(i, Math.min(i + step, to));
      else if (condition(w, names, subject, parts[i], depth + 1)) restricting++;
    }
    w.add(")");
  };
  chain(0, parts.length);
  return all ? restricting > 0 : restricting === parts.length;
}

function related(w: Writer, { table, relation: name }: NamedRelation, given: unknown, depth: number): boolean {
  const kind = isNode(given) ? given["~kind"] : "";
  if (!isNode(given) || !["some", "none", "every"].includes(kind)) {
    const advice = given === undefined ? " For an optional search field, use omitUndefined." : "";
    invalidQuery(`Relation ${quoted(name)} ${table.place} takes some, none or every, not ${sortOf(given)}.${advice}`);
  }
  const join = (given instanceof ScopedOperator ? table.within(given.scope) : table).join(name, `_r${depth}`);
  w.hasSubquery = true;
  w.add(kind === "some" ? "EXISTS (SELECT 1 FROM " : "NOT EXISTS (SELECT 1 FROM ");
  // A subquery costs the database more depth than a bracket does.
  const lead = writeTables(w, { target: join.target, link: join.link, filter: given["~args"][0] }, depth + 2);
  w.add(lead).add(equalKeys(join.match, (i) => join.own[i]?.ref));
  if (given["~args"].length > 0) {
    w.add(kind === "every" ? " AND (" : " AND ");
    const restricts = condition(w, join.target, undefined, given["~args"][0], depth + 2);
    if (!restricts && w.target) refuseEmptied(given, "a write");
    if (kind === "every") w.add(") IS NOT TRUE");
  }
  w.add(w.subqueryLock).add(")");
  return true;
}

function condition(w: Writer, names: Resolver, subject: Subject, given: unknown, depth: number): boolean {
  if (depth > MAX_FILTER_DEPTH) {
    throw new PlainmetaError("LIMIT_EXCEEDED", `A filter ${names.place} nests deeper than ${MAX_FILTER_DEPTH} levels.`);
  }
  if (++w.conditions > MAX_CONDITIONS) {
    throw new PlainmetaError("LIMIT_EXCEEDED", `A filter ${names.place} has more than ${MAX_CONDITIONS} parts.`);
  }
  if (isNode(given)) {
    const kind = given["~kind"];
    if (kind === "and" || kind === "or") return group(w, names, subject, given, depth);
    if (kind === "not") return w.not(() => condition(w, names, subject, given["~args"][0], depth + 1));
    if (subject === undefined) {
      if (isFragment(given)) writeBracketed(w, names, given);
      else if (kind === "everyRow") w.add("1 = 1");
      else invalidQuery(`${kind} needs a column or relation ${names.place}: write { name: ${kind}(...) }.`);
      return true;
    }
  }
  if (subject) {
    if ("relation" in subject) return related(w, subject, given, depth);
    writeComparison(w, names, subject, given);
    return true;
  }

  if (!isPlain(given)) invalidQuery(`A filter ${names.place} must be an object, not ${sortOf(given)}.`);
  let restricts = false;
  let empty = true;
  for (const key in given) {
    if (!empty) w.add(" AND ");
    empty = false;
    if (condition(w, names, names.filterKey(key), given[key], depth)) restricts = true;
  }
  if (empty) w.add("1 = 1");
  return restricts;
}

/** Writes a `where`, and returns whether it restricts anything. */
export function writeWhere(w: Writer, names: Resolver, where: unknown): boolean {
  return condition(w, names, undefined, where, 0);
}

/** What the next condition of a statement starts with. */
export type Lead = " WHERE " | " AND ";

/** Writes the table's scope conditions, if any, after `lead`. Returns what the next condition starts with. */
export function writeScope(w: Writer, table: SqlTable, lead: Lead, depth = 0): Lead {
  let next = lead;
  for (const one of table.scope) {
    condition(w.add(next), one.table, undefined, one.where, depth);
    next = " AND ";
  }
  return next;
}

function nameOf(w: Writer, table: SqlTable, filter?: unknown): string {
  if (table.name !== w.target) return table.from;
  // Naming the columns brings invisible ones along, but a fragment may need one that has no descriptor.
  const trial = table.model.writer();
  writeScope(trial, table, " WHERE ");
  if (filter !== undefined) writeWhere(trial, table, filter);
  const columns = trial.hasFragment ? undefined : table.fields.map((field) => field.name);
  w.readsTarget = true;
  return `${w.dialect.reread(table.name, columns, w.picksRows)} AS ${table.qualifier}`;
}

/** What a FROM reads: a table, or a relation's target with its link table, and whatever its paths join. */
export interface FromClause extends Pick<Join, "target" | "link"> {
  readonly paths?: { writeJoins(w: Writer): void };
  /** In a write's subquery: the filter on the target that is to follow. */
  readonly filter?: unknown;
}

/**
 * Writes the tables of a FROM and their scope. Every read goes through here, so none can leave out the scope. Returns
 * what the next condition starts with.
 */
export function writeTables(w: Writer, { target, link, paths, filter }: FromClause, depth = 0): Lead {
  if (link) w.add(nameOf(w, link.table)).add(" JOIN ");
  w.add(nameOf(w, target, filter));
  if (link) w.add(" ON ").add(equalKeys(target.key, (i) => link.other[i]?.ref));
  paths?.writeJoins(w);
  return writeScope(w, target, link ? writeScope(w, link.table, " WHERE ", depth) : " WHERE ", depth);
}

/** Joins a relation to the table that is already in the FROM. Its scope goes in the ON, which more may be added to. */
export function writeLeftJoin(w: Writer, { target, link, own, match }: Join): Writer {
  w.add(" LEFT JOIN ");
  if (link) w.add(`(${link.table.from} JOIN ${target.from} ON ${equalKeys(target.key, (i) => link.other[i]?.ref)})`);
  else w.add(target.from);
  w.add(" ON ").add(equalKeys(match, (i) => own[i]?.ref));
  if (link) writeScope(w, link.table, " AND ");
  writeScope(w, target, " AND ");
  return w;
}

/** Writes the condition that a row of `table` is inside the scope, and has `keys` equal to the fields `referring`. */
export function writeInScope(w: Writer, table: SqlTable, keys: readonly Field[], referring: readonly Field[]): Writer {
  const target = table.model.aliased(table.definition, "_end");
  const own = keys.map(({ key }) => target.field(key));
  w.add(writeTables(w.add("EXISTS (SELECT 1 FROM "), { target }));
  return w.add(equalKeys(own, (i) => referring[i]?.ref)).add(")");
}

/**
 * For reading a relation of rows that the caller supplies, which may be outside the scope. Returns a function that
 * writes the condition that the parent is inside, or undefined if there is nothing to check.
 */
export function parentCheck(table: SqlTable, { kind, own, match }: Join): ((w: Writer) => void) | undefined {
  // The caller has supplied the foreign key itself, so this reveals nothing about the parent.
  if (kind === "belongsTo") return undefined;
  // Soft delete does not cascade to children, but a link needs both its ends.
  const parent =
    kind === "hasMany" || kind === "hasOne" ? table.within({ ...table.model.scope, deleted: true }) : table;
  return parent.scope.length > 0 ? (w) => writeInScope(w, parent, own, match) : undefined;
}
