// SQLite stores an ISO time as text, in whichever form it was written. A filter compares such times by their instant,
// but a join to a list of keys and a unique index compare the text. Keys are therefore converted to their stored form.
import { isoTimestamp, isStorable } from "../../schema/time.ts";
import { sql } from "../../sql/filter/fragment.ts";
import { signature, type Tuple } from "../../sql/filter/keys.ts";
import { and, oneOf } from "../../sql/filter/operators.ts";
import type { Field } from "../../sql/model/field.ts";
import type { SqlTable } from "../../sql/model/sql-table.ts";
import { planQuery, READS } from "../../sql/read/query.ts";
import { buildSelect } from "../../sql/read/select.ts";
import { hasKey, type NewRow, tupleOf } from "../../sql/write/new-rows.ts";
import type { Session } from "../connection/session.ts";
import { lookUp } from "../read.ts";

const DAY = 86_400_000;

/** Whether the column can hold one instant as several texts. */
export const hasManyForms = ({ column, equal, ref }: Field): boolean =>
  column.format === "iso" && !column.array && equal !== ref;

/**
 * A range of text that lets the key's index narrow the search. With any offset, a time's date is within a day of UTC's.
 */
function dateRange(field: Field, params: Tuple): unknown[] {
  const times = params.map((param) => (field.parse(param) as Date).getTime()).sort((a, b) => a - b);
  const bound = (sign: string, date: Date): unknown[] =>
    isStorable(date) ? [sql`${sql.column(field.key)} ${sql.raw(sign)} ${isoTimestamp(date).slice(0, 10)}`] : [];
  return [
    ...bound(">=", new Date((times[0] as number) - DAY)),
    ...bound("<", new Date((times.at(-1) as number) + 2 * DAY)),
  ];
}

/** Returns each key as it is stored, or as it was given if no row has it. */
export async function storedKeys(
  session: Session,
  table: SqlTable,
  match: readonly Field[],
  keys: readonly Tuple[],
): Promise<readonly Tuple[]> {
  if (keys.length === 0) return keys;
  const select = match.map(({ key }) => key);
  const tests = match.flatMap((field, i) => {
    if (field.column.array || field.column.type === "json") return [];
    const params = keys.map((key) => key[i]) as Tuple;
    const test = { [field.key]: oneOf(params.map(field.decode)) };
    return hasManyForms(field) ? [...dateRange(field, params), test] : [test];
  });
  const query = planQuery(table, { select, where: and(...tests) }, READS.all);
  const positions = select.map((name) => query.columns.findIndex(({ key }) => key === name));

  const timesIn = (key: Tuple, form: (field: Field, text: unknown) => string): unknown =>
    signature(match.map((field, i) => (hasManyForms(field) ? form(field, key[i]) : null)));
  const instantOf = (key: Tuple): unknown => timesIn(key, (field, text) => isoTimestamp(field.parse(text) as Date));
  const textOf = (key: Tuple): unknown => timesIn(key, (_, text) => text as string);
  const forms = new Map<unknown, Map<unknown, Tuple>>();
  for (const raw of (await session.run(buildSelect(query))).rows) {
    const stored = positions.map((position) => raw[position]) as Tuple;
    const instant = instantOf(stored);
    forms.set(instant, (forms.get(instant) ?? new Map()).set(textOf(stored), stored));
  }

  // A stored form may belong to a row that differs in another column of the key, so each candidate is looked up.
  const candidates = keys.map((key) => {
    const others = [...(forms.get(instantOf(key))?.values() ?? [])].filter((form) => textOf(form) !== textOf(key));
    const inForm = (form: Tuple): Tuple => match.map((field, i) => (hasManyForms(field) ? form : key)[i]) as Tuple;
    return others.length > 0 ? [key, ...others.map(inForm)] : [];
  });
  const found = (await lookUp(session, planQuery(table, { select }, READS.all), { match }, candidates.flat())).values();
  return candidates.map((tuples, i) => tuples.filter(() => found.next().value?.length)[0] ?? (keys[i] as Tuple));
}

/** Converts the rows' values for `fields` to the form in which `table` stores them in its `match` columns. */
export async function withStoredKeys(
  session: Session,
  table: SqlTable,
  match: readonly Field[],
  rows: readonly NewRow[],
  fields = match,
): Promise<readonly NewRow[]> {
  if (!fields.some(hasManyForms) || !match.some(hasManyForms)) return rows;
  const given = rows.filter((row) => hasKey(row, fields)).map((row) => tupleOf(row, fields));
  const keys = (await storedKeys(session, table, match, given)).values();
  return rows.map((row) => {
    if (!hasKey(row, fields)) return row;
    const cells = [...row.cells];
    const key = keys.next().value as Tuple;
    for (const [i, { index }] of fields.entries()) cells[index] = key[i];
    return { ...row, cells };
  });
}
