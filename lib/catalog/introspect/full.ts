// The details that the `full` option adds to a column's shape.
import type { Column, ColumnDescriptor } from "../../schema/descriptor.ts";
import { sizeProblem, VALUE_TYPES } from "../../schema/values.ts";
import type { CatalogColumn, Shape } from "../catalog.ts";

export type Sizes = Pick<ColumnDescriptor, "maxLength" | "precision">;

/** The shapes that are more specific than the declared type, best first. Sampled values may still rule them out. */
export function detailedShapes({ shapes, element, allowed, json, fullShape }: CatalogColumn): Shape[] {
  if (fullShape) return [fullShape];
  const base = (element?.shapes ?? shapes)[0];
  const isText = base?.type === "text" && !base.values;
  const enumShapes: Shape[] = isText && allowed?.length ? [{ type: "text", values: [...new Set(allowed)] }] : [];
  if (element) return [...enumShapes, ...element.shapes].map((shape) => ({ ...shape, ordered: false, array: true }));
  return isText && json ? [...enumShapes, { type: "json" }] : enumShapes;
}

export function withDetailedShapes(column: CatalogColumn): CatalogColumn {
  const { shapes, also = [] } = column;
  const detailed = detailedShapes(column);
  return detailed.length > 0 ? { ...column, shapes: [...detailed, ...shapes], also: [...also, "text"] } : column;
}

/**
 * The column's size limits, unless a sample exceeds them. SQLite enforces none, and such a row could not be saved
 * again.
 */
export function fittingSizes(column: CatalogColumn, shape: Shape, samples: readonly unknown[]): Sizes {
  const { type, scale = 0, values, sqlType } = shape;
  const maxLength = type === "text" && !values && !sqlType && column.maxLength ? column.maxLength : undefined;
  const precision = type === "decimal" && (column.precision ?? -1) >= scale ? column.precision : undefined;
  if (shape.array || (!maxLength && !precision)) return { maxLength, precision };
  const sized = { ...shape, maxLength, precision } as Column;
  const fits = samples.every((stored) => !sizeProblem(sized, VALUE_TYPES[type].parse(stored, sized) as string));
  return fits ? { maxLength, precision } : {};
}
