import type { CatalogIndex, Problem } from "../catalog/catalog.ts";
import { quoted } from "../errors.ts";
import type { Column } from "../schema/descriptor.ts";
import { additionFault, creationFault } from "./column-faults.ts";
import type { TypeOf } from "./engine.ts";
import { indexIdentity } from "./index-identity.ts";
import { findForeignKey, servesIndex } from "./matching.ts";
import { Names } from "./names.ts";
import type { Stored } from "./stored.ts";
import type { DdlTarget } from "./target.ts";
import { listed, sqlNames, type WantedForeignKey, type WantedIndex, type WantedTable } from "./wanted.ts";
import { DdlWriter } from "./writer.ts";

/** The SQL that adds what a database lacks, and the differences that adding cannot mend. */
export interface Plan {
  statements: string[];
  problems: Problem[];
  /** Differences that stop nothing. */
  notes: Problem[];
}

/** Finds the difference between the tables that are wanted and those that are stored. */
export class Planner {
  readonly #target: DdlTarget;
  readonly #wanted: readonly WantedTable[];
  readonly #stored: Stored;
  readonly #typeOf: TypeOf;
  readonly #names: Names;
  readonly #writer: DdlWriter;
  readonly #statements: string[] = [];
  readonly #problems: Problem[];
  /** Those that are stored, and those that are planned so far. */
  readonly #indexes = new Map<WantedTable, CatalogIndex[]>();

  constructor(target: DdlTarget, wanted: readonly WantedTable[], stored: Stored) {
    this.#target = target;
    this.#wanted = wanted;
    this.#stored = stored;
    this.#problems = [...stored.problems];
    this.#typeOf = target.engine.types(wanted, stored.columns);
    const present = [...stored.schemas.values()].flat().flatMap((one) => [one, ...one.indexes, ...one.foreignKeys]);
    const chosen = wanted.flatMap((table) => [table, ...table.indexes]);
    this.#names = new Names([
      ...present.flatMap(({ name }) => name ?? []),
      ...chosen.flatMap(({ sqlName }) => sqlName ?? []),
    ]);
    this.#writer = new DdlWriter(target.dialect, target.engine, this.#typeOf, this.#names);
  }

  /** Foreign keys come last, so that tables may refer to each other in any order. */
  plan(): Plan {
    const { tables } = this.#stored;
    this.#createSchemas();
    for (const table of this.#wanted) {
      if (tables.has(table)) this.#addColumns(table);
      else this.#createTable(table);
    }
    const notViews = this.#wanted.filter((table) => !tables.get(table)?.view);
    for (const table of notViews) {
      const columns = tables.get(table)?.primaryKey ?? sqlNames(table.primaryKey);
      this.#indexes.set(table, [
        { name: "", columns, unique: true, partial: false },
        ...(tables.get(table)?.indexes ?? []),
      ]);
      for (const index of table.indexes) this.#addIndex(table, index);
    }
    for (const table of notViews) {
      for (const key of this.#foreignKeys(table)) this.#addForeignKey(table, key);
    }
    return { statements: this.#statements, problems: this.#problems, notes: [] };
  }

  /** Notes the fault, if there is one, and tells whether all is well. */
  #allows(table: WantedTable, subject: string | Column, fault: string | undefined): boolean {
    if (!fault) return true;
    const about =
      typeof subject === "string"
        ? { problem: `${subject} ${fault}` }
        : { column: subject.key, problem: `Column ${quoted(subject.sqlName)} ${fault}` };
    this.#problems.push({ table: table.name, ...about });
    return false;
  }

  #createSchemas(): void {
    const { engine, dialect } = this.#target;
    for (const name of new Set(this.#wanted.map(({ sqlSchema }) => sqlSchema))) {
      // Even with IF NOT EXISTS it takes a right that few users have.
      const isKnown = !name || name === "public" || this.#stored.schemas.get(name)?.length;
      if (!isKnown && engine.createSchema) this.#statements.push(engine.createSchema(dialect.quote(name)));
    }
  }

  #createTable(table: WantedTable): void {
    const { engine } = this.#target;
    const checks = [
      this.#allows(table, `Table ${quoted(table.sqlName)}`, engine.nameFault(table.sqlName)),
      ...table.columns.map((column) => this.#allows(table, column, creationFault(engine, column))),
      this.#allows(table, `The key ${listed(table.primaryKey)}`, engine.keyFault?.(table.primaryKey.map(this.#typeOf))),
    ];
    if (checks.every(Boolean)) this.#statements.push(this.#writer.createTable(table, this.#inlineKeys(table)));
  }

  /** A view has no keys, and none can refer to it. */
  #foreignKeys(table: WantedTable): WantedForeignKey[] {
    return table.foreignKeys.filter(({ parent }) => !this.#stored.tables.get(parent)?.view);
  }

  /** The foreign keys that are made together with their table or column. */
  #inlineKeys(table: WantedTable): WantedForeignKey[] {
    if (this.#target.engine.addsConstraints) return [];
    const { tables, columns } = this.#stored;
    const isOfNewColumn = (key: WantedForeignKey) =>
      key.columns.length === 1 && !key.columns.some((one) => columns.has(one));
    return this.#foreignKeys(table).filter((key) => !tables.has(table) || isOfNewColumn(key));
  }

  #addColumns(table: WantedTable): void {
    const { tables, columns } = this.#stored;
    for (const column of table.columns.filter((one) => !columns.has(one))) {
      const fault = tables.get(table)?.view
        ? "is missing from the view."
        : additionFault(this.#target.engine, column, table);
      const keys = this.#inlineKeys(table).filter((key) => key.columns.includes(column));
      if (this.#allows(table, column, fault)) this.#statements.push(this.#writer.addColumn(table, column, keys));
    }
  }

  /** Whether a table or an index has this name, where a new index of the table could not have it too. */
  #isTaken(table: WantedTable, name: string): boolean {
    const { engine, reader } = this.#target;
    const neighbours = this.#wanted.filter(({ sqlSchema }) => sqlSchema === table.sqlSchema);
    const others = [
      ...neighbours.flatMap((one) => [{ name: one.sqlName }, ...(this.#indexes.get(one) ?? [])]),
      ...(this.#stored.schemas.get(table.sqlSchema) ?? []).flatMap((one) => [one, ...one.indexes]),
    ];
    const rivals = engine.indexNamesPerTable ? (this.#indexes.get(table) ?? []) : others;
    return rivals.some((rival) => reader.foldColumn(rival.name) === reader.foldColumn(name));
  }

  #addIndex(table: WantedTable, given: WantedIndex): void {
    const { engine, reader } = this.#target;
    const { index, condition, usualName, parts, helper } = indexIdentity(engine, this.#writer, table, given);
    const { unique, sqlName } = index;
    const columns = sqlNames(index.columns);
    const present = this.#indexes.get(table) ?? [];
    if (present.some((one) => one.columns.includes(helper) || servesIndex(reader, index, usualName, one))) return;

    const clash = "has the name of a table, or of an index that differs from it.";
    const fault = sqlName && (engine.nameFault(sqlName) ?? (this.#isTaken(table, sqlName) ? clash : undefined));
    if (!this.#allows(table, `Index ${quoted(sqlName)}`, fault)) return;
    const name = sqlName ?? this.#names.claim(parts, condition);
    this.#statements.push(this.#writer.createIndex(table, index, { name, helper }));
    present.push({ name, columns, unique, partial: condition !== "" });
  }

  #addForeignKey(table: WantedTable, key: WantedForeignKey): void {
    const { engine, reader } = this.#target;
    const subject = `The foreign key ${listed(key.columns)}`;
    const actual = findForeignKey(reader, this.#stored, table, key);
    if (actual) {
      const differs = key.onDelete && key.onDelete !== actual.onDelete;
      const fault = `is "${actual.onDelete}" on delete in the database, but "${key.onDelete}" in the descriptor.`;
      this.#allows(table, subject, differs ? fault : undefined);
      return;
    }
    const canBeMade = engine.addsConstraints || this.#inlineKeys(table).includes(key);
    const fault =
      engine.foreignKeyFault?.(table, key) ??
      engine.keyFault?.(key.columns.map(this.#typeOf)) ??
      engine.keyFault?.(key.references.map(this.#typeOf)) ??
      (canBeMade ? undefined : `is missing, and ${engine.name} cannot add it without rebuilding the table.`);
    if (this.#allows(table, subject, fault) && engine.addsConstraints) {
      this.#statements.push(this.#writer.addForeignKey(table, key));
    }
  }
}
