import { conditionSql, literalSql } from "../catalog/compare/literals.ts";
import {
  deleteRule,
  sqlFor,
  sqlNames,
  type WantedForeignKey,
  type WantedIndex,
  type WantedTable,
} from "../catalog/compare/wanted.ts";
import { defaultsToNow } from "../schema/declared.ts";
import type { Column, SqlText } from "../schema/descriptor.ts";
import type { Dialect } from "../sql/dialects/dialect.ts";
import type { Engine, TypeOf } from "./engine.ts";
import type { Names } from "./names.ts";

/** Puts a user's SQL in parentheses. The line break ends a comment that would otherwise hide the closing one. */
const enclosed = (sql: string): string => (/--|#/.test(sql) ? `(${sql}\n)` : `(${sql})`);

/** Writes DDL statements and their clauses. The planner decides which are needed. */
export class DdlWriter {
  readonly #dialect: Dialect;
  readonly #engine: Engine;
  readonly #typeOf: TypeOf;
  readonly #names: Names;

  constructor(dialect: Dialect, engine: Engine, typeOf: TypeOf, names: Names) {
    this.#dialect = dialect;
    this.#engine = engine;
    this.#typeOf = typeOf;
    this.#names = names;
  }

  /** `keys` are the foreign keys to declare inline, for an engine that cannot add them later. */
  createTable(table: WantedTable, keys: readonly WantedForeignKey[]): string {
    const engine = this.#engine;
    const [counter] = this.#quoted(table.columns.filter(({ autoIncrement }) => autoIncrement));
    const lines = [
      ...table.columns.map((column) => this.column(column, this.#typeOf(column))),
      ...engine.keys(this.#quoted(table.primaryKey), counter),
      ...table.columns.flatMap((column) => this.valueChecks(table, column)),
      ...table.checks.flatMap(({ name, sql }) => this.check(name, sql)),
      ...keys.map((key) => this.foreignKey(table, key)),
    ];
    return `CREATE TABLE ${this.table(table)} (\n  ${lines.join(",\n  ")}\n)${engine.tableOptions}`;
  }

  /** `keys` are the single-column foreign keys to declare inline, as in `createTable`. */
  addColumn(table: WantedTable, column: Column, keys: readonly WantedForeignKey[]): string {
    const engine = this.#engine;
    const type = this.#typeOf(column);
    const clauses = [
      this.column(column, engine.addedType?.(type) ?? type),
      ...this.valueChecks(table, column),
      ...keys.map((key) => this.references(key)),
    ];
    return `ALTER TABLE ${this.table(table)} ADD COLUMN ${clauses.join(engine.addsConstraints ? ", ADD " : " ")}`;
  }

  addForeignKey(table: WantedTable, key: WantedForeignKey): string {
    return `ALTER TABLE ${this.table(table)} ADD ${this.foreignKey(table, key)}`;
  }

  createIndex(table: WantedTable, index: WantedIndex, names: { name: string; helper: string }): string {
    const { quote } = this.#dialect;
    return this.#engine.index({
      name: quote(names.name),
      helper: quote(names.helper),
      table: quote(table.sqlName),
      qualifier: this.#qualifier(table),
      unique: index.unique,
      columns: index.columns.map((column) => ({
        name: quote(column.sqlName),
        type: this.#typeOf(column),
        desc: index.desc?.includes(column),
      })),
      condition: this.condition(index),
    });
  }

  /** The condition of a partial index, or "" for any other. */
  condition(index: WantedIndex): string {
    return conditionSql({ engine: this.#engine.key, dialect: this.#dialect }, index, this.#typeOf);
  }

  #quoted(columns: readonly Column[]): string[] {
    return columns.map(({ sqlName }) => this.#dialect.quote(sqlName));
  }

  #qualifier({ sqlSchema }: WantedTable): string {
    return sqlSchema ? `${this.#dialect.quote(sqlSchema)}.` : "";
  }

  /** The table's quoted name, with its schema if it has one. */
  table(table: WantedTable): string {
    return this.#qualifier(table) + this.#dialect.quote(table.sqlName);
  }

  /** `given` is in the form that a descriptor's `default` has. */
  literal(column: Column, given: unknown): string {
    return literalSql({ engine: this.#engine.key, dialect: this.#dialect }, column, given, this.#typeOf);
  }

  /** The SQL that follows DEFAULT, or undefined if the column has no default. */
  defaultOf(column: Column, type: string): string | undefined {
    const expression = sqlFor(this.#engine.key, column.defaultSql);
    if (expression !== undefined) return enclosed(expression);
    if (defaultsToNow(column)) return this.#engine.now(column);
    // A version column gets a default so that it can be added to a table that has rows.
    const given = column.version ? (column.default ?? 0) : column.default;
    if (given === undefined || (given === null && column.nullable)) return undefined;
    const literal = this.literal(column, given);
    return this.#engine.defaultOf?.(literal, column, type) ?? literal;
  }

  /** The column's definition, without its checks and keys. */
  column(column: Column, type: string): string {
    const defaultSql = this.defaultOf(column, type);
    const words = [
      this.#dialect.quote(column.sqlName),
      type,
      !column.nullable && "NOT NULL",
      defaultSql && `DEFAULT ${defaultSql}`,
      column.autoIncrement && this.#engine.counter,
    ];
    return words.filter(Boolean).join(" ");
  }

  #constraint(table: WantedTable, columns: readonly Column[], suffix: string): string {
    return `CONSTRAINT ${this.#dialect.quote(this.#names.claim([table.sqlName, ...sqlNames(columns), suffix]))}`;
  }

  /** The clause that limits a column to its `values`, or on SQLite to valid JSON: one, or none. */
  valueChecks(table: WantedTable, column: Column): string[] {
    const values = column.values?.map((value) => this.#engine.literal(value));
    const test = this.#engine.check(column, this.#dialect.quote(column.sqlName), values, table);
    return test ? [`${this.#constraint(table, [column], "check")} CHECK (${test})`] : [];
  }

  /** The clause for a described check: one, or none if the check has no SQL for this engine. */
  check(name: string, sql: SqlText): string[] {
    const test = sqlFor(this.#engine.key, sql);
    return test === undefined ? [] : [`CONSTRAINT ${this.#dialect.quote(name)} CHECK ${enclosed(test)}`];
  }

  foreignKey(table: WantedTable, key: WantedForeignKey): string {
    const columns = this.#quoted(key.columns).join(", ");
    return `${this.#constraint(table, key.columns, "fkey")} FOREIGN KEY (${columns}) ${this.references(key)}`;
  }

  references(key: WantedForeignKey): string {
    // On SQLite the parent must be in the child's database, and its name cannot be qualified.
    const parent = this.#engine.addsConstraints ? this.table(key.parent) : this.#dialect.quote(key.parent.sqlName);
    const rule = deleteRule(key);
    // The default, NO ACTION, works like RESTRICT, but lets one statement delete rows that refer to each other.
    const action = rule === "restrict" ? "" : ` ON DELETE ${rule.toUpperCase()}`;
    return `REFERENCES ${parent} (${this.#quoted(key.references).join(", ")})${action}`;
  }
}
