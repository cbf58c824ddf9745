// Compares a table's CHECK constraints.
import { quoted } from "../../errors.ts";
import type { Column } from "../../schema/descriptor.ts";
import type { CatalogCheck, CatalogTable } from "../catalog.ts";
import { checksOf } from "../readers/expressions.ts";
import type { Finding } from "./differences.ts";
import { compareSql, mentions, tokenize } from "./sql-expressions.ts";
import type { CompareContext } from "./stored.ts";
import { type Settled, sqlFor, type WantedTable } from "./wanted.ts";

/** Whether a check only limits the values, the length or the JSON of columns, and so is compared with those. */
function belongsToColumns(
  context: CompareContext,
  table: WantedTable,
  { name = "", sql, limits }: CatalogCheck,
): boolean {
  if (limits) return true;
  // The catalog cannot always parse the check that was created for `values`, so that one is known by its name.
  const hasGeneratedName = /_(check|[\da-f]{8})$/.test(name);
  return hasGeneratedName && table.columns.some((column) => column.values && mentions(context, sql, column));
}

/** Narrows a column's `maxLength` and `values` to what the described checks allow, as the catalog does. */
export function withinChecks(context: CompareContext, { checks }: WantedTable, column: Column): Column {
  let { maxLength, values } = column;
  if (checks.length === 0 || !(maxLength || values)) return column;
  for (const limit of checks.flatMap(({ sql }) => checksOf(tokenize(context, sqlFor(context.engine, sql) ?? "")))) {
    if (limit.column.toLowerCase() !== column.sqlName.toLowerCase()) continue;
    maxLength &&= Math.min(maxLength, limit.maxLength ?? Infinity);
    values &&= values.filter((value) => limit.allowed?.includes(value) ?? true);
  }
  return { ...column, maxLength, values };
}

/** A check is matched by its name or, if the database has none of that name, by its SQL. */
export function* compareChecks(
  context: CompareContext,
  table: WantedTable,
  actual: CatalogTable,
  settled: Settled,
): Generator<Finding> {
  const { engine, reader } = context;
  const matched = new Set<CatalogCheck>();
  for (const check of table.checks) {
    const sql = sqlFor(engine, check.sql);
    if (sql === undefined) continue;
    const verdict = (stored: CatalogCheck) => compareSql(context, sql, stored.sql, table.columns);
    const found =
      actual.checks.find(
        ({ name }) => name !== undefined && reader.foldColumn(name) === reader.foldColumn(check.name),
      ) ?? actual.checks.find((stored) => verdict(stored) === "same");
    const subject = `Check ${quoted(check.name)}`;
    if (!found) {
      yield { kind: "missing", problem: `${subject} is missing from the database.` };
      continue;
    }
    settled.add(check);
    matched.add(found);
    if (verdict(found) === "different") {
      yield { kind: "note", problem: `${subject} is ${found.sql} in the database, but ${sql} in the descriptor.` };
    }
  }
  if (!table.isDescribed) return;
  for (const check of actual.checks) {
    if (matched.has(check) || belongsToColumns(context, table, check)) continue;
    const subject = check.name === undefined ? "A check" : `Check ${quoted(check.name)}`;
    yield { kind: "note", problem: `${subject} is in no descriptor: ${check.sql}.` };
  }
}
