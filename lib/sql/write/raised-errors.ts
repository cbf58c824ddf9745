// Some statements check their own result, and make the database raise an error if it is wrong. A statement that fails
// changes nothing, so these checks need no transaction.
import { onTable, PlainmetaError } from "../../errors.ts";
import type { AnyTable } from "../../schema/table.ts";
import type { Explanation } from "../dialects/explanation.ts";
import { appliesTo, type Scope } from "../model/scope.ts";
import type { SqlTable } from "../model/sql-table.ts";
import type { Statement } from "../writer.ts";

const REASONS = {
  CHECK_VIOLATION: "it would leave a row outside the scope",
  UNIQUE_VIOLATION: "a row outside the scope has the same key",
  INVALID_VALUE: "the sum has more digits than the column holds exactly",
  NEW_NUL_TEXT: "text with NUL can be left as it is stored, but not written",
};

export type RaisedCode = keyof typeof REASONS;

/** The text that identifies such an error in the database's message. */
export const marker = (code: RaisedCode): string => `plainmeta_${code}`;

/** Whether the scope hides the table's soft-deleted rows. */
export const hidesDeleted = ({ deleted }: Scope, { columns }: AnyTable): boolean =>
  !deleted && Object.values(columns).some((column) => column.softDelete);

export const SEE_DELETED = "with({ deleted: true }) reads and writes soft-deleted rows";

const SOFT_DELETE_REASONS: Partial<Record<RaisedCode, string>> = {
  CHECK_VIOLATION: "it would set the soft-delete column",
  UNIQUE_VIOLATION: "a soft-deleted row has the same key",
};

/** Soft delete is checked as a part of the scope, so the reason names whichever of the two the table has. */
function reasonFor(code: RaisedCode, scope: Scope, table: AnyTable | undefined): string {
  const reason = SOFT_DELETE_REASONS[code];
  if (!reason || !table || !hidesDeleted(scope, table)) return REASONS[code];
  const isScoped = scope.entries.some((entry) => appliesTo(entry, table));
  return `${isScoped ? `${REASONS[code]}, or ` : ""}${reason}. Only ${SEE_DELETED}`;
}

/** The same error for when the mapper finds the problem, and not the database. */
export function outsideScope(
  code: "CHECK_VIOLATION" | "UNIQUE_VIOLATION",
  scope: Scope,
  table: AnyTable,
): PlainmetaError {
  const message = `A write ${onTable(table.name)} failed: ${reasonFor(code, scope, table)}.`;
  return new PlainmetaError(code, message, { table: table.name });
}

export const leftOutside = ({ model, definition }: SqlTable): PlainmetaError =>
  outsideScope("CHECK_VIOLATION", model.scope, definition);

/** Explains an error if one of the statement's own checks raised it. */
export function raisedBy(
  { writes, params }: Statement,
  message: string,
  scope: Scope,
  table?: AnyTable,
): Explanation | undefined {
  const code = /plainmeta_([A-Z_]+)/.exec(message)?.[1] as RaisedCode;
  // Other errors quote values, and a user's value may contain the marker.
  const hasMarker = (param: unknown): boolean => typeof param === "string" && param.includes(marker(code));
  if (!writes || !Object.hasOwn(REASONS, code) || params.some(hasMarker)) return undefined;
  return [code === "NEW_NUL_TEXT" ? "INVALID_VALUE" : code, reasonFor(code, scope, table)];
}
