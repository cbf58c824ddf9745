import type { Param } from "../dialects/dialect.ts";
import type { Tuple } from "../filter/keys.ts";
import type { Field } from "../model/field.ts";
import { equalKeys, refs } from "../model/sql-table.ts";
import type { Writer } from "../writer.ts";

/** Writes the condition that a row has one of these keys. The list must not be empty. */
export function writeKeyIn(w: Writer, fields: readonly Field[], tuples: readonly Tuple[]): Writer {
  const { dialect, bind } = w;
  if (fields.length === 1) {
    const field = fields[0] as Field;
    const values = tuples.map((tuple) => tuple[0] as Param);
    return w.add(dialect.inList(field.equal, field, values, bind, w.negations > 0));
  }
  const from = `FROM (${dialect.keyTable(fields, tuples, bind)}) AS _keys`;
  // Under a NOT, no single form is fast everywhere. With the other form below, or with an IN that has no IS TRUE, some
  // databases scan the whole list for every row.
  if (dialect.rowComparison)
    return w.add(`((${refs(fields)}) IN (SELECT ${fields.map((_, i) => `v${i}`)} ${from})) IS TRUE`);
  return w.add(`EXISTS (SELECT 1 ${from} WHERE ${equalKeys(fields, (i) => `_keys.v${i}`)})`);
}
