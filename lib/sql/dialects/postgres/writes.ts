import { isForeignText } from "../standard.ts";
import { excluded, onConflict, type WriteSyntax } from "../write-syntax.ts";

export const postgresWrites: WriteSyntax = {
  returning: true,
  defaultKeyword: true,
  assignsAtOnce: true,
  onConflict,
  excluded,
  partialIndexes: true,
  overriding: " OVERRIDING SYSTEM VALUE",
  updateFrom: true,
  // There is no array of arrays, and a type with no mapping may be an array.
  listsValues: (column) => !column.array && !isForeignText(column),
  // The planner would cast a constant ahead of time, and fail even with no row. It does not evaluate `concat` early.
  failUnless: (marker) => ["CAST(CASE WHEN ", ` THEN '1' ELSE concat('${marker}') END AS int) = 1`],
};
