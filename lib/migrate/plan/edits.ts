// Works out what a group of steps does to each table. sqlite.ts and servers.ts turn that into statements.
import {
  listed,
  sameList,
  sqlFor,
  sqlNames,
  type WantedIndex,
  type WantedTable,
} from "../../catalog/compare/wanted.ts";
import { creationFault } from "../../ddl/column-faults.ts";
import type { TypeOf } from "../../ddl/engine.ts";
import { indexIdentity } from "../../ddl/index-identity.ts";
import { Names } from "../../ddl/names.ts";
import type { DdlTarget } from "../../ddl/target.ts";
import { DdlWriter } from "../../ddl/writer.ts";
import { quoted } from "../../errors.ts";
import type { Column } from "../../schema/descriptor.ts";
import { invalidSchema } from "../format.ts";
import { columnSpec, isSameColumn } from "../specs.ts";
import { type Change, droppedOf, refuseFault } from "./change.ts";
import { type ColumnInput, changesSize, changesValues, editColumn, type Tools } from "./column-edit.ts";
import type { Definitions, StoredTable } from "./definitions.ts";
import { nameOf, PartFinder } from "./find-parts.ts";
import { checkNames } from "./name-clashes.ts";
import type { Part, PartParser, QualifiedName } from "./parts.ts";
import { storedTypes } from "./stored-types.ts";
import { type Additions, editConstraints, keyParts, type NewTable, type TableEdit } from "./table-edit.ts";

/** For the writers that only write types, defaults and conditions, and so choose no names. */
const NO_NAMES = new Names([]);

export class Edits implements Tools {
  readonly target: DdlTarget;
  readonly definitions: Definitions;
  readonly parser: PartParser;
  readonly change: Change;
  readonly changed: TableEdit[] = [];
  readonly created: NewTable[] = [];
  readonly dropped: StoredTable[];
  writer: DdlWriter;
  readonly #typeOf: TypeOf;
  #temporaries = 0;

  constructor(target: DdlTarget, definitions: Definitions, change: Change) {
    this.target = target;
    this.definitions = definitions;
    this.parser = definitions.parser;
    this.change = change;
    const { engine, dialect } = target;
    const { before, after, previous } = change;
    this.dropped = droppedOf(change, before, after).flatMap((table) => definitions.find(nameOf(table)) ?? []);

    const [oldType, newType] = [engine.types(before, new Map()), engine.types(after, new Map())];
    const isRetyped = (column: Column, old: Column): boolean =>
      changesSize(old, column) || oldType(old) !== newType(column);
    const inputs = new Map<WantedTable, Omit<ColumnInput, "type">[]>();
    for (const table of after)
      if (this.#isChanged(table, isRetyped)) inputs.set(table, this.#columnInputs(table, isRetyped));
    this.#typeOf = engine.types(after, storedTypes(this, [...inputs.values()].flat()));
    this.writer = new DdlWriter(dialect, engine, this.#typeOf, NO_NAMES);

    const oldWriter = new DdlWriter(dialect, engine, oldType, NO_NAMES);
    const additions = new Map<TableEdit, Additions>();
    for (const [table, columns] of inputs) {
      const edit = this.#editTable(table, columns);
      this.changed.push(edit);
      additions.set(edit, editConstraints(this, oldWriter, change, edit));
    }

    // The names of what is removed or renamed can be used again.
    const freed = new Set(
      [...additions].flatMap(([edit, { renamedIndexes }]) => [
        ...edit.removed,
        ...renamedIndexes.map(([part]) => part),
      ]),
    );
    const staying = definitions.tables.filter((table) => !this.dropped.includes(table));
    const storedNames = staying.flatMap(({ parts }) =>
      parts.filter((part) => part.kind !== "column" && !freed.has(part)),
    );
    const chosen = after.flatMap((table) => [
      table.sqlName,
      ...table.indexes.map(({ sqlName }) => sqlName),
      ...table.checks.map(({ name }) => name),
    ]);
    const names = new Names(
      [...[...staying, ...storedNames].map(({ name }) => name), ...chosen].filter((name) => name !== undefined),
    );
    this.writer = new DdlWriter(dialect, engine, this.#typeOf, names);
    for (const [edit, more] of additions) this.#add(edit, more, names);
    for (const table of after) if (!previous(table)) this.created.push(this.#create(table, names));
    checkNames(this, freed);
  }

  /** A table's name in SQL. */
  sqlName({ schema, name }: QualifiedName): string {
    const { quote } = this.target.dialect;
    return schema === undefined ? quote(name) : `${quote(schema)}.${quote(name)}`;
  }

  /** What happens to a stored table, unless it stays as it is or is dropped. */
  editOf(table: StoredTable | undefined): TableEdit | undefined {
    return this.changed.find(({ stored }) => stored === table);
  }

  /** The CREATE TABLE statement for these parts, without those that are statements of their own. */
  createTable(name: QualifiedName, parts: readonly Part[], options: string): string {
    const columns = parts.filter(({ kind }) => kind === "column");
    const constraints = parts.filter(({ kind, isStatement }) => kind !== "column" && !isStatement);
    const items = [...columns, ...constraints].map(({ sql }) => sql);
    return `CREATE TABLE ${this.sqlName(name)} (\n  ${items.join(",\n  ")}\n)${options}`;
  }

  /** A name for a table or a column that exists only during the migration. */
  temporaryName(): string {
    return `_plainmeta_new_${++this.#temporaries}`;
  }

  /** Whether a table that was there before differs in any way. */
  #isChanged(table: WantedTable, isRetyped: (column: Column, old: Column) => boolean): boolean {
    const { previous, fills } = this.change;
    const old = previous(table);
    if (!old) return false;
    const lists = ["columns", "primaryKey", "indexes", "checks", "foreignKeys"] as const;
    const isSame = (column: Column, was = previous(column) as Column): boolean =>
      was.sqlName === column.sqlName &&
      !fills.has(column) &&
      !isRetyped(column, was) &&
      isSameColumn(columnSpec(was), columnSpec(column));
    const isSameName = old.sqlName === table.sqlName && old.sqlSchema === table.sqlSchema;
    return !(
      isSameName &&
      lists.every((list) => sameList<unknown>(old[list], table[list].map<unknown>(previous))) &&
      table.columns.every((column) => isSame(column))
    );
  }

  #finderOf(table: WantedTable): [StoredTable, PartFinder] {
    const stored =
      this.definitions.find(nameOf(table)) ??
      invalidSchema(`Table ${quoted(table.name)} is missing from the database.`);
    return [stored, new PartFinder(this.definitions, stored, this.target.reader.foldColumn)];
  }

  #columnInputs(table: WantedTable, isRetyped: (column: Column, old: Column) => boolean): Omit<ColumnInput, "type">[] {
    const { previous, fills } = this.change;
    const old = previous(table) as WantedTable;
    const [, finder] = this.#finderOf(old);
    const oldNames = sqlNames(old.columns).map((name) => name.toLowerCase());
    const droppedChecks = droppedOf(this.change, old.checks, table.checks).flatMap(
      ({ sql }) => sqlFor(this.target.engine.key, sql) ?? [],
    );
    return table.columns.map((after) => {
      const subject = `Column ${quoted(after.sqlName)}`;
      // A stored column that has the new name, and that no migration describes.
      const undescribed = oldNames.includes(after.sqlName.toLowerCase())
        ? undefined
        : finder.named("column", after.sqlName);
      // A person adds a generated column with an "sql" step, and the migration then only records it.
      const isMadeByHand =
        undescribed &&
        !previous(after) &&
        (after.readOnly || after.hasDefault) &&
        after.default === undefined &&
        !after.defaultSql;
      const before = isMadeByHand ? after : previous(after);
      const stored = before && finder.named("column", before.sqlName);
      refuseFault(table, subject, before ? !stored && "is missing from the database." : undefined);
      refuseFault(
        table,
        subject,
        undescribed && undescribed !== stored && "is in the database already, though no migration describes it.",
      );
      const fill = fills.get(after);
      if (!before || !stored) {
        const isTemporary = fill !== undefined || oldNames.includes(after.sqlName.toLowerCase());
        return {
          after,
          before: undefined,
          stored: undefined,
          name: isTemporary ? this.temporaryName() : after.sqlName,
          isRetyped: false,
          fill,
          droppedChecks,
        };
      }
      // A native enum becomes text with a check.
      const isEnum =
        changesValues(before, after) &&
        this.target.engine.key !== "sqlite" &&
        !/char|text|json/i.test(this.parser.column(stored.sql).type.replace(/\(.*/s, ""));
      return {
        after,
        before,
        stored,
        name: `${stored.name}`,
        isRetyped: before !== after && (isEnum || isRetyped(after, before)),
        fill,
        droppedChecks,
      };
    });
  }

  #editTable(after: WantedTable, inputs: readonly Omit<ColumnInput, "type">[]): TableEdit {
    const before = this.change.previous(after) as WantedTable;
    const [stored, finder] = this.#finderOf(before);
    const columns = inputs.map((input) => {
      const edit = editColumn(this, { ...input, type: this.#typeOf(input.after) }, this.sqlName(stored), after.name);
      const { engine } = this.target;
      const fault =
        !edit.before || edit.changesDefault
          ? creationFault(engine, edit.after)
          : edit.isRetyped && engine.columnFault?.(edit.after);
      refuseFault(
        after,
        `Column ${quoted(edit.after.sqlName)}`,
        fault || (edit.name !== edit.after.sqlName && engine.nameFault(edit.after.sqlName)),
      );
      return edit;
    });
    return {
      before,
      after,
      stored,
      finder,
      columns,
      removed: new Set(),
      added: [],
      renamedIndexes: new Map(),
    };
  }

  #constraints(table: WantedTable, more: Omit<Additions, "renamedIndexes">, names: Names): Part[] {
    const { engine } = this.target;
    const { writer, parser } = this;
    const keyFault = (columns: readonly Column[]) => engine.keyFault?.(columns.map(this.#typeOf));
    refuseFault(table, `The key ${listed(table.primaryKey)}`, more.key && keyFault(table.primaryKey));
    for (const key of more.foreignKeys) {
      const fault = engine.foreignKeyFault?.(table, key) ?? keyFault(key.columns) ?? keyFault(key.references);
      refuseFault(table, `The foreign key ${listed(key.columns)}`, fault);
    }
    const items = [
      ...more.valueChecks.flatMap((column) => writer.valueChecks(table, column)),
      ...more.checks.flatMap(({ name, sql }) => writer.check(name, sql)),
      ...more.foreignKeys.map((key) => writer.foreignKey(table, key) + (key.options ?? "")),
    ];
    const indexes = more.indexes.map((index) => this.#index(table, index, names));
    return [...(more.key ? keyParts(this, table) : []), ...items.flatMap((sql) => parser.item(sql)), ...indexes];
  }

  #index(table: WantedTable, given: WantedIndex, names: Names): Part {
    const { engine } = this.target;
    const { index, parts, condition, helper } = indexIdentity(engine, this.writer, table, given);
    refuseFault(table, `Index ${quoted(index.sqlName)}`, index.sqlName && engine.nameFault(index.sqlName));
    const name = index.sqlName ?? names.claim(parts, condition);
    const sql = this.writer.createIndex(table, index, { name, helper });
    const columns = [...sqlNames(index.columns), ...(sql.includes(helper) ? [helper] : [])];
    return { kind: "index", name, sql, isStatement: true, columns, unique: index.unique };
  }

  #add(edit: TableEdit, more: Additions, names: Names): void {
    for (const [part, { parts, condition }] of more.renamedIndexes)
      edit.renamedIndexes.set(part, names.claim(parts, condition));
    edit.added.push(...this.#constraints(edit.after, more, names));
  }

  #create(table: WantedTable, names: Names): NewTable {
    const { engine } = this.target;
    const columns = table.columns.map((column) => {
      refuseFault(table, `Column ${quoted(column.sqlName)}`, creationFault(engine, column));
      return this.parser.item(this.writer.column(column, this.#typeOf(column)))[0] as Part;
    });
    const { checks, indexes, foreignKeys } = table;
    const parts = this.#constraints(
      table,
      { key: true, valueChecks: table.columns, checks, indexes, foreignKeys },
      names,
    );
    return {
      after: table,
      name: this.definitions.find(nameOf(table)) ? this.temporaryName() : table.sqlName,
      parts: [...columns, ...parts],
    };
  }
}
