// Changes the columns of one table on PostgreSQL or MySQL. A `fill` is first stored in a staging column, so that
// every fill sees the old row, and so that running it again after a crash does no harm.
import { is } from "../../catalog/readers/tokens.ts";
import { isSqlFill } from "../specs.ts";
import type { Action } from "./change.ts";
import type { ColumnEdit } from "./column-edit.ts";
import type { StoredTable } from "./definitions.ts";
import type { Edits } from "./edits.ts";
import { nameOf } from "./find-parts.ts";
import type { Part } from "./parts.ts";
import type { Renames } from "./renames.ts";
import type { TableEdit } from "./table-edit.ts";

/** Whether a column needs a staging column. A new one with a constant fill gets that as a default for a moment instead. */
const isStaged = ({ before, fill, isSwapped }: ColumnEdit): boolean =>
  isSwapped || (fill !== undefined && (before !== undefined || isSqlFill(fill)));

const MYSQL_NOUNS: Partial<Record<Part["kind"], string>> = { index: "INDEX", foreignKey: "FOREIGN KEY" };

export function dropClause({ target }: Edits, table: StoredTable, { kind, name, columns }: Part): string {
  const isMysql = target.engine.key === "mysql";
  if (isMysql && kind === "primaryKey") return "DROP PRIMARY KEY";
  const noun = kind === "column" ? "COLUMN" : (isMysql && MYSQL_NOUNS[kind]) || "CONSTRAINT";
  // A key lacks a name only in a dry run, if an earlier migration is to create it. It then gets the default name.
  return `DROP ${noun} ${target.dialect.quote(name ?? (isMysql ? `${columns[0]}` : `${table.name}_pkey`))}`;
}

/** The staging columns of a table, and the statements that fill them. */
function staging(edits: Edits, { stored, columns, finder }: TableEdit) {
  const { engine, dialect } = edits.target;
  const { quote } = dialect;
  const staged = columns.filter(isStaged);
  const names = new Map(staged.map((column) => [column, quote(column.before ? edits.temporaryName() : column.name)]));
  const add = staged.map((column) => {
    const position = engine.key === "mysql" && column.before ? ` AFTER ${quote(column.name)}` : "";
    const type = engine.addedType?.(column.type) ?? column.type;
    return `ADD COLUMN ${names.get(column)} ${type}${engine.key === "mysql" ? " NULL" : ""}${position}`;
  });

  // On MySQL, assigning an ON UPDATE column to itself stops it from being set to the current time.
  const automatic = finder
    .all("column")
    .filter(({ sql }) => edits.parser.column(sql).clauses.some(({ keyword }) => keyword === "on"));
  const update = (column: ColumnEdit, name: string, value: string): string => {
    const assignments = [
      `${name} = ${value}`,
      ...automatic.map((part) => `${quote(`${part.name}`)} = ${quote(`${part.name}`)}`),
    ];
    const where = column.before && !column.isSwapped ? ` WHERE ${quote(column.name)} IS NULL` : "";
    return `UPDATE ${edits.sqlName(stored)} SET ${assignments.join(", ")}${where}`;
  };
  return {
    names,
    add,
    /** One for each column, since under LOCK TABLES a statement may name another table only once. */
    fills: (test: (column: ColumnEdit) => unknown = () => true) =>
      staged.filter(test).map((column) => update(column, `${names.get(column)}`, column.value)),
    /** On PostgreSQL, these move the values into a column that keeps its type. */
    copies: staged.flatMap((column) =>
      column.before && !column.isSwapped ? update(column, quote(column.name), `${names.get(column)}`) : [],
    ),
  };
}

function postgresColumn(edits: Edits, column: ColumnEdit, stagingName: string | undefined): string[] {
  const { after, before, stored, type, isRetyped, fillSql, changesDefault } = column;
  const name = edits.target.dialect.quote(column.name);
  if (!before && fillSql === undefined) return [`ADD COLUMN ${column.definition?.sql}`];
  const isNewType =
    isRetyped &&
    (stagingName || edits.parser.column(`${stored?.sql}`).type !== type.toLowerCase() || before?.type === "text");
  const [hadCounter, hasCounter] = [before?.autoIncrement, after.autoIncrement];
  const dropsDefault = before ? changesDefault || hadCounter !== hasCounter : !stagingName;
  // A change of type would otherwise reset the collation.
  const collation = edits.parser
    .column(column.definition?.sql ?? name)
    .clauses.find(({ keyword }) => keyword === "collate");
  const collated = collation && /char|text/i.test(type) ? `${type} ${collation.sql}` : type;
  const clauses = [
    dropsDefault && !(hadCounter && hasCounter) && "DROP DEFAULT",
    isNewType && `TYPE ${collated} USING ${stagingName ?? column.value}`,
    (changesDefault || !before) && column.default !== undefined && `SET DEFAULT ${column.default}`,
    Boolean(before?.nullable ?? !before) !== Boolean(after.nullable) && `${after.nullable ? "DROP" : "SET"} NOT NULL`,
  ];
  return clauses.filter(Boolean).map((clause) => `ALTER COLUMN ${name} ${clause}`);
}

/** The sequence of a `serial` column keeps its 32 bits when the column is widened. Only the server knows its name. */
function widenSequence({ target, parser }: Edits, table: string, column: ColumnEdit): string[] {
  const { before, after, stored, name, type, isRetyped } = column;
  const isWidened = isRetyped && /^(bigint|int8)$/i.test(type) && parser.column(`${stored?.sql}`).type !== "bigint";
  if (!isWidened || !before?.autoIncrement || !after.autoIncrement) return [];
  const { literal } = target.engine;
  const alter = `'ALTER SEQUENCE ' || pg_get_serial_sequence(${literal(table)}, ${literal(name)}) || ' AS bigint'`;
  return [`DO ${literal(`BEGIN EXECUTE coalesce(${alter}, 'SELECT'); END`)}`];
}

function postgresActions(edits: Edits, edit: TableEdit): Action[] {
  const { engine, dialect } = edits.target;
  const { stored, columns, removed } = edit;
  const table = edits.sqlName(stored);
  const alter = (clauses: readonly string[]): string[] =>
    clauses.length > 0 ? [`ALTER TABLE ${table} ${clauses.join(", ")}`] : [];
  const { names, add, fills, copies } = staging(edits, edit);
  const constants = columns.filter((column) => column.fill !== undefined && !isStaged(column));
  const dropped = (test: (part: Part) => boolean): string[] =>
    [...removed].filter(test).map((part) => dropClause(edits, stored, part));
  // A sequence must go on from the highest stored value.
  const counters = columns.filter(
    ({ before, after, fill }) =>
      after.autoIncrement && (before || fill !== undefined) && (!before?.autoIncrement || fill !== undefined),
  );
  const statements = [
    ...[...removed].flatMap(({ isStatement, name }) =>
      isStatement ? `DROP INDEX ${edits.sqlName({ ...stored, name: `${name}` })}` : [],
    ),
    ...alter(dropped(({ isStatement, kind }) => !isStatement && kind !== "column" && kind !== "foreignKey")),
    ...alter([
      ...add,
      ...constants.map(({ name, type, fillSql }) => `ADD COLUMN ${dialect.quote(name)} ${type} DEFAULT ${fillSql}`),
    ]),
    ...fills(),
    ...copies,
    ...alter(
      columns.flatMap(({ before, after, name }) =>
        before?.autoIncrement && !after.autoIncrement
          ? `ALTER COLUMN ${dialect.quote(name)} DROP IDENTITY IF EXISTS`
          : [],
      ),
    ),
    ...alter(columns.flatMap((column) => postgresColumn(edits, column, names.get(column)))),
    ...alter([
      ...dropped(({ kind }) => kind === "column"),
      ...[...names].flatMap(([{ before }, name]) => (before ? `DROP COLUMN ${name}` : [])),
    ]),
    ...columns.flatMap((column) => widenSequence(edits, table, column)),
    ...counters.flatMap(({ before, name }) => [
      ...alter(before?.autoIncrement ? [] : [`ALTER COLUMN ${dialect.quote(name)} ADD ${engine.counter}`]),
      `SELECT setval(pg_get_serial_sequence(${engine.literal(table)}, ${engine.literal(name)}), max(${dialect.quote(name)})) FROM ${table} HAVING max(${dialect.quote(name)}) > 0`,
    ]),
  ];
  return statements.map((sql) => ({ sql }));
}

/** MySQL needs a lock for every table that a fill reads, under each alias. A word that is no alias does no harm. */
function lockTables(edits: Edits, { stored, columns }: TableEdit): string {
  const { quote } = edits.target.dialect;
  const locks = new Map([[stored.name, `${edits.sqlName(stored)} WRITE`]]);
  for (const { fill, fillSql } of columns) {
    const tokens = isSqlFill(fill) ? edits.parser.tokens(`${fillSql}`) : [];
    for (const [i, { text }] of tokens.entries()) {
      const table = edits.definitions.find({
        schema: is(tokens[i - 1], ".") ? tokens[i - 2]?.text : undefined,
        name: text,
      });
      const alias = tokens[is(tokens[i + 1], "as") ? i + 2 : i + 1];
      for (const name of table
        ? [text, ...(alias?.kind === "word" || alias?.kind === "name" ? [alias.text] : [])]
        : []) {
        if (table && !locks.has(name)) locks.set(name, `${edits.sqlName(table)} AS ${quote(name)} READ`);
      }
    }
  }
  return `LOCK TABLES ${[...locks.values()].join(", ")}`;
}

function mysqlActions(edits: Edits, renames: Renames, edit: TableEdit, detachedChecks: readonly Part[]): Action[] {
  const { quote } = edits.target.dialect;
  const { stored, columns, removed, finder } = edit;
  const alter = (clauses: readonly string[]): Action[] =>
    clauses.length > 0 ? [{ sql: `ALTER TABLE ${edits.sqlName(stored)} ${clauses.join(", ")}` }] : [];
  const { names, add, fills } = staging(edits, edit);
  const constants = columns.filter((column) => column.fill !== undefined && !isStaged(column));
  const swapped = columns.filter(({ isSwapped }) => isSwapped);
  const isKey = ({ kind, isStatement }: Part): boolean => !isStatement && (kind === "index" || kind === "primaryKey");
  const keysOfSwapped = stored.parts.filter(
    (part) => isKey(part) && !removed.has(part) && swapped.some(({ name }) => finder.uses(part, name)),
  );
  const newKeys = edit.added
    .filter(isKey)
    .map((part) => edits.parser.renamed(part, nameOf(edit.after), renames.backward));

  const [main] = alter([
    ...[...removed, ...detachedChecks, ...keysOfSwapped].flatMap((part) =>
      part.kind === "foreignKey" ? [] : dropClause(edits, stored, part),
    ),
    ...columns.flatMap((column) => {
      const { before, definition, name, fill } = column;
      if (column.isSwapped) return [`DROP COLUMN ${quote(name)}`, `CHANGE ${names.get(column)} ${definition?.sql}`];
      return definition ? `${before || fill !== undefined ? "MODIFY" : "ADD"} COLUMN ${definition.sql}` : [];
    }),
    ...[...keysOfSwapped, ...newKeys].map(({ sql }) => `ADD ${sql}`),
  ]);
  const added = alter([
    ...add,
    ...constants.map(
      ({ name, type, fillSql }) =>
        `ADD COLUMN ${quote(name)} ${edits.target.engine.addedType?.(type)} NULL DEFAULT ${fillSql}`,
    ),
  ]);
  if (!main) return added;
  // The rows are checked again under a lock, since a write could have come in after the first check.
  const rechecked = columns.filter(({ fill, fillSql }) => !(isSqlFill(fill) && /\bselect\b/i.test(`${fillSql}`)));
  const locked = [...rechecked.flatMap(({ checks }) => checks), ...fills(({ before }) => before)];
  const before = [
    ...fills((column) => !column.before),
    ...(locked.length > 0 ? [lockTables(edits, edit), ...locked] : []),
  ];
  return [...added, { ...main, before, after: locked.length > 0 ? "UNLOCK TABLES" : undefined }];
}

export function alterTable(edits: Edits, renames: Renames, edit: TableEdit, detachedChecks: readonly Part[]): Action[] {
  return edits.target.engine.key === "mysql"
    ? mysqlActions(edits, renames, edit, detachedChecks)
    : postgresActions(edits, edit);
}
