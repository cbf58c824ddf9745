// MySQL limits the size of a key and of a row, so the type of a text column depends on the table's other columns.

import type { WantedTable } from "../../catalog/compare/wanted.ts";
import type { Column, ColumnType } from "../../schema/descriptor.ts";
import { rootColumns, type StoredColumns, type TypeOf } from "../engine.ts";
import { ownSqlType, precisionOf, type TypeNames } from "../sql-type.ts";

export const MAX_KEY_BYTES = 3072;
export const CHAR_BYTES = 4;
export const MAX_SCALE = 30;
/** Together with MAX_SCALE, this makes MySQL's maximum precision of 65. */
const MAX_WHOLE_DIGITS = 35;

/** The length of text that has no `maxLength` and is in a key. Three such columns fit in one key. */
const KEY_LENGTH = 255;
/** The shortest length that such text gets in a unique index, and the length of an index's prefix. */
export const SHORT_LENGTH = 191;

// The server's limit on a row, and InnoDB's on what stays in the row's page. Both leave room for hidden columns.
const MAX_ROW_BYTES = 64_000;
const MAX_PAGE_BYTES = 7800;
/** InnoDB can move a column out of the page if it may be longer than this, leaving a pointer. */
const MAX_INLINE_BYTES = 255;
const POINTER_BYTES = 41;

const TYPES: Record<ColumnType, string> = {
  text: "LONGTEXT",
  uuid: "CHAR(36)",
  integer: "BIGINT",
  bigint: "BIGINT",
  real: "DOUBLE",
  decimal: "DECIMAL",
  boolean: "BOOLEAN",
  // A time that was read from another column may have microseconds.
  timestamp: "DATETIME(6)",
  date: "DATE",
  json: "JSON",
  blob: "LONGBLOB",
};

const WHOLE = /^((tiny|small|medium|big)?int|integer)(\(\d+\))?( unsigned)?$/i;
const OWN: TypeNames = {
  // A date or a timestamp is described as text if it can be 0000-00-00.
  text: /^((var)?char ?\(\d+\)|(tiny|medium|long)text|date|(datetime|timestamp|time|bit)(\(\d+\))?|inet[46]|geometry(collection)?|(multi)?(point|linestring|polygon))$/i,
  integer: WHOLE,
  bigint: WHOLE,
  real: /^(float|double)$/i,
  timestamp: /^(datetime|timestamp)\(\d\)$/i,
  blob: /^((var)?binary ?\(\d+\)|(tiny|medium|long)blob)$/i,
};

export const declaredType = (column: Column): string | undefined =>
  column.array ? undefined : ownSqlType(column, OWN);

/** The largest size that each type can be declared with. A lax server turns a longer VARCHAR into TEXT. */
const MAX_SIZES = new Map(Object.entries({ char: 255, binary: 255, bit: 64, time: 6, datetime: 6, timestamp: 6 }));

export function isOversized(type: string): boolean {
  const [, name = "", size] = /^(\w+) ?\((\d+)\)/.exec(type) ?? [];
  return Number(size) > (MAX_SIZES.get(name.toLowerCase()) ?? Infinity);
}

/** The most bytes that a column of a type can take, counting four for a character. */
export function bytesOf(type: string): number {
  const [, kind, length] = /^(?:var)?(char|binary) ?\((\d+)\)/i.exec(type) ?? [];
  if (kind) return Number(length) * (/char/i.test(kind) ? CHAR_BYTES : 1);
  if (/^(\w*text|\w*blob|json)\b/i.test(type)) return Infinity;
  return /^dec/i.test(type) ? 30 : 8;
}

/** The type that a column gets if the limits on keys and rows are ignored. */
function preferredType(column: Column): string {
  const { type, maxLength, scale = MAX_SCALE } = column;
  if (column.array) return TYPES.json;
  const digits = Math.min(precisionOf(column) ?? Infinity, MAX_WHOLE_DIGITS + scale);
  const usual = maxLength ? `VARCHAR(${maxLength})` : type === "decimal" ? `DECIMAL(${digits}, ${scale})` : TYPES[type];
  return declaredType(column) ?? usual;
}

const isUnbounded = (column: Column): boolean => /^LONG/.test(preferredType(column)) && !declaredType(column);

export const sum = (numbers: readonly number[]): number => numbers.reduce((total, one) => total + one, 0);

/** The lists of columns that must be indexed in full. */
function keysOf({ primaryKey, referred, foreignKeys }: WantedTable): (readonly Column[])[] {
  return [primaryKey, ...referred, ...foreignKeys.map(({ columns }) => columns)];
}

/** How many characters each unbounded column of a key can have. */
function shareOf(key: readonly Column[]): number {
  const bounded = key.filter((column) => !isUnbounded(column));
  const left = MAX_KEY_BYTES - sum(bounded.map((column) => bytesOf(preferredType(column))));
  return Math.floor(left / CHAR_BYTES / (key.length - bounded.length));
}

/** The type that a column's keys and unique indexes require, whether or not the row has room. */
function keyedType(column: Column, table: WantedTable, keyLength: number): string {
  if (!isUnbounded(column)) return preferredType(column);
  const sharesIn = (lists: readonly (readonly Column[])[]) => lists.filter((key) => key.includes(column)).map(shareOf);
  const uniques = table.indexes.filter(({ unique, where }) => unique && where.length === 0);
  const inKeys = sharesIn(keysOf(table));
  const inUniques = sharesIn(uniques.map(({ columns }) => columns)).filter((share) => share >= SHORT_LENGTH);
  const shares = inKeys.length > 0 || column.values ? [keyLength, ...inKeys] : inUniques;
  if (shares.length === 0) return preferredType(column);
  const length = Math.max(Math.min(...shares), 1, ...(column.values ?? []).map((value) => value.length));
  return column.type === "blob" ? `VARBINARY(${length * CHAR_BYTES})` : `VARCHAR(${length})`;
}

const inRow = (type: string): number => (bytesOf(type) === Infinity ? POINTER_BYTES : bytesOf(type) + 2);
const inPage = (type: string): number => (bytesOf(type) > MAX_INLINE_BYTES ? POINTER_BYTES : bytesOf(type) + 2);

/** Text that is in no key becomes LONGTEXT once the row is full. The mapper still checks its `maxLength`. */
function tableTypes(
  table: WantedTable,
  stored: StoredColumns,
  roots: ReadonlyMap<Column, Column>,
): Map<Column, string> {
  const keyed = keysOf(table).flat();
  const types = new Map<Column, string>();
  const optional = new Map<Column, string>();
  for (const column of table.columns) {
    const root = roots.get(column) ?? column;
    const keyLength = root.maxLength ?? stored.get(root)?.maxLength ?? KEY_LENGTH;
    const type = stored.get(column)?.sqlType ?? keyedType(column, table, keyLength);
    const isFixed = stored.has(column) || declaredType(column) || keyed.includes(column);
    if (!isFixed && type.startsWith("VAR")) optional.set(column, type);
    types.set(column, optional.has(column) ? TYPES[column.type] : type);
  }
  for (const [column, type] of optional) {
    const trial = [...new Map(types).set(column, type).values()];
    if (sum(trial.map(inRow)) <= MAX_ROW_BYTES && sum(trial.map(inPage)) <= MAX_PAGE_BYTES) types.set(column, type);
  }
  return types;
}

export function mysqlTypes(tables: readonly WantedTable[], stored: StoredColumns): TypeOf {
  const roots = rootColumns(tables);
  const types = new Map(tables.flatMap((table) => [...tableTypes(table, stored, roots)]));
  /** Adds the collation of the column `like` to a type. UUIDs are compared without regard to case. */
  const collated = (type: string, like: Column): string => {
    const own = like.type === "uuid" && !like.array ? "utf8mb4_general_ci" : undefined;
    const collation = stored.has(like) ? stored.get(like)?.collation : own;
    return collation ? `${type} COLLATE ${collation}` : type;
  };
  return (column) => {
    const root = roots.get(column);
    const own = types.get(column) as string;
    if (stored.has(column) || declaredType(column)) return own;
    if (!root) return collated(own, column);
    // A foreign key must have the type and collation of its parent, though it may have another length.
    const referred = types.get(root) as string;
    return /char|binary|text|blob/i.test(referred) ? collated(own, root) : referred;
  };
}
