import { invalidValue, onTable, PlainmetaError, quoted } from "../errors.ts";
import { sortOf } from "../options.ts";
import { passNote } from "./as-read.ts";
import { isBytes } from "./bytes.ts";
import { decimalOfFloat, fractionDigits, normalizeDecimal } from "./decimal.ts";
import type { Column, ColumnType } from "./descriptor.ts";
import { jsonText, MAX_JSON_DEPTH, parseJson } from "./json.ts";
import { asDate, isDate, isStorable, parseTimestamp } from "./time.ts";

/** A checked value on its way to the database. Decimals, dates and JSON are text by now. */
export type Value = string | number | bigint | boolean | Date | Uint8Array;

/** Both functions return undefined for an invalid value. Neither is called with null. */
interface ValueType {
  readonly expected: string;
  check(value: unknown, column: Column): Value | undefined;
  parse(stored: unknown, column: Column): unknown;
}

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
const DIGITS = /^-?\d+$/;

/** Some databases and clients refuse NUL and lone surrogates, and others silently cut or replace them. */
export function isText(value: unknown): value is string {
  return typeof value === "string" && !value.includes("\0") && value.isWellFormed();
}

function tooDeep(column: Column): never {
  const message = `The value for ${named(column)} is circular, or nests deeper than ${MAX_JSON_DEPTH} levels.`;
  throw new PlainmetaError("LIMIT_EXCEEDED", message);
}

function parseNumber(stored: unknown): number {
  if (typeof stored === "number") return stored;
  const numeric = typeof stored === "bigint" || (typeof stored === "string" && normalizeDecimal(stored));
  return numeric ? Number(stored) : Number.NaN;
}

const when = <T>(fits: boolean | undefined, value: unknown): T | undefined => (fits ? (value as T) : undefined);

export const VALUE_TYPES: Readonly<Record<ColumnType, ValueType>> = {
  text: {
    expected: "a string with no NUL or lone surrogate",
    check: (value, { values }) => when(isText(value) && (!values || values.includes(value)), value),
    parse: (stored, { values }) => when(typeof stored === "string" && (!values || values.includes(stored)), stored),
  },
  uuid: {
    expected: "a UUID string",
    check: (value) => when(typeof value === "string" && UUID.test(value), value),
    parse: (stored) => when(typeof stored === "string" && UUID.test(stored), stored),
  },
  integer: {
    expected: "a safe integer",
    check: (value) => when(Number.isSafeInteger(value), value),
    parse(stored) {
      const number = parseNumber(stored);
      return when(Number.isSafeInteger(number), number);
    },
  },
  bigint: {
    expected: "a bigint of 64 bits",
    check: (value) => when(typeof value === "bigint" && value >= -(2n ** 63n) && value < 2n ** 64n, value),
    parse(stored) {
      const exact = typeof stored === "string" ? DIGITS.test(stored) : Number.isSafeInteger(stored);
      return exact ? BigInt(stored as string | number) : when(typeof stored === "bigint", stored);
    },
  },
  real: {
    expected: "a finite number",
    check: (value) => when(Number.isFinite(value), value),
    parse(stored) {
      const number = parseNumber(stored);
      return when(Number.isFinite(number), number);
    },
  },
  decimal: {
    expected: 'a decimal string such as "1.50"',
    check: (value, { scale }) => (typeof value === "string" ? normalizeDecimal(value, scale) : undefined),
    parse(stored, { scale }) {
      if (typeof stored === "number") return decimalOfFloat(stored, scale);
      return typeof stored === "object" ? undefined : normalizeDecimal(String(stored), scale);
    },
  },
  boolean: {
    expected: "true or false",
    check: (value) => when(typeof value === "boolean", value),
    parse(stored) {
      if (typeof stored === "boolean") return stored;
      // MySQL's BIT(1) arrives as one byte.
      const number = parseNumber(isBytes(stored) && stored.length === 1 ? stored[0] : stored);
      return when(number === 0 || number === 1, number === 1);
    },
  },
  timestamp: {
    expected: "a valid Date in the years 1 to 9999",
    check(value) {
      const date = asDate(value);
      return when(date && isStorable(date), date);
    },
    parse(stored, { format }) {
      if (typeof stored === "string") return parseTimestamp(stored);
      const unit = format === "unix" ? 1000 : format === "unixMs" ? 1 : Number.NaN;
      const date = new Date(Math.round(parseNumber(stored) * unit));
      return when(isStorable(date), date);
    },
  },
  date: {
    expected: 'a date string such as "2024-01-31"',
    check: (value) => when(isDate(value), value),
    parse: (stored) => when(isDate(stored), stored),
  },
  json: {
    expected:
      "plain JSON data (no Date, bigint, NaN or class instance, and no integer or bare number that would round)",
    check: (value, column) => jsonText(value, () => tooDeep(column)),
    // SQLite turns the text 123 into a number in a column that is declared JSON.
    parse: (stored, column) =>
      typeof stored === "string" ? parseJson(stored) : VALUE_TYPES.real.parse(stored, column),
  },
  blob: {
    expected: "a Uint8Array",
    check: (value) => (value instanceof Uint8Array ? value : isBytes(value) ? new Uint8Array(value) : undefined),
    // A copy of a Buffer, so that every driver returns the same class and no pooled memory is exposed.
    parse: (stored) => (isBytes(stored) ? new Uint8Array(stored) : undefined),
  },
};

export function named(column: Column): string {
  return `column ${quoted(column.key)} ${onTable(column.table)}`;
}

/** Describes the values that the column accepts, for an error message. */
export function expectedOf({ type, values, array }: Column): string {
  const one = values ? `one of ${values.map(quoted).join(", ")}` : VALUE_TYPES[type].expected;
  return array ? `an array in which each item is ${one}` : one;
}

/** Throws `INVALID_VALUE` for a value that does not match the column's type. */
export function typeMismatch(source: "given" | "stored", column: Column, value: unknown): never {
  const fault = `${named(column)} is ${sortOf(value)} that does not fit: expected ${expectedOf(column)}.`;
  return invalidValue(
    source === "given" ? `The value for ${fault}` : `The value stored in ${fault} Fix the value or the descriptor.`,
  );
}

/** A value that was encoded in advance, so that later changes to the caller's object do not affect it. */
export class Encoded {
  /** The caller's object. Its identity shows whether two uses are of the same value. */
  readonly source: object;
  readonly #results = new Map<Column["codec"], () => unknown>();

  /** The value may be used with any of `columns`, or with a column that has no codec. `copy` clones a result. */
  constructor(value: object, columns: readonly Column[], copy: (value: unknown) => unknown) {
    this.source = value;
    for (const codec of new Set([undefined, ...columns.map((column) => column.codec)])) {
      try {
        const result = copy(codec ? passNote(value, codec.encode(value)) : value);
        this.#results.set(codec, () => result);
      } catch (error) {
        // Defer the error: it matters only if the value is used with this codec.
        this.#results.set(codec, () => {
          throw error;
        });
      }
    }
  }

  resultOf(column: Column): unknown {
    return (this.#results.get(column.codec) ?? (() => typeMismatch("given", column, this)))();
  }
}

function convert(column: Column, way: "encode" | "decode", value: unknown): unknown {
  const { codec } = column;
  if (!codec) return value;
  const one = (item: unknown): unknown => {
    if (item instanceof Encoded) return item.resultOf(column);
    return way === "encode" && item === null ? null : passNote(item, codec[way](item));
  };
  try {
    if (!column.array) return one(value);
    return Array.isArray(value) ? passNote(value, value.map(one)) : value;
  } catch (cause) {
    return invalidValue(`The codec of ${named(column)} could not ${way} a value.`, cause);
  }
}

/** Applies the column's codec, if it has one. For an array column, the codec converts each item. */
export function encodeCustom(column: Column, value: unknown): unknown {
  if (column.codec) return value === undefined ? value : convert(column, "encode", value);
  return value instanceof Encoded ? value.resultOf(column) : value;
}

export function decodeCustom(column: Column, value: unknown): unknown {
  return convert(column, "decode", value);
}

export const isWhole = ({ column }: { column: Column }): boolean =>
  (column.type === "integer" || column.type === "bigint") && !column.array;

/** Explains why a checked value or array item is too large to store, if it is. Filters may still use such a value. */
export function sizeProblem({ maxLength, scale, precision }: Column, value: Value): string | undefined {
  if (typeof value !== "string") return undefined;
  // A character is one or two UTF-16 units.
  if (maxLength && value.length > maxLength && (value.length > maxLength * 2 || [...value].length > maxLength)) {
    return `is longer than ${maxLength} characters.`;
  }
  if (scale !== undefined && fractionDigits(value) > scale) {
    return `has more than ${scale} digits after the point. Round it first.`;
  }
  return precision && value.replace(/^-?0?|\./g, "").length > precision
    ? `has more than ${precision} digits${scale ? `, of which ${scale} are after the point` : ""}.`
    : undefined;
}

/** Returns a function that checks a value of the column's type, or one item of an array. */
export function checker(column: Column): (value: unknown) => Value {
  const { check } = VALUE_TYPES[column.type];
  return (value) => {
    if (value === undefined) invalidValue(`The value for ${named(column)} is undefined. Use null for NULL.`);
    return check(value, column) ?? typeMismatch("given", column, value);
  };
}

/** Like `checker`, but also checks the size limits, for a value that will be stored. */
export function writeChecker(column: Column): (value: unknown) => Value {
  const check = checker(column);
  return (given) => {
    const value = check(given);
    const problem = sizeProblem(column, value);
    return problem ? invalidValue(`The value for ${named(column)} ${problem}`) : value;
  };
}

/** Returns a function that converts a stored value, which must not be NULL, to the column's type. */
export function parser(column: Column): (stored: unknown) => unknown {
  const { parse } = VALUE_TYPES[column.type];
  return (stored) => {
    const value = parse(stored, column);
    return value === undefined ? typeMismatch("stored", column, stored) : value;
  };
}
