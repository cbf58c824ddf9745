import { invalidQuery, PlainmetaError, quoted } from "../../errors.ts";
import type { Rule, Rules } from "../../options.ts";
import { ANY, COUNT, checkOptions, choice, FLAG, isPlain, rules } from "../../options.ts";
import type { AnyRow } from "../../schema/objects.ts";
import { listOf } from "../../schema/objects.ts";
import { isFragment } from "../filter/fragment.ts";
import { type Lead, writeWhere } from "../filter/where.ts";
import type { Field } from "../model/field.ts";
import { Projection } from "../model/projection.ts";
import { isToMany, type Join, type SqlTable } from "../model/sql-table.ts";
import type { Writer } from "../writer.ts";
import { planComputed } from "./computed/computed.ts";
import { Bindings } from "./computed/expression.ts";
import { havingNames, whereNames } from "./computed/having.ts";
import { Paths } from "./computed/paths.ts";
import { breakTies, planOrder, type Term, writeOrder } from "./order.ts";

const MAX_INCLUDE_DEPTH = 20;

/** The options of a read, checked and resolved. */
export interface Query {
  readonly table: SqlTable;
  /** What the rows hold. */
  readonly projection: Projection;
  /** What is selected: the projection's fields, then any that are needed only for includes or cursors. */
  columns: readonly Field[];
  /** Its computed values, and the tables that its paths join. */
  readonly paths: Paths;
  where: unknown;
  readonly having: unknown;
  /** Writes a further condition that no `where` can express. */
  also: ((w: Writer) => void) | undefined;
  readonly order: Term[];
  limit: number | undefined;
  offset: number | undefined;
  lock: string | undefined;
  readonly includes: readonly PlannedInclude[];
  /** Whether the includes are read in the same statement. */
  joined: boolean;
}

export interface PlannedInclude {
  readonly join: Join;
  readonly query: Query;
}

interface Options {
  where?: unknown;
  select?: readonly unknown[];
  omit?: readonly unknown[];
  compute?: AnyRow;
  having?: unknown;
  orderBy?: unknown;
  limit?: number;
  offset?: number;
  include?: unknown;
  strategy?: string;
  lock?: "update" | "share";
  skipLocked?: boolean;
}

export const COMPUTING: Record<string, Rule> = { compute: ["an object of values, by name", isPlain], having: ANY };
export const SLICE = { orderBy: ANY, limit: COUNT, offset: COUNT };

const KEYS: Rule = ["a list of column keys", Array.isArray];
const SHAPE = { select: KEYS, omit: KEYS, include: ANY, ...COMPUTING };
const TOP_LEVEL = { strategy: choice("batch", "join"), lock: choice("update", "share"), skipLocked: FLAG };

/** The options that each kind of read takes. */
export const READS = {
  all: rules({ where: ANY, ...SHAPE, ...SLICE, ...TOP_LEVEL }),
  find: rules({ where: ANY, ...SHAPE, ...TOP_LEVEL }),
  findBy: rules({ ...SHAPE, orderBy: ANY, offset: COUNT, ...TOP_LEVEL }),
  page: rules({ where: ANY, ...SHAPE, ...SLICE, after: ANY, before: ANY, previous: FLAG, total: FLAG, ...TOP_LEVEL }),
};

const TO_MANY = rules({ where: ANY, ...SHAPE, ...SLICE });
const INCLUDES: Record<Join["kind"], Rules> = {
  belongsTo: rules({ where: ANY, ...SHAPE }),
  hasOne: rules({ where: ANY, ...SHAPE, orderBy: ANY }),
  hasMany: TO_MANY,
  belongsToMany: TO_MANY,
  belongsToManyIds: rules({ where: ANY, ...SLICE }),
};

const NO_OPTIONS: Options = {};
const NO_INCLUDES: readonly PlannedInclude[] = [];

const NO_VALUES: ReadonlyMap<string, Field> = new Map();

function chosenFields(table: SqlTable, { select, omit }: Options, computed = NO_VALUES): readonly Field[] {
  if (select && omit) invalidQuery(`"select" and "omit" ${table.place} exclude each other.`);
  if (select?.some(isFragment)) {
    invalidQuery(`"select" ${table.place} takes column keys. A fragment goes in compute: { name: { type, sql } }.`);
  }
  if (select) return select.filter((key) => !computed.has(key as string)).map((key) => table.field(key));
  if (!omit) return table.fields;
  const omitted = Array.from(omit, (key) => table.field(key));
  return table.fields.filter((field) => !omitted.includes(field));
}

function planProjection(table: SqlTable, options: Options, computed: Paths["computed"]): Projection {
  const fields = chosenFields(table, options, computed);
  if (computed?.size) return new Projection([...fields, ...computed.values()]);
  return fields === table.fields ? table.all : table.project(fields);
}

export function planQuery(
  table: SqlTable,
  given: unknown,
  allowed: Rules,
  depth = 0,
  bindings = new Bindings(),
): Query {
  checkOptions(given, allowed, table.place);
  const options = (given ?? NO_OPTIONS) as Options;
  const { where, compute, having, orderBy, limit, offset, include, strategy, skipLocked } = options;
  if (skipLocked && !options.lock) invalidQuery(`"skipLocked" ${table.place} needs a "lock".`);
  const lock = options.lock ? table.model.dialect.lock(options.lock, skipLocked ?? false) : bindings.relatedLock;
  const includes = include === undefined ? NO_INCLUDES : planIncludes(table, include, depth, bindings);

  const paths = new Paths(table, bindings);
  paths.locked = Boolean(lock);
  paths.computed = compute && planComputed(paths, compute);
  const projection = planProjection(table, options, paths.computed);
  if (projection.fields.length === 0 && includes.length === 0) {
    invalidQuery(options.omit ? `"omit" ${table.place} leaves no column.` : `"select" ${table.place} names no column.`);
  }

  const query: Query = {
    table,
    projection,
    columns: projection.fields,
    paths,
    where,
    having,
    also: undefined,
    order: planOrder(orderBy, (name) => paths.field(name)),
    limit,
    offset,
    lock,
    includes,
    // One statement would read the includes as they were before it waited for the lock.
    joined: strategy === "join" && includes.length > 0 && !lock,
  };
  // The two strategies run different SQL, and return the same rows only if the order has no ties.
  if (depth > 0 || (includes.length > 0 && allowed !== READS.find)) breakTies(table, query.order);
  for (const { join } of includes) for (const field of join.own) position(query, field);
  return query;
}

/** Writes the query's conditions, if it has any, after `lead`. */
export function writeConditions(w: Writer, { table, also, where, having, paths }: Query, lead: Lead): Writer {
  also?.(w.add(lead));
  if (where !== undefined) writeWhere(w.add(also ? " AND " : lead), whereNames(table, paths.computed), where);
  if (having !== undefined) {
    w.add(also || where !== undefined ? " AND " : lead);
    writeWhere(w, havingNames(table, paths.computed ?? NO_VALUES), having);
  }
  return w;
}

export const skipsLocked = ({ lock }: Query): boolean => lock?.includes("SKIP LOCKED") ?? false;

/** Starts a statement for the query. */
export function writerFor(query: Query): Writer {
  const w = query.paths.bindings.writer(query.table);
  // MySQL reads the latest version of a locked row, but its subqueries see the snapshot unless they lock too.
  // They do not under `skipLocked`, where a filter would then wait for the very rows that the read is to skip.
  if (query.lock && w.dialect.locksGaps) w.subqueryLock = skipsLocked(query) ? "" : w.dialect.lock("share", false);
  return w;
}

/** Returns a field's index in the rows that the driver returns. It is added to the selection if it is not there. */
export function position(query: Query, field: Field): number {
  if (!query.columns.includes(field)) query.columns = [...query.columns, field];
  return query.columns.indexOf(field);
}

/**
 * Throws now for a mistake in an include's filters or ordering. Only writing them checks them, and the statement of an
 * include is not written until its parents have been read.
 */
function validate(query: Query): void {
  const discarded = query.table.model.writer();
  writeOrder(writeConditions(discarded, query, " WHERE "), query.table, query.order);
}

export function planRelation(
  table: SqlTable,
  name: unknown,
  given: unknown,
  depth: number,
  bindings = new Bindings(),
): PlannedInclude {
  let join = table.join(name);
  checkOptions(given, INCLUDES[join.kind], `of relation ${quoted(name)} ${table.place}`);
  let options = given as Options | undefined;
  if (join.kind === "belongsToManyIds" && join.link) {
    // The link table holds the ids. The target is read only to filter or order by it, or for its scope.
    const direct = options?.where === undefined && options?.orderBy === undefined && join.target.scope.length === 0;
    const keys = (direct ? join.link.other : join.target.key).map((field) => field.key);
    options = { ...options, select: keys, orderBy: options?.orderBy ?? keys };
    if (direct) join = { ...join, target: join.link.table, link: undefined };
  }
  const query = planQuery(join.target, options, READS.all, depth + 1, bindings);
  if (options) validate(query);
  return { join, query };
}

export function planIncludes(
  table: SqlTable,
  include: unknown,
  depth: number,
  bindings = new Bindings(),
): PlannedInclude[] {
  if (depth >= MAX_INCLUDE_DEPTH) {
    throw new PlainmetaError("LIMIT_EXCEEDED", `Includes nest deeper than ${MAX_INCLUDE_DEPTH} levels ${table.place}.`);
  }
  const entries = isPlain(include)
    ? Object.entries(include)
    : [...new Set(listOf(include))].map((name) => [name, true]);
  const includes: PlannedInclude[] = [];
  for (const [name, options] of entries) {
    if (options !== false && options !== undefined) {
      includes.push(planRelation(table, name, options === true ? undefined : options, depth, bindings));
    } else if (!table.hasRelation(`${name}`)) table.unknownRelation(name);
  }
  return includes;
}

/** The value of a relation on a parent row: a list of rows, one row or null, or a list of ids. */
export function relationValue({ join, query }: PlannedInclude, rows: AnyRow[], table: SqlTable): unknown {
  if (join.kind !== "belongsToManyIds") return isToMany(join) ? rows : (rows[0] ?? null);
  const { fields } = query.projection;
  if (fields.length === 1) return rows.map((row) => row[(fields[0] as Field).key]);
  // A composite id is named as on the target, even when it was read from the link table.
  const { key } = table.join(join.name).target;
  return rows.map((row) => Object.fromEntries(fields.map((field, i) => [key[i]?.key, row[field.key]])));
}
