// The generated names of indexes and constraints. Databases store them, so the way that they are derived must not change.
import { type EngineKey, sqlNames, type WantedIndex, type WantedTable } from "./wanted.ts";

/** PostgreSQL's limit on a name, which is the lowest of the engines. */
const MAX_BYTES = 63;
const HASH_DIGITS = 8;

export const utf8 = (text: string): Uint8Array => new TextEncoder().encode(text);

/** The 32-bit FNV-1a hash, in hex. */
export function shortHash(text: string): string {
  let hash = 0x811c9dc5;
  for (const byte of utf8(text)) hash = Math.imul(hash ^ byte, 0x01000193);
  return (hash >>> 0).toString(16).padStart(HASH_DIGITS, "0");
}

function truncate(name: string, bytes: number): string {
  const { read } = new TextEncoder().encodeInto(name, new Uint8Array(bytes));
  return name.slice(0, read);
}

// SQLite reserves names that begin with "sqlite_".
const joinedName = (parts: readonly string[]): string => parts.join("_").replace(/^sqlite_/i, "_$&");

/** `detail` distinguishes things that have the same parts, such as two partial indexes on one column. */
export function hashedName(parts: readonly string[], detail: string): string {
  return `${truncate(joinedName(parts), MAX_BYTES - HASH_DIGITS - 1)}_${shortHash(JSON.stringify([parts, detail]))}`;
}

/** The name to use if it is free, such as `book_author_id_idx`. */
export function preferredName(parts: readonly string[], detail: string): string {
  const joined = joinedName(parts);
  return detail || utf8(joined).length > MAX_BYTES ? hashedName(parts, detail) : joined;
}

/** How an engine stores an index, and what the index is called. */
export interface IndexIdentity {
  /** The index as the engine builds it. On MySQL, one that is not unique loses its condition and covers every row. */
  readonly index: WantedIndex;
  /** Its condition as SQL, or "" if it has none. */
  readonly condition: string;
  /** Its `sqlName`, or else the name that it gets if that is free. */
  readonly usualName: string;
  /** What its generated name is made of. */
  readonly parts: readonly string[];
  /** The name of its hidden column on MySQL, if it needs one. */
  readonly helper: string;
}

export function identifyIndex(
  engine: EngineKey,
  table: WantedTable,
  given: WantedIndex,
  conditionOf: (index: WantedIndex) => string,
): IndexIdentity {
  const index = engine !== "mysql" || given.unique ? given : { ...given, where: [] };
  const { columns, unique, sqlName, desc = [] } = index;
  const directed = columns.flatMap((column) => (desc.includes(column) ? [column.sqlName, "desc"] : column.sqlName));
  const parts = [table.sqlName, ...directed, unique ? "key" : "idx"];
  const condition = conditionOf(index);
  const descending = sqlNames(columns.filter((column) => desc.includes(column)));
  const helper = `_plainmeta_${shortHash(JSON.stringify([sqlNames(columns), unique, condition, ...descending]))}`;
  return { index, condition, usualName: sqlName ?? preferredName(parts, condition), parts, helper };
}
