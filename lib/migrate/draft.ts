// Drafts the steps that lead from the migrations so far to a schema.
import { sameList, sqlNames, type WantedIndex, type WantedTable, wantedTables } from "../catalog/compare/wanted.ts";
import { invalidQuery, quoted } from "../errors.ts";
import { checkOptions, isPlain, rules } from "../options.ts";
import type { Column } from "../schema/descriptor.ts";
import type { Descriptors, Schema } from "../schema/schema.ts";
import { type Match, matchNames, type NameOptions, orderRenames } from "./draft-names.ts";
import type { Migration, MigrationInput, MigrationStep } from "./format.ts";
import { canonicalJson, checkMigration, checkMigrations, FORMAT, invalidSchema, MIGRATION_NAME } from "./format.ts";
import { History } from "./history.ts";
import {
  changesType,
  columnSpec,
  foreignKeyStep,
  indexStep,
  isSameColumn,
  isSameJson,
  isSqlFill,
  jsonConstant,
  labelOf,
  tableName,
} from "./specs.ts";

export interface DraftOptions extends NameOptions {
  /** Migrations run in order of name. */
  name: string;
  /** Values for stored rows, by `"table.column"`: a constant, or `{ sql }` over the row's old columns. */
  fill?: Readonly<Record<string, unknown>>;
}

const isTextList = (value: unknown): boolean => Array.isArray(value) && value.every((one) => typeof one === "string");
const OPTIONS = rules({
  name: MIGRATION_NAME,
  rename: ["an object of new names by old name", (value) => isPlain(value) && isTextList(Object.values(value))],
  drop: ["a list of names", isTextList],
  fill: ['an object of values by "table.column"', isPlain],
});

/** Leaves out each index that the primary key or an earlier index already serves, as `ensureTables` does. */
function neededIndexes(table: WantedTable): WantedIndex[] {
  const kept: WantedIndex[] = [{ columns: table.primaryKey, unique: true, where: [] }];
  const shapeOf = (index: WantedIndex) => ({ ...indexStep(table, index), unique: undefined, name: undefined });
  const serves = (index: WantedIndex, other: WantedIndex): boolean =>
    index.implied
      ? other.where.length === 0 && sameList(index.columns, other.columns.slice(0, index.columns.length))
      : (other.unique || !index.unique) && isSameJson(shapeOf(index), shapeOf(other));
  for (const index of table.indexes) if (!kept.some((other) => serves(index, other))) kept.push(index);
  return kept.slice(1);
}

/** Migrations neither create views nor refer to them. */
function tablesOf(schema: Schema): WantedTable[] {
  const tables = wantedTables(schema).filter(({ view }) => !view);
  return tables.map((table) =>
    Object.assign(table, {
      indexes: neededIndexes(table),
      foreignKeys: table.foreignKeys.filter(({ parent }) => !parent.view),
    }),
  );
}

/** The steps that add a table's indexes, checks and foreign keys, each with the step that would drop it. */
function constraintSteps(table: WantedTable): { add: MigrationStep; drop: MigrationStep }[] {
  const indexes = table.indexes.map((index) => {
    const { addIndex, ...rest } = indexStep(table, index);
    return { add: { addIndex, ...rest }, drop: { dropIndex: addIndex, ...rest } };
  });
  const checks = table.checks.map(({ name, sql }) => {
    const rest = { table: tableName(table), condition: JSON.parse(JSON.stringify(sql)) };
    return { add: { addCheck: name, ...rest }, drop: { dropCheck: name, ...rest } };
  });
  const keys = table.foreignKeys.map((key) => {
    const { addForeignKey, ...rest } = foreignKeyStep(table, key);
    return { add: { addForeignKey, ...rest }, drop: { dropForeignKey: addForeignKey, ...rest } };
  });
  return [...indexes, ...checks, ...keys];
}

/** A copy of an old table with the names and types that it will have. Whatever is dropped gets a name that matches nothing. */
function renamed(table: WantedTable, match: Match): WantedTable {
  const names = (old: WantedTable): WantedTable => match.tables.get(old) ?? { ...old, sqlName: "" };
  const column = (old: Column): Column => match.columns.get(old) ?? { ...old, sqlName: "" };
  return {
    ...names(table),
    checks: table.checks,
    indexes: table.indexes.map((index) => ({
      ...index,
      columns: index.columns.map(column),
      desc: index.desc?.map(column),
      where: index.where.map(([tested, value]) => [column(tested), value]),
    })),
    foreignKeys: table.foreignKeys.map((key) => ({
      ...key,
      columns: key.columns.map(column),
      parent: names(key.parent),
      references: key.references.map(column),
    })),
  };
}

function constraintChanges(before: readonly WantedTable[], after: readonly WantedTable[], match: Match) {
  const wanted = new Map(after.flatMap(constraintSteps).map(({ add }) => [canonicalJson(add), add]));
  const indexNames = new Set(after.flatMap(({ indexes }) => indexes.flatMap(({ sqlName }) => sqlName ?? [])));
  // Indexes and checks go with their table, unless an index's name is needed again. A foreign key could stop another
  // table from being dropped.
  const precedesTable = (drop: MigrationStep): boolean =>
    "dropForeignKey" in drop || ("dropIndex" in drop && indexNames.has(drop.name ?? ""));
  const drops: MigrationStep[] = [];
  for (const table of before) {
    const future = constraintSteps(renamed(table, match));
    for (const [i, { drop }] of constraintSteps(table).entries()) {
      const isKept = wanted.delete(canonicalJson(future[i]?.add));
      if (!isKept && (match.tables.has(table) || precedesTable(drop))) drops.push(drop);
    }
  }
  const adds = [...wanted.values()];
  const isKey = (step: MigrationStep): number => Number("addForeignKey" in step || "dropForeignKey" in step);
  return { drops: drops.sort((a, b) => isKey(b) - isKey(a)), adds: adds.sort((a, b) => isKey(a) - isKey(b)) };
}

/** The steps that create a table, or that add and change its columns. It removes the fills that it uses from `fills`. */
function columnSteps(table: WantedTable, oldColumns: Map<Column, Column> | undefined, fills: Map<string, unknown>) {
  const name = tableName(table);
  if (!oldColumns) {
    const columns = Object.fromEntries(table.columns.map((column) => [column.sqlName, columnSpec(column)]));
    return [{ createTable: name, columns, primaryKey: sqlNames(table.primaryKey) }];
  }
  return table.columns.flatMap((column): MigrationStep[] => {
    const label = `${labelOf(name)}.${column.sqlName}`;
    const takeFill = (): { fill?: unknown } => {
      const given = fills.get(label);
      if (!fills.delete(label)) return {};
      const fill = isSqlFill(given) ? structuredClone(given) : jsonConstant(column, given);
      return fill === undefined
        ? invalidSchema(`The "fill" of ${quoted(label)} is not a value that the column can hold.`)
        : { fill };
    };
    const old = oldColumns.get(column);
    const to = columnSpec(column);
    if (!old) return [{ addColumn: column.sqlName, table: name, column: to, ...takeFill() }];
    const from = columnSpec(old);
    if (isSameColumn(from, to)) return [];
    const needsFill = changesType(from, to) || (from.nullable && !to.nullable);
    return [{ changeColumn: column.sqlName, table: name, from, to, ...(needsFill && takeFill()) }];
  });
}

/**
 * Returns the migration that leads from `migrations` to `schema`, or null if the database need not change. It reads no
 * database. A table or column that is gone must be named in `rename` or `drop`.
 */
export function draftMigration<S extends Descriptors>(
  schema: Schema<S>,
  migrations: readonly MigrationInput[],
  options: DraftOptions,
): Migration | null {
  const after = tablesOf(schema as unknown as Schema);
  const sorted = checkMigrations(migrations);
  const history = new History(sorted);
  checkOptions(options, OPTIONS, "of draftMigration");
  const name = options?.name ?? invalidQuery('draftMigration needs the option "name".');
  const before = history.tables;
  const match = matchNames(before, after, options);
  const constraints = constraintChanges(before, after, match);
  const fills = new Map(Object.entries(options.fill ?? {}).filter(([, fill]) => fill !== undefined));

  // Drops come last, so that a step added by hand can still copy the data. One whose name is used again comes first.
  const earlyDrops: MigrationStep[] = [];
  const lateDrops: MigrationStep[] = [];
  const renames: MigrationStep[] = [];
  const changes: MigrationStep[] = [];
  const newNames = new Set(after.map((table) => canonicalJson(tableName(table))));
  for (const old of before.filter((table) => !match.tables.has(table))) {
    const drops = newNames.has(canonicalJson(tableName(old))) ? earlyDrops : lateDrops;
    drops.push({ dropTable: tableName(old), columns: sqlNames(old.columns) });
  }
  const tablePairs = Array.from(match.tables, ([old, table]) => [tableName(old), tableName(table)] as const);
  for (const [from, to] of orderRenames(tablePairs)) renames.push({ renameTable: from, to });

  const oldTables = new Map(Array.from(match.tables, ([old, table]) => [table, old]));
  const oldColumns = new Map(Array.from(match.columns, ([old, column]) => [column, old]));
  for (const table of after) {
    const old = oldTables.get(table);
    changes.push(...columnSteps(table, old && oldColumns, fills));
    if (!old) continue;
    const nameNow = (column: Column): string => (match.columns.get(column) ?? column).sqlName;
    const isReused = ({ sqlName }: Column) =>
      table.columns.some((one) => one.sqlName.toLowerCase() === sqlName.toLowerCase());
    const gone = old.columns.filter((column) => !match.columns.has(column));
    let oldKey = old.primaryKey;
    if (gone.some((column) => isReused(column) && oldKey.includes(column))) {
      earlyDrops.push({ setPrimaryKey: [], table: tableName(old), from: sqlNames(oldKey) });
      oldKey = [];
    }
    for (const column of gone) {
      const [drops, owner] = isReused(column) ? [earlyDrops, old] : [lateDrops, table];
      drops.push({ dropColumn: column.sqlName, table: tableName(owner), column: columnSpec(column) });
    }
    const pairs = old.columns.map((column) => [column.sqlName, nameNow(column)] as const);
    for (const [from, to] of orderRenames(pairs)) renames.push({ renameColumn: from, table: tableName(table), to });
    const [from, key] = [oldKey.map(nameNow), sqlNames(table.primaryKey)];
    if (!sameList(from, key)) changes.push({ setPrimaryKey: key, table: tableName(table), from });
  }

  const [unused] = fills.keys();
  if (unused !== undefined) {
    invalidSchema(
      `"fill" has ${quoted(unused)}, which is not a column that is added to a table, becomes required or changes its type. ` +
        'To change other rows, add an "sql" step to the migration.',
    );
  }
  const steps = [...constraints.drops, ...earlyDrops, ...renames, ...changes, ...constraints.adds, ...lateDrops];
  if (steps.length === 0) return null;
  const last = sorted.at(-1)?.name ?? "";
  const migration = checkMigration({ name, format: FORMAT, steps }, "the draft");
  history.apply(migration);
  if (name <= last) checkOrder(migration, migrations, last);
  return migration;
}

/** A draft whose name sorts before that of another migration must also work in that position. */
function checkOrder(migration: Migration, migrations: readonly MigrationInput[], last: string): void {
  const sorted = checkMigrations([...migrations, migration]);
  try {
    new History(sorted);
  } catch {
    invalidSchema(
      `Migrations run in order of name, so ${quoted(migration.name)} needs a name that sorts after ${quoted(last)}.`,
    );
  }
}
