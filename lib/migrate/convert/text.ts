// Converts a value to text, or stored text to another length, list of values or SQL type.
import { anyOf, type Conversion, type Source } from "./source.ts";

const lengthOf = (type: string): number => Number(/char[a-z ]*\((\d+)\)/i.exec(type)?.[1] ?? Infinity);

/** A condition for the values that are too long for one of MySQL's smaller text and blob types. */
export function exceedsBytes({ engine, sql, type }: Source): string | undefined {
  const bytes = /^tiny/i.test(type) ? 2 ** 8 : /^medium/i.test(type) ? 2 ** 24 : undefined;
  return engine.key === "mysql" && bytes ? `length(${sql}) >= ${bytes}` : undefined;
}

/** A condition for the text that would read differently once it is stored in the column's own `sqlType`. */
function readsDifferently({ engine, sql, from, storedType = "", to, type }: Source, text: string): string | undefined {
  if (!from || to.sqlType === undefined) return undefined;
  if (engine.key === "postgres") {
    // CHAR pads a value with spaces, which a cast to text hides.
    const gainsPadding = /^(bp)?char(acter)?( ?\(|$)/i.test(type) && !storedType.startsWith("character(");
    const stored = `CAST(${text} AS ${type})`;
    return `${gainsPadding ? `concat(${stored})` : `${stored}::text`} <> ${text}`;
  }
  if (engine.key === "sqlite" || !/^(date|time)/i.test(type)) return undefined;
  return `NOT (CAST(CAST(${sql} AS ${type.replace(/^timestamp/i, "DATETIME")}) AS CHAR) <=> ${text})`;
}

export function toText(source: Source, text: string): Conversion {
  const { engine, sql, from, storedType, to, type } = source;
  const most = Math.min(to.maxLength ?? Infinity, engine.key === "sqlite" ? Infinity : lengthOf(type));
  const wasText = from?.type === "text";
  // An adopted column can hold more than its old descriptor allows, and a server would cut that.
  const trustsDescriptor = engine.key === "sqlite" || storedType === undefined;
  const oldMost = trustsDescriptor ? (wasText && from.maxLength) || Infinity : lengthOf(storedType);
  const keepsValues = trustsDescriptor && wasText && from.values?.every((one) => to.values?.includes(one));
  const exact = { sqlite: `${text} COLLATE BINARY`, postgres: text, mysql: `CAST(${text} AS BINARY)` }[engine.key];
  const value = { sqlite: wasText ? sql : text, postgres: `CAST(${text} AS ${type})`, mysql: sql }[engine.key];
  const misfit = anyOf(
    most < oldMost && `${engine.key === "sqlite" ? "length" : "char_length"}(${text}) > ${most}`,
    to.values && !keepsValues && `${exact} NOT IN (${to.values.map(engine.literal).join(", ")})`,
    // CHAR drops spaces at the end.
    engine.key !== "sqlite" && /^char(acter)? ?\(/i.test(type) && `${text} LIKE '% '`,
    exceedsBytes(source),
    readsDifferently(source, text),
  );
  return { value, misfit };
}
