import assert from "node:assert/strict";
import { LEDGER_TABLE } from "../../lib/catalog/catalog.ts";
import { introspect } from "../../lib/catalog/index.ts";
import { openCatalog } from "../../lib/catalog/open.ts";
import { planTables } from "../../lib/ddl/index.ts";
import { createMapper, defineSchema, defineTable } from "../../lib/index.ts";
import { draftMigration, migrate } from "../../lib/migrate/index.ts";
import { id } from "../support/fixture.ts";
import { execAll } from "../support/targets.ts";

export const schemaOf = (...descriptors) => defineSchema(descriptors.map(defineTable));

/** Drafts migrations one after another. Each goes through JSON, as it would in a file. */
export class Project {
  migrations = [];

  /** `edit` may change the list of steps, as a person would. */
  draft(schema, options = {}, edit = (steps) => steps) {
    const name = `${this.migrations.length + 1}`.padStart(4, "0");
    const draft = draftMigration(schema, this.migrations, { name, ...options });
    const steps = edit(draft?.steps ?? []);
    if (steps.length > 0)
      this.migrations.push(JSON.parse(JSON.stringify({ name: options.name ?? name, format: 1, steps })));
    return this.migrations.at(-1);
  }

  /** Drafts and runs a migration. One that fails is deleted again. */
  async change(driver, schema, options, edit) {
    const count = this.migrations.length;
    this.draft(schema, options, edit);
    try {
      return await migrate(this.migrations, driver);
    } catch (error) {
      this.migrations.length = count;
      throw error;
    }
  }
}

export async function assertMatches(schema, driver) {
  const { statements, problems } = await planTables(schema, driver);
  assert.deepEqual({ statements, problems }, { statements: [], problems: [] });
}

/** All that the catalog says of the tables, in a form that does not depend on the order of columns. */
export async function describedTables(driver) {
  const { reader, query } = openCatalog(driver, "the test");
  const tables = (await reader.tables(query, undefined)).filter(
    ({ name, internal }) => !internal && name !== LEDGER_TABLE,
  );
  const json = (value) =>
    JSON.stringify(value, (_, item) => (item instanceof Map ? [...item] : typeof item === "bigint" ? `${item}` : item));
  // Constraints keep their names when a table is renamed, and the database names the index of a primary key.
  const lines = tables.flatMap(({ name, columns, primaryKey, indexes, foreignKeys, checks }) =>
    [
      ...columns.map((column) => ({ ...column, allowed: column.allowed?.toSorted() })),
      ...indexes.map((index) => (/pkey\d*$|^sqlite_auto/.test(index.name) ? index.columns : index)),
      ...foreignKeys.map((key) => ({ ...key, name: undefined, oid: undefined })),
      { primaryKey, checks: checks.length },
    ].map((part) => `${name}: ${json(part)}`),
  );
  return lines.sort();
}

export function assertSameTables(actual, expected) {
  const only = (lines, others) => lines.filter((line) => !others.includes(line));
  assert.deepEqual(only(actual, expected), only(expected, actual));
}

export const item = (columns, rest) => schemaOf({ name: "item", columns: { id, ...columns }, ...rest });

/** Adopts whatever the statements create, as `introspect` describes it. */
export async function adopted(target, statements) {
  const driver = await target.open();
  const db = createMapper(schemaOf(), driver);
  await execAll(db, statements);
  const described = await introspect(driver, { full: true, onWarning() {} });
  const project = new Project();
  project.draft(schemaOf(...described));
  await migrate(project.migrations, driver, { baseline: "0001" });
  return {
    driver,
    db,
    project,
    tables: Object.fromEntries(described.map((table) => [table.name, structuredClone(table)])),
  };
}
