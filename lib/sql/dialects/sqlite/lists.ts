// Lists of any length for SQLite, each sent as one JSON text.
import { normalizeDecimal } from "../../../schema/decimal.ts";
import type { Bind, Dialect, KeyColumn, Param } from "../dialect.ts";
import { jsonItem } from "../standard.ts";
import { exactIsoTest, isStandardIso } from "./times.ts";

const MAX_PLACEHOLDER_LIST = 10;

/** Values as JSON items, and the SQL that turns such an item back into its value. */
interface Items {
  readonly items: readonly unknown[];
  read(sql: string): string;
}

/**
 * Some versions of SQLite parse a float's digits with an error in the last bit. So each float is sent as an integer and
 * an exponent of 256, and the powers of 256 are bound. With that base the integer fits 64 bits, and few powers are
 * needed.
 */
function floatItems(floats: readonly number[], bind: Bind): Items {
  const unitOf = (step: number): number => Math.max(2 ** (step * 8), Number.MIN_VALUE);
  const steps = new Set<number>();
  const items = floats.map((float) => {
    const step = float === 0 ? 0 : Math.floor((Math.log2(Math.abs(float)) - 53) / 8);
    steps.add(step);
    return `[${BigInt(float / unitOf(step))},${step}]`;
  });
  const units = (): string => Array.from(steps, (step) => ` WHEN ${step} THEN ${bind(unitOf(step))}`).join("");
  return { items, read: (sql) => `(${sql} ->> 0) * CASE ${sql} ->> 1${units()} END` };
}

/** json_each has no affinity, so an item must already be of the column's kind. */
function itemsOf({ column: { type } }: KeyColumn, values: readonly Param[], bind: Bind): Items {
  if (type === "real") return floatItems(values.map(Number), bind);
  const item = (value: Param): string => {
    if (type === "bigint" && /^-?\d+$/.test(`${value}`)) return `${BigInt(value as string)}`;
    return jsonItem(type === "text" ? `${value}` : value);
  };
  return {
    items: type === "integer" ? values : values.map(item),
    read: (sql) => (type === "blob" ? `unhex(${sql})` : sql),
  };
}

/**
 * A computed column has no affinity to turn text into a number, so a decimal that a float can hold is looked up as
 * both.
 */
const storedForms = (decimal: Param): Param[] =>
  normalizeDecimal(`${decimal}`, 0) === normalizeDecimal(`${Number(decimal)}`, 0)
    ? [decimal, Number(decimal)]
    : [decimal];

export const inList: Dialect["inList"] = (sql, key, given, bind) => {
  // A key is compared to the last digit, in a list just as on its own.
  if (key.ref && key.column.format === "iso" && (key.column.primaryKey || !given.every(isStandardIso))) {
    return exactIsoTest(key.ref, " IN ", () => `json_each(${bind(JSON.stringify(given))})`);
  }
  const values = key.column.type === "decimal" ? given.flatMap(storedForms) : given;
  if (values.length <= MAX_PLACEHOLDER_LIST) return `${sql} IN (${values.map(bind).join(", ")})`;
  const { items, read } = itemsOf(key, values, bind);
  return `${sql} IN (SELECT ${read("value")} FROM json_each(${bind(`[${items}]`)}))`;
};

export const keyTable: Dialect["keyTable"] = (keys, tuples, bind) => {
  const valuesAt = (i: number): Param[] => tuples.map((tuple) => tuple[i] as Param);
  const columns = keys.map((key, i) => itemsOf(key, valuesAt(i), bind));
  const values = columns.map(({ read }, i) => `${read(`k.value ->> ${i}`)} AS v${i}`);
  const list = bind(`[${tuples.map((_, n) => `[${columns.map(({ items }) => items[n])}]`)}]`);
  // The planner expects 25 rows of json_each, and would scan an unindexed table for each key. The one-row
  // join raises its guess to where it builds an index instead, and the LIMIT keeps the subquery whole.
  return `SELECT k.key AS n, ${values.join(", ")} FROM json_each('[0]') CROSS JOIN json_each(${list}) AS k LIMIT -1`;
};
