// Keeps written rows inside the scope. In order of cost: the values show it, the statement checks it, or the mapper
// reads the rows back in a transaction.
import { invalidQuery } from "../../errors.ts";
import { isPlain } from "../../options.ts";
import type { AnyRow } from "../../schema/objects.ts";
import type { Param } from "../dialects/dialect.ts";
import { isNode } from "../filter/operators.ts";
import { writeScope, writeWhere } from "../filter/where.ts";
import type { Field } from "../model/field.ts";
import type { SqlTable } from "../model/sql-table.ts";
import type { Statement, Writer } from "../writer.ts";
import type { HasCells } from "./assign.ts";
import { leftOutside, marker, type Raised } from "./raised-errors.ts";

// Databases store these as they are given. A time may be cut, and a number rounded.
const STORED_AS_GIVEN = ["text", "uuid", "integer", "bigint", "boolean"];

/** A table's scope, taken apart. */
interface Demands {
  /** Columns that must have one value. */
  readonly equal: [Field, Param][];
  /** The SQL of all its other conditions. */
  readonly others: Writer;
}

function demandsOf(table: SqlTable): Demands {
  const demands: Demands = { equal: [], others: table.model.writer() };
  for (const { table: own, where } of table.scope) {
    if (!isPlain(where)) writeWhere(demands.others, own, where);
    else {
      for (const [key, value] of Object.entries(where)) {
        const field = table.fields.find(({ name }) => name === own.byKey.get(key)?.name);
        const isExact = field && !isNode(value) && (value === null || STORED_AS_GIVEN.includes(field.column.type));
        if (isExact && field.column.type !== "json") demands.equal.push([field, own.field(key).encode(value)]);
        else writeWhere(demands.others, own, { [key]: value });
      }
    }
  }
  return demands;
}

/** The values that the scope demands of every row, for rows that the caller has no way to fill. */
export function demandedValues(table: SqlTable): AnyRow {
  const entries = table.scope.flatMap(({ where }) => (isPlain(where) ? Object.entries(where) : []));
  return Object.fromEntries(entries.filter(([key, value]) => table.byKey.has(key) && !isNode(value)));
}

/** Whether the other conditions may read a field. A fragment may read any. */
const reads = (others: Writer, { ref }: Field): boolean => others.hasFragment || others.text.includes(ref);

/** Whether the values of new rows show that they are inside the scope. */
export function startInside(table: SqlTable, rows: readonly HasCells[]): boolean {
  if (table.scope.length === 0) return true;
  const { equal, others } = demandsOf(table);
  const holds = ([{ index, column }, param]: [Field, Param]): boolean => {
    const omitted = column.softDelete && !column.hasDefault ? null : undefined;
    return rows.every(({ cells }) => (cells[index] === undefined ? omitted : cells[index]) === param);
  };
  return others.text === "" && equal.every(holds);
}

/** Whether changes to rows inside the scope show that they stay there. */
export function stayInside(table: SqlTable, rows: readonly HasCells[]): boolean {
  if (table.scope.length === 0) return true;
  const { equal, others } = demandsOf(table);
  const keeps = ({ index, column }: Field, param?: Param): boolean =>
    !column.readOnly &&
    !column.version &&
    rows.every(({ cells }) => cells[index] === undefined || cells[index] === param);
  return (
    equal.every(([field, param]) => keeps(field, param)) &&
    table.fields.every((field) => keeps(field) || !reads(others, field))
  );
}

/** How an UPDATE keeps its rows inside the scope. */
export type Guard = "values" | "statement" | "read back";

/** Whether an UPDATE can check its own rows. With no RETURNING, an assignment does, and sees no computed column. */
function checksChanges(table: SqlTable): boolean {
  const { returning, assignsAtOnce } = table.model.dialect;
  if (returning || assignsAtOnce) return returning;
  const { equal, others } = demandsOf(table);
  const isRead = (field: Field): boolean => equal.some(([one]) => one === field) || reads(others, field);
  return !others.hasFragment && !table.fields.some((field) => field.column.readOnly && isRead(field));
}

/** The guard that the mapper uses for these changes. */
export function guardOf(table: SqlTable, rows: readonly HasCells[]): Guard {
  if (stayInside(table, rows)) return "values";
  if (!checksChanges(table)) return "read back";
  const { key, model } = table;
  if (model.dialect.returning || !demandsOf(table).others.hasSubquery) return "statement";
  // MySQL may run an UPDATE with a subquery as a join, in which a checking assignment sees the old row. A LIMIT
  // prevents that, but the statement may then scan and lock the whole table. Reading back depends on no plan.
  const knowsKeys = key.length > 0 && !key.some(({ index }) => rows.some(({ cells }) => isNode(cells[index])));
  return knowsKeys ? "read back" : "statement";
}

/** The guard for the builder, which cannot read back. */
export function guardInStatement(table: SqlTable, rows: readonly HasCells[]): Guard {
  if (stayInside(table, rows)) return "values";
  return checksChanges(table) ? "statement" : cannotGuard(table);
}

export function outsideScope({ definition }: SqlTable): never {
  throw leftOutside(definition.name);
}

/** Refuses new rows that are plainly outside, before any SQL runs. A collation may take other spellings for equal. */
export function refuseOutside(table: SqlTable, rows: readonly HasCells[]): void {
  if (table.scope.length === 0) return;
  const folded = (value: unknown): string => `${value}`.trim().toLowerCase();
  for (const [{ index }, param] of demandsOf(table).equal) {
    for (const { cells } of rows) {
      const cell = cells[index];
      if (cell !== param && cell !== undefined && !isNode(cell) && folded(cell) !== folded(param)) outsideScope(table);
    }
  }
}

export function cannotGuard(table: SqlTable): never {
  return invalidQuery(`One statement cannot keep this write ${table.place} inside the scope. Use a mapper.`);
}

/** Writes a condition that is true of a row inside the scope, and fails the statement on any other. */
export function writeCheck(w: Writer, table: SqlTable, code: Raised): Writer {
  const [before, after] =
    w.dialect.failUnless?.(marker(code)) ??
    invalidQuery(`This dialect has no "failUnless", which must keep this write ${table.place} inside the scope.`);
  writeScope(w.add(before).add("1 = 1"), table, " AND ");
  return w.add(after);
}

/** The same as an assignment, for a dialect in which each one sees those before it. */
export function writeCheckedField(w: Writer, table: SqlTable, { name, ref }: Field, code: Raised): Writer {
  return writeCheck(w.add(`${name} = CASE WHEN `), table, code).add(` THEN ${ref} ELSE ${ref} END`);
}

export interface Ending {
  /** Whether the statement gives its rows. */
  readonly returns?: boolean;
  /** Whether RETURNING checks them. */
  readonly checks?: boolean;
}

/** Ends a write. If it only checks its rows, it gives one for each, and no count. */
export function endWrite(w: Writer, table: SqlTable, { returns, checks }: Ending): Statement {
  if (returns) w.add(" RETURNING ").add(table.all.sql);
  if (checks) writeCheck(w.add(returns ? ", " : " RETURNING "), table, "CHECK_VIOLATION");
  return w.done(returns || checks ? "rows" : "count", table.definition.name);
}

/** Rows that come back anyway are always checked, which costs less than finding out whether they need to be. */
export const checksAnyway = (table: SqlTable, returns: boolean | undefined): boolean =>
  Boolean(returns && table.scope.length > 0 && table.model.dialect.failUnless);
