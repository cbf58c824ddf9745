// What happens to one table that is already stored, as parts to remove and parts to add.
import { isIndexHelper } from "../../catalog/catalog.ts";
import {
  sameList,
  sqlFor,
  sqlNames,
  type WantedForeignKey,
  type WantedIndex,
  type WantedTable,
} from "../../catalog/compare/wanted.ts";
import { type IndexIdentity, indexIdentity } from "../../ddl/index-identity.ts";
import type { DdlWriter } from "../../ddl/writer.ts";
import { quoted } from "../../errors.ts";
import type { Column } from "../../schema/descriptor.ts";
import { invalidSchema } from "../format.ts";
import { type Change, droppedOf } from "./change.ts";
import { type ColumnEdit, hasCondition, type Tools } from "./column-edit.ts";
import type { StoredTable } from "./definitions.ts";
import type { PartFinder } from "./find-parts.ts";
import type { Part } from "./parts.ts";

export interface TableEdit {
  readonly before: WantedTable;
  readonly after: WantedTable;
  readonly stored: StoredTable;
  readonly finder: PartFinder;
  /** Every described column that the table will have. */
  readonly columns: readonly ColumnEdit[];
  /** The stored parts to drop, columns included. */
  readonly removed: Set<Part>;
  /** The constraints and indexes to add, written with the new names. */
  readonly added: Part[];
  /** The stored indexes whose names were derived from names that change. */
  readonly renamedIndexes: Map<Part, string>;
}

export interface NewTable {
  readonly after: WantedTable;
  /** Its name until the renames. */
  readonly name: string;
  /** Its columns, constraints and indexes, written with the new names. */
  readonly parts: readonly Part[];
}

/** What to add once the names of all removed parts are free. */
export interface Additions {
  /** Whether the primary key is made anew. */
  readonly key: boolean;
  readonly valueChecks: Column[];
  readonly checks: WantedTable["checks"];
  readonly indexes: WantedIndex[];
  /** `options` is SQL that a key takes over from the one that it replaces. */
  readonly foreignKeys: (WantedForeignKey & { options?: string })[];
  readonly renamedIndexes: [Part, IndexIdentity][];
}

const counterOf = ({ columns }: WantedTable): Column | undefined => columns.find(({ autoIncrement }) => autoIncrement);

/** The definitions of a table's primary key, and of the index that its `autoIncrement` column may need. */
export function keyParts({ target, parser }: Tools, table: WantedTable): Part[] {
  const { engine, dialect } = target;
  const counter = counterOf(table) && dialect.quote(`${counterOf(table)?.sqlName}`);
  const keys = engine.keys(
    sqlNames(table.primaryKey).map((name) => dialect.quote(name)),
    counter,
  );
  if (counter && engine.key === "sqlite") keys.unshift(`PRIMARY KEY (${counter} AUTOINCREMENT)`);
  return keys.flatMap((sql) => parser.item(sql));
}

/** Whether the primary key changes or, if `withCounter` is set, which column has `autoIncrement`. */
export function changesKey(
  { previous }: Change,
  before: WantedTable,
  after: WantedTable,
  withCounter: boolean,
): boolean {
  const counter = counterOf(after);
  const isSameCounter = counter
    ? counterOf(before) !== undefined && previous(counter) === counterOf(before)
    : !counterOf(before);
  return !sameList(before.primaryKey, after.primaryKey.map(previous)) || (withCounter && !isSameCounter);
}

/** Decides which indexes are dropped, renamed or added. Returns the stored parts of all that were described before. */
function editIndexes(
  tools: Tools,
  oldWriter: DdlWriter,
  { previous }: Change,
  edit: TableEdit,
  additions: Additions,
): Set<Part> {
  const { engine } = tools.target;
  const { before, after, finder, removed } = edit;
  const identities = new Map(before.indexes.map((index) => [index, indexIdentity(engine, oldWriter, before, index)]));
  const parts = new Map<WantedIndex, Part>();
  const taken = new Set<Part>();
  // Indexes that have their usual name are matched first, so that an equal one cannot take their part.
  for (const byName of [true, false]) {
    for (const [index, identity] of identities) {
      const part = finder
        .indexes(identity)
        .find((one) => !taken.has(one) && (!byName || one.name === identity.usualName));
      if (!part || parts.has(index)) continue;
      parts.set(index, part);
      taken.add(part);
    }
  }

  const toDrop = new Set(before.indexes);
  for (const index of after.indexes) {
    const old = previous(index);
    const identity = indexIdentity(engine, tools.writer, after, index);
    const part = old && parts.get(old);
    const was = old && identities.get(old);
    if (!part || !was) {
      // A person may have built a new index already, for instance with CONCURRENTLY.
      const [built] = finder.indexes(identity);
      const exists = built?.name === identity.usualName && !taken.has(built);
      if (!old && !exists) additions.indexes.push(index);
      continue;
    }
    const used = [...index.columns, ...index.where.map(([column]) => column)];
    const isRetyped = edit.columns.some((column) => column.isRetyped && used.includes(column.after));
    const isRenamed = part.name === was.usualName && identity.usualName !== was.usualName;
    // On MySQL, the form of an index depends on the types of its columns. Its hidden column depends on their names,
    // and stops them from being replaced.
    const isSwapped = edit.columns.some((column) => column.isSwapped && used.includes(column.after));
    const isRemade =
      engine.key === "mysql"
        ? isRetyped || (part.columns.some(isIndexHelper) && (isSwapped || identity.helper !== was.helper))
        : (isRetyped && identity.condition !== "") || (isRenamed && engine.key === "sqlite" && part.isStatement);
    if (isRemade) additions.indexes.push(index);
    else toDrop.delete(old);
    if (!isRemade && isRenamed && engine.key !== "sqlite") additions.renamedIndexes.push([part, identity]);
  }
  for (const part of Array.from(toDrop, (index) => parts.get(index))) {
    const helper = part?.columns.find(isIndexHelper);
    for (const one of [part, helper && finder.named("column", helper)]) if (one) removed.add(one);
  }
  return taken;
}

/** The clauses of a stored foreign key that a descriptor cannot state, each with a space before it. */
function undescribedOptions({ sql }: Part): string {
  const options = /\s(on\s+update\s+(set\s+|no\s+)?\w+|(not\s+)?deferrable(\s+initially\s+\w+)?)/gi;
  return (sql.slice(sql.lastIndexOf(")")).match(options) ?? []).join("");
}

/** Decides which stored parts go, and returns what is to be added. */
export function editConstraints(tools: Tools, oldWriter: DdlWriter, change: Change, edit: TableEdit): Additions {
  const { engine } = tools.target;
  const { previous } = change;
  const { before, after, finder, removed } = edit;
  const remove = (part: Part | undefined) => part && removed.add(part);
  const additions: Additions = {
    key: changesKey(change, before, after, engine.key !== "postgres"),
    valueChecks: [],
    checks: after.checks.filter((check) => !previous(check)),
    indexes: [],
    foreignKeys: [],
    renamedIndexes: [],
  };

  const describedIndexes = editIndexes(tools, oldWriter, change, edit, additions);
  if (additions.key) {
    for (const part of finder.all("primaryKey")) remove(part);
    for (const { kind, columns, unique } of keyParts(tools, before)) {
      const isOfCounter = (part: Part) =>
        !describedIndexes.has(part) && part.unique === unique && sameList(part.columns, columns);
      if (kind === "index") remove(finder.all("index").find(isOfCounter));
    }
  }

  for (const { name, sql } of droppedOf(change, before.checks, after.checks)) {
    // An adopted check can have another name in the database, or none.
    const condition = sqlFor(engine.key, sql);
    const isSame = (part: Part) =>
      !removed.has(part) &&
      !after.checks.some((one) => previous(one) && one.name === part.name) &&
      hasCondition(tools, part.sql, `${condition}`);
    if (condition !== undefined) remove(finder.named("check", name) ?? finder.all("check").find(isSame));
  }
  const testOf = (column: Column, table: WantedTable) =>
    engine.check(column, "c", column.values?.toSorted().map(engine.literal), table);
  for (const { before: old, after: column, isRetyped } of edit.columns) {
    if (old && old.maxLength !== column.maxLength) remove(finder.lengthCheck(before, old));
    if (old && testOf(old, before) === testOf(column, after) && !(isRetyped && column.values)) continue;
    if (old) remove(finder.valueCheck(before, old));
    additions.valueChecks.push(column);
  }

  for (const key of droppedOf(change, before.foreignKeys, after.foreignKeys)) remove(finder.foreignKey(key));
  for (const key of after.foreignKeys.filter((one) => !previous(one))) {
    const [parent, columns] = [previous(key.parent), key.columns.flatMap((column) => previous(column) ?? [])];
    const existing = parent && finder.foreignKey({ ...key, parent, columns });
    if (!existing) additions.foreignKeys.push(key);
    else if (removed.has(existing)) additions.foreignKeys.push({ ...key, options: undescribedOptions(existing) });
    else if ((/on delete (cascade|set null)/i.exec(existing.sql)?.[1] ?? "restrict").toLowerCase() !== key.onDelete) {
      invalidSchema(
        `Table ${quoted(after.name)} already has a foreign key to ${quoted(key.parent.name)}, with another "onDelete". Drop it first with an "sql" step.`,
      );
    }
  }

  const dropped = droppedOf(change, before.columns, after.columns);
  for (const { sqlName } of dropped) remove(finder.named("column", sqlName));
  for (const { sqlName } of dropped) dropDependents(edit, sqlName);
  return additions;
}

/** A check or foreign key of just this column goes with it. Anything else that a person made stops the migration. */
function dropDependents({ stored, finder, removed }: TableEdit, column: string): void {
  for (const part of stored.parts) {
    if (removed.has(part) || !finder.uses(part, column)) continue;
    const isOwn = (part.kind === "check" || part.kind === "foreignKey") && finder.columnsOf(part).length === 1;
    if (!isOwn) {
      invalidSchema(
        `Column ${quoted(column)} of table ${quoted(stored.name)} cannot be dropped, since ${quoted(part.name ?? part.sql)} ` +
          'uses it, and no migration describes that. Drop it first with an "sql" step.',
      );
    }
    removed.add(part);
  }
}
