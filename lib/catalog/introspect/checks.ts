// Turns a table's CHECK constraints into the `checks` of its descriptor.
import { quoted } from "../../errors.ts";
import type { SqlText } from "../../schema/descriptor.ts";
import type { CatalogCheck, ColumnLimit } from "../catalog.ts";
import { type Context, columnsNamed, type Draft, isInvalidName } from "./draft.ts";
import { claim } from "./names.ts";

/** Whether the column's `values`, `maxLength` or type already says what the limit does. */
function isDescribed({ reader }: Context, draft: Draft, { column: name, allowed, json, maxLength }: ColumnLimit) {
  const [column] = columnsNamed(reader, draft, [name]);
  if (!column) return false;
  if (allowed) return column.shape.values?.every((value) => allowed.includes(value)) ?? false;
  return json ? column.shape.type === "json" : (column.sizes.maxLength ?? Infinity) <= (maxLength ?? 0);
}

/** On SQLite a check may have no name, or the same name as another. Such a check is named after its table. */
function namesOf(checks: readonly CatalogCheck[], table: string): string[] {
  const taken = new Set(checks.flatMap(({ name }) => name?.toLowerCase() ?? []));
  const used = new Set<string>();
  return checks.map(({ name = "" }) => {
    if (isInvalidName({ name }) || used.has(name.toLowerCase())) return claim(taken, `${table.toLowerCase()}_check`);
    used.add(name.toLowerCase());
    return name;
  });
}

export function checksOption(context: Context, draft: Draft): Record<string, SqlText> | undefined {
  const checks: CatalogCheck[] = [];
  for (const check of draft.actual.checks) {
    if (check.limits?.every((limit) => isDescribed(context, draft, limit))) continue;
    if (!check.caveat) checks.push(check);
    else context.warn({ table: draft.name, problem: `Check ${quoted(check.name)} ${check.caveat}. It is left out.` });
  }
  const names = namesOf(checks, draft.actual.name);
  const entries = checks.map(({ sql }, i) => [names[i], { [context.reader.engine]: sql }]);
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}
