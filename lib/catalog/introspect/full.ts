// What `full` adds to a column's shape.
import type { Column, ColumnDescriptor } from "../../schema/descriptor.ts";
import { sizeProblem, VALUE_TYPES } from "../../schema/values.ts";
import type { CatalogColumn, Shape } from "../catalog.ts";

export type Sizes = Pick<ColumnDescriptor, "maxLength" | "precision">;

/** The shapes that say more than the declared type does, best first. Stored values may still rule them out. */
export function richShapes({ shapes, element, allowed, json, fullShape }: CatalogColumn): Shape[] {
  if (fullShape) return [fullShape];
  const plain = (element?.shapes ?? shapes)[0];
  const isText = plain?.type === "text" && !plain.values;
  const listed: Shape[] = isText && allowed?.length ? [{ type: "text", values: [...new Set(allowed)] }] : [];
  if (element) return [...listed, ...element.shapes].map((shape) => ({ ...shape, ordered: false, array: true }));
  return isText && json ? [...listed, { type: "json" }] : listed;
}

export function withRichShapes(column: CatalogColumn): CatalogColumn {
  const { shapes, also = [] } = column;
  const rich = richShapes(column);
  return rich.length > 0 ? { ...column, shapes: [...rich, ...shapes], also: [...also, "text"] } : column;
}

/** SQLite enforces no size, and one that a stored value exceeds would keep its row from being saved again. */
export function fittingSizes(column: CatalogColumn, shape: Shape, samples: readonly unknown[]): Sizes {
  const { type, scale = 0, values, sqlType } = shape;
  const maxLength = type === "text" && !values && !sqlType && column.maxLength ? column.maxLength : undefined;
  const precision = type === "decimal" && (column.precision ?? -1) >= scale ? column.precision : undefined;
  if (shape.array || (!maxLength && !precision)) return { maxLength, precision };
  const sized = { ...shape, maxLength, precision } as Column;
  const fits = samples.every((stored) => !sizeProblem(sized, VALUE_TYPES[type].parse(stored, sized) as string));
  return fits ? { maxLength, precision } : {};
}
