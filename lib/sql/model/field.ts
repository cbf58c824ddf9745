import { invalidQuery, invalidValue } from "../../errors.ts";
import type { Column, ColumnType } from "../../schema/descriptor.ts";
import { decodeCustom, encodeCustom, named, type Value, writeChecker } from "../../schema/values.ts";
import type { Conversion, Dialect, KeyColumn, Param, Use } from "../dialects/dialect.ts";
import { conversionOf } from "./conversion.ts";

interface OrderTerms {
  readonly nullsFirst: string;
  readonly nullsLast: string;
}

/** A column in one dialect, under one table name or alias, with its SQL and conversions prepared in advance. */
export interface Field extends KeyColumn, Readonly<Record<Use, string>> {
  readonly key: string;
  /** Its position among the table's columns. -1 for a computed value, which has no `name` or `table` either. */
  readonly index: number;
  /** Its qualified name. Some SQLite builds take an unknown name that is not qualified for a string. */
  readonly ref: string;
  /** Its ORDER BY terms. */
  readonly ascending: OrderTerms;
  readonly descending: OrderTerms;
  /** Whether a value written to it needs more SQL than a placeholder. */
  readonly wrapsWrites: boolean;
  /** Its type, if that alone decides its values: it has no codec, `values`, array or special SQL. For fast paths. */
  readonly simpleType: ColumnType | undefined;
  /** From the program's value to a parameter. */
  encode(value: unknown): Param;
  /** The same for a value that is to be stored, which must also be within `maxLength`, `precision` and `scale`. */
  encodeWrite(value: unknown): Param;
  /** Wraps a placeholder, for `range` to be compared with. */
  bound(placeholder: string): string;
  /** From a stored value to one of the column's type. */
  parse(stored: unknown): unknown;
  /** From a stored value to the program's. */
  decode(stored: unknown): unknown;
  /** The same for a value that is known not to be NULL. It saves a function call. */
  decodeValue(stored: unknown): unknown;
  /** From a stored value to a parameter that equals it, to the microsecond. */
  restore(stored: unknown): Param;
}

function literalOf(dialect: Dialect, column: Column, text: string): string {
  return dialect.literal?.(text) ?? invalidQuery(`This dialect cannot sort ${named(column)} by position.`);
}

/** The position, from 0, that the text in `sql` has among the values of an `ordered` column. */
function positionOf(dialect: Dialect, column: Column, sql: string): string {
  const cases = column.values?.map((value, i) => ` WHEN ${literalOf(dialect, column, value)} THEN ${i}`);
  return `CASE ${sql}${cases?.join("")} END`;
}

/** The inverse of `positionOf`. */
export function valueAt(dialect: Dialect, column: Column, sql: string): string {
  const cases = column.values?.map((value, i) => ` WHEN ${i} THEN ${literalOf(dialect, column, value)}`);
  return `CASE ${sql}${cases?.join("")} END`;
}

export function makeField(dialect: Dialect, table: string, qualifier: string, column: Column, index: number): Field {
  const name = dialect.quote(column.sqlName);
  return fieldOf(dialect, column, { name, table, index, ref: `${qualifier}.${name}` });
}

/** Makes a field for any SQL expression whose values `column` describes. */
export function fieldOf(
  dialect: Dialect,
  column: Column,
  place: Pick<Field, "name" | "table" | "ref" | "index">,
): Field {
  const { type, ordered } = column;
  const as = (use: Use): string => dialect.expression(column, place.ref, use);
  const sort = ordered ? positionOf(dialect, column, as("sort")) : as("sort");
  const orderTerms = (desc: boolean): OrderTerms => ({
    nullsFirst: dialect.orderBy(sort, desc, column.nullable ? "first" : undefined),
    nullsLast: dialect.orderBy(sort, desc, column.nullable ? "last" : undefined),
  });

  const wrapsWrites = dialect.operand(column, "?", "write") !== "?";
  const simpleType = column.codec || column.values || column.array || wrapsWrites ? undefined : type;
  const conversion = conversionOf(dialect, column);
  const isLimited = (column.maxLength ?? column.precision ?? column.scale) !== undefined;
  const keepsStoredText = type === "decimal" || type === "json" || column.array;
  // A JSON column that cannot hold NULL can still hold JSON's null.
  const nullIsJson = type === "json" && !column.nullable && !column.array;
  const encoder =
    ({ encode }: Conversion) =>
    (given: unknown): Param => {
      // Most keys are integers that need no conversion, and testing that here saves several calls.
      if (simpleType === "integer" && Number.isSafeInteger(given)) return given as number;
      const value = encodeCustom(column, given);
      return value === null && !nullIsJson ? null : encode(value);
    };
  const parse = (stored: unknown): unknown => {
    if (stored !== null) return conversion.parse(stored);
    return column.nullable ? null : invalidValue(`Found NULL in ${named(column)}. Mark the column as nullable.`);
  };
  const decodeValue = column.codec ? (stored: unknown) => decodeCustom(column, parse(stored)) : conversion.parse;

  return {
    column,
    key: column.key,
    index: place.index,
    name: place.name,
    table: place.table,
    ref: place.ref,
    read: as("read"),
    equal: as("equal"),
    range: ordered ? sort : as("range"),
    sort,
    like: as("like"),
    ascending: orderTerms(false),
    descending: orderTerms(true),
    wrapsWrites,
    simpleType,
    encode: encoder(conversion),
    encodeWrite: encoder(isLimited ? conversionOf(dialect, column, writeChecker(column)) : conversion),
    bound: (placeholder) =>
      ordered ? positionOf(dialect, column, placeholder) : dialect.operand(column, placeholder, "range"),
    parse,
    decode: column.codec ? (stored) => (stored === null ? parse(stored) : decodeValue(stored)) : parse,
    decodeValue,
    restore(stored) {
      if (simpleType === "integer" && Number.isSafeInteger(stored)) return stored as number;
      const value = parse(stored);
      if (stored === null) return null;
      return type === "timestamp"
        ? conversion.encode(value)
        : dialect.encode((keepsStoredText ? stored : value) as Value, column);
    },
  };
}
