import assert from "node:assert/strict";
import { checkSchema, introspect } from "../../lib/catalog/index.ts";
import { createMapper, defineSchema, defineTable } from "../../lib/index.ts";
import { pick } from "../support/fixture.ts";
import { execAll } from "../support/targets.ts";

const schemaOf = (descriptors) => defineSchema(descriptors.map(defineTable));

/** Opens an empty database and runs the statements. Each is a string, or a list with one for each engine. */
export async function database(target, statements) {
  const driver = await target.open();
  const run = (list) =>
    execAll(createMapper(defineSchema([]), driver), list.map((one) => pick(target, one)).filter(Boolean));
  await run(statements);
  const check = async (descriptors) =>
    (await checkSchema(schemaOf(descriptors), driver)).map(
      ({ table, column, problem }) => `${table}${column ? `.${column}` : ""}: ${problem}`,
    );
  return { driver, run, check };
}

/**
 * Introspects a new database, and asserts that the descriptors survive JSON, pass checkSchema, and can read every
 * table.
 */
export async function described(target, statements, options = {}) {
  const made = await database(target, statements);
  const warnings = [];
  const descriptors = await introspect(made.driver, { ...options, onWarning: (warning) => warnings.push(warning) });
  assert.deepEqual(JSON.parse(JSON.stringify(descriptors)), descriptors);
  assert.deepEqual(await made.check(descriptors), []);
  const db = createMapper(schemaOf(descriptors), made.driver);
  for (const { name, relations = {} } of descriptors) {
    const include = Object.fromEntries(Object.keys(relations).map((relation) => [relation, true]));
    await db.all(name, { include });
  }
  const tables = Object.fromEntries(descriptors.map((descriptor) => [descriptor.name, descriptor]));
  const warned = warnings.map(({ table, column }) => (column ? `${table}.${column}` : table));
  return { ...made, db, descriptors, tables, warnings, warned };
}

/** Asserts one line for each pattern, in order. */
export function assertLines(lines, patterns) {
  assert.equal(lines.length, patterns.length, lines.join("\n"));
  for (const [i, pattern] of patterns.entries()) assert.match(lines[i], pattern);
}
