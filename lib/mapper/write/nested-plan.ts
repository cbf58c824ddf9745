// The `nested` option, and the place of each row in the input.
import { copyError, invalidQuery, PlainmetaError, quoted } from "../../errors.ts";
import { checkOptions, FLAG, isPlain, type Rule, rules } from "../../options.ts";
import type { AnyRow } from "../../schema/objects.ts";
import { rowObject } from "../../sql/filter/keys.ts";
import type { Join, SqlTable } from "../../sql/model/sql-table.ts";

const MAX_NESTED_DEPTH = 20;

export const RELATIONS: Rule = ["an object of relations, by name", isPlain];
const OF_ROWS = rules({ nested: RELATIONS, deleteMissing: FLAG });
const OF_IDS = rules({ deleteMissing: ["true, since a list of ids replaces the links", (value) => value === true] });

/** A relation that is written with its parent. */
export interface NestedRelation {
  readonly join: Join;
  readonly deleteMissing: boolean;
  readonly nested: readonly NestedRelation[];
}

export function planNested(table: SqlTable, given: unknown, depth = 0): NestedRelation[] {
  return Object.entries(given ?? {}).flatMap(([name, value]) => {
    const join = table.join(name);
    if (value === false || value === undefined) return [];
    const place = `of relation ${quoted(name)} ${table.place}`;
    if (depth >= MAX_NESTED_DEPTH)
      throw new PlainmetaError("LIMIT_EXCEEDED", `Writes nest deeper than ${MAX_NESTED_DEPTH} levels ${table.place}.`);
    if (join.kind === "belongsTo" || join.kind === "belongsToMany")
      invalidQuery(`"nested" takes hasMany, hasOne and belongsToManyIds, but the kind ${place} is ${join.kind}.`);
    const options = (value === true ? {} : value) as AnyRow;
    checkOptions(options, join.link ? OF_IDS : OF_ROWS, place);
    const nested = planNested(join.target, options.nested, depth + 1);
    return { join, deleteMissing: options.deleteMissing === true, nested };
  });
}

/** The include that reads these relations. */
export const asInclude = (relations: readonly NestedRelation[]): AnyRow =>
  Object.fromEntries(relations.map(({ join, nested }) => [join.name, !nested[0] || { include: asInclude(nested) }]));

/** The row without the relations that are written separately. */
export function ownValues(table: SqlTable, row: unknown, relations: readonly NestedRelation[]): AnyRow {
  if (relations.length === 0) return rowObject(table, row);
  const values = { ...rowObject(table, row) };
  for (const { join } of relations) values[join.name] = undefined;
  return values;
}

/** Where a row or a relation is in the input. The outermost row has no parent. */
export interface Position {
  readonly parent?: Position;
  readonly name?: string;
  readonly index?: number;
}

function pathOf({ parent, name, index }: Position): string {
  return `${parent?.parent ? `${pathOf(parent)}.` : ""}${name}${index === undefined ? "" : `[${index}]`}`;
}

/** Throws the error again, with a path such as `lines[2].notes[0]`. */
export function failAt(position: Position, error: unknown): never {
  if (!(error instanceof PlainmetaError)) throw error;
  const path = pathOf(position);
  throw copyError(error, `At ${path}: ${error.message}`, { path });
}

export function checkAt<T>(position: Position, check: () => T): T {
  try {
    return check();
  } catch (error) {
    return failAt(position, error);
  }
}
