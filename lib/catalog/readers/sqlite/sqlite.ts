import { sql } from "../../../sql/filter/fragment.ts";
import {
  type CatalogIndex,
  type CatalogTable,
  deleteAction,
  groupBy,
  type Reader,
  type RunQuery,
} from "../../catalog.ts";
import { conditionOf, constantOf } from "../expressions.ts";
import { orNothing } from "../samples.ts";
import { is, tokensOf } from "../tokens.ts";
import { type ColumnRow, columnsOf } from "./columns.ts";
import { catalogChecks, fold, parseDefinition, QUOTING } from "./definition.ts";
import { sqliteSamples } from "./samples.ts";
import { fault, holds } from "./types.ts";

/** Where FTS5 and R*Tree keep a virtual table's data. A build without those modules lists these as ordinary tables. */
const SHADOW = /^(.*)_(?:config|content|data|docsize|idx|node|parent|rowid)$/s;

/** Cloudflare forbids reading its own tables, and the catalog of the empty temp schema. */
const isForbidden = (schema: string, name: string): boolean =>
  /^_cf_[A-Z]/.test(name) || (schema === "temp" && name.startsWith("sqlite_"));

interface TableRow {
  schema: string;
  name: string;
  type: string;
  strict: number;
}

/** The CREATE statements of a schema's tables and indexes, by name. */
type Definitions = ReadonlyMap<string, string | null>;

interface IndexRow {
  id: string;
  unique: number;
  partial: number;
  origin: string;
  /** Null for an expression. */
  name: string | null;
  desc: number;
  coll: string;
}

function indexOf(parts: readonly IndexRow[], definitions: Definitions): CatalogIndex {
  const { id, unique, partial } = parts[0] as IndexRow;
  const columns = parts.flatMap(({ name }) => name ?? []);
  const tokens = partial ? tokensOf(definitions.get(id) ?? "", QUOTING) : [];
  return {
    name: id,
    columns: columns.length === parts.length ? columns : [],
    desc: columns.length === parts.length ? columns.filter((_, i) => parts[i]?.desc) : [],
    ignoresCase: parts.flatMap(({ name, coll }) => (name !== null && /^nocase$/i.test(coll) ? name : [])),
    unique: Boolean(unique),
    partial: Boolean(partial),
    where: partial ? conditionOf(tokens.slice(tokens.findIndex((token) => is(token, "where")) + 1)) : undefined,
  };
}

interface ForeignKeyRow {
  id: number;
  table: string;
  from: string;
  to: string | null;
  on_delete: string;
  on_update: string;
}

/** The rows that the pragmas return for one table. */
interface Parts {
  columns: ColumnRow[];
  indexed: IndexRow[];
  foreign: ForeignKeyRow[];
}

/**
 * Ordinary tables are read together, because each statement may be a network request. Views and virtual tables are read
 * one by one, because reading one can fail.
 */
async function readParts(
  query: RunQuery,
  schema: string,
  entries: readonly TableRow[],
): Promise<(name: string) => Parts> {
  type WithTable<Row> = Row & { owner: string };
  const each = (list: readonly TableRow[]) => sql`json_each(${JSON.stringify(list.map(({ name }) => name))}) t`;
  const readColumns = (list: readonly TableRow[]) =>
    query<WithTable<ColumnRow>>(sql`
      SELECT t.value AS owner, c.name, c.type, c."notnull" AS required, c.dflt_value AS defaultText, c.pk, c.hidden
      FROM ${each(list)}, pragma_table_xinfo(t.value, ${schema}) c WHERE c.hidden <> 1 ORDER BY c.cid`);

  const isOrdinary = ({ type }: TableRow): boolean => type === "table" || type === "shadow";
  const ordinary = entries.filter(isOrdinary);
  const columns = await readColumns(ordinary);
  for (const entry of entries) if (!isOrdinary(entry)) columns.push(...(await orNothing(readColumns([entry]))));
  const indexed = await query<WithTable<IndexRow>>(sql`
    SELECT t.value AS owner, l.name AS id, l."unique", l.partial, l.origin, i.name, i."desc", i.coll
    FROM ${each(ordinary)}, pragma_index_list(t.value, ${schema}) l, pragma_index_xinfo(l.name, ${schema}) i
    WHERE i.key ORDER BY l.name, i.seqno`);
  const foreign = await query<WithTable<ForeignKeyRow>>(sql`
    SELECT t.value AS owner, f.* FROM ${each(ordinary)}, pragma_foreign_key_list(t.value, ${schema}) f
    ORDER BY f.id, f.seq`);

  const byTable = <Row>(rows: WithTable<Row>[]) => groupBy(rows, ({ owner }) => owner);
  const [columnsBy, indexedBy, foreignBy] = [byTable(columns), byTable(indexed), byTable(foreign)];
  return (name) => ({
    columns: columnsBy.get(name) ?? [],
    indexed: indexedBy.get(name) ?? [],
    foreign: foreignBy.get(name) ?? [],
  });
}

function tableOf(
  { schema, name, type, strict }: TableRow,
  { columns, indexed, foreign }: Parts,
  definitions: Definitions,
): Omit<CatalogTable, "internal"> {
  const definition = parseDefinition(definitions.get(name) ?? "");
  return {
    schema,
    name,
    view: type === "view",
    columns: columnsOf(columns, {
      definition,
      strict: Boolean(strict),
      // The only primary key that has no index of its own is an alias of the rowid.
      rowidKey: type === "table" && !indexed.some(({ origin }) => origin === "pk"),
    }),
    primaryKey: columns
      .filter(({ pk }) => pk)
      .sort((a, b) => a.pk - b.pk)
      .map((column) => column.name),
    checks: catalogChecks(
      definition,
      columns.map((column) => column.name),
    ),
    indexes: Array.from(groupBy(indexed, ({ id }) => id).values(), (parts) => indexOf(parts, definitions)),
    foreignKeys: Array.from(groupBy(foreign, ({ id }) => id).values(), (parts) => ({
      columns: parts.map(({ from }) => from),
      schema,
      table: parts[0]?.table as string,
      references: parts.flatMap(({ to }) => to ?? []),
      onDelete: deleteAction(parts[0]?.on_delete as string),
      onUpdate: deleteAction(parts[0]?.on_update as string),
      // The pragma numbers foreign keys from the last one declared.
      deferrable: definition.deferred.at(-1 - (parts[0]?.id as number)),
    })),
  };
}

async function definitionsOf(query: RunQuery, schema: string): Promise<Definitions> {
  const rows = await query<{ name: string; sql: string | null }>(
    sql`SELECT name, sql FROM ${sql.id(schema, "sqlite_master")} WHERE type IN ('table', 'index')`,
  );
  return new Map(rows.map((row) => [row.name, row.sql]));
}

export const sqliteReader: Reader = {
  engine: "sqlite",
  nativeArrays: false,

  async tables(query, given) {
    const all = await query<TableRow>(sql`SELECT schema, name, type, strict FROM pragma_table_list`);
    // SQLite looks for an unqualified name in temp, and then in the order of this list.
    const listed = all
      .filter(({ schema }) => given === undefined || fold(schema) === fold(given))
      .filter(({ schema, name }) => !isForbidden(schema, name))
      .sort((a, b) => Number(b.schema === "temp") - Number(a.schema === "temp"));
    const tables: CatalogTable[] = [];
    for (const [schema, entries] of groupBy(listed, (entry) => entry.schema)) {
      const definitions = await definitionsOf(query, schema);
      const partsOf = await readParts(query, schema, entries);
      const virtual = new Set<unknown>(entries.filter(({ type }) => type === "virtual").map(({ name }) => name));
      for (const entry of entries) {
        const table = tableOf(entry, partsOf(entry.name), definitions);
        const shadow = entry.type === "shadow" || virtual.has(SHADOW.exec(entry.name)?.[1]);
        // Temporary and attached tables are described only on request.
        const internal = shadow || entry.name.startsWith("sqlite_") || (given === undefined && schema !== "main");
        tables.push({ ...table, internal });
      }
    }
    return tables;
  },

  samples: sqliteSamples,
  exactDefault: async (_query, _table, { defaultSql = "" }) => constantOf(tokensOf(defaultSql, QUOTING)),
  holds,
  fault,
  tableFolding: async () => fold,
  foldColumn: fold,
};
