// A descriptor's `sqlType` may have been read from another engine, where the same name can mean something else.
import { quoted } from "../errors.ts";
import type { Column, ColumnType } from "../schema/descriptor.ts";
import { isForeignText } from "../sql/dialects/standard.ts";

/** For each column type, the names of the engine's SQL types that can hold it. */
export type TypeNames = Partial<Record<ColumnType, RegExp>>;

const WORD = String.raw`(?:[\p{L}_][\p{L}\d_$]*|"[^"]+")`;
const TYPE_NAME = new RegExp(
  String.raw`^${WORD}(?:[ .]${WORD})*(?: ?\([\w ]+(?:,[\w -]+)*\))?(?: [a-z]+)*(?:\[\d*\])*$`,
  "iu",
);

/** Whether text is a type's name and nothing more, and so is safe to put into SQL unquoted. */
export const isTypeName = (sqlType: string): boolean =>
  TYPE_NAME.test(sqlType) && !/ (null|default|primary|unique|check|references|as)\b/i.test(sqlType);

/** The column's `sqlType`, if the engine has a type of that name which can hold the column's values. */
export function ownSqlType(column: Column, names: TypeNames): string | undefined {
  const { sqlType, type } = column;
  return sqlType && isTypeName(sqlType) && names[type]?.test(sqlType) ? sqlType : undefined;
}

export const lacksType = ({ sqlType }: Column, database: string): string =>
  `has the "sqlType" ${quoted(sqlType)}, which ${database} lacks. Correct it, or remove it to get the default type.`;

/** A text column that represents an unmapped SQL type needs exactly that type. `ANY` asks for no particular type. */
export function missingTypeFault(column: Column, isKnown: boolean, engine: string): string | undefined {
  if (isKnown || !isForeignText(column) || column.sqlType === "ANY") return undefined;
  return lacksType(column, engine);
}

/** A decimal's precision, from its descriptor or its `sqlType`. Undefined if it has no `scale`. */
export function precisionOf({ precision, scale, sqlType = "" }: Column): number | undefined {
  const declared = /^(?:dec|num)\w* ?\( ?([1-9]\d*)/i.exec(sqlType)?.[1];
  return scale === undefined ? undefined : (precision ?? (declared ? Math.max(Number(declared), scale) : undefined));
}
