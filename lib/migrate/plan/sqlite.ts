// SQLite can add, drop and rename a column. Any other change to a table means building it again.
import { is } from "../../catalog/readers/tokens.ts";
import { quoted } from "../../errors.ts";
import { singleQuote } from "../../sql/dialects/standard.ts";
import { invalidSchema } from "../format.ts";
import type { RowCheck } from "./change.ts";
import type { StoredTable } from "./definitions.ts";
import { storedKeys } from "./dependents.ts";
import type { Edits } from "./edits.ts";
import { nameOf } from "./find-parts.ts";
import type { Part, QualifiedName } from "./parts.ts";
import type { Renames } from "./renames.ts";
import { alterInPlace, needsRebuild } from "./sqlite-in-place.ts";
import type { TableEdit } from "./table-edit.ts";

export interface SqliteMode {
  /** Whether foreign keys are enforced. Dropping a table then deletes the rows that cascade from it. */
  readonly enforcesKeys: boolean;
  /** Whether the whole migration is planned before any of it runs, as on D1. */
  readonly isOneBatch: boolean;
}

/** A table whose rows are copied out and back. With no `edit`, it only refers to a table that is rebuilt. */
interface Copy {
  readonly stored: StoredTable;
  readonly edit: TableEdit | undefined;
  readonly parts: readonly Part[];
  readonly temporary: QualifiedName;
  /** The SQL of each value, by the name of its column. */
  readonly values: readonly (readonly [name: string, sql: string])[];
}

const hasCounter = (parts: readonly Part[]): boolean =>
  parts.some(({ kind, sql }) => kind === "primaryKey" && /autoincrement\s*\)/i.test(sql));

function copyOf(edits: Edits, renames: Renames, stored: StoredTable): Copy {
  const edit = edits.editOf(stored);
  const { parser, target } = edits;
  const parts = edit ? renames.partsOf(edit) : stored.parts;
  const columns = parts.filter(({ kind }) => kind === "column").map(({ sql }) => parser.column(sql));
  const values = columns.flatMap(({ name, clauses }) => {
    const column = edit?.columns.find((one) => one.name === name);
    const isDefault = column && !column.before && column.fill === undefined && !column.after.autoIncrement;
    if (isDefault || clauses.some(({ keyword }) => keyword === "generated" || keyword === "as")) return [];
    return [[name, column?.value ?? target.dialect.quote(name)] as const];
  });
  // A full-text index can refer to rows by rowid, so a rowid that no column holds is copied too.
  const key = parts.find(({ kind }) => kind === "primaryKey")?.columns.map((name) => name.toLowerCase());
  const holdsRowid = columns.some(
    ({ name, type }) => /^_rowid_$/i.test(name) || (/^integer$/i.test(type) && `${key}` === name.toLowerCase()),
  );
  if (!holdsRowid && !/without\s+rowid/i.test(stored.options)) values.unshift(["_rowid_", "_rowid_"]);
  return { stored, edit, parts, values, temporary: { schema: stored.schema, name: edits.temporaryName() } };
}

/** The tables that refer to these, directly or through others. */
function withDescendants(edits: Edits, tables: readonly StoredTable[]): Set<StoredTable> {
  const keys = storedKeys(edits);
  const found = new Set(tables);
  for (const table of found) for (const { child, parent } of keys) if (parent === table) found.add(child);
  return found;
}

/** Saves and restores the AUTOINCREMENT counter, since dropping a table forgets the highest id that it has used. */
function counterStatements(edits: Edits, { stored, parts, temporary }: Copy): { save: string[]; restore: string[] } {
  if (!hasCounter(stored.parts) || !hasCounter(parts)) return { save: [], restore: [] };
  const counters = edits.sqlName({ schema: stored.schema, name: "sqlite_sequence" });
  const [name, saved] = [singleQuote(stored.name), singleQuote(`${temporary.name}_counter`)];
  const highest = `SELECT rowid FROM ${counters} WHERE name = ${name} ORDER BY seq DESC LIMIT 1`;
  return {
    save: [`UPDATE ${counters} SET name = ${saved} WHERE name = ${name}`],
    restore: [
      `UPDATE ${counters} SET name = ${name} WHERE name = ${saved}`,
      `DELETE FROM ${counters} WHERE name = ${name} AND rowid <> (${highest})`,
    ],
  };
}

/** SQLite stores an index's or a trigger's statement without its schema. */
function inSchema({ parser, target }: Edits, { schema }: QualifiedName, { sql, kind }: Part): string {
  const tokens = parser.tokens(sql);
  const at = tokens.findIndex((token) => is(token, kind)) + 1;
  if (schema === undefined || is(tokens[at + 1], ".")) return sql;
  return `${sql.slice(0, tokens[at]?.start)}${target.dialect.quote(schema)}.${sql.slice(tokens[at]?.start)}`;
}

/** A rebuild would leave a view or trigger that uses a dropped column broken. Renaming the column shows where it is used. */
function checkDroppedColumns(edits: Edits, { stored, removed }: TableEdit): (string | RowCheck)[] {
  const { quote } = edits.target.dialect;
  const catalog = edits.sqlName({ schema: stored.schema, name: "sqlite_master" });
  return [...removed]
    .filter(({ kind }) => kind === "column")
    .flatMap(({ name }) => {
      const marker = `${edits.temporaryName()}_dropped`;
      const check: RowCheck = {
        rows: `FROM ${catalog} WHERE type IN ('view', 'trigger') AND instr(sql, '${marker}')`,
        code: "INVALID_SCHEMA",
        message: () =>
          `Column ${quoted(name)} of table ${quoted(stored.name)} cannot be dropped, since a view or a trigger uses it. Drop that first with an "sql" step.`,
      };
      return [`ALTER TABLE ${edits.sqlName(stored)} RENAME COLUMN ${quote(`${name}`)} TO ${marker}`, check];
    });
}

/** With foreign keys on, DROP TABLE runs cascades, which fail if they reach a dropped table. So children go first. */
function dropWithKeysOn(edits: Edits, tables: readonly StoredTable[]): string[] {
  const statements = tables.toReversed().map((table) => `DELETE FROM ${edits.sqlName(table)}`);
  let keys = storedKeys(edits).filter(({ child, parent }) => child !== parent && tables.includes(child));
  const remaining = new Set(tables);
  while (remaining.size > 0) {
    const childless = [...remaining].find((table) => !keys.some(({ parent }) => parent === table));
    const table = childless ?? (keys[0]?.child as StoredTable);
    statements.push(`DROP TABLE ${edits.sqlName(table)}`);
    keys = keys.filter(({ child }) => child !== table);
    if (childless) {
      remaining.delete(table);
      continue;
    }
    // The tables form a cycle. An empty copy with no foreign keys breaks it.
    const parts = table.parts.filter(({ kind }) => kind !== "foreignKey");
    const indexes = parts.filter(({ unique, isStatement }) => unique && isStatement);
    statements.push(
      edits.createTable(table, parts, table.options),
      ...indexes.map((part) => inSchema(edits, table, part)),
    );
  }
  return statements;
}

export function sqliteStatements(
  edits: Edits,
  renames: Renames,
  { enforcesKeys, isOneBatch }: SqliteMode,
): (string | RowCheck)[] {
  const { changed, created, dropped, parser } = edits;
  const { quote } = edits.target.dialect;
  const name = (table: QualifiedName): string => edits.sqlName(table);
  const toRebuild = changed.filter((edit) => needsRebuild(edits, edit)).map(({ stored }) => stored);
  const rebuilt = enforcesKeys ? withDescendants(edits, toRebuild) : new Set(toRebuild);
  const copies = [...rebuilt].filter((table) => !dropped.includes(table)).map((table) => copyOf(edits, renames, table));
  const altered = changed.filter(({ stored }) => !rebuilt.has(stored));
  if (isOneBatch && edits.definitions.isUncertain && copies[0]) {
    invalidSchema(
      `Table ${quoted(copies[0].stored.name)} must be rebuilt from its definition, which an earlier step may have changed. ` +
        "This database cannot be read in the middle of a migration, so move the later steps to another one.",
    );
  }
  const create = (table: QualifiedName, parts: readonly Part[], kind: Part["kind"]): string[] =>
    parts.filter((part) => part.kind === kind && part.isStatement).map((part) => inSchema(edits, table, part));
  const drop = ({ schema }: StoredTable, parts: Iterable<Part>, kind: Part["kind"]): string[] =>
    [...parts].flatMap((part) =>
      part.kind === kind ? `DROP ${kind.toUpperCase()} ${name({ schema, name: `${part.name}` })}` : [],
    );
  // Without OR ABORT, a constraint with ON CONFLICT REPLACE or IGNORE could drop rows from the copy.
  const insertInto = (table: QualifiedName, { values }: Copy): string =>
    `INSERT OR ABORT INTO ${name(table)} (${values.map(([column]) => quote(column)).join(", ")})`;
  const select = ({ values, stored }: Copy): string =>
    `SELECT ${values.map(([, sql], i) => `${sql} AS c${i}`).join(", ")} FROM ${name(stored)}`;
  const counters = copies.map((copy) => counterStatements(edits, copy));
  // A check such as `item.n > 0` is valid only in a table that has this name from the start.
  const namesItsTable = ({ kind, sql }: Part) => kind === "check" && parser.tokens(sql).some((token) => is(token, "."));
  const copiesBack = enforcesKeys || copies.some(({ parts }) => parts.some(namesItsTable));
  const deferred = enforcesKeys && copies.length + dropped.length > 0;
  const sql: (string | RowCheck)[] = [];

  // Every table is copied before any is changed, so that a fill sees the old rows of other tables too.
  if (deferred) sql.push("PRAGMA defer_foreign_keys = ON");
  for (const copy of copies) {
    if (copiesBack) sql.push(`CREATE TABLE ${name(copy.temporary)} AS ${select(copy)}`);
    else
      sql.push(
        edits.createTable(copy.temporary, copy.parts, copy.stored.options),
        `${insertInto(copy.temporary, copy)} ${select(copy)}`,
      );
  }
  sql.push(...copies.flatMap(({ edit }) => (edit ? checkDroppedColumns(edits, edit) : [])));
  sql.push(...counters.flatMap(({ save }) => save));
  const toDrop = [...copies.map(({ stored }) => stored), ...dropped];
  if (enforcesKeys) {
    sql.push(...toDrop.flatMap((table) => drop(table, table.parts, "trigger")), ...dropWithKeysOn(edits, toDrop));
  } else sql.push(...toDrop.map((table) => `DROP TABLE ${name(table)}`));
  sql.push(...altered.flatMap(({ stored, removed }) => drop(stored, removed, "index")));

  if (copiesBack) sql.push(...copies.map(({ stored, parts }) => edits.createTable(stored, parts, stored.options)));
  else if (copies.length > 0) {
    // Otherwise a view of the table, which is missing at this moment, would make the rename fail.
    const moves = copies.map(
      ({ temporary, stored }) => `ALTER TABLE ${name(temporary)} RENAME TO ${quote(stored.name)}`,
    );
    sql.push("PRAGMA legacy_alter_table = ON", ...moves, "PRAGMA legacy_alter_table = OFF");
  }
  for (const { after, name: interim, parts: given } of created) {
    const table = { schema: after.sqlSchema, name: interim };
    const parts = given.map((part) => parser.renamed(part, nameOf(after), renames.backward));
    sql.push(edits.createTable(table, parts, ""), ...create(table, parts, "index"));
  }
  for (const edit of altered) {
    const added = edit.added.map((part) => parser.renamed(part, nameOf(edit.after), renames.backward));
    sql.push(...alterInPlace(edits, renames, edit), ...create(edit.stored, added, "index"));
  }
  sql.push(...copies.flatMap(({ stored, parts }) => create(stored, parts, "index")));
  for (const copy of copiesBack ? copies : []) {
    sql.push(
      `${insertInto(copy.stored, copy)} SELECT * FROM ${name(copy.temporary)}`,
      `DROP TABLE ${name(copy.temporary)}`,
    );
  }
  sql.push(
    ...copies.flatMap(({ stored, parts }) => create(stored, parts, "trigger")),
    ...counters.flatMap(({ restore }) => restore),
  );
  if (deferred) sql.push("PRAGMA defer_foreign_keys = OFF");

  if (dropped.length > 0) {
    // A rename makes SQLite resolve every view and trigger, and fail if one uses a table that was dropped.
    const probe = quote(edits.temporaryName());
    sql.push(`CREATE TABLE ${probe} (a)`, `ALTER TABLE ${probe} RENAME COLUMN a TO b`, `DROP TABLE ${probe}`);
  }
  return [...sql, ...renames.statements()];
}
