// Turns a table's CHECK constraints into the `checks` of its descriptor.
import { quoted } from "../../errors.ts";
import type { SqlText } from "../../schema/descriptor.ts";
import type { CatalogCheck, ColumnLimit } from "../catalog.ts";
import { columnsNamed, type Draft, type IntrospectContext, isInvalidName } from "./draft.ts";
import { claim } from "./names.ts";

/** Whether the column's `values`, `maxLength` or type already says what the limit does. */
function isDescribed(
  { reader }: IntrospectContext,
  draft: Draft,
  { column: name, allowed, json, maxLength }: ColumnLimit,
) {
  const [column] = columnsNamed(reader, draft, [name]);
  if (!column) return false;
  if (allowed) return column.shape.values?.every((value) => allowed.includes(value)) ?? false;
  return json ? column.shape.type === "json" : (column.sizes.maxLength ?? Infinity) <= (maxLength ?? 0);
}

/**
 * A check is named after its table if it has no name or a repeated one, as SQLite allows. So is a check that has the
 * name of a JSON column, because MariaDB gives that name to the check that it creates for the column.
 */
function namesOf(checks: readonly CatalogCheck[], { actual, columns }: Draft): string[] {
  const taken = new Set(checks.flatMap(({ name }) => name?.toLowerCase() ?? []));
  const jsonColumns = columns.filter(({ shape }) => shape.type === "json");
  const used = new Set(jsonColumns.map((column) => column.actual.name.toLowerCase()));
  return checks.map(({ name = "" }) => {
    if (isInvalidName({ name }) || used.has(name.toLowerCase()))
      return claim(taken, `${actual.name.toLowerCase()}_check`);
    used.add(name.toLowerCase());
    return name;
  });
}

export function checksOption(context: IntrospectContext, draft: Draft): Record<string, SqlText> | undefined {
  const checks: CatalogCheck[] = [];
  for (const check of draft.actual.checks) {
    if (check.limits?.every((limit) => isDescribed(context, draft, limit))) continue;
    if (!check.caveat) checks.push(check);
    else context.warn({ table: draft.name, problem: `Check ${quoted(check.name)} ${check.caveat}. It is left out.` });
  }
  const names = namesOf(checks, draft);
  const entries = checks.map(({ sql }, i) => [names[i], { [context.reader.engine]: sql }]);
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}
