// The schema that migrations add up to. Applying a step here touches no database.
import {
  sameList,
  sqlNames,
  type WantedForeignKey,
  type WantedIndex,
  type WantedTable,
} from "../catalog/compare/wanted.ts";
import { quoted, unknownName } from "../errors.ts";
import { isPlain } from "../options.ts";
import { tableProblems, toColumn } from "../schema/check-descriptor.ts";
import type { Column } from "../schema/descriptor.ts";
import { sqlTextProblem } from "../schema/sql-text.ts";
import type { ColumnSpec, ForeignKeySpec, IndexSpec, Migration, MigrationStep, Steps, TableName } from "./format.ts";
import { COLUMN_OPTIONS, invalidSchema, kindOf } from "./format.ts";
import {
  changesType,
  columnSpec,
  indexStep,
  isSameColumn,
  isSameJson,
  isSqlFill,
  jsonConstant,
  labelOf,
  tableName,
} from "./specs.ts";

const keyOf = (name: TableName): string => (typeof name === "string" ? name : `${name.schema}\0${name.name}`);
const namesOf = (name: TableName) =>
  typeof name === "string"
    ? { name, sqlName: name, sqlSchema: undefined }
    : { name: labelOf(name), sqlName: name.name, sqlSchema: name.schema };

function remove<T>(list: T[], item: T): void {
  list.splice(list.indexOf(item), 1);
}

/** Tables and columns are changed in place, so that keys and indexes follow a rename. */
export class History {
  readonly #tables = new Map<string, WantedTable>();
  /** The migration that last changed each table and each column, by label. */
  readonly #changedBy = new Map<string, string>();
  #migration = "";
  #step = 0;

  constructor(migrations: readonly Migration[] = []) {
    for (const migration of migrations) this.apply(migration);
  }

  get tables(): WantedTable[] {
    return [...this.#tables.values()];
  }

  find(name: TableName): WantedTable | undefined {
    return this.#tables.get(keyOf(name));
  }

  /** Applies a range of a migration's steps, and returns the `fill` of each column that has one. */
  apply({ name, steps }: Migration, start = 0, end = steps.length): Map<Column, unknown> {
    const fills = new Map<Column, unknown>();
    this.#migration = name;
    for (this.#step = start; this.#step < end; this.#step++) {
      const step = steps[this.#step] as MigrationStep;
      const column = this.#applyStep(step);
      if (column && "fill" in step && step.fill !== undefined) {
        if (fills.has(column)) this.#refuse(`Column ${quoted(column.sqlName)} has two fills. Use two migrations.`);
        fills.set(column, this.#fill(column, step.fill));
      }
      if ("sql" in step) fills.clear();
      const subject = "table" in step ? step.table : (step as Record<string, TableName>)[kindOf(step)];
      if (subject && !("sql" in step)) this.#changedBy.set(labelOf(subject), name);
    }
    return fills;
  }

  #refuse(problem: string): never {
    return invalidSchema(`Step ${this.#step + 1} of migration ${quoted(this.#migration)} is invalid. ${problem}`);
  }

  /** Throws because the schema is not as the step expects, most likely since another branch changed it first. */
  #conflict(table: TableName, column: string | undefined, problem: string): never {
    const label = labelOf(table);
    const other = this.#changedBy.get(`${label}.${column}`) ?? this.#changedBy.get(label);
    if (other === undefined || other === this.#migration) this.#refuse(problem);
    return invalidSchema(
      `Step ${this.#step + 1} of migration ${quoted(this.#migration)} conflicts with migration ${quoted(other)}. ` +
        `${problem} Delete whichever of the two has not been deployed, and draft it again.`,
    );
  }

  #table(name: TableName): WantedTable {
    return this.find(name) ?? this.#conflict(name, undefined, `There is no table ${quoted(labelOf(name))}.`);
  }

  #column(table: WantedTable, name: string): Column {
    const column = table.columns.find(({ sqlName }) => sqlName === name);
    return (
      column ?? this.#conflict(tableName(table), name, `Table ${quoted(table.name)} has no column ${quoted(name)}.`)
    );
  }

  #columns(table: WantedTable, names: readonly string[]): Column[] {
    return names.map((name) => this.#column(table, name));
  }

  #addTable(name: TableName, table: WantedTable): void {
    if (this.find(name)) this.#conflict(name, undefined, `Table ${quoted(labelOf(name))} already exists.`);
    this.#tables.set(keyOf(name), Object.assign(table, namesOf(name)));
    this.#changedBy.set(labelOf(name), this.#migration);
    for (const column of table.columns) Object.assign(column, { table: table.name });
  }

  /** Records that this migration gives a column this name, which must be free. SQLite and MySQL ignore its case. */
  #claim(table: WantedTable, name: string, owner?: Column): void {
    if (table.columns.some((one) => one !== owner && one.sqlName.toLowerCase() === name.toLowerCase())) {
      this.#conflict(tableName(table), name, `Table ${quoted(table.name)} already has a column ${quoted(name)}.`);
    }
    this.#changedBy.set(`${table.name}.${name}`, this.#migration);
  }

  #build(table: WantedTable, name: string, spec: unknown): Column {
    if (!isPlain(spec)) this.#refuse(`Column ${quoted(name)} must be an object.`);
    const unknown = Object.keys(spec).find((option) => !(COLUMN_OPTIONS as readonly string[]).includes(option));
    if (unknown) this.#refuse(unknownName("option", unknown, COLUMN_OPTIONS, `of column ${quoted(name)}`));
    const descriptor = { ...spec, sqlName: name };
    const problems = tableProblems({ name: table.name, columns: { [name]: descriptor } });
    return problems.length > 0 ? this.#refuse(problems.join(" ")) : toColumn(table.name, name, descriptor);
  }

  #addColumn(table: WantedTable, name: string, spec: unknown): Column {
    const column = this.#build(table, name, spec);
    this.#claim(table, name);
    table.columns.push(column);
    return column;
  }

  /** The column that a step is about to change, which must be as the step last saw it. */
  #expected(table: WantedTable, name: string, spec?: ColumnSpec): Column {
    const column = this.#column(table, name);
    if (spec && !isSameColumn(columnSpec(column), columnSpec(this.#build(table, name, spec)))) {
      const problem = `Column ${quoted(name)} of table ${quoted(table.name)} is not as this step describes it.`;
      this.#conflict(tableName(table), name, problem);
    }
    this.#changedBy.set(`${table.name}.${name}`, this.#migration);
    return column;
  }

  #fill(column: Column, fill: unknown): unknown {
    const subject = `The "fill" of column ${quoted(column.sqlName)}`;
    const problem = isSqlFill(fill)
      ? sqlTextProblem(fill.sql, subject)
      : jsonConstant(column, fill) === undefined && `${subject} is not a value that the column can hold.`;
    return problem ? this.#refuse(problem) : fill;
  }

  #setPrimaryKey(table: WantedTable, names: readonly string[]): void {
    table.primaryKey = this.#columns(table, names);
    for (const column of table.columns) Object.assign(column, { primaryKey: table.primaryKey.includes(column) });
  }

  #index(table: WantedTable, names: readonly string[], { unique = false, desc = [], where = {}, name }: IndexSpec) {
    const tests = Object.entries(where).map(([key, value]) => [this.#column(table, key), value] as const);
    const [wrong] = tests.find(([column, value]) => value !== null && jsonConstant(column, value) === undefined) ?? [];
    if (wrong) this.#refuse(`The "where" of the index does not fit column ${quoted(wrong.sqlName)}.`);
    const columns = this.#columns(table, names);
    const index: WantedIndex = { columns, unique, desc: this.#columns(table, desc), where: tests, sqlName: name };
    const step = indexStep(table, index);
    return { index, existing: table.indexes.find((one) => isSameJson(indexStep(table, one), step)) };
  }

  #foreignKey(table: WantedTable, names: readonly string[], { references, onDelete }: ForeignKeySpec) {
    const parent = this.#table(references.table);
    const [columns, referred] = [this.#columns(table, names), this.#columns(parent, references.columns)];
    if (columns.length !== referred.length) this.#refuse("A foreign key needs as many columns as it references.");
    const key: WantedForeignKey = { columns, parent, references: referred, onDelete, isLink: false };
    const isSame = (one: WantedForeignKey) => sameList(one.columns, columns) && sameList(one.references, referred);
    return { key, existing: table.foreignKeys.find(isSame) };
  }

  /** Refuses to drop a table or a column that a foreign key or an index still uses. */
  #checkUnused(table: WantedTable, column?: Column): void {
    const uses = (columns: readonly Column[]) => !column || columns.includes(column);
    const isReferred = this.tables.some((child) =>
      child.foreignKeys.some((key) => key.parent === table && (column || child !== table) && uses(key.references)),
    );
    const lists = [
      ...table.foreignKeys.map((key) => key.columns),
      ...table.indexes.map((index) => [...index.columns, ...index.where.map(([tested]) => tested)]),
    ];
    if (!isReferred && !(column && lists.some(uses))) return;
    const subject = column ? `Column ${quoted(column.sqlName)} of table` : "Table";
    this.#conflict(
      tableName(table),
      undefined,
      `${subject} ${quoted(table.name)} is used by a foreign key or an index.`,
    );
  }

  /** Returns the column that the step adds or changes. */
  #applyStep(step: MigrationStep): Column | undefined {
    if ("sql" in step) return undefined;
    if ("createTable" in step) this.#createTable(step);
    else if ("dropTable" in step || "renameTable" in step) this.#removeTable(step);
    else if ("addColumn" in step) return this.#addColumn(this.#table(step.table), step.addColumn, step.column);
    else if ("changeColumn" in step) return this.#changeColumn(this.#table(step.table), step);
    else if ("dropColumn" in step) this.#dropColumn(this.#table(step.table), step);
    else if ("renameColumn" in step) {
      const table = this.#table(step.table);
      const column = this.#expected(table, step.renameColumn);
      this.#claim(table, step.to, column);
      Object.assign(column, { key: step.to, sqlName: step.to });
    } else this.#applyConstraint(this.#table(step.table), step);
    return undefined;
  }

  #createTable({ createTable: name, columns, primaryKey = [] }: Steps["createTable"]): void {
    const lists = { columns: [], primaryKey: [], foreignKeys: [], referred: [], indexes: [], checks: [] };
    const table: WantedTable = { ...namesOf(name), view: false, isDescribed: true, ...lists };
    this.#addTable(name, table);
    for (const [column, spec] of Object.entries(columns)) this.#addColumn(table, column, spec);
    if (table.columns.length === 0) this.#refuse("A table needs at least one column.");
    this.#setPrimaryKey(table, primaryKey);
  }

  #removeTable(step: Steps["dropTable" | "renameTable"]): void {
    const name = "dropTable" in step ? step.dropTable : step.renameTable;
    const table = this.#table(name);
    if ("dropTable" in step) {
      this.#checkUnused(table);
      const extra = sqlNames(table.columns).find((column) => step.columns?.includes(column) === false);
      if (extra) this.#conflict(name, extra, `Table ${quoted(table.name)} has gained the column ${quoted(extra)}.`);
    }
    this.#tables.delete(keyOf(name));
    if ("renameTable" in step) this.#addTable(step.to, table);
  }

  #changeColumn(table: WantedTable, { changeColumn: name, from, to, fill }: Steps["changeColumn"]): Column {
    const column = this.#expected(table, name, from);
    if (fill !== undefined && !changesType(from, to) && !(from.nullable && !to.nullable)) {
      this.#refuse(`Column ${quoted(name)} has a "fill", but it keeps its type and does not become required.`);
    }
    return Object.assign(column, this.#build(table, name, to), { primaryKey: column.primaryKey });
  }

  #dropColumn(table: WantedTable, step: Steps["dropColumn"]): void {
    const column = this.#expected(table, step.dropColumn, step.column);
    this.#checkUnused(table, column);
    if (column.primaryKey) this.#refuse(`Column ${quoted(column.sqlName)} is part of the primary key.`);
    remove(table.columns, column);
  }

  #applyConstraint(table: WantedTable, step: MigrationStep): void {
    const expect = <T>(found: T | undefined | false, subject: string, problem: string): T =>
      found || this.#conflict(tableName(table), undefined, `${subject} of table ${quoted(table.name)} ${problem}.`);
    const listed = (names: readonly string[]): string => `(${names.map(quoted).join(", ")})`;
    const [EXISTS, DIFFERS] = ["already exists", "is missing, or is not as this step describes it"];

    if ("setPrimaryKey" in step) {
      expect(sameList(sqlNames(table.primaryKey), step.from), "The primary key", DIFFERS);
      this.#setPrimaryKey(table, step.setPrimaryKey);
    } else if ("addIndex" in step) {
      const { index, existing } = this.#index(table, step.addIndex, step);
      table.indexes.push(expect(!existing && index, `The index ${listed(step.addIndex)}`, EXISTS));
    } else if ("dropIndex" in step) {
      const { existing } = this.#index(table, step.dropIndex, step);
      remove(table.indexes, expect(existing, `The index ${listed(step.dropIndex)}`, DIFFERS));
    } else if ("addForeignKey" in step) {
      const { key, existing } = this.#foreignKey(table, step.addForeignKey, step);
      table.foreignKeys.push(expect(!existing && key, `The foreign key ${listed(step.addForeignKey)}`, EXISTS));
    } else if ("dropForeignKey" in step) {
      const { existing } = this.#foreignKey(table, step.dropForeignKey, step);
      const subject = `The foreign key ${listed(step.dropForeignKey)}`;
      remove(table.foreignKeys, expect(existing?.onDelete === step.onDelete && existing, subject, DIFFERS));
    } else if ("addCheck" in step) {
      expect(!table.checks.some(({ name }) => name === step.addCheck), `Check ${quoted(step.addCheck)}`, EXISTS);
      table.checks.push({ name: step.addCheck, sql: step.condition });
    } else if ("dropCheck" in step) {
      const { dropCheck, condition } = step;
      const check = table.checks.find(({ name, sql }) => name === dropCheck && isSameJson(sql, condition ?? sql));
      remove(table.checks, expect(check, `Check ${quoted(dropCheck)}`, DIFFERS));
    }
  }
}
