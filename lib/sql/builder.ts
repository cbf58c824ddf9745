import { invalidQuery } from "../errors.ts";
import { checkOptions, rules } from "../options.ts";
import type { TableDescriptor } from "../schema/descriptor.ts";
import type { AnyRow } from "../schema/objects.ts";
import type { Descriptors, Schema } from "../schema/schema.ts";
import { named } from "../schema/values.ts";
import type { Builder, Built, BuiltSelect, BuiltWrite } from "./builder-types.ts";
import type { Dialect } from "./dialects/dialect.ts";
import type { ScopeOptions } from "./filter/filter-types.ts";
import { holdsKey, idTuple, rowObject } from "./filter/keys.ts";
import { writeMatch } from "./filter/padded-keys.ts";
import { NARROW_RULES, narrow } from "./filter/scope/narrow.ts";
import { parentCheck, writeTables } from "./filter/where.ts";
import type { Field } from "./model/field.ts";
import { BUILDER_RULES, type BuilderOptions, Model } from "./model/model.ts";
import { isToMany, refs, type SqlTable, type TableOwner } from "./model/sql-table.ts";
import { buildJoined } from "./read/joined.ts";
import { planQuery, planRelation, type Query, READS, relationValue } from "./read/query.ts";
import { buildCount, buildSelect, withKey } from "./read/select.ts";
import { changedCells, Filler } from "./write/cells.ts";
import { type Conflict, planConflict } from "./write/conflict.ts";
import { buildDelete, planDelete } from "./write/delete.ts";
import { buildInsert, insertStaysInScope } from "./write/insert.ts";
import { Links } from "./write/links.ts";
import { type NewRow, planRows } from "./write/new-rows.ts";
import { tableFor, WRITES } from "./write/options.ts";
import { builderScopeCheckFor, refuseUncheckable } from "./write/scope-check.ts";
import { buildUpdate, buildUpdateOne, byFilter, planChange, writeRowMatch } from "./write/update.ts";
import type { Statement, Writer } from "./writer.ts";

const built = ({ sql, params }: Statement): Built => ({ sql, params });

function select(query: Query): BuiltSelect<AnyRow> {
  if (query.includes.length === 0) {
    const { sql, params } = buildSelect(query);
    return { sql, params, decode: (raws) => query.projection.readAll(raws) };
  }
  const joined = buildJoined(query);
  return { ...built(joined.statement), decode: (raws) => joined.decode(raws).rows };
}

function planJoined(table: SqlTable, options: unknown, allowed = READS.all): Query {
  const query = planQuery(table, options, allowed);
  if ((options as AnyRow | undefined)?.strategy === "batch" && query.includes.length > 0) {
    invalidQuery('The builder makes one statement, so it joins. Strategy "batch" needs a mapper.');
  }
  return query;
}

function selectRelation(table: SqlTable, given: unknown, relation: string, options: unknown): BuiltSelect<unknown> {
  const row = rowObject(table, given);
  const include = planRelation(table, relation, options, 0);
  const { query, join } = include;
  const tuple = join.own.map((field) => field.encode(row[field.key]));
  if (!isToMany(join)) query.limit = 1;
  const checkParent = parentCheck(table, join);
  const writeOwner = (w: Writer): Writer => {
    writeMatch(w, join, tuple);
    checkParent?.(w.add(" AND "));
    return w;
  };
  query.also = (w) => {
    if (!join.link) return void writeOwner(w);
    w.add(`(${refs(join.target.key)}) IN (SELECT ${refs(join.link.other)} FROM `);
    writeOwner(w.add(writeTables(w, { target: join.link.table }))).add(")");
  };
  const { decode, ...statement } = select(query);
  const items = (rows: AnyRow[]): unknown[] => (isToMany(join) ? (relationValue(include, rows, table) as []) : rows);
  return { ...statement, decode: (raws) => items(decode(raws)) };
}

function write(
  table: SqlTable,
  build: (filler: Filler) => Statement,
): BuiltWrite<TableDescriptor> & BuiltSelect<AnyRow> {
  const generated = {};
  return { ...built(build(new Filler(table, generated))), generated, decode: (raws) => table.all.readAll(raws) };
}

function insert(
  table: SqlTable,
  rows: readonly NewRow[],
  conflict: Conflict | undefined,
  returning: boolean,
): Statement {
  const canReturn = table.model.dialect.returning;
  const statement = buildInsert(table, rows, { canReturn, returning, conflict });
  return canReturn || insertStaysInScope(table, rows, conflict) ? statement : refuseUncheckable(table);
}

function returningOf(table: SqlTable, options: AnyRow | undefined): boolean {
  if (options?.returning && !table.model.dialect.returning)
    invalidQuery(`This database has no RETURNING, so a mapper is needed to read back the rows ${table.place}.`);
  return options?.returning === true;
}

/** The parent's values that its links refer to. The builder cannot read the row, so they must all be in `id`. */
function linkedValues(table: SqlTable, links: Links, id: unknown): AnyRow {
  const values = holdsKey(table, id) ? id : { [(table.needKey()[0] as Field).key]: id };
  idTuple(table, id);
  const missing = links.own.find((field) => (values[field.key] ?? null) === null);
  return missing ? invalidQuery(`Links refer to ${named(missing.column)}, so pass the row, with that value.`) : values;
}

/** @internal */
export function builderOf(model: TableOwner): Builder {
  const methods: Record<keyof Builder, (name: string, ...rest: never[]) => Built | null> = {
    select: (name, options: unknown) => select(planJoined(model.table(name), options)),
    selectById(name, id: unknown, options: unknown) {
      const query = planJoined(model.table(name), options, READS.find);
      return select(withKey(query, idTuple(query.table, id)));
    },
    selectRelation: (name, row: unknown, relation: string, options: unknown) =>
      selectRelation(model.table(name), row, relation, options),
    count: (name, where: unknown, options: unknown) => built(buildCount(tableFor(model, name, options), where)),
    insert(name, row: unknown, options: unknown) {
      const table = tableFor(model, name, options);
      return write(table, (filler) => insert(table, planRows(table, [row], filler), undefined, true));
    },
    upsert(name, row: unknown, options?: AnyRow) {
      const table = tableFor(model, name, options, WRITES.upsert);
      return write(table, (filler) => {
        const conflict = planConflict(table, options, filler);
        return insert(table, planRows(table, [row], filler, conflict.kept), conflict, true);
      });
    },
    updateById(name, row: AnyRow, options?: AnyRow) {
      const table = tableFor(model, name, options, WRITES.row);
      return write(table, (filler) => {
        const change = planChange(table, row, filler, options);
        return buildUpdateOne(table, change, builderScopeCheckFor(table, [change]));
      });
    },
    updateWhere(name, where: unknown, changes: unknown, options?: AnyRow) {
      const table = tableFor(model, name, options, WRITES.many);
      const returning = returningOf(table, options);
      const { decode, ...statement } = write(table, (filler) => {
        const cells = changedCells(table, changes, filler);
        const scopeCheck = builderScopeCheckFor(table, [{ cells }]);
        return buildUpdate(table, [{ cells }], byFilter(table, where), { scopeCheck, returning, joins: true });
      });
      return returning ? { ...statement, decode } : statement;
    },
    deleteById(name, idOrRow: unknown, options?: AnyRow) {
      const table = tableFor(model, name, options, WRITES.row);
      const match = planDelete(table, idOrRow, options);
      return built(buildDelete(table, (w) => writeRowMatch(w, table, match)));
    },
    deleteWhere(name, where: unknown, options?: AnyRow) {
      const table = tableFor(model, name, options, WRITES.many);
      const returning = returningOf(table, options);
      const statement = built(buildDelete(table, byFilter(table, where), { returning, joins: true }));
      return returning ? { ...statement, decode: (raws: unknown[][]) => table.all.readAll(raws) } : statement;
    },
    deleteRelationNotIn(name, id: unknown, relation: string, ids: unknown, options: unknown) {
      const table = tableFor(model, name, options);
      const links = new Links(table, relation, ids);
      return built(links.deleteOthers(linkedValues(table, links, id)));
    },
    insertRelationIgnore(name, id: unknown, relation: string, ids: unknown, options: unknown) {
      const table = tableFor(model, name, options);
      const links = new Links(table, relation, ids);
      const rows = links.rows(linkedValues(table, links, id), links.ids);
      if (rows.length === 0) return null;
      // Checking the scope would mean reading the parent and the targets first.
      if (table.scope.length > 0 || links.target.scope.length > 0) refuseUncheckable(links.table);
      const on = [...new Set([...links.match, ...links.other])];
      return built(
        insert(links.table, rows, { on, kept: on, target: on.map((field) => field.name), action: "skip" }, false),
      );
    },
  };
  return methods as never;
}

/** Makes a builder for one schema and dialect. */
export function createBuilder<S extends Descriptors>(
  schema: Schema<S>,
  dialect: Dialect,
  options?: BuilderOptions & NoInfer<ScopeOptions<S>>,
): Builder<Schema<S>, S> {
  checkOptions(options, rules({ ...BUILDER_RULES, ...NARROW_RULES }), "of createBuilder");
  return builderOf(narrow(new Model(schema, dialect, options), options ?? {})) as never;
}
