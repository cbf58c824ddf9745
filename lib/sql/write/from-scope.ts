// Finds the value that a scope gives a `fromScope` column.
import { invalidValue } from "../../errors.ts";
import { isPlain } from "../../options.ts";
import { listOf } from "../../schema/objects.ts";
import { named } from "../../schema/values.ts";
import { signature } from "../filter/keys.ts";
import { isNode } from "../filter/operators.ts";
import type { Field } from "../model/field.ts";
import type { SqlTable } from "../model/sql-table.ts";

/** The only values that a filter lets a column have, by their encoded form. Undefined if it does not list them. */
type AllowedValues = Map<unknown, unknown> | undefined;

const both = (a: AllowedValues, b: AllowedValues): AllowedValues =>
  a && b ? new Map([...a].filter(([id]) => b.has(id))) : (a ?? b);
const either = (a: AllowedValues, b: AllowedValues): AllowedValues => a && b && new Map([...a, ...b]);

/** `isOnColumn` is true for a condition on the column itself, and false for a filter on the whole row. */
function allowedBy(field: Field, filter: unknown, isOnColumn: boolean): AllowedValues {
  let values = [filter];
  if (isNode(filter)) {
    const { "~kind": kind, "~args": args } = filter;
    const parts = (): AllowedValues[] => args.map((part) => allowedBy(field, part, isOnColumn));
    if (kind === "and") return parts().reduce(both, undefined);
    if (kind === "or") return parts().reduce(either, new Map());
    if (kind === "isNull" && args[0]) values = [null];
    else if (kind === "eq" || kind === "oneOf") values = [...listOf(args[0])];
    else return undefined;
  } else if (!isOnColumn) {
    return isPlain(filter) && Object.hasOwn(filter, field.key) ? allowedBy(field, filter[field.key], true) : undefined;
  }
  return values.some(isNode) ? undefined : new Map(values.map((value) => [signature([field.encode(value)]), value]));
}

export function valueFromScope({ scope }: SqlTable, field: Field): unknown {
  const allowed = scope.map(({ where }) => allowedBy(field, where, false)).reduce(both, undefined);
  if (allowed?.size === 1) return allowed.values().next().value;
  return invalidValue(
    `A new row needs a value for ${named(field.column)}, since the scope does not give it exactly one.`,
  );
}
