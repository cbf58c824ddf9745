// PostgreSQL's own text formats for arrays, bytes, infinite times and floats.
import { hex } from "../../../schema/bytes.ts";
import type { Column } from "../../../schema/descriptor.ts";
import { asDate, GREATEST_TIME } from "../../../schema/time.ts";
import type { Conversion, Param } from "../dialect.ts";

const FAR_DAY = /^(-?infinity|\d{5,7}-\d\d-\d\d|\d{4}-\d\d-\d\d BC)$/;

/** Reads a `bytea`, in either setting of bytea_output. */
export function parseBytea(text: string): Uint8Array {
  if (text.startsWith("\\x")) {
    const digit = (i: number): number => (text.charCodeAt(i) & 15) + (text.charCodeAt(i) >> 6) * 9;
    return new Uint8Array(text.length / 2 - 1).map((_, i) => digit(2 * i + 2) * 16 + digit(2 * i + 3));
  }
  const tokens = text.match(/\\\\|\\\d{3}|./gs) ?? [];
  return Uint8Array.from(tokens, (token) =>
    token.length === 4 ? Number.parseInt(token.slice(1), 8) : token.charCodeAt(0),
  );
}

export function arrayLiteral(values: readonly Param[]): string {
  const items = values.map((value) => {
    if (value instanceof Uint8Array) return `"\\\\x${hex(value)}"`;
    return typeof value === "string" ? `"${value.replace(/["\\]/g, "\\$&")}"` : (value ?? "NULL");
  });
  return `{${items}}`;
}

/** The text of each item. Returns undefined for an array that has a NULL, more dimensions or bounds of its own. */
export function splitLiteral(text: string): string[] | undefined {
  if (text[0] !== "{") return undefined;
  const items: string[] = [];
  for (let start = 1, end = 1; start < text.length - 1; start = ++end) {
    if (text[start] === '"') {
      for (end++; end < text.length && text[end] !== '"'; ) end += text[end] === "\\" ? 2 : 1;
      items.push(text.slice(start + 1, end++).replace(/\\(.)/gs, "$1"));
    } else {
      while (end < text.length - 1 && text[end] !== ",") end++;
      const item = text.slice(start, end);
      if (item === "NULL" || item[0] === "{") return undefined;
      items.push(item);
    }
  }
  return items;
}

/** The items of an array, in the form in which a client returns single values. Times come as a JSON list. */
export function arrayItems(text: string, { type }: Column): unknown[] | undefined {
  if (text.startsWith('["') || text === "[]") return JSON.parse(text);
  const items = splitLiteral(text);
  if (type === "blob") return items?.map(parseBytea);
  return type === "boolean" ? items?.map((item) => (item === "t" || item === "f" ? item === "t" : item)) : items;
}

function times({ encode, parse }: Conversion): Conversion {
  return {
    encode(value) {
      const time = asDate(value)?.getTime();
      return time === GREATEST_TIME ? "infinity" : time === -GREATEST_TIME ? "-infinity" : encode(value);
    },
    parse(stored) {
      // It is read as a JSON string. Taking its quotes off here costs far less than in the server.
      const text = typeof stored === "string" && stored[0] === '"' ? stored.slice(1, -1) : stored;
      if (text === "infinity") return new Date(GREATEST_TIME);
      return text === "-infinity" ? new Date(-GREATEST_TIME) : parse(text);
    },
  };
}

function days({ encode, parse }: Conversion): Conversion {
  const isFar = (day: unknown): day is string => typeof day === "string" && day.length !== 10 && FAR_DAY.test(day);
  return { encode: (day) => (isFar(day) ? day : encode(day)), parse: (day) => (isFar(day) ? day : parse(day)) };
}

/** With extra_float_digits at 0, floats are printed rounded. They are then read in 17 digits, with their type's name. */
export const exactFloat = (sql: string): string =>
  `CASE WHEN (SELECT current_setting('extra_float_digits')::int > 0) OR ${sql}::text !~ '^-?[0-9]' THEN ${sql}::text ` +
  `ELSE to_char(${sql}::float8, '9.9999999999999999EEEE') || '|' || pg_typeof(${sql})::text END`;

function floats({ encode, parse }: Conversion): Conversion {
  return {
    // Clients would print it as 0.
    encode: (value) => (Object.is(value, -0) ? "-0" : encode(value)),
    parse(stored) {
      if (typeof stored !== "string" || !stored.includes("|")) return parse(stored);
      const float = parse(stored.slice(0, stored.indexOf("|")).trim()) as number;
      if (!stored.endsWith("|real")) return float;
      // A single-precision float reads in the fewest digits that identify it, as it does under any other setting.
      const candidates = [6, 7, 8, 9].map((digits) => Number(float.toPrecision(digits)));
      return candidates.find((short) => Math.fround(short) === float);
    },
  };
}

export function postgresConversion({ type }: Column, usual: Conversion): Conversion {
  if (type === "timestamp") return times(usual);
  if (type === "date") return days(usual);
  return type === "real" ? floats(usual) : usual;
}
