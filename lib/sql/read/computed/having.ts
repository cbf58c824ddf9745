import { invalidQuery, quoted, unknownName } from "../../../errors.ts";
import { writeWhere } from "../../filter/where.ts";
import type { Field } from "../../model/field.ts";
import type { SqlTable } from "../../model/sql-table.ts";
import type { Writer } from "../../writer.ts";

/** Writes a `having`, which is a `where` whose keys are these fields. Its fragments may name columns too. */
export function writeHaving(w: Writer, table: SqlTable, fields: ReadonlyMap<string, Field>, having: unknown): void {
  const unknownKey = (key: string): never => {
    const isStored = table.byKey.has(key) || table.hasRelation(key);
    if (isStored) invalidQuery(`${quoted(key)} ${table.place} goes in "where", not in "having".`);
    return invalidQuery(unknownName("value", key, fields.keys(), `in "having" ${table.place}`));
  };
  const view = Object.assign(table.copyFor(table.model), {
    byKey: fields,
    field: (key: string) => fields.get(key) ?? table.field(key),
    hasRelation: () => false,
    unknownKey,
  });
  writeWhere(w, view, having);
}
