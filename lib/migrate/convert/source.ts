// What the conversions share.
import type { Engine } from "../../ddl/engine.ts";
import type { Column } from "../../schema/descriptor.ts";

/** One value to convert. */
export interface Source {
  readonly engine: Engine;
  readonly sql: string;
  /** The column that holds it. It is undefined for a `fill`, which may be rounded. */
  readonly from: Column | undefined;
  /** The SQL type of `from` in the database, which may allow more than the descriptor does. */
  readonly storedType?: string;
  readonly to: Column;
  /** The SQL type of `to`. */
  readonly type: string;
}

export interface Conversion {
  /** SQL for the converted value. */
  readonly value: string;
  /** An SQL condition that is true of a value that would not survive, if there can be one. NULL is tested elsewhere. */
  readonly misfit?: string;
}

export const anyOf = (...conditions: (string | false | undefined)[]): string | undefined =>
  conditions.filter(Boolean).join(" OR ") || undefined;

/** A regular expression for the whole text, on PostgreSQL or MySQL. */
export const matches = (engine: Engine, text: string, pattern: string): string =>
  engine.key === "mysql"
    ? `${text} REGEXP ${engine.literal(`(?s-i)^(${pattern})(?!.)`)}`
    : `${text} ~ ${engine.literal(`^(${pattern})$`)}`;

/** The value as text, in the form in which the mapper returns it. */
export function asText({ engine, sql, from, to }: Source): string {
  // A boolean may be stored as a BIT, whose text is a raw byte.
  if (engine.key === "mysql") return `CAST(${sql}${from?.type === "boolean" ? " + 0" : ""} AS CHAR)`;
  if (engine.key === "postgres") {
    if (from?.type === "date") return `to_char(${sql}, 'YYYY-MM-DD')`;
    return from?.type === "boolean" ? `(${sql})::int::text` : `(${sql})::text`;
  }
  const scale = from ? from.scale : to.type === "integer" || to.type === "bigint" ? 0 : to.scale;
  if (scale === undefined) return `CAST(${sql} AS TEXT)`;
  const zeros = scale > 0 ? `.${"0".repeat(scale)}` : "";
  const float = `printf('%.${scale}f', ${from ? sql : `round(${sql}, ${scale}) + 0`})`;
  return `CASE typeof(${sql}) WHEN 'real' THEN ${float} WHEN 'integer' THEN ${sql} || '${zeros}' ELSE ${sql} END`;
}
