// Converts a time between the forms in which SQLite can store it.
import type { Column } from "../../schema/descriptor.ts";
import type { Conversion } from "./source.ts";

const MS_PER_UNIT = { unix: 1000, unixMs: 1 };

const unitOf = ({ format }: Column): number | undefined =>
  format && format !== "iso" ? MS_PER_UNIT[format] : undefined;

/** With no `from`, `sql` is a fill: a time as text, or a number in the column's own unit. */
export function sqliteTime(sql: string, from: Column | undefined, to: Column): Conversion {
  if (from && from.format === to.format) return { value: sql };
  const [oldUnit, unit] = [from && unitOf(from), unitOf(to)];
  const time = oldUnit ? `${sql} * ${oldUnit} / 1000.0, 'unixepoch'` : sql;
  const ms = `(unixepoch(strftime('%Y-%m-%d %H:%M:%S', ${time})) * 1000 + substr(strftime('%f', ${time}), 4))`;
  const value = {
    text: `replace(strftime('%Y-%m-%d %H:%M:%f', ${time}), '.000', '')`,
    iso: `strftime('%Y-%m-%dT%H:%M:%fZ', ${time})`,
    unix: `CAST(${ms} / 1000.0 AS NUMERIC)`,
    unixMs: ms,
  }[to.format ?? "text"];
  if (oldUnit) return { value, misfit: `${value} IS NULL` };

  const isText = `typeof(${sql}) = 'text'`;
  const isInvalid = `NOT ${isText} OR ${sql} NOT GLOB '[0-9][0-9][0-9][0-9]-*' OR ${value} IS NULL`;
  const fraction = `CAST('0' || substr(${sql}, 20) AS REAL)`;
  if (from) return { value, misfit: `${isInvalid} OR round(${fraction}, 3) <> ${fraction}` };
  return unit
    ? { value: `iif(${isText}, ${value}, ${sql})`, misfit: `${isText} AND (${isInvalid})` }
    : { value, misfit: isInvalid };
}
