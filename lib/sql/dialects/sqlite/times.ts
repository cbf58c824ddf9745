// SQLite keeps a time just as it was spelt, and other programs spell it in many ways.
import { remember } from "../../../schema/as-read.ts";
import type { Column, ColumnDescriptor } from "../../../schema/descriptor.ts";
import { formatTimestamp, isoTimestamp, timeAsRead } from "../../../schema/time.ts";
import type { Conversion, Param } from "../dialect.ts";

/** ISO text comes with and without a fraction or an offset, so it is compared in one spelling. */
export const asIso = (sql: string): string => `strftime('%Y-%m-%dT%H:%M:%fZ', ${sql})`;

const fractionOf = (sql: string): string => `CAST('0' || substr(${sql}, 20) AS REAL)`;

/** One text with every digit. A key sorts by this, since paging would skip a row that tied with another. */
export function asLongIso(sql: string): string {
  const wholeSeconds = `substr(${sql}, 1, 19) || ltrim(substr(${sql}, 20), '.0123456789')`;
  return `(strftime('%Y-%m-%dT%H:%M:%S', ${wholeSeconds}) || substr(printf('%.9fZ', ${fractionOf(sql)}), 2))`;
}

/** Tests an ISO column against the `value`s of a subquery, to the last digit: `strftime` stops at milliseconds. */
export function exactIsoTest(ref: string, sign: string, source: () => string): string {
  // The same test to the millisecond lets an index on `asIso` serve. Equality needs no such help.
  const coarseSign = / (IN|[<>]=?) /.test(sign) && sign.replace(/([<>]) /, "$1= ");
  const coarse = coarseSign ? `${asIso(ref)}${coarseSign}(SELECT ${asIso("value")} FROM ${source()}) AND ` : "";
  return `${coarse}(${asIso(ref)}, ${fractionOf(ref)})${sign}(SELECT ${asIso("value")}, ${fractionOf("value")} FROM ${source()})`;
}

export const isPlainIso = (text: Param): boolean =>
  typeof text === "string" && text.length === 24 && text[10] === "T" && text[19] === "." && text[23] === "Z";

function isPlainText(text: string): boolean {
  if (text[10] !== " " || text[16] !== ":") return false;
  return text.length === 19 || (text.length === 23 && /\.(?!000)\d{3}$/.test(text));
}

export function spellTime(date: Date, { format }: ColumnDescriptor): string | number {
  if (!format) return formatTimestamp(date);
  return format === "iso" ? isoTimestamp(date) : date.getTime() / (format === "unix" ? 1000 : 1);
}

/** Sends a time that was read in a spelling of its own back in that spelling, to the columns that it suits. */
export function keepSpelling(column: Column, { encode, parse }: Conversion): Conversion {
  const { format, table, sqlName } = column;
  const suits = (origin: Column): boolean =>
    format ? origin.format === format : origin.table === table && origin.sqlName === sqlName;
  const isPlain = (stored: string | number, date: Date): boolean => {
    if (format) return format === "iso" ? isPlainIso(stored) : stored === spellTime(date, column);
    return isPlainText(stored as string);
  };
  return {
    encode(value) {
      const note = timeAsRead(value);
      return note?.column && suits(note.column) ? (note.stored as Param) : encode(value);
    },
    parse(given) {
      const date = parse(given) as Date;
      const stored = typeof given === "string" ? given : Number(given);
      if (isPlain(stored, date)) return date;
      remember(date, { time: date.getTime(), micros: timeAsRead(date)?.micros, stored, column });
      return date;
    },
  };
}
