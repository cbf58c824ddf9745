import type { Column } from "../schema/descriptor.ts";
import { VALUE_TYPES } from "../schema/values.ts";
import { isForeignText } from "../sql/dialects/standard.ts";
import type { CatalogColumn, Reader, Shape } from "./catalog.ts";

export interface Choice {
  readonly shape: Shape;
  /** Why the shape is not the one that the declared type suggests. It ends a sentence that begins with the column. */
  readonly warning?: string;
}

export const isUntyped = ({ sqlType }: CatalogColumn): boolean => /^(any)?$/i.test(sqlType);

/** MySQL's ENUM or SET, named without its labels. Such a column is created as ordinary text, which holds any label. */
export const isLabelList = ({ sqlType }: Shape): boolean => sqlType === "enum" || sqlType === "set";

/** Chooses the best shape under which the sampled values can be read. None of the samples is null. */
export function chooseShape(
  reader: Reader,
  column: CatalogColumn,
  samples: readonly unknown[],
  complaint = "holds other values",
): Choice {
  const { sqlType, shapes } = column;
  const [preferred] = shapes;
  const untyped = isUntyped(column);
  const shape =
    untyped && samples.length === 0 && !preferred?.values
      ? undefined
      : shapes.find((one) => reader.holds(one, samples, column));
  if (shape && (shape.type === preferred?.type || column.also?.includes(shape.type))) return { shape };

  const mismatch = `is declared ${sqlType}, but ${complaint}`;
  // Setting `sqlType` tells checkSchema that the difference is intended.
  if (shape) return { shape: { ...shape, sqlType }, warning: `${mismatch}. It is read as ${shape.type}.` };
  const unmapped = `has the type ${sqlType}, which has no mapping`;
  // Bytes would not survive as text.
  if (samples.length > 0 && reader.holds({ type: "blob" }, samples, column)) {
    return { shape: { type: "blob", sqlType }, warning: `${preferred ? mismatch : unmapped}. It is read as blob.` };
  }
  // The dialects cast a text column whose `sqlType` is not a text type, so any value in it can be read.
  const isCast = isForeignText({ type: "text", sqlType } as Column);
  const cast = untyped || ((preferred || samples.length > 0) && !isCast) ? "ANY" : sqlType;
  const reason = untyped ? "has no type, and none can be inferred from its values" : preferred ? mismatch : unmapped;
  // SQLite stores text unchanged in such a column, whereas in others it converts digits back to a number.
  const loss =
    cast === "ANY" || /blob/i.test(cast)
      ? " Saving a row as it was read turns a number or a blob in it into text. Leave it out of updates that do not change it."
      : "";
  return { shape: { type: "text", sqlType: cast }, warning: `${reason}. It is read as text.${loss}` };
}

/**
 * Like `chooseShape`, but the shape must also be able to read the column's default, which the next insert may store.
 */
export function chooseShapeWithDefault(reader: Reader, column: CatalogColumn, samples: readonly unknown[]): Choice {
  const choice = chooseShape(reader, column, samples);
  const { shape } = choice;
  const { storedDefault } = column;
  if (storedDefault === undefined || shape.type === "text") return choice;
  if (VALUE_TYPES[shape.type].parse(storedDefault, shape as Column) !== undefined) return choice;
  // Bytes would not survive as text.
  if (shape.type === "blob")
    return { shape, warning: "has a default that is not a blob, and cannot be read. Set a value in every insert." };
  return chooseShape(reader, column, [...samples, storedDefault], "its default is another kind of value");
}
