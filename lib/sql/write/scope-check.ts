// Makes sure that a write leaves its rows in the scope. There are three ways, from the cheapest: the written values
// prove it, the statement checks it, or the mapper reads the rows back in a transaction.
import { invalidQuery } from "../../errors.ts";
import { isPlain } from "../../options.ts";
import { type AnyRow, listOf } from "../../schema/objects.ts";
import type { Param } from "../dialects/dialect.ts";
import { isNode } from "../filter/operators.ts";
import { writeScope, writeWhere } from "../filter/where.ts";
import type { Field } from "../model/field.ts";
import type { SqlTable } from "../model/sql-table.ts";
import type { Statement, Writer } from "../writer.ts";
import type { HasCells } from "./assign.ts";
import { leftOutside, marker, type RaisedCode } from "./raised-errors.ts";

// Databases store these types exactly. They may truncate a time, or round a decimal or a float.
const STORED_AS_GIVEN = ["text", "uuid", "integer", "bigint", "boolean"];

/** A table's scope, split into its equalities and the rest. */
interface ScopeParts {
  /** Columns that must have one value. */
  readonly equal: [Field, Param][];
  /** The SQL of all its other conditions. */
  readonly others: Writer;
}

/** Returns the value of a condition that only lists one, such as `eq(7)` or `oneOf([7])`, or else the condition. */
function unwrapped(condition: unknown): unknown {
  if (!isNode(condition)) return condition;
  const { "~kind": kind, "~args": args } = condition;
  const items = kind === "eq" || kind === "oneOf" ? listOf(args[0]) : kind === "and" || kind === "or" ? args : [];
  return items.length === 1 ? unwrapped(items[0]) : condition;
}

function splitScope(table: SqlTable): ScopeParts {
  const parts: ScopeParts = { equal: [], others: table.model.writer() };
  const add = (own: SqlTable, where: unknown): void => {
    if (isNode(where) && where["~kind"] === "and") for (const part of where["~args"]) add(own, part);
    else if (!isPlain(where)) writeWhere(parts.others, own, where);
    else {
      for (const [key, given] of Object.entries(where)) {
        const field = table.fields.find(({ name }) => name === own.byKey.get(key)?.name);
        const value = field?.column.array ? given : unwrapped(given);
        const isExact = field && !isNode(value) && (value === null || STORED_AS_GIVEN.includes(field.column.type));
        if (isExact && field.column.type !== "json") parts.equal.push([field, own.field(key).encode(value)]);
        else writeWhere(parts.others, own, { [key]: given });
      }
    }
  };
  for (const { table: own, where } of table.scope) add(own, where);
  return parts;
}

/** The values that the scope requires in every row. They go into link rows, for which the caller passes only ids. */
export function valuesOfScope(table: SqlTable): AnyRow {
  const entries = table.scope.flatMap(({ where }) => (isPlain(where) ? Object.entries(where) : []));
  return Object.fromEntries(entries.filter(([key, value]) => table.byKey.has(key) && !isNode(value)));
}

/** Whether the other conditions may read a field. A fragment may read any. */
const reads = (others: Writer, { ref }: Field): boolean => others.hasFragment || others.text.includes(ref);

/** Whether the values of new rows prove that they are in the scope. */
export function newRowsAreInScope(table: SqlTable, rows: readonly HasCells[]): boolean {
  if (table.scope.length === 0) return true;
  const { equal, others } = splitScope(table);
  const holds = ([{ index, column }, param]: [Field, Param]): boolean => {
    const omitted = column.softDelete && !column.hasDefault ? null : undefined;
    return rows.every(({ cells }) => (cells[index] === undefined ? omitted : cells[index]) === param);
  };
  return others.text === "" && equal.every(holds);
}

/** Whether these changes are certain to leave a row in the scope, if it was there before. */
export function changesStayInScope(table: SqlTable, rows: readonly HasCells[]): boolean {
  if (table.scope.length === 0) return true;
  const { equal, others } = splitScope(table);
  const keeps = ({ index, column }: Field, param?: Param): boolean =>
    !column.readOnly &&
    !column.version &&
    rows.every(({ cells }) => cells[index] === undefined || cells[index] === param);
  return (
    equal.every(([field, param]) => keeps(field, param)) &&
    table.fields.every((field) => keeps(field) || !reads(others, field))
  );
}

/** How an UPDATE makes sure that its rows stay in the scope. */
export type ScopeCheck = "values" | "statement" | "read back";

/**
 * Whether an UPDATE can check its own rows. Without RETURNING an assignment does it, which cannot see generated
 * columns.
 */
function canCheckInStatement(table: SqlTable): boolean {
  const { returning, assignsAtOnce } = table.model.dialect;
  if (returning || assignsAtOnce) return returning;
  const { equal, others } = splitScope(table);
  const isRead = (field: Field): boolean => equal.some(([one]) => one === field) || reads(others, field);
  return !others.hasFragment && !table.fields.some((field) => field.column.readOnly && isRead(field));
}

/** Chooses the mapper's check for these changes. */
export function scopeCheckFor(table: SqlTable, rows: readonly HasCells[]): ScopeCheck {
  if (changesStayInScope(table, rows)) return "values";
  if (!canCheckInStatement(table)) return "read back";
  const { key, model } = table;
  if (model.dialect.returning || !splitScope(table).others.hasSubquery) return "statement";
  // MySQL may run an UPDATE with a subquery as a join, in which the assignment that checks sees the old row. A LIMIT
  // prevents that, but the statement may then scan and lock the whole table. Reading back works with any plan.
  const knowsKeys = key.length > 0 && !key.some(({ index }) => rows.some(({ cells }) => isNode(cells[index])));
  return knowsKeys ? "read back" : "statement";
}

/** Chooses the builder's check. The builder cannot read rows back, so it refuses a write that needs that. */
export function builderScopeCheckFor(table: SqlTable, rows: readonly HasCells[]): ScopeCheck {
  if (changesStayInScope(table, rows)) return "values";
  return canCheckInStatement(table) ? "statement" : refuseUncheckable(table);
}

/**
 * Refuses new rows that are certainly outside the scope, before any SQL runs. Text that differs only in letter case or
 * spaces is left to the database, whose collation may treat it as equal.
 */
export function refuseRowsOutside(table: SqlTable, rows: readonly HasCells[]): void {
  if (table.scope.length === 0) return;
  const folded = (value: unknown): string => `${value}`.trim().toLowerCase();
  for (const [{ index }, param] of splitScope(table).equal) {
    for (const { cells } of rows) {
      const cell = cells[index];
      if (cell !== param && cell !== undefined && !isNode(cell) && folded(cell) !== folded(param))
        throw leftOutside(table);
    }
  }
}

export function refuseUncheckable(table: SqlTable): never {
  return invalidQuery(`One statement cannot keep this write ${table.place} inside the scope. Use a mapper.`);
}

/** Writes a condition that is true of a row inside the scope, and fails the statement on any other. */
export function writeScopeCheck(w: Writer, table: SqlTable, code: RaisedCode): Writer {
  const [before, after] =
    w.dialect.failUnless?.(marker(code)) ??
    invalidQuery(`This dialect has no "failUnless", which must keep this write ${table.place} inside the scope.`);
  writeScope(w.add(before).add("1 = 1"), table, " AND ");
  return w.add(after);
}

/** Writes that check as an assignment that changes nothing, for a dialect whose assignments run in order. */
export function writeScopeCheckAssignment(w: Writer, table: SqlTable, { name, ref }: Field, code: RaisedCode): Writer {
  return writeScopeCheck(w.add(`${name} = CASE WHEN `), table, code).add(` THEN ${ref} ELSE ${ref} END`);
}

interface ReturningOptions {
  /** Whether the statement returns its rows. */
  readonly returns?: boolean;
  /** Whether RETURNING checks that they are in the scope. */
  readonly checks?: boolean;
}

/**
 * Adds RETURNING if it is needed, and finishes the statement. A statement that checks its rows returns one result row
 * for each, in place of a count.
 */
export function endWrite(w: Writer, table: SqlTable, { returns, checks }: ReturningOptions): Statement {
  if (returns) w.add(" RETURNING ").add(table.all.sql);
  if (checks) writeScopeCheck(w.add(returns ? ", " : " RETURNING "), table, "CHECK_VIOLATION");
  return w.done(returns || checks ? "rows" : "count", table.definition.name);
}

/** Rows that are returned anyway are always checked, which is cheaper than finding out whether they need to be. */
export const checksAnyway = (table: SqlTable, returns: boolean | undefined): boolean =>
  Boolean(returns && table.scope.length > 0 && table.model.dialect.failUnless);
