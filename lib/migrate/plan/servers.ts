// PostgreSQL and MySQL change a table in place. What a change would break is dropped first, and made again at the end.
import { sameList } from "../../catalog/compare/wanted.ts";
import { quoted } from "../../errors.ts";
import { orderRenames } from "../draft-names.ts";
import { invalidSchema } from "../format.ts";
import { isSqlFill } from "../specs.ts";
import { alterTable, dropClause } from "./alter-table.ts";
import type { Action } from "./change.ts";
import type { ColumnEdit } from "./column-edit.ts";
import type { StoredTable } from "./definitions.ts";
import { type StoredKey, storedKeys } from "./dependents.ts";
import type { Edits } from "./edits.ts";
import { nameOf } from "./find-parts.ts";
import type { Part, QualifiedName } from "./parts.ts";
import type { Renames } from "./renames.ts";
import type { TableEdit } from "./table-edit.ts";

/** Whether a foreign key that stays would stop a change to its columns, or to the index that it relies on. */
function blocksChange(edits: Edits, { part, child, parent, referred }: StoredKey): boolean {
  const fold = edits.target.reader.foldColumn;
  const isMysql = edits.target.engine.key === "mysql";
  const blocks = (table: StoredTable | undefined, given: readonly string[], needsIndex: boolean): boolean => {
    const edit = edits.editOf(table);
    const names = given.map(fold);
    const isModified = ({ before, after, isRetyped }: ColumnEdit) =>
      isRetyped || (isMysql && (before?.nullable !== after.nullable || before?.autoIncrement !== after.autoIncrement));
    const servesKey = ({ kind, columns }: Part) =>
      (kind === "index" || kind === "primaryKey") &&
      sameList(columns.slice(0, names.length).map(fold).sort(), names.toSorted());
    // Replacing a column on MySQL drops every index that holds it.
    const isDetached = (one: Part) =>
      isMysql && edit?.columns.some((column) => column.isSwapped && edit.finder.uses(one, column.name));
    const losesIndex = edit?.stored.parts.some((one) => servesKey(one) && (edit.removed.has(one) || isDetached(one)));
    return Boolean(
      edit?.columns.some((column) => names.includes(fold(column.name)) && isModified(column)) ||
        (needsIndex && losesIndex),
    );
  };
  return blocks(child, part.columns, isMysql) || blocks(parent, referred, true);
}

/** Orders the tables so that each `fill` runs before the columns that it reads in another table are changed. */
function inFillOrder({ changed, parser }: Edits): TableEdit[] {
  const reads = (edit: TableEdit, { stored, columns, removed }: TableEdit): boolean => {
    const names = edit.columns
      .flatMap(({ fill, fillSql }) => (isSqlFill(fill) ? parser.tokens(`${fillSql}`) : []))
      .map(({ text }) => text.toLowerCase());
    const altered = [
      ...columns.filter((one) => one.before && (one.isRetyped || one.fill !== undefined)),
      ...[...removed].filter(({ kind }) => kind === "column"),
    ];
    return (
      names.includes(stored.name.toLowerCase()) && altered.some(({ name }) => names.includes(`${name}`.toLowerCase()))
    );
  };
  const waiting = [...changed];
  return changed.map(() => {
    const next = waiting.findIndex((edit) => !waiting.some((other) => other !== edit && reads(other, edit)));
    if (next < 0)
      invalidSchema(
        `The fills of tables ${waiting.map(({ after }) => quoted(after.name)).join(", ")} read columns that change in each other. Use two migrations.`,
      );
    return waiting.splice(next, 1)[0] as TableEdit;
  });
}

/** The checks that MySQL cannot keep while their column is renamed or replaced. */
function detachedChecks({ target, definitions }: Edits, { finder, columns, removed }: TableEdit): Part[] {
  const isRenamed = ({ before, after }: ColumnEdit) =>
    !definitions.isMariaDb && before && before.sqlName !== after.sqlName;
  const moving = target.engine.key === "mysql" ? columns.filter((column) => column.isSwapped || isRenamed(column)) : [];
  return finder.all("check").filter((part) => !removed.has(part) && moving.some(({ name }) => finder.uses(part, name)));
}

function renameIndexes(edits: Edits): string[] {
  const { engine, dialect } = edits.target;
  const list = edits.changed.flatMap((edit) =>
    Array.from(edit.renamedIndexes, ([part, to]) => ({ table: nameOf(edit.after), name: `${part.name}`, to })),
  );
  return orderRenames(list.map(({ name, to }) => [name, to])).map(([from, to]) => {
    const index = list.find(({ name }) => name === from) as (typeof list)[number];
    index.name = to;
    return engine.key === "mysql"
      ? `ALTER TABLE ${edits.sqlName(index.table)} RENAME INDEX ${dialect.quote(from)} TO ${dialect.quote(to)}`
      : `ALTER INDEX ${edits.sqlName({ ...index.table, name: from })} RENAME TO ${dialect.quote(to)}`;
  });
}

export function serverActions(edits: Edits, renames: Renames): Action[] {
  const { changed, created, dropped, definitions, parser } = edits;
  const { engine, dialect } = edits.target;
  const actions: Action[] = [];
  const run = (...statements: string[]) => actions.push(...statements.map((sql) => ({ sql })));
  const alter = (table: QualifiedName, clause: string) => run(`ALTER TABLE ${edits.sqlName(table)} ${clause}`);

  for (const { sqlSchema } of [...changed, ...created].map(({ after }) => after)) {
    if (sqlSchema === undefined || definitions.schemas.includes(sqlSchema)) continue;
    definitions.schemas.push(sqlSchema);
    run(`${engine.createSchema?.(dialect.quote(sqlSchema))}`);
  }

  const detached: { table: StoredTable; part: Part }[] = [];
  for (const key of storedKeys(edits)) {
    const { child, part } = key;
    const isDropped = dropped.includes(child) || edits.editOf(child)?.removed.has(part);
    if (!isDropped && !blocksChange(edits, key)) continue;
    alter(child, dropClause(edits, child, part));
    if (!isDropped) detached.push({ table: child, part });
  }
  for (const edit of inFillOrder(edits)) {
    const checks = detachedChecks(edits, edit);
    detached.push(...checks.map((part) => ({ table: edit.stored, part })));
    actions.push(...alterTable(edits, renames, edit, checks));
  }
  run(
    ...dropped.map((table) => `DROP TABLE ${edits.sqlName(table)}`),
    ...renames.statements(),
    ...renameIndexes(edits),
  );

  const additions: [QualifiedName, Part][] = [];
  for (const { after, parts } of created) {
    const isLater = (part: Part): boolean => part.isStatement || part.kind === "foreignKey";
    run(
      edits.createTable(
        nameOf(after),
        parts.filter((part) => !isLater(part)),
        engine.tableOptions,
      ),
    );
    for (const part of parts.filter(isLater)) additions.push([nameOf(after), part]);
  }
  for (const { after, added } of changed) {
    // MySQL gets its keys together with the columns, since an AUTO_INCREMENT column must have one at all times.
    const isDone = (part: Part): boolean =>
      engine.key === "mysql" && !part.isStatement && (part.kind === "primaryKey" || part.kind === "index");
    for (const part of added) if (!isDone(part)) additions.push([nameOf(after), part]);
  }
  for (const { table, part } of detached) {
    const edit = edits.editOf(table);
    additions.push([edit ? nameOf(edit.after) : table, parser.renamed(part, table, renames.forward)]);
  }
  // A foreign key needs the unique index of the columns that it refers to.
  for (const [table, part] of additions.sort(([, a], [, b]) => Number(Boolean(a.parent)) - Number(Boolean(b.parent)))) {
    if (part.isStatement) run(part.sql);
    else alter(table, `ADD ${part.sql}`);
  }
  return actions;
}
