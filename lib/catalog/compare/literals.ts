// Values and index conditions as SQL text, since DDL takes no parameters. The comparison needs them too, because the
// names of a partial index and of its hidden column on MySQL hold a hash of the condition.
import { hex } from "../../schema/bytes.ts";
import { declaredValue } from "../../schema/declared.ts";
import type { Column } from "../../schema/descriptor.ts";
import type { Dialect } from "../../sql/dialects/dialect.ts";
import { singleQuote } from "../../sql/dialects/standard.ts";
import { conversionOf } from "../../sql/model/conversion.ts";
import { utf8 } from "./index-names.ts";
import type { EngineKey, WantedIndex } from "./wanted.ts";

interface Syntax {
  readonly engine: EngineKey;
  readonly dialect: Dialect;
}

/** Each engine's literal for text or bytes. */
export const STRING_LITERALS: Record<EngineKey, (value: string | Uint8Array) => string> = {
  sqlite: (value) => (typeof value === "string" ? singleQuote(value) : `X'${hex(value)}'`),

  // The E form means the same whatever standard_conforming_strings is set to.
  postgres(value) {
    const text = typeof value === "string" ? value : `\\x${hex(value)}`;
    return text.includes("\\") ? `E${singleQuote(text.replaceAll("\\", "\\\\"))}` : singleQuote(text);
  },

  // What a backslash means depends on sql_mode, and MariaDB garbles an emoji when it shows a definition.
  mysql(value) {
    if (typeof value !== "string") return `X'${hex(value)}'`;
    return /[\\\u{10000}-\u{10ffff}]/u.test(value) ? `X'${hex(utf8(value))}'` : singleQuote(value);
  },
};

/** `given` is in the form that a descriptor uses, and `typeOf` returns a column's SQL type. */
export function literalSql(
  { engine, dialect }: Syntax,
  column: Column,
  given: unknown,
  typeOf: (column: Column) => string,
): string {
  const value = conversionOf(dialect, column).encode(declaredValue(column, given));
  const isString = typeof value === "string" || value instanceof Uint8Array;
  // MySQL would compare quoted digits as floats. They keep their quotes only where SQLite stores a decimal as text.
  const isNumeric = !column.array && (column.type === "bigint" || /^(dec|num)/i.test(typeOf(column)));
  return isString && !(isNumeric && /^-?[\d.]+$/.test(`${value}`)) ? STRING_LITERALS[engine](value) : `${value}`;
}

/** How a CHAR is padded depends on sql_mode, so MariaDB indexes an expression over one only if it is trimmed. */
export const unpadded = (name: string, type: string): string => (/^char/i.test(type) ? `RTRIM(${name})` : name);

/** The condition of a partial index, or "" for any other. */
export function conditionSql(syntax: Syntax, { where }: WantedIndex, typeOf: (column: Column) => string): string {
  const tests = where.map(([column, value]) => {
    const test = value === null ? "IS NULL" : `= ${literalSql(syntax, column, value, typeOf)}`;
    const name = syntax.dialect.quote(column.sqlName);
    return `${syntax.engine === "mysql" ? unpadded(name, typeOf(column)) : name} ${test}`;
  });
  return tests.join(" AND ");
}
