import { quoted } from "../errors.ts";
import { ANY, checkOptions, type Rule, rules } from "../options.ts";
import type { TableDescriptor } from "../schema/descriptor.ts";
import type { ColumnKey } from "../schema/schema-types.ts";
import type { Table } from "../schema/table.ts";
import { isText } from "../schema/values.ts";
import type { OrderTerm } from "../sql/read/types/query.ts";
import {
  allowedColumns,
  allowedName,
  checkEntry,
  flag,
  invalidCriteria,
  limitExceeded,
  parseInput,
} from "./client-input.ts";
import { opaqueContent } from "./client-value.ts";

const MAX_TERMS = 16;

const NAMES: Rule = ["a list of names", (value) => Array.isArray(value) && value.every(isText)];

/** Matches text that is blank, or starts like a JSON array, object, string or null. Any other text is a field name. */
const JSON_TEXT = /^\s*([[{"]|null\s*$|$)/;

/**
 * Turns a client's ordering into an `orderBy`: a name, `{ field, desc }`, or a list of either. `also` lists allowed
 * names that are not columns, such as relation paths and computed values.
 */
export function parseOrderBy<D extends TableDescriptor, K extends ColumnKey<D>, const Also extends string = never>(
  table: Table<D>,
  input: unknown,
  options: { readonly fields: readonly K[]; readonly also?: readonly Also[] },
): OrderTerm<K | NoInfer<Also>>[] {
  checkOptions(options, rules({ fields: ANY, also: NAMES }), "of parseOrderBy");
  const columns = allowedColumns(table, options?.fields);
  const allowed = new Set<unknown>([...columns.keys(), ...(options.also ?? [])]);
  const isName = typeof input === "string" && (allowed.has(input) || !JSON_TEXT.test(input));
  const parsed = isName ? input : (parseInput(input) ?? []);
  if (Array.isArray(parsed) && parsed.length > MAX_TERMS) limitExceeded("$", `there are more than ${MAX_TERMS} terms.`);

  const term = (given: unknown, path: string): OrderTerm<K> => {
    const named = typeof given === "string" ? { field: given } : given;
    checkEntry(named, ["field", "desc"], path);
    const field = allowedName(allowed, named.field, named === given ? `${path}.field` : path);
    const column = columns.get(field);
    const content = column && opaqueContent(column);
    if (content) invalidCriteria(path, `field ${quoted(field)} holds ${content}, which has no order.`);
    return { field: field as K, desc: flag(named.desc, `${path}.desc`) };
  };
  return Array.isArray(parsed) ? Array.from(parsed, (item, i) => term(item, `$[${i}]`)) : [term(parsed, "$")];
}
