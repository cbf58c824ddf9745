// What happens to one column of a table that is already stored: its definition, its values, and what to check first.

import { compareSql } from "../../catalog/compare/sql-expressions.ts";
import { sqlFor } from "../../catalog/compare/wanted.ts";
import { checksOf } from "../../catalog/readers/expressions.ts";
import { is } from "../../catalog/readers/tokens.ts";
import type { DdlTarget } from "../../ddl/target.ts";
import type { DdlWriter } from "../../ddl/writer.ts";
import { quoted } from "../../errors.ts";
import { defaultsToNow } from "../../schema/declared.ts";
import type { Column } from "../../schema/descriptor.ts";
import { canConvert, convert } from "../convert/convert.ts";
import type { Conversion } from "../convert/source.ts";
import { invalidSchema } from "../format.ts";
import { changesType, isSameJson, isSqlFill } from "../specs.ts";
import type { RowCheck } from "./change.ts";
import type { Part, PartParser } from "./parts.ts";

export interface ColumnInput {
  readonly after: Column;
  /** Undefined for a new column. */
  readonly before: Column | undefined;
  /** Its definition in the database. */
  readonly stored: Part | undefined;
  /** Its name until the renames, which come after the other changes. */
  readonly name: string;
  /** Its new SQL type. */
  readonly type: string;
  /** Whether its type or size changes, so that stored values must be converted. */
  readonly isRetyped: boolean;
  readonly fill: unknown;
  /** The conditions of the checks that its table loses. */
  readonly droppedChecks: readonly string[];
}

export interface ColumnEdit extends ColumnInput {
  /** Its new definition, if that differs. */
  readonly definition: Part | undefined;
  /** The SQL of its new default, and whether that differs. */
  readonly default: string | undefined;
  readonly changesDefault: boolean;
  /** SQL for its new value, over the old row. */
  readonly value: string;
  /** The SQL of its fill, if it has one. */
  readonly fillSql: string | undefined;
  /** On PostgreSQL and MySQL: whether a staging column that holds the new values takes its place. */
  readonly isSwapped: boolean;
  readonly checks: readonly RowCheck[];
}

export interface Tools {
  readonly target: DdlTarget;
  readonly writer: DdlWriter;
  readonly parser: PartParser;
}

const SIZE_OPTIONS = ["type", "sqlType", "array", "format", "maxLength", "precision", "scale"] as const;

export const changesSize = (before: Column, after: Column): boolean =>
  SIZE_OPTIONS.some((option) => before[option] !== after[option]);

export const changesValues = (before: Column, after: Column): boolean =>
  !isSameJson(before.values?.toSorted(), after.values?.toSorted());

/** Whether a stored CHECK clause, which may begin with a name, tests this condition. */
export function hasCondition({ target, parser }: Tools, clause: string, condition: string): boolean {
  const stored = clause.slice(parser.tokens(clause).find((token) => is(token, "("))?.start);
  return compareSql({ engine: target.engine.key }, condition, stored, []) === "same";
}

/** On MariaDB, a check can be a clause of a column: a described one, or the one behind `values`, `maxLength` or JSON. */
function isOutdatedCheck(tools: Tools, { before, after, isRetyped, droppedChecks }: ColumnInput, sql: string): boolean {
  if (droppedChecks.some((condition) => hasCondition(tools, sql, condition))) return true;
  const [fact, other] = checksOf(tools.parser.tokens(sql).slice(1));
  if (!before || !fact || other) return false;
  if (fact.allowed) return before.values !== undefined && (isRetyped || changesValues(before, after));
  return fact.json
    ? changesType(before, after)
    : fact.maxLength === before.maxLength && before.maxLength !== after.maxLength;
}

/** Keeps the clauses that the descriptor does not state, such as a comment or a collation. */
function definitionOf(
  tools: Tools,
  input: ColumnInput,
  defaultSql: string | undefined,
  changesDefault: boolean,
): string {
  const { target, parser } = tools;
  const { engine, dialect } = target;
  const { after, before, stored, name, isRetyped } = input;
  const old = stored ? parser.column(stored.sql) : { type: "", clauses: [] };
  const isNewType = !before || changesType(before, after);
  const keepsCollation = !isNewType && !(isRetyped && /\bcollate\b/i.test(input.type));
  const isSameNull = before && before.nullable === after.nullable;
  const isSameCounter = before && before.autoIncrement === after.autoIncrement;
  const kept = (keywords: RegExp): string[] =>
    old.clauses.filter(({ keyword }) => keywords.test(keyword)).map(({ sql }) => sql);
  const newType = isNewType ? (engine.addedType?.(input.type) ?? input.type) : input.type;
  const keepsDefault = !changesDefault && defaultSql === undefined;
  return [
    dialect.quote(name),
    isRetyped || !before ? newType : old.type,
    ...(keepsCollation ? kept(/^(character|collate)$/) : []),
    ...kept(/^(generated|as)$/),
    ...(isSameNull ? kept(/^(not|null)$/) : [after.nullable ? engine.key === "mysql" && "NULL" : "NOT NULL"]),
    ...(keepsDefault
      ? kept(/^default$/).filter((sql) => after.nullable || !/^default null$/i.test(sql))
      : [defaultSql && `DEFAULT ${defaultSql}`]),
    // On SQLite, AUTOINCREMENT is a clause of the primary key.
    ...(isSameCounter ? kept(/^auto_increment$/) : [after.autoIncrement && engine.key !== "sqlite" && engine.counter]),
    ...kept(isNewType ? /^(invisible|comment)$/ : /^(on|invisible|comment)$/),
    ...kept(/^check$/).filter((sql) => !isOutdatedCheck(tools, input, sql)),
  ]
    .filter(Boolean)
    .join(" ");
}

/** A user's SQL expression, in parentheses. SQLite would read a misspelt name in double quotes as a string. */
export function expressionOf({ target, parser }: Tools, sql: string): string {
  let text = sql;
  for (const { kind, text: name, start, end } of target.engine.key === "sqlite" ? parser.tokens(sql).reverse() : []) {
    if (kind === "name") text = `${text.slice(0, start)}\`${name.replaceAll("`", "``")}\`${text.slice(end)}`;
  }
  return /--|#/.test(text) ? `(${text}\n)` : `(${text})`;
}

function fillOf(tools: Tools, { after, type, fill }: ColumnInput): (Conversion & { sql: string }) | undefined {
  if (fill === undefined) return undefined;
  const { engine } = tools.target;
  if (isSqlFill(fill)) {
    const given =
      sqlFor(engine.key, fill.sql) ??
      invalidSchema(`The "fill" of column ${quoted(after.sqlName)} has no SQL for ${engine.key}.`);
    const sql = expressionOf(tools, given);
    return { sql, ...convert({ engine, sql, from: undefined, to: after, type }) };
  }
  if (defaultsToNow({ ...after, default: fill })) return { sql: engine.now(after), value: engine.now(after) };
  const literal = fill === null && after.nullable ? "NULL" : tools.writer.literal(after, fill);
  const sql = engine.defaultOf?.(literal, after, type) ?? literal;
  // The SQL type can be narrower than the descriptor, as for a key on MySQL.
  if (after.type === "text" && !after.array) return { sql, ...convert({ engine, sql, from: after, to: after, type }) };
  return { sql, value: engine.key === "postgres" ? `CAST(${sql} AS ${type})` : sql };
}

/** Whether a size was raised beyond the one that the column's `sqlType` states, which would then stay in force. */
function outgrowsSqlType(before: Column, after: Column, type: string): boolean {
  const [, size, scale = 0] = /\((\d+)(?:, ?(\d+))?\)/.exec(type) ?? [];
  const limits = [
    ["maxLength", size],
    ["precision", size],
    ["scale", scale],
  ] as const;
  return (
    type === after.sqlType &&
    size !== undefined &&
    limits.some(([option, limit]) => after[option] !== before[option] && Number(after[option]) > Number(limit))
  );
}

/** `table` is the stored table's name in SQL, and `label` its name in messages. */
export function editColumn(tools: Tools, input: ColumnInput, table: string, label: string): ColumnEdit {
  const { engine, dialect } = tools.target;
  const { after, before, type, isRetyped } = input;
  const checks: RowCheck[] = [];
  const subject = `${quoted(after.sqlName)} of table ${quoted(label)}`;
  const refuse = (where: string | undefined | false, message: (count: string) => string): void => {
    if (where) checks.push({ rows: `FROM ${table} WHERE ${where}`, code: "INVALID_VALUE", message });
  };
  const typed = (sql: string): string => (engine.key === "postgres" ? `CAST(${sql} AS ${type})` : sql);
  if (before && outgrowsSqlType(before, after, type)) {
    invalidSchema(
      `Column ${subject} has a larger size than its "sqlType" ${quoted(after.sqlType)}. Change or remove that too.`,
    );
  }
  const old = dialect.quote(input.name);
  const { type: storedType, clauses = [] } = input.stored ? tools.parser.column(input.stored.sql) : {};
  const defaultSql = tools.writer.defaultOf(after, type);
  const fill = fillOf(tools, input);
  const fillsAll = fill && (!before || changesType(before, after));

  let value = old;
  if (fillsAll) value = fill.value;
  else if (!before) value = after.autoIncrement ? "row_number() OVER ()" : typed(defaultSql ?? "NULL");
  else if (!canConvert(before, after)) {
    value = typed("NULL");
    refuse(
      `${old} IS NOT NULL`,
      (count) =>
        `Column ${subject} holds values in ${count} that cannot be converted to its new type. Give it a "fill".`,
    );
  } else if (isRetyped || changesValues(before, after)) {
    const converted = convert({ engine, sql: old, from: before, storedType, to: after, type });
    if (isRetyped) value = converted.value;
    const advice = `Correct them first with an "sql" step${changesType(before, after) ? ', or give the column a "fill"' : ""}.`;
    refuse(
      converted.misfit && `${old} IS NOT NULL AND (${converted.misfit})`,
      (count) => `Column ${subject} holds values in ${count} that would not survive the change exactly. ${advice}`,
    );
  }

  if (fill) {
    const filled = fillsAll ? "" : `${old} IS NULL AND `;
    if (!fillsAll) value = `CASE WHEN ${old} IS NULL THEN ${fill.value} ELSE ${value} END`;
    // This also runs the fill once, so that a mistake in it stops the migration before any change.
    const isNull = after.nullable ? "1 = 0" : "1 = 1";
    const misfit = `${filled}CASE WHEN ${fill.sql} IS NULL THEN ${isNull} ELSE ${fill.misfit ?? "1 = 0"} END`;
    refuse(
      (isSqlFill(input.fill) || fill.misfit) && misfit,
      (count) => `The "fill" of column ${subject} is not a value that the column can hold in ${count}.`,
    );
  } else if (!after.nullable) {
    const lacksValue = before
      ? before.nullable && `${old} IS NULL`
      : !after.autoIncrement && defaultSql === undefined && "1 = 1";
    refuse(
      lacksValue,
      (count) => `Column ${subject} is required, but would have no value in ${count}. Give it a "fill".`,
    );
  }
  if (engine.key === "mysql" && before && after.autoIncrement && !before.autoIncrement) {
    refuse(
      `${value} = 0`,
      (count) => `Column ${subject} holds 0 in ${count}, which MySQL would replace with a new number.`,
    );
  }

  const defaults = (column?: Column) => [
    column?.default === undefined ? [] : [column.default],
    column?.defaultSql ?? null,
  ];
  const changesDefault =
    !isSameJson(defaults(before), defaults(after)) ||
    Boolean(before && isRetyped && (defaultSql || changesType(before, after)));
  const hasOutdatedCheck = clauses.some(
    ({ keyword, sql }) => keyword === "check" && isOutdatedCheck(tools, input, sql),
  );
  const differs =
    !before ||
    isRetyped ||
    hasOutdatedCheck ||
    changesDefault ||
    before.nullable !== after.nullable ||
    before.autoIncrement !== after.autoIncrement;
  const [definition] = differs ? tools.parser.item(definitionOf(tools, input, defaultSql, changesDefault)) : [];
  // MySQL would convert a native enum or set to a number by its position in the list, and not by its text.
  const leavesEnum = engine.key === "mysql" && /^(enum|set)\b/i.test(storedType ?? "") && after.type !== "text";
  const isSwapped = Boolean(before && (fill ? isRetyped || engine.key === "mysql" : isRetyped && leavesEnum));
  return { ...input, isSwapped, definition, default: defaultSql, changesDefault, value, fillSql: fill?.sql, checks };
}
