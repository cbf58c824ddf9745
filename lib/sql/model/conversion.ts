import { recall, remember } from "../../schema/as-read.ts";
import { fromHex, hex } from "../../schema/bytes.ts";
import type { Column } from "../../schema/descriptor.ts";
import { parseJson, stringifyJson } from "../../schema/json.ts";
import { isoTimestamp, isStorable, timeAsRead } from "../../schema/time.ts";
import { checker, parser, typeMismatch, type Value } from "../../schema/values.ts";
import type { Conversion, Dialect, Param } from "../dialects/dialect.ts";

/** How an array is serialized: each of its items, and the whole. */
interface ListForm {
  readonly item: Conversion;
  join(items: readonly Param[]): string;
  split(stored: string): unknown;
}

/** A new time outside the years 1 to 9999 is refused, but one that was read from the column can be written back. */
function withFarTimes(column: Column, { encode, parse }: Conversion): Conversion {
  return {
    encode(value) {
      const note = timeAsRead(value);
      return note?.column === column ? (note.stored as Param) : encode(value);
    },
    parse(stored) {
      const date = parse(stored) as Date;
      if (!isStorable(date)) remember(date, { time: date.getTime(), stored: stored as string, column });
      return date;
    },
  };
}

function single(dialect: Dialect, column: Column, check: (value: unknown) => Value): Conversion {
  const basic: Conversion = { encode: (value) => dialect.encode(check(value), column), parse: parser(column) };
  const usual = column.type === "timestamp" ? withFarTimes(column, basic) : basic;
  return dialect.conversion?.(column, usual) ?? usual;
}

/** Bigints and decimals are strings in it, times are in ISO form, and bytes are hex. This is a stored format. */
function jsonList(column: Column, check: (value: unknown) => Value): ListForm {
  const parse = parser(column);
  const { type } = column;
  return {
    item: {
      encode(given) {
        const value = check(given);
        if (type === "json") return value as string;
        if (typeof value === "object") return `"${value instanceof Date ? isoTimestamp(value) : hex(value)}"`;
        // As PostgreSQL does, so that it is found in either case.
        if (type === "uuid") return `"${value}"`.toLowerCase();
        return typeof value === "bigint" ? `"${value}"` : JSON.stringify(value);
      },
      parse: (item) => parse(type === "json" ? stringifyJson(item) : type === "blob" ? fromHex(item) : item),
    },
    join: (items) => `[${items}]`,
    split: parseJson,
  };
}

function list(dialect: Dialect, column: Column, check: (value: unknown) => Value): Conversion {
  const { arrays } = dialect;
  const { item, join, split }: ListForm = arrays
    ? { item: single(dialect, column, check), join: arrays.join, split: (text) => arrays.split(text, column) }
    : jsonList(column, check);
  const serialize = (values: unknown[]): string => join(Array.from(values, item.encode));

  function parse(stored: unknown): unknown[] {
    const items = typeof stored === "string" && split(stored);
    const fits = Array.isArray(items) && (column.type === "json" || !items.includes(null));
    return fits ? items.map(item.parse) : typeMismatch("stored", column, stored);
  }
  function hasSameItems(stored: unknown[], values: unknown[]): boolean {
    if (column.type !== "text") return serialize(stored) === serialize(values);
    // Encoding would refuse a string with NUL, which another program may have stored.
    return stored.length === values.length && stored.every((item, i) => item === values[i]);
  }
  return {
    encode(values) {
      if (!Array.isArray(values)) return typeMismatch("given", column, values);
      const note = recall(values);
      const isAsRead = !arrays && note?.column === column && hasSameItems(parse(note.stored), values);
      return isAsRead ? (note.stored as string) : serialize(values);
    },
    parse(stored) {
      const values = parse(stored);
      // Another program may have spaced or escaped the same list in its own way.
      if (!arrays) remember(values, { stored: stored as string, column });
      return values;
    },
  };
}

/** Converts a column's values to parameters, and stored values back. The caller handles null and codecs. */
export function conversionOf(dialect: Dialect, column: Column, check = checker(column)): Conversion {
  return (column.array ? list : single)(dialect, column, check);
}
