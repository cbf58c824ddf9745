import { invalidQuery, onTable, quoted, unknownName } from "../../errors.ts";
import { sortOf } from "../../options.ts";
import type { Column } from "../../schema/descriptor.ts";
import type { Relation } from "../../schema/relations.ts";
import { type AnyTable, noPrimaryKey } from "../../schema/table.ts";
import type { Dialect } from "../dialects/dialect.ts";
import type { Writer } from "../writer.ts";
import { BoundedMap } from "./bounded-map.ts";
import { type Field, makeField } from "./field.ts";
import { Projection } from "./projection.ts";
import { appliesTo, type Scope } from "./scope.ts";

const MAX_CACHED = 200;

const isOptional = (column: Column): boolean | undefined =>
  column.nullable ||
  column.autoIncrement ||
  column.hasDefault ||
  column.default !== undefined ||
  column.omitEmpty ||
  column.readOnly;

/** The public members of `Model`, which documents them. It keeps the two files from importing each other. */
export interface TableOwner {
  readonly dialect: Dialect;
  readonly relations: ReadonlyMap<AnyTable, readonly Relation[]>;
  readonly scope: Scope;
  now(): Date;
  newId(): string;
  table(name: string): SqlTable;
  aliased(definition: AnyTable, alias?: string): SqlTable;
  described(definition: AnyTable): AnyTable;
  within(scope: Scope): TableOwner;
  writer(): Writer;
}

export interface NamedRelation {
  readonly table: SqlTable;
  readonly relation: string;
}

/** Resolves the names in a filter or a fragment, and throws for an unknown one. A table is its own resolver. */
export interface Resolver {
  /** "on table ...", for messages. */
  readonly place: string;
  /** The table's stored columns. */
  readonly fields: readonly Field[];
  /** What `sql.column(key)` refers to. */
  field(key: unknown): Field;
  /** What a key of a filter object refers to. */
  filterKey(key: string): Field | NamedRelation;
}

/** A filter that a row must pass to be visible. */
export interface ScopeCondition {
  /** What `where` is written against: the same SQL table, under the same alias. */
  readonly table: SqlTable;
  readonly where: unknown;
}

/** A relation in terms of fields. See `Relation`. */
export interface Join {
  readonly name: string;
  readonly kind: Relation["kind"];
  readonly target: SqlTable;
  readonly own: readonly Field[];
  readonly match: readonly Field[];
  readonly link?: { readonly table: SqlTable; readonly other: readonly Field[] };
}

interface TableCache {
  /** See `buildFind`. */
  findSql: string | undefined;
  /** See `project`. */
  readonly projections: Map<string, Projection>;
  /** See `toField`. */
  readonly expressions: Map<string, { readonly column: Column; readonly read?: string; readonly field: Field }>;
  /** See `cachedField`. */
  readonly measures: Map<string, { readonly kind: string; readonly subject: unknown; readonly field: Field }>;
  /** See `findRemote`. */
  readonly unjoined: Map<string, true>;
  /** See `placeholders`. */
  values: { rows: number; columns: number; sql: string };
}

/** A table in one dialect and one scope, under its own name or an alias. */
export class SqlTable implements Resolver {
  readonly model: TableOwner;
  readonly definition: AnyTable;
  readonly place: string;
  /** Its quoted SQL name, with its schema. */
  readonly name: string;
  /** What its columns are qualified with. */
  readonly qualifier: string;
  readonly alias: string;
  /** How FROM names it. Only `writeTables` and `writeLeftJoin` may use this, because they also add the scope. */
  readonly from: string;
  readonly fields: readonly Field[];
  readonly byKey: ReadonlyMap<string, Field>;
  readonly key: readonly Field[];
  readonly version: Field | undefined;
  /** The columns that the library fills in a new row, and those that the caller must. */
  readonly filled: readonly Field[];
  readonly required: readonly Field[];
  readonly all: Projection;
  private readonly deletedAt: Field | undefined;
  /** Shared by the table's copies in every scope. */
  readonly cache: TableCache = {
    findSql: undefined,
    projections: new BoundedMap(MAX_CACHED),
    expressions: new BoundedMap(MAX_CACHED),
    measures: new BoundedMap(MAX_CACHED),
    unjoined: new BoundedMap(MAX_CACHED),
    values: { rows: 0, columns: 0, sql: "" },
  };
  private conditions: readonly ScopeCondition[] | undefined = undefined;

  constructor(model: TableOwner, definition: AnyTable, alias: string) {
    const { dialect } = model;
    const { sqlSchema } = definition.descriptor;
    const bare = dialect.quote(definition.sqlName);
    this.model = model;
    this.definition = definition;
    this.place = onTable(definition.name);
    this.name = sqlSchema ? `${dialect.quote(sqlSchema)}.${bare}` : bare;
    this.alias = alias;
    this.qualifier = alias || bare;
    this.from = alias ? `${this.name} AS ${alias}` : this.name;
    this.fields = Object.values(definition.columns).map((column, i) =>
      makeField(dialect, this.name, this.qualifier, column, i),
    );
    this.byKey = new Map(this.fields.map((field) => [field.key, field]));
    this.key = this.fields.filter((field) => field.column.primaryKey);
    this.version = this.fields.find((field) => field.column.version);
    this.filled = this.fields.filter(
      ({ column }) => column.touch || column.generate || column.version || column.fromScope,
    );
    this.required = this.fields.filter((field) => !this.filled.includes(field) && !isOptional(field.column));
    this.all = new Projection(this.fields);
    this.deletedAt = this.fields.find((field) => field.column.softDelete);
  }

  /** A copy for a model with another scope. It is cheap, since a scope may last for one request. */
  copyFor(model: TableOwner): SqlTable {
    const copy = Object.assign(Object.create(SqlTable.prototype), this);
    copy.model = model;
    copy.conditions = undefined;
    return copy;
  }

  /** The same table and alias under another scope. */
  within(scope: Scope): SqlTable {
    return this.copyFor(this.model.within(scope));
  }

  /** The column that deleting a row sets. Undefined under `deleted: true`, which makes it an ordinary column. */
  get softDelete(): Field | undefined {
    return this.model.scope.deleted ? undefined : this.deletedAt;
  }

  /** The filters that a row must pass to be visible. Empty if every row is. */
  get scope(): readonly ScopeCondition[] {
    this.conditions ??= conditionsOf(this);
    return this.conditions;
  }

  field(key: unknown): Field {
    return this.byKey.get(key as string) ?? this.unknownColumn(key);
  }

  filterKey(key: string): Field | NamedRelation {
    return this.byKey.get(key) ?? (this.hasRelation(key) ? { table: this, relation: key } : this.unknownKey(key));
  }

  hasRelation(name: string): boolean {
    return Object.hasOwn(this.definition.relations, name);
  }

  unknownColumn(key: unknown): never {
    if (typeof key === "object") invalidQuery(`Expected the key of a column ${this.place}, not ${sortOf(key)}.`);
    return invalidQuery(unknownName("column", key, this.byKey.keys(), this.place));
  }

  /** Throws for a key that should be a column or a relation, and is neither. */
  unknownKey(key: string): never {
    const [relation = "", column] = key.split(".");
    if (this.hasRelation(relation))
      invalidQuery(
        `${quoted(key)} ${this.place} is a path. To filter by it, write { ${relation}: some({ ${column}: ... }) }.`,
      );
    return invalidQuery(
      unknownName("column", key, [...this.byKey.keys(), ...Object.keys(this.definition.relations)], this.place),
    );
  }

  unknownRelation(name: unknown): never {
    return invalidQuery(unknownName("relation", name, Object.keys(this.definition.relations), this.place));
  }

  needKey(): readonly Field[] {
    return this.key.length > 0 ? this.key : noPrimaryKey(this.definition.name);
  }

  project(fields: readonly Field[]): Projection {
    let id = "";
    for (const field of fields) id += String.fromCharCode(field.index);
    let projection = this.cache.projections.get(id);
    if (!projection) {
      projection = new Projection(fields);
      this.cache.projections.set(id, projection);
    }
    return projection;
  }

  /** `(?, ?), (?, ?)` as a statement's first parameters. The batches of a bulk insert all need the same text. */
  placeholders(rows: number, columns: number): string {
    if (this.cache.values.rows !== rows || this.cache.values.columns !== columns) {
      const { placeholder } = this.model.dialect;
      const row = (r: number): string =>
        Array.from({ length: columns }, (_, c) => placeholder(r * columns + c + 1)).join(", ");
      this.cache.values = { rows, columns, sql: Array.from({ length: rows }, (_, r) => `(${row(r)})`).join(", ") };
    }
    return this.cache.values.sql;
  }

  /** A relation of this table, with its target under `alias`. */
  join(name: unknown, alias = ""): Join {
    const relation =
      this.model.relations.get(this.definition)?.find((one) => one.name === name) ?? this.unknownRelation(name);
    const fieldsOf = (table: SqlTable, keys: readonly string[]): Field[] => keys.map((key) => table.field(key));
    const target = this.model.aliased(relation.target, alias);
    const linked = relation.link && this.model.aliased(relation.link.table, `${alias}_link`);
    return {
      name: relation.name,
      kind: relation.kind,
      target,
      own: fieldsOf(this, relation.own),
      match: fieldsOf(linked ?? target, relation.match),
      link: linked && { table: linked, other: fieldsOf(linked, relation.link.other) },
    };
  }
}

function conditionsOf(given: SqlTable): ScopeCondition[] {
  const { model, alias } = given;
  const definition = model.described(given.definition);
  const table = definition === given.definition ? given : model.aliased(definition, alias);
  const conditions: ScopeCondition[] = [];
  for (const entry of model.scope.entries) {
    if (appliesTo(entry, definition)) conditions.push({ table, where: entry.where });
  }
  if (table.softDelete) conditions.push({ table, where: { [table.softDelete.key]: null } });
  return conditions;
}

export const isToMany = ({ kind }: Join): boolean => kind !== "belongsTo" && kind !== "hasOne";

export const refs = (fields: readonly Field[]): string => fields.map((field) => field.ref).join(", ");

/** `a.x = b.x AND ...`. SQLite takes the collation from the left, so the side being looked up goes there. */
export function equalKeys(fields: readonly Field[], other: (i: number) => string | undefined): string {
  return fields.map((field, i) => `${field.ref} = ${other(i)}`).join(" AND ");
}
