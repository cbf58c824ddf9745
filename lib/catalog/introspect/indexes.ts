// Converts the catalog's indexes to descriptors that every engine can create.
import { quoted } from "../../errors.ts";
import type { IndexDescriptor } from "../../schema/descriptor.ts";
import { byName, type CatalogIndex, groupBy, sameSet } from "../catalog.ts";
import { declaredConstant } from "../constants.ts";
import { columnsNamed, type Draft, type IntrospectContext, keysOf, withoutUnset } from "./draft.ts";

function whereOf({ reader }: IntrospectContext, draft: Draft, { where }: CatalogIndex): IndexDescriptor["where"] {
  const entries = Array.from(where ?? [], ([name, constant]) => {
    const [column] = columnsNamed(reader, draft, [name]);
    if (!column || constant === null) return [column?.key, column && null];
    const { key, shape, sizes } = column;
    return [key, shape.array || shape.type === "json" ? undefined : declaredConstant({ ...shape, ...sizes }, constant)];
  });
  return where && entries.every(([, value]) => value !== undefined) ? Object.fromEntries(entries) : undefined;
}

/**
 * Returns a test of whether an index name is valid on every engine. On MySQL it must be unique within its table, and
 * elsewhere among all tables and indexes. Each engine also reserves some names.
 */
function portableNames(drafts: readonly Draft[]): (name: string) => boolean {
  const names = drafts.flatMap(({ actual }) => [actual, ...actual.indexes]);
  const byLowerName = groupBy(names, ({ name }) => name.toLowerCase());
  return (name) =>
    byLowerName.get(name.toLowerCase())?.length === 1 &&
    !/^sqlite_|^(primary|__proto__)$|\s$|[^\0-\uffff]/iu.test(name) &&
    new TextEncoder().encode(name).length <= 63;
}

export function addIndexes(context: IntrospectContext, drafts: readonly Draft[]): void {
  const isPortable = portableNames(drafts);
  for (const draft of drafts) {
    const { primaryKey, indexes } = draft.actual;
    const seen = new Set<string>();
    for (const index of indexes.toSorted(byName)) {
      const { name, unique, partial } = index;
      if (unique && !partial && primaryKey.length > 0 && sameSet(index.columns, primaryKey)) continue;
      const columns = [...new Set(keysOf(columnsNamed(context.reader, draft, index.columns)))];
      const where = whereOf(context, draft, index);
      if (columns.length === 0 || columns.length < index.columns.length || (partial && !where)) {
        const problem = `Index ${quoted(name)} has an expression, a condition or a type that cannot be described. It is left out.`;
        context.warn({ table: draft.name, problem });
        continue;
      }
      const desc = index.desc.length > 0 ? keysOf(columnsNamed(context.reader, draft, index.desc)) : undefined;
      const id = JSON.stringify([columns, desc, unique, where]);
      if (!seen.has(id))
        draft.indexes.push(
          withoutUnset({ columns, desc, unique, where, sqlName: isPortable(name) ? name : undefined }),
        );
      seen.add(id);
    }
  }
}
