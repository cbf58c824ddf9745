import type { CatalogIndex, Problem } from "../catalog/catalog.ts";
import type { Comparison } from "../catalog/compare/compare.ts";
import { classify } from "../catalog/compare/differences.ts";
import { keyAsIndex, servesIndex } from "../catalog/compare/indexes.ts";
import {
  listed,
  sqlFor,
  sqlNames,
  type WantedCheck,
  type WantedForeignKey,
  type WantedIndex,
  type WantedTable,
} from "../catalog/compare/wanted.ts";
import { quoted } from "../errors.ts";
import type { Column } from "../schema/descriptor.ts";
import { additionFault, creationFault } from "./column-faults.ts";
import type { TypeOf } from "./engine.ts";
import { indexIdentity } from "./index-identity.ts";
import { Names } from "./names.ts";
import { lacksType } from "./sql-type.ts";
import type { DdlTarget } from "./target.ts";
import { DdlWriter } from "./writer.ts";

/** What it takes to bring a database in line with descriptors. */
export interface Plan {
  /** The SQL that adds what the database lacks. */
  statements: string[];
  /** The differences that adding cannot fix, and that stop `ensureTables`. */
  problems: Problem[];
  /** The differences that stop nothing. */
  notes: Problem[];
}

/** What the database itself has said about the columns that it lacks. */
export interface NewColumnFacts {
  /** Those whose `sqlType` names a type that it does not have. */
  readonly unknownTypes: ReadonlySet<Column>;
  /** Statements that must run just before a column is added. */
  readonly preparations: ReadonlyMap<Column, readonly string[]>;
}

const NO_FACTS: NewColumnFacts = { unknownTypes: new Set(), preparations: new Map() };

/** Turns a comparison into the statements that add what is missing, or into the reasons why they cannot. */
export class Planner {
  readonly #target: DdlTarget;
  readonly #wanted: readonly WantedTable[];
  readonly #stored: Comparison;
  readonly #facts: NewColumnFacts;
  readonly #typeOf: TypeOf;
  readonly #names: Names;
  readonly #writer: DdlWriter;
  readonly #plan: Plan;
  /** Each table's existing indexes, and those that have been planned so far. */
  readonly #indexes = new Map<WantedTable, CatalogIndex[]>();

  constructor(target: DdlTarget, wanted: readonly WantedTable[], stored: Comparison, facts = NO_FACTS) {
    this.#target = target;
    this.#wanted = wanted;
    this.#stored = stored;
    this.#facts = facts;
    this.#plan = { statements: [], ...classify(stored.differences, "plan") };
    this.#typeOf = target.engine.types(wanted, stored.columns);
    const present = [...stored.schemas.values()]
      .flat()
      .flatMap((one) => [one, ...one.indexes, ...one.foreignKeys, ...one.checks]);
    const chosen = wanted.flatMap((table) => [table, ...table.indexes]);
    this.#names = new Names([
      ...[...present, ...wanted.flatMap(({ checks }) => checks)].flatMap(({ name }) => name ?? []),
      ...chosen.flatMap(({ sqlName }) => sqlName ?? []),
    ]);
    this.#writer = new DdlWriter(target.dialect, target.engine, this.#typeOf, this.#names);
  }

  /** Foreign keys come last, so that tables may refer to each other in any order. */
  plan(): Plan {
    const { tables, settled } = this.#stored;
    const notViews = this.#wanted.filter((table) => !this.#isView(table));
    this.#createSchemas(notViews);
    for (const table of this.#wanted) {
      if (tables.has(table)) this.#addColumns(table);
      else if (!table.view) this.#createTable(table);
    }
    for (const table of notViews) {
      const actual = tables.get(table);
      this.#indexes.set(table, [
        keyAsIndex(actual?.primaryKey ?? sqlNames(table.primaryKey)),
        ...(actual?.indexes ?? []),
      ]);
      for (const index of table.indexes) if (!settled.has(index)) this.#addIndex(table, index);
      if (actual) for (const check of this.#missingChecks(table)) this.#addCheck(table, check);
    }
    for (const table of notViews) {
      for (const key of this.#missingKeys(table)) this.#addForeignKey(table, key);
    }
    return this.#plan;
  }

  #isView(table: WantedTable): boolean {
    return table.view || Boolean(this.#stored.tables.get(table)?.view);
  }

  /** Records the fault as a problem, if there is one. Returns true if there is none. */
  #allows(table: WantedTable, subject: string | Column, fault: string | undefined): boolean {
    if (!fault) return true;
    const about =
      typeof subject === "string"
        ? { problem: `${subject} ${fault}` }
        : { column: subject.key, problem: `Column ${quoted(subject.sqlName)} ${fault}` };
    this.#plan.problems.push({ table: table.name, ...about });
    return false;
  }

  #typeFault(column: Column): string | undefined {
    return this.#facts.unknownTypes.has(column) ? lacksType(column, "this database") : undefined;
  }

  #createSchemas(tables: readonly WantedTable[]): void {
    const { engine, dialect } = this.#target;
    for (const name of new Set(tables.map(({ sqlSchema }) => sqlSchema))) {
      // Even with IF NOT EXISTS, the statement needs a privilege that few users have.
      const exists = !name || name === "public" || this.#stored.schemas.get(name)?.length;
      if (!exists && engine.createSchema) this.#plan.statements.push(engine.createSchema(dialect.quote(name)));
    }
  }

  #createTable(table: WantedTable): void {
    const { engine } = this.#target;
    const allowed = [
      this.#allows(table, `Table ${quoted(table.sqlName)}`, engine.nameFault(table.sqlName)),
      ...table.columns.map((column) =>
        this.#allows(table, column, creationFault(engine, column) ?? this.#typeFault(column)),
      ),
      this.#allows(table, `The key ${listed(table.primaryKey)}`, engine.keyFault?.(table.primaryKey.map(this.#typeOf))),
      ...this.#missingChecks(table).map(({ name }) =>
        this.#allows(table, `Check ${quoted(name)}`, engine.nameFault(name)),
      ),
    ];
    if (allowed.every(Boolean)) this.#plan.statements.push(this.#writer.createTable(table, this.#inlineKeys(table)));
  }

  /** No foreign key can refer to a view. */
  #missingKeys(table: WantedTable): WantedForeignKey[] {
    return table.foreignKeys.filter((key) => !this.#stored.settled.has(key) && !this.#isView(key.parent));
  }

  #missingChecks(table: WantedTable): WantedCheck[] {
    return table.checks.filter(
      (check) => !this.#stored.settled.has(check) && sqlFor(this.#target.engine.key, check.sql) !== undefined,
    );
  }

  /** The foreign keys that are created together with their table or column. */
  #inlineKeys(table: WantedTable): WantedForeignKey[] {
    if (this.#target.engine.addsConstraints) return [];
    const { tables, columns } = this.#stored;
    const isOfNewColumn = (key: WantedForeignKey) =>
      key.columns.length === 1 && !key.columns.some((one) => columns.has(one));
    return this.#missingKeys(table).filter((key) => !tables.has(table) || isOfNewColumn(key));
  }

  #addColumns(table: WantedTable): void {
    for (const column of table.columns.filter((one) => !this.#stored.columns.has(one))) {
      const fault = this.#isView(table)
        ? "is missing from the view."
        : (additionFault(this.#target.engine, column, table) ?? this.#typeFault(column));
      if (!this.#allows(table, column, fault)) continue;
      const keys = this.#inlineKeys(table).filter((key) => key.columns.includes(column));
      this.#plan.statements.push(
        ...(this.#facts.preparations.get(column) ?? []),
        this.#writer.addColumn(table, column, keys),
      );
    }
  }

  /** Whether a table or another index has this name, in the namespace of the table's indexes. */
  #isTaken(table: WantedTable, name: string): boolean {
    const { engine, reader } = this.#target;
    const sameSchema = this.#wanted.filter(({ sqlSchema }) => sqlSchema === table.sqlSchema);
    const inSchema = [
      ...sameSchema.flatMap((one) => [{ name: one.sqlName }, ...(this.#indexes.get(one) ?? [])]),
      ...(this.#stored.schemas.get(table.sqlSchema) ?? []).flatMap((one) => [one, ...one.indexes]),
    ];
    const others = engine.indexNamesPerTable ? (this.#indexes.get(table) ?? []) : inSchema;
    return others.some((other) => reader.foldColumn(other.name) === reader.foldColumn(name));
  }

  #addIndex(table: WantedTable, given: WantedIndex): void {
    const { engine, reader } = this.#target;
    const identity = indexIdentity(engine, this.#writer, table, given);
    const present = this.#indexes.get(table) ?? [];
    if (present.some((one) => servesIndex(reader, identity, one))) return;

    const { index, condition, parts, helper } = identity;
    const { unique, sqlName, desc = [] } = index;
    const clash = "has the name of a table, or of an index that differs from it.";
    const fault = sqlName && (engine.nameFault(sqlName) ?? (this.#isTaken(table, sqlName) ? clash : undefined));
    if (!this.#allows(table, `Index ${quoted(sqlName)}`, fault)) return;
    const name = sqlName ?? this.#names.claim(parts, condition);
    this.#plan.statements.push(this.#writer.createIndex(table, index, { name, helper }));
    present.push({ name, columns: sqlNames(index.columns), desc: sqlNames(desc), unique, partial: condition !== "" });
  }

  /** Why a constraint cannot be added to an existing table, on an engine that has no statement for it. */
  #rebuildFault(): string | undefined {
    const { addsConstraints, name } = this.#target.engine;
    return addsConstraints ? undefined : `is missing, and ${name} cannot add it without rebuilding the table.`;
  }

  #addCheck(table: WantedTable, { name, sql }: WantedCheck): void {
    if (!this.#allows(table, `Check ${quoted(name)}`, this.#rebuildFault() ?? this.#target.engine.nameFault(name)))
      return;
    this.#plan.statements.push(
      ...this.#writer.check(name, sql).map((clause) => `ALTER TABLE ${this.#writer.table(table)} ADD ${clause}`),
    );
  }

  #addForeignKey(table: WantedTable, key: WantedForeignKey): void {
    const { engine } = this.#target;
    const fault =
      engine.foreignKeyFault?.(table, key) ??
      engine.keyFault?.(key.columns.map(this.#typeOf)) ??
      engine.keyFault?.(key.references.map(this.#typeOf)) ??
      (this.#inlineKeys(table).includes(key) ? undefined : this.#rebuildFault());
    if (this.#allows(table, `The foreign key ${listed(key.columns)}`, fault) && engine.addsConstraints) {
      this.#plan.statements.push(this.#writer.addForeignKey(table, key));
    }
  }
}
