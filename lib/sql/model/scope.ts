import type { AnyTable } from "../../schema/table.ts";

/** A filter that the rows of one table, or of every table that has its columns, must match. */
export interface ScopeEntry {
  /** The logical name of its table. Undefined for `"*"`. */
  readonly table: string | undefined;
  readonly where: unknown;
  /** The columns and relations that `where` names. */
  readonly names: readonly string[];
  /** The same for all the entries of one `with` call, and higher for each later call. */
  readonly layer: number;
}

/** Which rows a mapper or a builder can see. */
export interface Scope {
  /** Each relation filter in these carries the scope of the rows that it reads. See filter/scope/resolve.ts. */
  readonly entries: readonly ScopeEntry[];
  /** The entries before their relation filters were resolved. A further `with` adds to these. */
  readonly given?: readonly ScopeEntry[];
  /** Whether soft-deleted rows are visible. */
  readonly deleted: boolean;
}

export const DEFAULT_SCOPE: Scope = { entries: [], deleted: false };

export function appliesTo({ table, names }: ScopeEntry, definition: AnyTable): boolean {
  if (table !== undefined) return table === definition.name;
  return names.every((name) => Object.hasOwn(definition.columns, name));
}
