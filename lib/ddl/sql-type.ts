// A descriptor's `sqlType` may have been read from another engine, where the same name can mean another thing.
import { quoted } from "../errors.ts";
import type { Column, ColumnType } from "../schema/descriptor.ts";
import { isForeignText } from "../sql/dialects/standard.ts";

/** The names that an engine has for each type. */
export type TypeNames = Partial<Record<ColumnType, RegExp>>;

const WORD = String.raw`(?:[\p{L}_][\p{L}\d_$]*|"[^"]+")`;
const SPELLING = new RegExp(
  String.raw`^${WORD}(?:[ .]${WORD})*(?: ?\([\w ]+(?:,[\w -]+)*\))?(?: [a-z]+)*(?:\[\d*\])*$`,
  "iu",
);

/** Whether text is a type's name and nothing more, and so is fit to stand in SQL as it is. */
export const isTypeName = (sqlType: string): boolean =>
  SPELLING.test(sqlType) && !/ (null|default|primary|unique|check|references|as)\b/i.test(sqlType);

/** The column's `sqlType`, if the engine has a type of that name which holds the column's values. */
export function ownSqlType(column: Column, names: TypeNames): string | undefined {
  const { sqlType, type } = column;
  return sqlType && isTypeName(sqlType) && names[type]?.test(sqlType) ? sqlType : undefined;
}

export const lacksType = ({ sqlType }: Column, database: string): string =>
  `has the "sqlType" ${quoted(sqlType)}, which ${database} lacks. Correct it, or remove it to get the default type.`;

/** Text that stands for a type with no mapping needs that very type. `ANY` stands for none in particular. */
export function missingTypeFault(column: Column, isKnown: boolean, engine: string): string | undefined {
  if (isKnown || !isForeignText(column) || column.sqlType === "ANY") return undefined;
  return lacksType(column, engine);
}

/** A decimal's digits in all, if it also says how many of them follow the point. */
export function precisionOf({ precision, scale, sqlType = "" }: Column): number | undefined {
  const declared = /^(?:dec|num)\w* ?\( ?([1-9]\d*)/i.exec(sqlType)?.[1];
  return scale === undefined ? undefined : (precision ?? (declared ? Math.max(Number(declared), scale) : undefined));
}
