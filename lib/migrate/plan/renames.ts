// Renames come after the other changes to a table, so that a `fill` can use the old names, and so that SQLite's
// triggers can be restored from the text that was read. Until then, what is new has a name that is free.
import { orderRenames } from "../draft-names.ts";
import { invalidSchema, type TableName } from "../format.ts";
import type { StoredTable } from "./definitions.ts";
import type { Edits } from "./edits.ts";
import { nameOf } from "./find-parts.ts";
import type { Part, QualifiedName, Renamer } from "./parts.ts";
import type { TableEdit } from "./table-edit.ts";

interface Renaming {
  readonly from: QualifiedName;
  readonly to: QualifiedName;
  readonly columns: readonly (readonly [from: string, to: string])[];
}

const toTableName = ({ schema, name }: QualifiedName): TableName => (schema === undefined ? name : { schema, name });
const toQualified = (name: TableName): QualifiedName => (typeof name === "string" ? { name } : name);

export class Renames {
  readonly #edits: Edits;
  readonly #list: Renaming[];
  /** From the names before the renames to the final ones, and back. */
  readonly forward: Renamer;
  readonly backward: Renamer;

  constructor(edits: Edits) {
    this.#edits = edits;
    const changed = edits.changed.map(({ before, after, columns }) => ({
      from: nameOf(before),
      to: nameOf(after),
      // An adopted column may differ from its descriptor in letter case alone, which is no rename.
      columns: columns.flatMap((one) =>
        one.name === one.after.sqlName || one.before?.sqlName === one.after.sqlName
          ? []
          : [[one.name, one.after.sqlName] as const],
      ),
    }));
    // PostgreSQL and MySQL create tables after the renames.
    const created = edits.target.engine.key === "sqlite" ? edits.created : [];
    this.#list = [
      ...changed,
      ...created.map(({ after, name }) => ({ from: { ...nameOf(after), name }, to: nameOf(after), columns: [] })),
    ];
    this.forward = this.#renamer(this.#list);
    this.backward = this.#renamer(
      this.#list.map(({ from, to, columns }) => ({ from: to, to: from, columns: columns.map(([a, b]) => [b, a]) })),
    );
  }

  #renamer(list: readonly Renaming[]): Renamer {
    const { definitions, target } = this.#edits;
    const fold = target.reader.foldColumn;
    const byTable = new Map(list.map((one) => [definitions.keyOf(one.from), one]));
    return (table, column) => {
      const found = byTable.get(definitions.keyOf(table));
      if (column === undefined) return found && found.from.name !== found.to.name ? found.to.name : table.name;
      return found?.columns.find(([from]) => fold(from) === fold(column))?.[1] ?? column;
    };
  }

  statements(): string[] {
    const edits = this.#edits;
    const { engine, dialect } = edits.target;
    const columns = this.#list.flatMap(({ from, columns }) =>
      orderRenames(columns).map(
        ([a, b]) => `ALTER TABLE ${edits.sqlName(from)} RENAME COLUMN ${dialect.quote(a)} TO ${dialect.quote(b)}`,
      ),
    );
    const pairs = orderRenames(this.#list.map(({ from, to }) => [toTableName(from), toTableName(to)]));
    const tables = pairs.flatMap((pair) => {
      const [from, to] = pair.map(toQualified) as [QualifiedName, QualifiedName];
      if (engine.key === "mysql") return `RENAME TABLE ${edits.sqlName(from)} TO ${edits.sqlName(to)}`;
      const schema = to.schema ?? edits.definitions.defaultSchema;
      const moves = schema !== (from.schema ?? edits.definitions.defaultSchema);
      if (moves && engine.key === "sqlite") invalidSchema("SQLite cannot move a table to another attached database.");
      return [
        ...(from.name === to.name ? [] : [`ALTER TABLE ${edits.sqlName(from)} RENAME TO ${dialect.quote(to.name)}`]),
        ...(moves
          ? [`ALTER TABLE ${edits.sqlName({ ...from, name: to.name })} SET SCHEMA ${dialect.quote(schema)}`]
          : []),
      ];
    });
    return [...columns, ...tables];
  }

  /** A table's parts after the edit, but before the renames. */
  partsOf({ stored, after, columns, removed, added, renamedIndexes }: TableEdit): Part[] {
    const { parser } = this.#edits;
    const kept = stored.parts.filter((part) => !removed.has(part));
    return [
      ...kept.map((part) => {
        const name = renamedIndexes.get(part);
        return name ? { ...part, name } : (columns.find((column) => column.stored === part)?.definition ?? part);
      }),
      ...columns.flatMap(({ before, definition }) => (!before && definition) || []),
      ...added.map((part) => parser.renamed(part, nameOf(after), this.backward)),
    ];
  }

  /** Makes the definitions show the database as it will be once the statements have run. */
  updateDefinitions(): void {
    const { definitions, parser, changed, created, dropped, target } = this.#edits;
    const renamed = (table: StoredTable, parts: readonly Part[]): Part[] =>
      parts.map((part) => ({
        ...parser.renamed(part, table, this.forward),
        ...(part.kind === "index" && { name: part.name }),
      }));
    const edited = changed.map((edit) => ({
      ...edit.stored,
      ...nameOf(edit.after),
      parts: renamed(edit.stored, this.partsOf(edit)),
    }));
    for (const table of [...dropped, ...changed.map(({ stored }) => stored)]) definitions.replace(table, undefined);

    const oldNames = this.#list.flatMap(({ from, to, columns }) => [
      ...(from.name === to.name ? [] : [from.name]),
      ...columns.map(([name]) => name),
    ]);
    for (const table of oldNames.length > 0 ? definitions.tables : []) {
      const parts = table.parts.map((part) => (part.parent ? parser.renamed(part, table, this.forward) : part));
      if (parts.some((part, i) => part !== table.parts[i])) definitions.replace(table, { ...table, parts });
    }
    const fresh = created.map(({ after, parts }) => ({ ...nameOf(after), parts, options: target.engine.tableOptions }));
    for (const table of [...edited, ...fresh]) definitions.replace(table, { schema: undefined, ...table });
    // The database rewrites a trigger that uses an old name.
    const triggers = definitions.tables.flatMap(({ parts }) => parts.filter(({ kind }) => kind === "trigger"));
    definitions.isUncertain ||= triggers.some(({ sql }) =>
      oldNames.some((name) => sql.toLowerCase().includes(name.toLowerCase())),
    );
  }
}
