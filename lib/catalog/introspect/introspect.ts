import { invalidQuery, quoted } from "../../errors.ts";
import type { Driver } from "../../mapper/connection/driver.ts";
import { checkOptions, choice, FLAG, FUNCTION, rules } from "../../options.ts";
import type { TableDescriptor } from "../../schema/descriptor.ts";
import { isText } from "../../schema/values.ts";
import { byName, type CatalogTable, groupBy, LEDGER_TABLE, type Problem } from "../catalog.ts";
import { openCatalog } from "../open.ts";
import { descriptorOf } from "./describe.ts";
import { type Draft, draftOf, type IntrospectContext, unusable } from "./draft.ts";
import { addIndexes } from "./indexes.ts";
import { camelCase, logicalNames } from "./names.ts";
import { warnOfOmissions } from "./omissions.ts";
import { alignKeyTypes, referencesOf } from "./references.ts";
import { addRelations } from "./relations.ts";
import { shareTimeFormat } from "./time-formats.ts";

export interface IntrospectOptions {
  /** Schemas to read as well as the connection's own. Their tables get a `sqlSchema`. */
  readonly sqlSchemas?: readonly string[];
  /** Adds sizes, defaults, checks, indexes, `view`, `onDelete`, arrays, ordered enums and better relations. */
  readonly full?: boolean;
  /** `"number"` describes 64-bit columns as `integer`, so that ids can be serialized as JSON. */
  readonly bigint?: "bigint" | "number";
  /** Called for each type that has no mapping, each guess, and anything that is left out. */
  readonly onWarning?: (warning: Problem) => void;
}

const OPTIONS = rules({
  sqlSchemas: ["a list of names", (value) => Array.isArray(value) && value.every(isText)],
  full: FLAG,
  bigint: choice("bigint", "number"),
  onWarning: FUNCTION,
});

/** Describes a database's tables and views, in name order, ready for `defineTable`. It writes nothing. */
export async function introspect(driver: Driver, options: IntrospectOptions = {}): Promise<TableDescriptor[]> {
  const { reader, query } = openCatalog(driver, "introspect");
  checkOptions(options, OPTIONS, "of introspect");
  const { sqlSchemas = [], full = false, bigint = "bigint", onWarning = () => {} } = options;
  const context: IntrospectContext = { reader, query, full, bigint, warn: onWarning };
  const fold = await reader.tableFolding(query);
  const idOf = (schema: string, name: string): string => `${fold(schema)}\0${fold(name)}`;

  const found = new Map<string, { table: CatalogTable; sqlSchema: string | undefined }>();
  for (const sqlSchema of [undefined, ...sqlSchemas]) {
    const tables = (await reader.tables(query, sqlSchema)).filter(
      ({ name, internal }) => !internal && fold(name) !== LEDGER_TABLE,
    );
    if (sqlSchema !== undefined && tables.length === 0) {
      invalidQuery(`There are no tables in schema ${quoted(sqlSchema)}. Check its name and your privileges.`);
    }
    for (const table of tables.sort(byName)) {
      const id = idOf(table.schema, table.name);
      if (!found.has(id)) found.set(id, { table, sqlSchema });
    }
  }

  // A table from another schema is prefixed with that schema's name, if its own name would clash.
  const entries = [...found];
  const byLogicalName = groupBy(entries, ([, { table }]) => camelCase(table.name, ""));
  const names = logicalNames(
    entries.map(([, { table, sqlSchema }]) => {
      const clashes = sqlSchema !== undefined && byLogicalName.get(camelCase(table.name, ""))?.length !== 1;
      return clashes ? `${sqlSchema}_${table.name}` : table.name;
    }),
    "table",
  );

  const byId = new Map<string, Draft>();
  for (const [i, [id, { table, sqlSchema }]] of entries.entries()) {
    const name = names[i] as string;
    const reason = unusable(table);
    if (reason) onWarning({ table: name, problem: `Table ${quoted(table.name)} ${reason}. It is left out.` });
    else byId.set(id, await draftOf(context, table, { name, sqlSchema }));
  }
  const drafts = [...byId.values()];
  shareTimeFormat(drafts, onWarning);
  const find = (schema: string, name: string): Draft | undefined => byId.get(idOf(schema, name));
  const references = drafts.flatMap((draft) => referencesOf(context, draft, find));
  alignKeyTypes(references);
  addRelations(context, references);
  if (full) {
    addIndexes(context, drafts);
    for (const draft of drafts) warnOfOmissions(context, draft);
  }
  return drafts.map((draft) => descriptorOf(context, draft)).sort(byName);
}
