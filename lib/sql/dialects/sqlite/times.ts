// SQLite stores a time exactly as it was written, and other programs write times in many formats.
import { remember } from "../../../schema/as-read.ts";
import type { Column, ColumnDescriptor } from "../../../schema/descriptor.ts";
import { formatTimestamp, isoTimestamp, timeAsRead } from "../../../schema/time.ts";
import type { Conversion, Param } from "../dialect.ts";

/** ISO text comes with and without a fraction or an offset, so it is converted to one format for comparing. */
export const asIso = (sql: string): string => `strftime('%Y-%m-%dT%H:%M:%fZ', ${sql})`;

const fractionOf = (sql: string): string => `CAST('0' || substr(${sql}, 20) AS REAL)`;

/**
 * The same with every digit of the fraction. A key sorts by this, since paging would skip a row that tied with another.
 */
export function asLongIso(sql: string): string {
  const wholeSeconds = `substr(${sql}, 1, 19) || ltrim(substr(${sql}, 20), '.0123456789')`;
  return `(strftime('%Y-%m-%dT%H:%M:%S', ${wholeSeconds}) || substr(printf('%.9fZ', ${fractionOf(sql)}), 2))`;
}

/** Tests an ISO column against the `value`s of a subquery, to the last digit: `strftime` stops at milliseconds. */
export function exactIsoTest(ref: string, sign: string, source: () => string): string {
  // The same test to the millisecond lets SQLite use an index on `asIso`. Equality needs no such help.
  const coarseSign = / (IN|[<>]=?) /.test(sign) && sign.replace(/([<>]) /, "$1= ");
  const coarse = coarseSign ? `${asIso(ref)}${coarseSign}(SELECT ${asIso("value")} FROM ${source()}) AND ` : "";
  return `${coarse}(${asIso(ref)}, ${fractionOf(ref)})${sign}(SELECT ${asIso("value")}, ${fractionOf("value")} FROM ${source()})`;
}

export const isStandardIso = (text: Param): boolean =>
  typeof text === "string" && text.length === 24 && text[10] === "T" && text[19] === "." && text[23] === "Z";

function isStandardText(text: string): boolean {
  if (text[10] !== " " || text[16] !== ":") return false;
  return text.length === 19 || (text.length === 23 && /\.(?!000)\d{3}$/.test(text));
}

export function encodeTime(date: Date, { format }: ColumnDescriptor): string | number {
  if (!format) return formatTimestamp(date);
  return format === "iso" ? isoTimestamp(date) : date.getTime() / (format === "unix" ? 1000 : 1);
}

/**
 * A time that was read in a non-standard format is written back in that format, to its own column or to one with the
 * same `format`.
 */
export function keepStoredForm(column: Column, { encode, parse }: Conversion): Conversion {
  const { format, table, sqlName } = column;
  const suits = (origin: Column): boolean =>
    format ? origin.format === format : origin.table === table && origin.sqlName === sqlName;
  const isStandard = (stored: string | number, date: Date): boolean => {
    if (format) return format === "iso" ? isStandardIso(stored) : stored === encodeTime(date, column);
    return isStandardText(stored as string);
  };
  return {
    encode(value) {
      const note = timeAsRead(value);
      return note?.column && suits(note.column) ? (note.stored as Param) : encode(value);
    },
    parse(given) {
      const date = parse(given) as Date;
      const stored = typeof given === "string" ? given : Number(given);
      if (isStandard(stored, date)) return date;
      remember(date, { time: date.getTime(), micros: timeAsRead(date)?.micros, stored, column });
      return date;
    },
  };
}
