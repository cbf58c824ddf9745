// The steps between two "sql" steps form a group, which is planned as one change from the schema before it to the
// schema after it. So a table is rebuilt at most once, and all rows can be checked before anything is changed.
import type { WantedTable } from "../../catalog/compare/wanted.ts";
import { type ErrorCode, quoted } from "../../errors.ts";
import type { Column } from "../../schema/descriptor.ts";
import { invalidSchema, type Migration } from "../format.ts";
import type { History } from "../history.ts";

export interface Change {
  readonly before: readonly WantedTable[];
  readonly after: readonly WantedTable[];
  readonly fills: ReadonlyMap<Column, unknown>;
  /** A table, column, index, check or foreign key as it was before, unless it is new. */
  previous<T extends object>(item: T): T | undefined;
}

/** The items of an old list that are not in the new one. */
export function droppedOf<T extends object>({ previous }: Change, before: readonly T[], after: readonly T[]): T[] {
  const kept = new Set(after.map(previous));
  return before.filter((item) => !kept.has(item));
}

/** Stored rows that would stop a change. */
export interface RowCheck {
  /** The FROM and WHERE that select them. */
  readonly rows: string;
  readonly code: ErrorCode;
  /** `count` is text such as "3 rows". */
  message(count: string): string;
}

export interface Action {
  readonly sql: string;
  /** What must run just before the statement, and again if the statement is retried. */
  readonly before?: readonly (string | RowCheck)[];
  /** What must run after it, even if it fails. */
  readonly after?: string;
}

/** How to make a change. The checks change nothing. */
export interface ChangePlan {
  readonly checks: readonly (string | RowCheck)[];
  readonly actions: readonly Action[];
}

/** Where the group of steps that begins at `start` ends. A hand-written step is a group by itself. */
export function groupEnd({ steps }: Migration, start: number): number {
  const next = steps.findIndex((step, i) => i >= start && "sql" in step);
  return next < 0 ? steps.length : Math.max(next, start + 1);
}

/** Fills in which columns foreign keys refer to, since their SQL types can depend on that. */
export function withReferred(tables: readonly WantedTable[]): readonly WantedTable[] {
  for (const { referred } of tables) referred.length = 0;
  for (const key of tables.flatMap(({ foreignKeys }) => foreignKeys)) key.parent.referred.push(key.references);
  return tables;
}

/** Applies a group of steps to the history, and returns what they changed. */
export function applyGroup(history: History, migration: Migration, start: number, end: number): Change {
  const copies = new Map<object, object>();
  const previous = <T extends object>(item: T) => copies.get(item) as T;
  const copy = <T extends object>(item: T, changes?: Partial<T>): T => {
    copies.set(item, { ...item, ...changes });
    return previous(item);
  };
  const { tables } = history;
  const before = tables.map((table) => copy(table, { columns: table.columns.map((one) => copy(one)), referred: [] }));
  for (const table of tables) {
    Object.assign(previous(table), {
      primaryKey: table.primaryKey.map(previous),
      checks: table.checks.map((check) => copy(check)),
      indexes: table.indexes.map((index) =>
        copy(index, {
          columns: index.columns.map(previous),
          desc: index.desc?.map(previous),
          where: index.where.map(([column, value]) => [previous(column), value] as const),
        }),
      ),
      foreignKeys: table.foreignKeys.map((key) =>
        copy(key, {
          columns: key.columns.map(previous),
          parent: previous(key.parent),
          references: key.references.map(previous),
        }),
      ),
    });
  }
  const fills = history.apply(migration, start, end);
  return { before: withReferred(before), after: withReferred(history.tables), fills, previous };
}

/** Throws if there is a fault, which ends a sentence that begins with `subject`. */
export function refuseFault(table: WantedTable, subject: string, fault: string | undefined | false): void {
  if (fault) invalidSchema(`Table ${quoted(table.name)}: ${subject} ${fault}`);
}
