import { invalidQuery, unknownName } from "../../errors.ts";
import { FUNCTION, type Rule } from "../../options.ts";
import { type Relation, resolveRelations } from "../../schema/relations.ts";
import type { AnyTable } from "../../schema/table.ts";
import { uuidMaker } from "../../schema/uuid.ts";
import type { Dialect } from "../dialects/dialect.ts";
import { TextCache, Writer } from "../writer.ts";
import { DEFAULT_SCOPE, type Scope } from "./scope.ts";
import { SqlTable, type TableOwner } from "./sql-table.ts";

export interface BuilderOptions {
  /** The clock for `touch` columns. */
  now?: () => Date;
  /** Makes the values of `generate: "uuid"` columns. */
  newId?: () => string;
}

/** @internal */
export const BUILDER_RULES: Record<keyof BuilderOptions, Rule> = { now: FUNCTION, newId: FUNCTION };

/** A schema in one dialect and under one scope. Every statement is built from it. */
export class Model implements TableOwner {
  readonly dialect: Dialect;
  readonly now: () => Date;
  readonly newId: () => string;
  readonly relations: ReadonlyMap<AnyTable, readonly Relation[]>;
  readonly scope: Scope = DEFAULT_SCOPE;
  // `within` copies these, which it could not do with #private fields.
  private readonly definitions: ReadonlyMap<string, AnyTable>;
  private readonly texts: TextCache;
  /** The model with the default scope. Its tables are built once, and the other models copy them on first use. */
  private readonly root: Model = this;
  /** The tables of `root`, by logical name and by alias. */
  private readonly byName = new Map<string, SqlTable>();
  private readonly byAlias = new Map<AnyTable, Map<string, SqlTable>>();
  /** This model's copies of those. */
  private copies: Map<SqlTable, SqlTable> | undefined = undefined;

  constructor(
    schema: { tables: readonly AnyTable[] },
    dialect: Dialect,
    options: BuilderOptions = {},
    texts = new TextCache(),
  ) {
    if (!Array.isArray(schema?.tables)) invalidQuery("The first argument must be a schema from defineSchema.");
    if (!dialect?.placeholder) invalidQuery("Expected a dialect, such as sqlite.");
    this.dialect = dialect;
    this.now = options.now ?? (() => new Date());
    this.newId = options.newId ?? uuidMaker();
    this.definitions = new Map(schema.tables.map((table) => [table.name, table]));
    this.relations = resolveRelations(this.definitions);
    this.texts = texts;
  }

  /** The table with this logical name. */
  table(name: string): SqlTable {
    let table = this.byName.get(name);
    if (!table) {
      const { definitions, root } = this;
      table = root.aliased(definitions.get(name) ?? invalidQuery(unknownName("table", name, definitions.keys())));
      this.byName.set(name, table);
    }
    return this.inScope(table);
  }

  /** A table under an alias. With no alias, it goes by its own name. */
  aliased(definition: AnyTable, alias = ""): SqlTable {
    const tables = this.byAlias.get(definition) ?? new Map<string, SqlTable>();
    const table = tables.get(alias) ?? new SqlTable(this.root, definition, alias);
    this.byAlias.set(definition, tables.set(alias, table));
    return this.inScope(table);
  }

  private inScope(table: SqlTable): SqlTable {
    if (!this.copies) return table;
    let copy = this.copies.get(table);
    if (!copy) {
      copy = table.copyFor(this);
      this.copies.set(table, copy);
    }
    return copy;
  }

  /** A relation may define its link table by itself. This returns the schema's table for it, if the schema has one. */
  described(definition: AnyTable): AnyTable {
    if (this.definitions.get(definition.name) === definition) return definition;
    const { sqlName, descriptor } = definition;
    const candidates = [this.definitions.get(definition.name), ...this.definitions.values()];
    const isSameTable = (other?: AnyTable): boolean =>
      other?.sqlName === sqlName && other.descriptor.sqlSchema === descriptor.sqlSchema;
    return candidates.find(isSameTable) ?? definition;
  }

  /** The same model, with all its caches, under another scope. */
  within(scope: Scope): Model {
    const model = Object.assign(Object.create(Model.prototype), this.root);
    model.scope = scope;
    model.copies = new Map();
    return model;
  }

  writer(): Writer {
    return new Writer(this.dialect, this.texts);
  }
}
