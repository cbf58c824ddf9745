import { invalidQuery, quoted, unknownName } from "../../../errors.ts";
import type { Field } from "../../model/field.ts";
import type { Resolver, SqlTable } from "../../model/sql-table.ts";

/** The names in a `having`. Its keys are these values, and its fragments may name the table's columns too. */
export function havingNames(table: SqlTable, values: ReadonlyMap<string, Field>): Resolver {
  const { place, fields } = table;
  function refuse(key: string): never {
    const isStored = table.byKey.has(key) || table.hasRelation(key);
    if (isStored) invalidQuery(`${quoted(key)} ${place} goes in "where", not in "having".`);
    return invalidQuery(unknownName("value", key, values.keys(), `in "having" ${place}`));
  }
  return {
    place,
    fields,
    field: (key) => values.get(key as string) ?? table.field(key),
    filterKey: (key) => values.get(key) ?? refuse(key),
  };
}

/** The names in a `where` beside computed values: the table's own, with advice for a computed one. */
export function whereNames(table: SqlTable, values: ReadonlyMap<string, Field> | undefined): Resolver {
  if (!values) return table;
  const { place, fields } = table;
  return {
    place,
    fields,
    field: (key) => table.field(key),
    filterKey: (key) =>
      values.has(key) && !table.byKey.has(key) && !table.hasRelation(key)
        ? invalidQuery(`${quoted(key)} ${place} is computed, so it goes in "having", not in "where".`)
        : table.filterKey(key),
  };
}
