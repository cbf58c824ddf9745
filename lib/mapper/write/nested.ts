// Writes the relations of rows that were just stored. Each relation is written for all its parents at once.
import { invalidValue, PlainmetaError, quoted } from "../../errors.ts";
import { sortOf } from "../../options.ts";
import type { AnyRow } from "../../schema/objects.ts";
import { keyParam, signature, type Tuple } from "../../sql/filter/keys.ts";
import type { Field } from "../../sql/model/field.ts";
import type { Join, SqlTable } from "../../sql/model/sql-table.ts";
import { Filler } from "../../sql/write/cells.ts";
import { buildDelete } from "../../sql/write/delete.ts";
import { valueFromScope } from "../../sql/write/from-scope.ts";
import { writeKeyIn } from "../../sql/write/key-list.ts";
import { Links } from "../../sql/write/links.ts";
import { planRow } from "../../sql/write/new-rows.ts";
import { type ConditionWriter, planChange } from "../../sql/write/update.ts";
import type { Session } from "../connection/session.ts";
import { transact } from "../connection/transaction.ts";
import { loadInto } from "../read.ts";
import { rowsByKey } from "./by-key.ts";
import { notFoundOrStale, notReturned } from "./errors.ts";
import { checkAt, failAt, type NestedRelation, ownValues, type Position } from "./nested-plan.ts";
import { hasManyForms, storedKeys } from "./stored-keys.ts";
import { syncIdsOfMany } from "./sync-ids.ts";
import { updateRows } from "./update-many.ts";
import { writePathOf } from "./write-path.ts";

/** One attempt at a nested write, in a transaction. */
export interface NestedWrite {
  readonly session: Session;
  readonly isUpdate: boolean;
  /** Whether to add the new children to their parents' stored rows. */
  readonly attaches: boolean;
  /** A database does not say which row of a statement it refused. This is set to ask for an attempt that finds it. */
  locatesFailure: boolean;
}

interface Parent extends Position {
  readonly given: AnyRow;
  readonly stored: AnyRow;
  readonly isNew: boolean;
}

interface Child extends Parent {
  readonly parent: Parent;
  /** What was given, without its own nested relations. */
  readonly values: AnyRow;
  readonly foreignKey: AnyRow;
  /** Until it is written, this holds only the keys that `findStored` read, if any. */
  stored: AnyRow;
  isNew: boolean;
}

const keyOf = (fields: readonly Field[], row: AnyRow): Tuple => fields.map((field) => field.encode(row[field.key]));

/** Runs one bulk write. To locate a failure, it retries each half of the items under a savepoint. */
async function writeAll<T extends Position>(
  write: NestedWrite,
  items: readonly T[],
  run: (session: Session, items: readonly T[]) => Promise<unknown>,
): Promise<void> {
  const { session, locatesFailure } = write;
  if (!items[0]) return;
  try {
    await (locatesFailure ? transact(session, (inner) => run(inner, items)) : run(session, items));
  } catch (error) {
    if (!(error instanceof PlainmetaError) || error.path || !/VIOLATION|INVALID_VALUE/.test(error.code)) throw error;
    if (items.length === 1) failAt(items[0], error);
    write.locatesFailure = true;
    if (!locatesFailure) throw error;
    await writeAll(write, items.slice(0, items.length >> 1), run);
    await writeAll(write, items.slice(items.length >> 1), run);
  }
}

function childrenOf(parents: readonly Parent[], { join, nested }: NestedRelation): Child[] {
  const { name, kind, target, own, match } = join;
  const children: Child[] = [];
  for (const parent of parents) {
    const value = parent.given[name];
    const rows = kind !== "hasOne" ? value : value === null ? [] : [value];
    const foreignKey: AnyRow = {};
    let position: Position = { parent, name };
    try {
      if (!Array.isArray(rows)) invalidValue(`The rows ${target.place} must be an array, not ${sortOf(rows)}.`);
      if (rows.length === 0) continue;
      // The two columns may differ in their type or codec.
      for (const [i, field] of match.entries()) {
        const referred = own[i] as Field;
        foreignKey[field.key] = field.decode(keyParam(referred, parent.stored[referred.key]));
      }
      for (let i = 0; i < rows.length; i++) {
        const index = kind === "hasOne" ? undefined : i;
        position = { parent, name, index };
        const values = ownValues(target, rows[i], nested);
        children.push({ parent, name, index, given: rows[i], values, foreignKey, stored: values, isNew: true });
      }
    } catch (error) {
      failAt(position, error);
    }
  }
  return children;
}

/** Finds and locks the stored row of each child that has a key. It must be a child of the same parent. */
async function findStored(session: Session, { target, match }: Join, children: readonly Child[]): Promise<void> {
  const { key } = target;
  if (key.length === 0) return;
  const fields = [...new Set([...key, ...match])];
  const keys = new Map<Child, Tuple>();
  for (const child of children) {
    const { values, foreignKey } = child;
    const partOf = (field: Field): unknown =>
      values[field.key] ??
      foreignKey[field.key] ??
      (field.column.fromScope ? valueFromScope(target, field) : undefined);
    const id = checkAt(child, () => Object.fromEntries(key.map((field) => [field.key, partOf(field)])));
    // A key that includes the foreign key can belong to no other parent. Given in part, it may be that of a new child.
    const mayBeNew = fields.length === key.length && match.some(({ key }) => values[key] === undefined);
    if (Object.values(id).includes(undefined)) continue;
    child.isNew = mayBeNew;
    checkAt(child, () => keys.set(child, [...keyOf(key, id), ...keyOf(match, foreignKey)]));
  }
  const options = { select: fields, lock: true };
  const found = await rowsByKey(session, target, { match: [...key, ...match] }, [...keys.values()], options);
  for (const [i, child] of [...keys.keys()].entries()) {
    const stored = found[i]?.[0];
    if (stored) Object.assign(child, { stored, isNew: false });
    else if (!child.isNew) failAt(child, notFoundOrStale(target, false));
  }
}

/** Deletes the stored children that were left out. Without `deleteMissing`, refuses a second child of a `hasOne`. */
async function handleMissing(
  write: NestedWrite,
  { join, deleteMissing }: NestedRelation,
  parents: readonly Parent[],
  children: readonly Child[],
): Promise<void> {
  const { name, kind, target, own, match } = join;
  if (!deleteMissing && kind !== "hasOne") return;
  const checked = deleteMissing ? parents : children.filter(({ isNew }) => isNew).map(({ parent }) => parent);
  const key = target.key[0] ? target.key : match;
  const kept = new Set(children.flatMap(({ isNew, stored }) => (isNew ? [] : [signature(keyOf(key, stored))])));
  const parentKeys = checked.map(({ stored }) => keyOf(own, stored));
  const groups = await rowsByKey(write.session, target, join, parentKeys, { select: key, lock: true });
  const missing = groups
    .flatMap((rows, i) => rows.map((row) => ({ parent: checked[i], name, id: keyOf(key, row) })))
    .filter(({ id }) => !kept.has(signature(id)));
  if (missing[0] && !deleteMissing) {
    const message = `The parent already has a row ${target.place}. Pass its key, or replace it with "deleteMissing".`;
    failAt(missing[0], new PlainmetaError("UNIQUE_VIOLATION", message, { table: target.definition.name }));
  }
  await writeAll(write, missing, async (session, some) => {
    const given = some.map(({ id }) => id);
    const ids = key.some(hasManyForms) ? await storedKeys(session, target, key, given) : given;
    await session.run(buildDelete(target, (w) => writeKeyIn(w, key, ids)));
  });
}

function comparable(field: Field, value: unknown): string {
  const text = `${field.encode(value)}`;
  return field.column.type === "uuid" ? text.toLowerCase() : text;
}

/** The child's values with its foreign key. If it has one already, that must refer to the same parent. */
function withKeys({ values, foreignKey, stored, isNew }: Child, match: readonly Field[]): AnyRow {
  const keys = isNew ? foreignKey : stored;
  for (const field of match) {
    const { key } = field;
    if (values[key] !== undefined && comparable(field, values[key]) !== comparable(field, keys[key]))
      invalidValue(`The value of ${quoted(key)} does not refer to the row's parent. Leave it out.`);
  }
  // V8 clones the first object in a literal, and adding a key to a clone that has some is several times slower.
  return { ...{}, ...values, ...keys };
}

async function writeRows(write: NestedWrite, relation: NestedRelation, parents: readonly Parent[]): Promise<Child[]> {
  const { join, nested } = relation;
  const { target, match } = join;
  const children = childrenOf(parents, relation);
  const filler = new Filler(target);
  const returning = write.attaches || nested.length > 0;
  const keep = (some: readonly Child[], stored: AnyRow[] | number): void => {
    if (!Array.isArray(stored)) return;
    if (stored.length !== some.length) throw notReturned(target, true);
    for (let i = 0; i < some.length; i++) (some[i] as Child).stored = stored[i] as AnyRow;
  };

  // Deleting comes first and inserting last, so that a child can take a unique value that another gives up.
  if (write.isUpdate) {
    await findStored(write.session, join, children);
    await handleMissing(write, relation, parents, children);
    const existing = children.filter(({ isNew }) => !isNew);
    await writeAll(write, existing, async (session, some) => {
      const changes = some.map((child) => checkAt(child, () => planChange(target, withKeys(child, match), filler)));
      const stored = await updateRows(session, target, changes, returning).catch((error) => {
        // `updateMany` gives the index of a row that is stale or missing.
        const child = error?.path && some[error.path.slice(1, -1)];
        if (child) failAt(child, notFoundOrStale(target, error.code === "STALE_VERSION"));
        throw error;
      });
      keep(some, stored);
    });
  }
  const added = children.filter(({ isNew }) => isNew);
  await writeAll(write, added, async (session, some) => {
    const rows = some.map((child) => checkAt(child, () => planRow(target, withKeys(child, match), filler)));
    const among: ConditionWriter = (w) =>
      writeKeyIn(
        w,
        match,
        [...new Set(some.map(({ foreignKey }) => foreignKey))].map((row) => keyOf(match, row)),
      );
    const job = { rows, returning, among, skipsTransaction: true };
    keep(some, await writePathOf(target).insertRows(session, target, job));
  });
  await writeNested(write, target, nested, children);
  return children;
}

export async function writeNested(
  write: NestedWrite,
  table: SqlTable,
  relations: readonly NestedRelation[],
  all: readonly Parent[],
): Promise<void> {
  for (const relation of relations) {
    const { name, kind, link } = relation.join;
    const parents = all.filter(({ given }) => given[name] !== undefined);
    if (link) {
      const lists = parents.map((parent) => {
        const links = checkAt({ parent, name }, () => new Links(table, name, parent.given[name]));
        return { parent, name, links, row: parent.stored, isNew: parent.isNew };
      });
      await writeAll(write, lists, (session, some) => syncIdsOfMany(session, table, name, some));
      if (!write.attaches) continue;
      const rows = all.map(({ stored }) => stored);
      const loaded = await loadInto(write.session, table, rows, name);
      for (const [i, row] of rows.entries()) row[name] = loaded[i]?.[name];
    } else {
      const children = await writeRows(write, relation, parents);
      if (!write.attaches) continue;
      for (const { stored } of all) stored[name] = kind === "hasOne" ? null : [];
      for (const { parent, stored } of children) {
        if (kind === "hasOne") parent.stored[name] = stored;
        else (parent.stored[name] as AnyRow[]).push(stored);
      }
    }
  }
}
