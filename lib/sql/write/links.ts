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
import { valuesOfScope } from "./scope-check.ts";
import type { ConditionWriter } from "./update.ts";

/** The links that one parent should have: a many-to-many relation, and the ids of its targets. */
export class Links {
  /** The link table, with no alias. */
  readonly table: SqlTable;
  /** Its columns that refer to the parent (`match`), and those that refer to the target (`other`). */
  readonly match: readonly Field[];
  readonly other: readonly Field[];
  /** The parent's columns that `match` refers to. */
  readonly own: readonly Field[];
  /** The distinct ids as the caller passed them, and the same ids encoded. */
  readonly ids: readonly unknown[];
  readonly tuples: readonly Tuple[];
  readonly target: SqlTable;
  readonly #parent: SqlTable;

  constructor(parent: SqlTable, relation: unknown, ids: unknown) {
    const { link, match, own, target } = parent.join(relation) as Required<Join>;
    if (!link) invalidQuery(`Relation ${quoted(relation)} ${parent.place} has no link table.`);
    if (!Array.isArray(ids)) invalidValue(`The ids for ${quoted(relation)} must be an array, not ${sortOf(ids)}.`);
    const { model } = parent;
    // A relation that names its link table in SQL knows only the keys, and so none of its `fromScope` columns.
    const described = model.aliased(model.described(link.table.definition));
    const takesScope = described.filled.some(({ column }) => column.fromScope);
    const table = takesScope ? described : model.aliased(link.table.definition);
    const inTable = ({ name, key }: Field): Field => table.fields.find((one) => one.name === name) ?? table.field(key);
    this.table = table;
    this.match = match.map(inTable);
    this.other = link.other.map(inTable);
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

  /** The values of `match` and `other` in each link that the parent should have. */
  pairs(parent: AnyRow): Tuple[] {
    const own = this.parentTuple(parent);
    return this.tuples.map((tuple) => [...own, ...tuple]);
  }

  /** Builds the DELETE of the parent's links to all other ids, or only to those in `among`. */
  deleteOthers(parent: AnyRow, among?: readonly Tuple[]): Statement {
    const { other, tuples } = this;
    return this.deleteWhere((w) => {
      writeMatch(w, this, this.parentTuple(parent));
      if (among) writeKeyIn(w.add(" AND "), other, among);
      if (tuples.length > 0) w.add(" AND ").not(() => writeKeyIn(w, other, tuples));
    });
  }

  /** Builds a DELETE of links. One whose parent or target is outside the scope is invisible to the caller, and is kept. */
  deleteWhere(condition: ConditionWriter): Statement {
    const { table, match, other } = this;
    const writeEndInScope = (w: Writer, end: SqlTable, keys: readonly Field[], linked: readonly Field[]): void => {
      if (end.scope.length > 0) writeInScope(w.add(" AND "), end, keys, linked);
    };
    // Use the schema's own descriptor if there is one. The one that the relation implies has no soft-delete column.
    const deleted = table.model.aliased(table.model.described(table.definition));
    return buildDelete(deleted, (w) => {
      condition(w);
      writeEndInScope(w, this.#parent, this.own, match);
      writeEndInScope(w, this.target, this.target.key, other);
    });
  }

  /** Returns the new link rows for these ids. */
  rows(parent: AnyRow, ids: readonly unknown[]): NewRow[] {
    const { target } = this;
    const base = Object.fromEntries(this.match.map(({ key }, i) => [key, parent[(this.own[i] as Field).key]]));
    const padded: AnyRow = {};
    const fromScope = valuesOfScope(this.table);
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
      return { ...fromScope, ...row, ...padded };
    });
    return planRows(this.table, rows, new Filler(this.table));
  }
}
