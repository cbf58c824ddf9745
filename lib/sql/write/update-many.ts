// Builds UPDATE statements that change many rows, each to its own values.
import type { Dialect, KeyColumn, Param } from "../dialects/dialect.ts";
import { writeTuple } from "../filter/keys.ts";
import type { Field } from "../model/field.ts";
import { equalKeys, type SqlTable } from "../model/sql-table.ts";
import type { Statement, Writer } from "../writer.ts";
import { givenFields, hasFragment, writeCell } from "./assign.ts";
import { split } from "./batches.ts";
import type { Cell } from "./cells.ts";
import { incrementOf } from "./increment.ts";
import { writeKeyIn } from "./key-list.ts";
import { buildUpdate, type RowChange, writeRowMatch } from "./update.ts";

/** A batch of rows, and the statement that changes them. */
export interface BulkUpdate {
  readonly rows: readonly RowChange[];
  readonly statement: Statement;
}

/** A column of the list of rows that the UPDATE joins. */
interface ListColumn {
  readonly key: KeyColumn;
  of(row: RowChange): Param | undefined;
}

// What a row does to a column. If the rows differ in this, the list has an extra column that holds the action.
const KEEP = 0;
const SET = 1;
const ADD = 2;
const ACTION = { column: { type: "integer" } } as KeyColumn;

const actionOf = (cell: Cell | undefined): number => (cell === undefined ? KEEP : incrementOf(cell) ? ADD : SET);
const paramOf = (cell: Cell | undefined): Param => (incrementOf(cell)?.[0] ?? cell ?? null) as Param;
const keyOf = (row: RowChange): RowChange["id"] => row.id;

function writeList(w: Writer, table: SqlTable, columns: readonly ListColumn[], rows: readonly RowChange[]): Writer {
  if (w.dialect.listsValues) {
    const keys = columns.map(({ key }) => key);
    const tuples = rows.map((row) => columns.map(({ of }) => of(row) as Param));
    return w.add(w.dialect.keyTable(keys, tuples, w.bind));
  }
  for (const row of rows) for (const { of } of columns) w.params.push(of(row) as Param);
  w.checkCount(w.params.length);
  return w.add("VALUES ").add(table.placeholders(rows.length, columns.length));
}

/** Joins the table to a list of the rows: their keys, their versions, and then their values. */
function byJoin(
  table: SqlTable,
  all: readonly RowChange[],
  fields: readonly Field[],
  returning: boolean,
): BulkUpdate[] {
  const { dialect } = table.model;
  const listed = dialect.listsValues !== undefined;
  const columns: ListColumn[] = [];
  /** Adds a column to the list, and returns its name. */
  const add = (key: KeyColumn, of: ListColumn["of"]): string => {
    const count = columns.push({ key, of });
    return listed ? `_rows.v${count - 1}` : `_rows.column${count}`;
  };
  const tested = table.version ? [...table.key, table.version] : table.key;
  const names = tested.map((field, i) => add(field, (row) => row.id[i] ?? row.version));

  const values = new Map<Field, string>();
  for (const field of fields) {
    const { index, column, ref } = field;
    const name = add(field, (row) => paramOf(row.cells[index]));
    const results = new Map<number, string>();
    for (const { cells } of all) {
      const action = actionOf(cells[index]);
      if (results.has(action)) continue;
      const sum = incrementOf(cells[index])?.[1].sum(dialect, field, () => name);
      results.set(action, sum ?? (action === KEEP ? ref : dialect.operand(column, name, "write")));
    }
    const action = results.size > 1 && add(ACTION, (row) => actionOf(row.cells[index]));
    const cases = [...results].map(([one, result]) => ` WHEN ${one} THEN ${result}`);
    values.set(field, action ? `CASE ${action}${cases.join("")} END` : [...results.values()].join(""));
  }

  const condition = (w: Writer): Writer => w.add(equalKeys(tested, (i) => names[i]));
  return split(table, all, { listed, params: () => columns.length, keyOf }).map((rows) => ({
    rows,
    statement: buildUpdate(table, rows, condition, {
      returning,
      writeValue: (w, field) => w.add(values.get(field) as string),
      writeFrom: (w) => writeList(w.add(" FROM ("), table, columns, rows).add(") AS _rows"),
    }),
  }));
}

/** Picks each value with a CASE on the key. This works on every database, and any value may be a fragment. */
function byCase(table: SqlTable, rows: readonly RowChange[], returning: boolean): Statement {
  const writeValue = (w: Writer, field: Field): void => {
    w.add("CASE");
    for (const { id, cells } of rows) {
      const cell = cells[field.index];
      if (cell !== undefined) writeCell(writeTuple(w.add(" WHEN "), table.key, id).add(" THEN "), table, field, cell);
    }
    w.add(` ELSE ${field.ref} END`);
  };
  const condition = (w: Writer): void => {
    for (const row of rows) writeRowMatch(w.add(row === rows[0] ? "(" : " OR "), table, row);
    w.add(")");
  };
  return buildUpdate(table, rows, condition, { returning, writeValue });
}

/** Picks each value by the position of its row's integer key in a sorted list, which is faster than a CASE. */
function byPosition(table: SqlTable, given: readonly RowChange[], returning: boolean): Statement {
  const rows = given.toSorted((a, b) => (a.id[0] as number) - (b.id[0] as number));
  const { key, version } = table;
  const pickByKey = table.model.dialect.pickByKey as NonNullable<Dialect["pickByKey"]>;
  const writeValue = (w: Writer, field: Field): void => {
    const ids = rows.map(({ id }) => w.bind(id[0] as Param)).join(", ");
    const { before, after, kept } = pickByKey(field.column, field.ref, (key[0] as Field).ref, ids);
    for (const row of rows) {
      const cell = field === version ? row.version : row.cells[field.index];
      w.add(row === rows[0] ? before : ", ");
      if (cell === undefined) w.add(kept);
      else writeCell(w, table, field, cell);
    }
    w.add(after);
  };
  const condition = (w: Writer): void => {
    writeKeyIn(w, key, rows.map(keyOf));
    if (version) writeValue(w.add(` AND ${version.ref} = `), version);
  };
  return buildUpdate(table, rows, condition, { returning, writeValue });
}

export function buildUpdateMany(table: SqlTable, all: readonly RowChange[], returning: boolean): BulkUpdate[] {
  const { updateFrom, listsValues, pickByKey } = table.model.dialect;
  const { key, version } = table;
  const fields = givenFields(table, all);
  const hasNoFragment = !fields.some((field) => hasFragment(all, field));
  const canList = [...key, ...fields].every(({ column }) => listsValues?.(column) ?? true);
  if (hasNoFragment && updateFrom && canList && key.every(({ equal, ref }) => equal === ref))
    return byJoin(table, all, fields, returning);

  const hasIntegerKey =
    key.length === 1 && [...key, version].every((field) => !field || field.simpleType === "integer");
  const usesPosition = hasNoFragment && pickByKey && hasIntegerKey && !fields.some((field) => field.wrapsWrites);
  // Each row's key is bound once for each column, once for the version and once in the WHERE.
  const params = (cellParams: number): number => cellParams + 1 + key.length * (fields.length + 2);
  return split(table, all, { params, keyOf }).map((rows) => ({
    rows,
    statement: (usesPosition ? byPosition : byCase)(table, rows, returning),
  }));
}
