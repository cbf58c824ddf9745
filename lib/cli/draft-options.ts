// Converts the flags of "plainmeta migration" to the options of draftMigration.
import { type WantedTable, wantedTables } from "../catalog/compare/wanted.ts";
import { quoted, unknownName } from "../errors.ts";
import type { DraftOptions } from "../migrate/draft.ts";
import type { Migration } from "../migrate/format.ts";
import { History } from "../migrate/history.ts";
import { isSqlFill, jsonConstant, labelOf, tableName } from "../migrate/specs.ts";
import type { Column, ColumnType } from "../schema/descriptor.ts";
import type { Schema } from "../schema/schema.ts";
import { expectedOf, VALUE_TYPES } from "../schema/values.ts";

type Flags = Partial<Record<"rename" | "drop" | "fill" | "fill-sql", string[]>>;
type Pair = readonly [left: string, right: string];

/** Where a value is typed in another form than the one that the mapper takes. */
const TYPED_AS: Partial<Record<ColumnType, string>> = {
  bigint: "an integer of 64 bits",
  timestamp: '"now", or a time such as "2024-01-31T12:00:00Z"',
  json: "JSON",
  blob: "hexadecimal digits",
};

function columnsByLabel(tables: readonly WantedTable[]): Map<string, Column> {
  const entries = tables.flatMap((table) =>
    table.columns.map((column) => [`${labelOf(tableName(table))}.${column.sqlName}`, column] as const),
  );
  return new Map(entries);
}

const labelsOf = (tables: readonly WantedTable[]): Set<string> =>
  new Set([...tables.map((table) => labelOf(tableName(table))), ...columnsByLabel(tables).keys()]);

/**
 * Names and values may hold "=" too, so this splits at the one that `fits`. If none does, it splits at the first, and
 * the caller reports the unknown name.
 */
function split(flag: string, form: string, text: string, fits: (pair: Pair) => boolean): Pair {
  const pairs = Array.from(text.matchAll(/=/g), ({ index }): Pair => [text.slice(0, index), text.slice(index + 1)]);
  const [pair = pairs[0], other] = pairs.filter(fits);
  if (!pair) throw new Error(`${flag} takes ${form}, but ${quoted(text)} has no "=".`);
  if (other) throw new Error(`${flag} ${quoted(text)} could mean ${quoted(pair[0])} or ${quoted(other[0])}.`);
  return pair;
}

function byName<T>(flags: string, entries: readonly (readonly [string, T])[]): Record<string, T> {
  const repeated = entries.find(([name], i) => entries.findIndex(([other]) => other === name) < i);
  if (repeated) throw new Error(`${quoted(repeated[0])} is given twice in ${flags}.`);
  return Object.fromEntries(entries);
}

function parseValue(column: Column, text: string): unknown {
  if (column.array || column.type === "json") {
    try {
      return JSON.parse(text);
    } catch {
      return undefined;
    }
  }
  if (column.type === "text") return text;
  if (text === "null") return null;
  if (column.type === "boolean" && /^(true|false)$/i.test(text)) return /^t/i.test(text);
  return /^(integer|real|boolean)$/.test(column.type) ? VALUE_TYPES[column.type].parse(text, column) : text;
}

function constantOf(label: string, column: Column, text: string): unknown {
  const value = parseValue(column, text);
  if (isSqlFill(value)) {
    throw new Error(
      `--fill cannot give ${quoted(label)} a document whose only key is "sql", which stands for SQL in a migration. Use --fill-sql.`,
    );
  }
  if (value !== undefined && jsonConstant(column, value) !== undefined) return value;
  const one = TYPED_AS[column.type] ?? expectedOf({ ...column, array: false });
  const sizes = (["maxLength", "precision", "scale"] as const).filter((size) => column[size] !== undefined);
  const limits = sizes.map((size) => `, with ${size} ${column[size]}`).join("");
  const expected = `${column.array ? `a JSON list in which each item is ${one}` : one}${limits}`;
  throw new Error(
    `--fill gives ${quoted(label)} the value ${quoted(text)}, but it takes ${expected}. For SQL, use --fill-sql.`,
  );
}

export function draftOptions(
  flags: Flags,
  schema: Schema,
  migrations: readonly Migration[],
): Omit<DraftOptions, "name"> {
  const tables = wantedTables(schema);
  const [oldLabels, newLabels, columns] = [
    labelsOf(new History(migrations).tables),
    labelsOf(tables),
    columnsByLabel(tables),
  ];
  const renames = (flags.rename ?? []).map((text) =>
    split("--rename", "OLD=NEW", text, ([from, to]) => oldLabels.has(from) && newLabels.has(to)),
  );
  const fills = (["fill", "fill-sql"] as const).flatMap((flag) =>
    (flags[flag] ?? []).map((given) => {
      const [label, text] = split(`--${flag}`, "TABLE.COLUMN=VALUE", given, ([left]) => columns.has(left));
      const column = columns.get(label);
      if (!column) throw new Error(unknownName("column", label, columns.keys(), `in --${flag}`));
      return [label, flag === "fill" ? constantOf(label, column, text) : { sql: text }] as const;
    }),
  );
  return { rename: byName("--rename", renames), drop: flags.drop, fill: byName("--fill and --fill-sql", fills) };
}
