import { invalidValue } from "../../errors.ts";
import { isPlain, sortOf } from "../../options.ts";
import { type AnyRow, isObject } from "../../schema/objects.ts";
import { named } from "../../schema/values.ts";
import type { Param } from "../dialects/dialect.ts";
import type { Field } from "../model/field.ts";
import type { SqlTable } from "../model/sql-table.ts";
import type { Writer } from "../writer.ts";
import { writeEqual } from "./comparison.ts";

/** The parameters of one key, a value for each of its columns. */
export type Tuple = readonly Param[];

/**
 * Returns the row with all its values as own properties. A class instance may have getters, which a loop would miss.
 */
export function rowObject(table: SqlTable, row: unknown): AnyRow {
  if (isPlain(row)) return row;
  // A promise, a Map and a Date each have a different `toString` tag.
  if (!isObject(row) || Object.prototype.toString.call(row) !== "[object Object]") {
    invalidValue(`A row ${table.place} must be an object, not ${sortOf(row)}.`);
  }
  const held = table.fields.filter(({ key }) => key in row && !(key in Object.prototype));
  return { ...row, ...Object.fromEntries(held.map(({ key }) => [key, row[key]])) };
}

/** Encodes a value that identifies a row, and so cannot be null. */
export function keyParam(field: Field, value: unknown): Param {
  return field.encode(value) ?? invalidValue(`The value for ${named(field.column)} is null, which matches no row.`);
}

/** Whether an id was given as an object: a composite key, or a whole row. */
export function holdsKey(table: SqlTable, id: unknown): id is AnyRow {
  const { key } = table;
  if (!isObject(id)) return false;
  if (key.length !== 1) return true;
  // A codec's own value can be an object too.
  return (key[0] as Field).key in id && (isPlain(id) || !key[0]?.column.codec);
}

/** Encodes an id for the primary key's columns, or for the columns that refer to them. */
export function idTuple(table: SqlTable, id: unknown, fields = table.needKey()): Tuple {
  const { key } = table;
  if (holdsKey(table, id)) {
    for (const name in id) if (!table.byKey.has(name) && !table.hasRelation(name)) table.unknownKey(name);
    return fields.map((field, i) => keyParam(field, id[(key[i] as Field).key]));
  }
  if (key.length > 1) invalidValue(`An id ${table.place} is an object of ${key.map((field) => field.key).join(", ")}.`);
  return [keyParam(fields[0] as Field, id)];
}

export function writeTuple(w: Writer, fields: readonly Field[], tuple: Tuple): Writer {
  for (let i = 0; i < fields.length; i++) writeEqual(i > 0 ? w.add(" AND ") : w, fields[i] as Field, tuple[i] as Param);
  return w;
}

/** A Map key that two tuples share only if their values are exactly the same. */
export function signature(tuple: Tuple): unknown {
  return tuple.length === 1 && typeof tuple[0] !== "object" ? tuple[0] : JSON.stringify(tuple.map(String));
}

/** Removes duplicate keys and those that hold NULL. `slotOfKey` is each key's index in `distinct`, or -1. */
export function distinctOf(keys: readonly Tuple[]): { distinct: Tuple[]; slotOfKey: number[] } {
  const distinct: Tuple[] = [];
  const slots = new Map<unknown, number>();
  const slotOfKey = keys.map((key) => {
    if (key.includes(null)) return -1;
    const id = signature(key);
    let slot = slots.get(id);
    if (slot === undefined) {
      slot = distinct.push(key) - 1;
      slots.set(id, slot);
    }
    return slot;
  });
  return { distinct, slotOfKey };
}
