import { invalidQuery, quoted, unknownName } from "../../errors.ts";
import { ANY, checkOptions, FLAG, rules } from "../../options.ts";
import { fractionDigits, normalizeDecimal } from "../../schema/decimal.ts";
import { type AnyRow, listOf } from "../../schema/objects.ts";
import { comparable } from "../filter/comparison.ts";
import { writeTables, writeWhere } from "../filter/where.ts";
import type { Field } from "../model/field.ts";
import type { SqlTable } from "../model/sql-table.ts";
import type { Statement } from "../writer.ts";
import { planComputed } from "./computed/computed.ts";
import { Bindings, type ExpressionField, toField } from "./computed/expression.ts";
import { havingNames, whereNames } from "./computed/having.ts";
import { countOf, type Measure, measureOf } from "./computed/measures.ts";
import { Paths } from "./computed/paths.ts";
import { ascending, planOrder, writeOrder } from "./order.ts";
import { COMPUTING, SLICE } from "./query.ts";

const MEASURES: readonly Measure[] = ["countDistinct", "sum", "avg", "min", "max"];

const OPTIONS = rules({
  where: ANY,
  groupBy: ANY,
  count: FLAG,
  ...Object.fromEntries(MEASURES.map((measure) => [measure, ANY])),
  ...COMPUTING,
  ...SLICE,
});

/** One value in each result row. A measure of a column is nested under the measure's name: `{ sum: { price } }`. */
interface Output {
  readonly field: Field;
  readonly measure?: Measure;
  readonly key: string;
  /** If its values were converted to their type, the SQL for one of them before conversion. See `restoreOriginal`. */
  readonly sample?: string;
}

/** The rows that are grouped, and the fields that the aggregate uses of them. */
class GroupedRows {
  readonly paths: Paths;
  /**
   * With `compute`, the rows come from a subquery that selects these. Otherwise a computed value would be written in
   * both SELECT and GROUP BY, and some databases would not recognise the two as the same expression.
   */
  readonly selected: string[] = [];
  /** For each converted value, the SQL that selects one of a group's values before conversion. */
  readonly samples = new Map<Field, string>();
  readonly #fields = new Map<unknown, Field>();

  constructor(table: SqlTable, compute: AnyRow | undefined) {
    this.paths = new Paths(table, new Bindings());
    this.paths.computed = compute && planComputed(this.paths, compute);
  }

  field(name: unknown): Field {
    const known = this.#fields.get(name);
    if (known) return known;
    const given: ExpressionField = comparable(this.paths.field(name));
    let field = given;
    if (this.paths.computed) {
      const alias = `_c${this.selected.length}`;
      this.selected.push(`${field.ref} AS ${alias}`);
      field = toField(this.paths.table, field.key, { column: field.column, sql: `_rows.${alias}` });
      if (given.readsOriginal) {
        this.selected.push(`${given.read} AS ${alias}_original`);
        this.samples.set(field, `MAX(_rows.${alias}_original)`);
      }
    }
    this.#fields.set(name, field);
    return field;
  }
}

function planOutputs(
  rows: GroupedRows,
  groups: readonly Field[],
  asked: readonly Measure[],
  options: AnyRow,
): Output[] {
  const { table } = rows.paths;
  const outputs: Output[] = groups.map((field) => ({ field, key: field.key, sample: rows.samples.get(field) }));
  for (const { key } of groups) {
    const hides = key === "count" ? options.count : asked.includes(key as Measure);
    if (hides) invalidQuery(`The group column ${quoted(key)} ${table.place} would hide the measure.`);
  }
  if (options.count) outputs.push({ field: toField(table, "count", countOf("*")), key: "count" });
  for (const measure of asked) {
    for (const name of listOf(options[measure])) {
      const of = rows.field(name);
      const field = toField(table, `${measure}.${of.key}`, measureOf(table.model.dialect, measure, of));
      const keepsType = measure !== "avg" && measure !== "countDistinct";
      outputs.push({ field, measure, key: of.key, sample: keepsType ? rows.samples.get(of) : undefined });
    }
  }
  if (outputs.length === 0) invalidQuery(`An aggregate ${table.place} needs a groupBy or a measure.`);
  return outputs;
}

/**
 * A conversion can turn a value of the wrong type into 0, and pad a decimal with zeros. So one unconverted value of the
 * group is decoded too. That throws if it has the wrong type, and shows how many decimal places to keep.
 */
function restoreOriginal(field: Field, stored: unknown, sample: unknown): unknown {
  if (sample === null) return stored;
  const original = field.parse(sample);
  if (field.column.type !== "decimal" || field.column.scale !== undefined || stored === null) return stored;
  return normalizeDecimal(`${stored}`, fractionDigits(original as string));
}

export function buildAggregate(
  table: SqlTable,
  given: unknown,
): { statement: Statement; read: (raw: unknown[]) => AnyRow } {
  checkOptions(given, OPTIONS, table.place);
  const options = (given ?? {}) as AnyRow;
  const { where, groupBy = [], having, limit, offset } = options as { limit?: number; offset?: number } & AnyRow;
  const rows = new GroupedRows(table, options.compute as AnyRow | undefined);
  const groups = [...new Set(listOf(groupBy).map((name) => rows.field(name)))];
  const asked = MEASURES.filter((measure) => options[measure] !== undefined && options[measure] !== false);
  const outputs = planOutputs(rows, groups, asked, options);

  // A group's own name wins over a measure of the same name.
  const byName = new Map(outputs.toReversed().map(({ field }) => [field.key, field]));
  const output = (name: unknown): Field =>
    byName.get(name as string) ?? invalidQuery(unknownName("group or measure", name, byName.keys(), table.place));
  const order = planOrder(options.orderBy, output);
  order.push(...groups.filter((field) => !order.some((term) => term.field === field)).map(ascending));

  const { paths, selected } = rows;
  const list = [...outputs.map(({ field }) => field.read), ...outputs.flatMap(({ sample }) => sample ?? [])];
  const w = paths.bindings.writer(table).add(`SELECT ${list.join(", ")} FROM `);
  if (selected.length > 0) w.add(`(SELECT ${selected.join(", ")} FROM `);
  const lead = writeTables(w, { target: table, paths });
  if (where !== undefined) writeWhere(w.add(lead), whereNames(table, byName), where);
  if (selected.length > 0) w.add(") AS _rows");
  if (groups.length > 0) w.add(` GROUP BY ${groups.map((field) => field.equal).join(", ")}`);
  if (having !== undefined) writeWhere(w.add(" HAVING "), havingNames(table, byName), having);
  writeOrder(w, table, order);
  if (limit !== undefined || offset !== undefined) w.add(w.dialect.limit(limit, offset, w.bind));

  function read(raw: unknown[]): AnyRow {
    const group: AnyRow = {};
    let sampleAt = outputs.length;
    for (const [i, { field, measure, key, sample }] of outputs.entries()) {
      if (measure) group[measure] ??= {};
      const holder = measure ? (group[measure] as AnyRow) : group;
      holder[key] = field.decode(sample ? restoreOriginal(field, raw[i], raw[sampleAt++]) : raw[i]);
    }
    // An empty list of columns still gets its object.
    for (const measure of asked) group[measure] ??= {};
    return group;
  }
  return { statement: w.done("rows", table.definition.name), read };
}
