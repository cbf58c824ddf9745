import { invalidQuery, invalidValue, quoted } from "../../errors.ts";
import { sortOf } from "../../options.ts";
import type { AnyRow } from "../../schema/objects.ts";
import { holdsKey, idTuple, signature, type Tuple } from "../filter/keys.ts";
import { node } from "../filter/operators.ts";
import { isPadded, typedAs, writeMatch } from "../filter/padded-keys.ts";
import { writeInScope } from "../filter/where.ts";
import type { Field } from "../model/field.ts";
import type { Join, SqlTable } from "../model/sql-table.ts";
import type { Statement, Writer } from "../writer.ts";
import { Filler } from "./cells.ts";
import { buildDelete } from "./delete.ts";
import { writeKeyIn } from "./key-list.ts";
import { type NewRow, planRows } from "./new-rows.ts";
import { demandedValues } from "./scope-check.ts";

/** The rows that a link table is to hold for one parent. */
export class Links {
  /** The link table, under its own name. */
  readonly table: SqlTable;
  /** Its columns that refer to the parent, and those that refer to the target. */
  readonly match: readonly Field[];
  readonly other: readonly Field[];
  /** The parent's columns that `match` refers to. */
  readonly own: readonly Field[];
  /** The distinct ids, as given and encoded. */
  readonly ids: readonly unknown[];
  readonly tuples: readonly Tuple[];
  readonly target: SqlTable;
  readonly #parent: SqlTable;

  constructor(parent: SqlTable, relation: unknown, ids: unknown) {
    const { link, match, own, target } = parent.join(relation) as Required<Join>;
    if (!link) invalidQuery(`Relation ${quoted(relation)} ${parent.place} has no link table.`);
    if (!Array.isArray(ids)) invalidValue(`The ids for ${quoted(relation)} must be an array, not ${sortOf(ids)}.`);
    const table = parent.model.aliased(link.table.definition);
    this.table = table;
    this.match = match.map(({ key }) => table.field(key));
    this.other = link.other.map(({ key }) => table.field(key));
    this.own = own;
    this.target = target;
    this.#parent = parent;

    const distinct = new Map<unknown, [id: unknown, tuple: Tuple]>();
    for (const id of ids) {
      const tuple = idTuple(target, id, this.other);
      distinct.set(signature(tuple), [id, tuple]);
    }
    this.ids = Array.from(distinct.values(), ([id]) => id);
    this.tuples = Array.from(distinct.values(), ([, tuple]) => tuple);
  }

  /** `parent` holds the values of the `own` columns. */
  parentTuple(parent: AnyRow): Tuple {
    return this.match.map((field, i) => field.encode(parent[(this.own[i] as Field).key]));
  }

  /**
   * Deletes the parent's links to any other id, looking only `among` these if they are given. A link with an end
   * outside the scope does not exist, and stays.
   */
  deleteOthers(parent: AnyRow, among?: readonly Tuple[]): Statement {
    const { table, match, other, tuples } = this;
    const writeInside = (w: Writer, end: SqlTable, keys: readonly Field[], linked: readonly Field[]): void => {
      if (end.scope.length > 0) writeInScope(w.add(" AND "), end, keys, linked);
    };
    // A link table that a relation describes for itself does not know the column of a soft delete.
    const deleted = table.model.aliased(table.model.described(table.definition));
    return buildDelete(deleted, (w) => {
      writeMatch(w, this, this.parentTuple(parent));
      if (among) writeKeyIn(w.add(" AND "), other, among);
      if (tuples.length > 0) w.add(" AND ").not(() => writeKeyIn(w, other, tuples));
      writeInside(w, this.#parent, this.own, match);
      writeInside(w, this.target, this.target.key, other);
    });
  }

  rows(parent: AnyRow, ids: readonly unknown[]): NewRow[] {
    const { target } = this;
    const base = Object.fromEntries(this.match.map(({ key }, i) => [key, parent[(this.own[i] as Field).key]]));
    const padded: AnyRow = {};
    const demanded = demandedValues(this.table);
    for (const [i, value] of this.parentTuple(parent).entries()) {
      if (!isPadded(value)) continue;
      const [before, after] = typedAs(this.own[i] as Field);
      padded[(this.match[i] as Field).key] = node("sql", [before, value, after]);
    }
    const rows = ids.map((id) => {
      const row = { ...base };
      for (const [i, field] of this.other.entries()) {
        const value = holdsKey(target, id) ? id[(target.key[i] as Field).key] : id;
        if (field.key in base && signature([field.encode(value)]) !== signature([field.encode(base[field.key])])) {
          invalidValue(`An id and its parent differ in ${quoted(field.key)}, which they share ${this.table.place}.`);
        }
        row[field.key] = value;
      }
      return { ...demanded, ...row, ...padded };
    });
    return planRows(this.table, rows, new Filler(this.table));
  }
}
