// The definitions of a database's tables. Planning updates them, so that later steps can be planned before these run.
import { groupBy, type RunQuery } from "../../catalog/catalog.ts";
import { is } from "../../catalog/readers/tokens.ts";
import type { DdlTarget } from "../../ddl/target.ts";
import { sql } from "../../sql/filter/fragment.ts";
import { type Part, PartParser, type QualifiedName } from "./parts.ts";

export interface StoredTable {
  /** Undefined if an unqualified name reaches the table. */
  readonly schema: string | undefined;
  readonly name: string;
  readonly parts: readonly Part[];
  /** What follows the list of columns, such as `WITHOUT ROWID`. */
  readonly options: string;
}

interface Contents {
  tables: StoredTable[];
  /** The schema of an unqualified name. */
  defaultSchema: string;
  schemas: string[];
  /** MySQL's views, which it lets a change break without an error. */
  views: { name: string; sql: string }[];
  isMariaDb: boolean;
}

interface Row {
  schema: string;
  name: string;
  sql: string;
}

type ReadContents = (query: RunQuery, parser: PartParser, schemas: readonly string[]) => Promise<Contents>;

const readSqlite: ReadContents = async (query, parser, schemas) => {
  const tables: StoredTable[] = [];
  for (const schema of new Set(["main", ...schemas])) {
    const rows = await query<Row & { type: string }>(sql`
      SELECT type, tbl_name AS name, sql FROM ${sql.id(schema, "sqlite_master")} WHERE sql IS NOT NULL ORDER BY rowid`);
    for (const group of groupBy(rows, ({ name }) => name.toLowerCase()).values()) {
      const table = group.find((row) => row.type === "table" && !/^create virtual/i.test(row.sql));
      if (!table) continue;
      const { parts, options } = parser.table(table.sql);
      const others = group.flatMap((row) => parser.statement(row.sql)?.part ?? []);
      tables.push({
        schema: schema === "main" ? undefined : schema,
        name: table.name,
        parts: [...parts, ...others],
        options,
      });
    }
  }
  return { tables, defaultSchema: "main", schemas: [], views: [], isMariaDb: false };
};

const readPostgres: ReadContents = async (query, parser, schemas) => {
  const rows = await query<Row & { visible: number }>(sql`
    SELECT n.nspname AS schema, c.relname AS name, pg_table_is_visible(c.oid)::int AS visible, p.sql
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace CROSS JOIN LATERAL (
      SELECT attnum::int AS n, '"' || replace(attname, '"', '""') || '" ' || format_type(atttypid, atttypmod)
        || CASE WHEN attcollation = typcollation THEN '' ELSE ' COLLATE ' || attcollation::regcollation::text END AS sql
      FROM pg_attribute JOIN pg_type t ON t.oid = atttypid WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped
      UNION ALL SELECT 2000, 'CONSTRAINT ' || quote_ident(conname) || ' ' || pg_get_constraintdef(oid)
      FROM pg_constraint WHERE conrelid = c.oid AND contype IN ('p', 'u', 'f', 'c', 'x') AND conparentid = 0
      UNION ALL SELECT 2001, pg_get_indexdef(indexrelid) FROM pg_index WHERE indrelid = c.oid AND NOT EXISTS (
        SELECT FROM pg_constraint WHERE conindid = indexrelid AND conrelid = c.oid AND contype <> 'f')) p
    WHERE c.relkind IN ('r', 'p') AND NOT c.relispartition AND n.nspname <> 'pg_catalog'
      AND (pg_table_is_visible(c.oid) OR ${JSON.stringify(schemas)}::text::jsonb @> to_jsonb(n.nspname::text))
    ORDER BY c.oid, p.n, p.sql`);
  const tables = Array.from(groupBy(rows, ({ schema, name }) => `${schema}\0${name}`).values(), (group) => {
    const { schema, name, visible } = group[0] as Row & { visible: number };
    const parts = group.flatMap((row) => parser.statement(row.sql)?.part ?? parser.item(row.sql));
    return { schema: Number(visible) && !schemas.includes(schema) ? undefined : schema, name, parts, options: "" };
  });
  const known = await query<{ name: string; current: string }>(
    sql`SELECT nspname AS name, current_schema() AS current FROM pg_namespace`,
  );
  const defaultSchema = `${known[0]?.current}`;
  const unqualified = tables.map((table) => (table.schema === defaultSchema ? { ...table, schema: undefined } : table));
  return { tables: unqualified, defaultSchema, schemas: known.map(({ name }) => name), views: [], isMariaDb: false };
};

/** The CREATE statement of a table or view on MySQL. */
export async function showCreate(query: RunQuery, schema: string, name: string): Promise<string> {
  const [row = {}] = await query<Record<string, string>>(sql`SHOW CREATE TABLE ${sql.id(schema, name)}`);
  return `${row["Create Table"] ?? row["Create View"]}`;
}

const readMysql: ReadContents = async (query, parser, schemas) => {
  const [server] = await query<{ name: string; version: string }>(sql`SELECT DATABASE() AS name, VERSION() AS version`);
  const defaultSchema = `${server?.name}`;
  const contents: Contents = {
    tables: [],
    defaultSchema,
    schemas: [],
    views: [],
    isMariaDb: /mariadb/i.test(`${server?.version}`),
  };
  for (const schema of new Set([defaultSchema, ...schemas])) {
    const names = await query<Row>(sql`SELECT table_name AS name FROM information_schema.tables
      WHERE table_schema = ${schema} AND table_type IN ('BASE TABLE', 'SYSTEM VERSIONED') ORDER BY table_name`);
    const triggers = await query<Row & { owner: string }>(sql`
      SELECT trigger_name AS name, event_object_table AS owner, action_statement AS ${sql.id("sql")}
      FROM information_schema.triggers WHERE event_object_schema = ${schema}`);
    const views = await query<Row>(sql`SELECT table_name AS name, view_definition AS ${sql.id("sql")}
      FROM information_schema.views WHERE table_schema = ${schema}`);
    contents.views.push(...views);
    if (names.length > 0) contents.schemas.push(schema);
    for (const { name } of names) {
      const { parts, options } = parser.table(await showCreate(query, schema, name));
      for (const trigger of triggers.filter(({ owner }) => owner === name)) {
        parts.push({
          kind: "trigger",
          name: trigger.name,
          sql: trigger.sql,
          isStatement: true,
          columns: [],
          unique: false,
        });
      }
      contents.tables.push({ schema: schema === defaultSchema ? undefined : schema, name, parts, options });
    }
  }
  return contents;
};

const READERS = { sqlite: readSqlite, postgres: readPostgres, mysql: readMysql };

/** A table before a plan changed it, or just its name if it did not exist. */
export type Original = QualifiedName & { readonly table?: StoredTable };

export class Definitions {
  readonly parser: PartParser;
  readonly defaultSchema: string;
  readonly schemas: string[];
  readonly isMariaDb: boolean;
  views: Contents["views"];
  /** Whether planned SQL has had effects that these definitions may not show. */
  isUncertain = false;
  /** Every table that has been replaced, as it was at first. */
  readonly originals = new Map<string, Original>();
  readonly #tables = new Map<string, StoredTable>();
  readonly #foldTable: (name: string) => string;

  constructor(parser: PartParser, contents: Contents, foldTable: (name: string) => string) {
    this.parser = parser;
    this.#foldTable = foldTable;
    this.defaultSchema = contents.defaultSchema;
    this.schemas = contents.schemas;
    this.views = contents.views;
    this.isMariaDb = contents.isMariaDb;
    for (const table of contents.tables) this.#tables.set(this.keyOf(table), table);
  }

  /** Reads the tables that an unqualified name reaches, and those of `schemas`. */
  static async read({ engine, dialect, reader }: DdlTarget, query: RunQuery, schemas: readonly string[]) {
    const parser = new PartParser(engine.key, dialect.quote);
    return new Definitions(parser, await READERS[engine.key](query, parser, schemas), await reader.tableFolding(query));
  }

  get tables(): StoredTable[] {
    return [...this.#tables.values()];
  }

  /** The same text for all names that mean one table. */
  keyOf({ schema, name }: QualifiedName): string {
    return this.#foldTable(`${schema ?? this.defaultSchema}\0${name}`);
  }

  find(name: QualifiedName): StoredTable | undefined {
    return this.#tables.get(this.keyOf(name));
  }

  /** Stores a table under a name or, with no table, removes that name. */
  replace({ schema, name }: QualifiedName, table: StoredTable | undefined): void {
    const key = this.keyOf({ schema, name });
    if (!this.originals.has(key)) this.originals.set(key, { schema, name, table: this.#tables.get(key) });
    if (table) this.#tables.set(key, table);
    else this.#tables.delete(key);
  }

  /** Follows a hand-written statement, as far as it creates or drops an index, a trigger or a view. */
  follow(statement: string): void {
    const created = this.parser.statement(statement);
    const owner = created && this.find({ name: created.table });
    if (owner) this.replace(owner, { ...owner, parts: [...owner.parts, created.part] });
    const [verb, noun, ...rest] = this.parser.tokens(statement);
    if (is(verb, "drop") && ["index", "trigger", "view"].some((word) => is(noun, word))) {
      const names = rest.map(({ text }) => text.toLowerCase());
      const isDropped = ({ name }: { name?: string }) => name !== undefined && names.includes(name.toLowerCase());
      const stays = (part: Part): boolean => !(is(noun, part.kind) && isDropped(part));
      for (const table of this.tables) {
        if (!table.parts.every(stays)) this.replace(table, { ...table, parts: table.parts.filter(stays) });
      }
      if (is(noun, "view")) this.views = this.views.filter((view) => !isDropped(view));
    } else if (["create", "alter", "drop"].some((word) => is(verb, word))) {
      this.isUncertain ||= !owner && !is(noun, "view");
    }
  }
}
