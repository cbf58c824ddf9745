// SEEDS=200 tries more schemas.
import assert from "node:assert/strict";
import { after, describe, test } from "node:test";
import { checkSchema } from "../../lib/catalog/index.ts";
import { openCatalog } from "../../lib/catalog/open.ts";
import { ensureTables, planTables } from "../../lib/ddl/index.ts";
import { createMapper, defineSchema, defineTable } from "../../lib/index.ts";
import { range, refused } from "../support/fixture.ts";
import { mysql2, pg, sqlJs } from "../support/targets.ts";
import { NO_PLAN } from "./helpers.ts";
import { extremesOf, randomSchema } from "./random-schema.ts";

const SEEDS = range(Number(process.env.SEEDS ?? 12));

/** A row of each column's nth extreme value. Foreign keys are left null. */
function extremeRow({ columns, indexes }, n) {
  const cells = Object.entries(columns).map(([key, column]) => {
    const isIndexed = column.primaryKey || column.unique || indexes.some((index) => index.columns.includes(key));
    const values = extremesOf(column, isIndexed);
    // MySQL replaces 0 in an AUTO_INCREMENT column with the next id.
    return [key, key.startsWith("f") ? null : values[n % (column.autoIncrement ? 2 : values.length)]];
  });
  return Object.fromEntries(cells);
}

async function roundTrips(db, descriptor, table) {
  for (const n of range(5, 0)) {
    const row = extremeRow(descriptor, n);
    await db.insert(table.name, row);
    assert.deepEqual(await db.find(table.name, table.keyOf(row)), row);
    if (n === 0) await refused(db.insert(table.name, row), "UNIQUE_VIOLATION");
    await db.delete(table.name, table.keyOf(row));
  }
  const defaulted = Object.entries(descriptor.columns).filter(([, column]) => column.default !== undefined);
  const row = extremeRow(descriptor, 1);
  for (const [key] of defaulted) delete row[key];
  const stored = await db.insert(table.name, row);
  for (const [key, column] of defaulted) {
    if (column.type === "timestamp" && column.default === "now")
      assert.ok(Math.abs(stored[key] - Date.now()) < 600_000);
    else assert.deepEqual(stored[key], column.default);
  }
}

/** The same tables before they had indexes, relations, or the columns that any engine can add. */
function earlier(descriptor) {
  const isAdded = (key, column) =>
    key.startsWith("c") &&
    (column.type !== "timestamp" || column.default !== "now") &&
    (column.nullable || column.default !== undefined);
  const kept = Object.entries(descriptor.columns).filter(
    ([key, column]) => !key.startsWith("f") && !isAdded(key, column),
  );
  const columns = Object.fromEntries(kept.map(([key, column]) => [key, { ...column, unique: false }]));
  return { ...descriptor, columns, indexes: [], relations: {} };
}

for (const target of [sqlJs, pg, mysql2]) {
  describe(`random schemas on ${target.name}`, { skip: target.skip }, () => {
    after(() => target.end());
    for (const seed of SEEDS) {
      test(`schema ${seed} is created once, agrees with checkSchema, and holds extreme values`, async () => {
        const descriptors = randomSchema(seed);
        const schema = defineSchema(descriptors.map(defineTable));
        const driver = await target.open();
        await ensureTables(schema, driver);
        assert.deepEqual(await checkSchema(schema, driver), []);

        const { reader, query } = openCatalog(driver, "the test");
        const tables = await reader.tables(query, undefined);
        const keys = tables.flatMap((table) => table.foreignKeys.map((key) => ({ table, key })));
        assert.equal(keys.length, 5);
        for (const { table, key } of keys) {
          const begins = (columns) => key.columns.every((name, i) => name === columns[i]);
          assert.ok([table.primaryKey, ...table.indexes.map(({ columns }) => columns)].some(begins), "it is indexed");
        }

        const db = createMapper(schema, driver);
        for (const descriptor of descriptors) await roundTrips(db, descriptor, schema.table(descriptor.name));
        assert.deepEqual(await planTables(schema, driver), NO_PLAN);
      });

      test(`schema ${seed} is reached by extending an earlier one, and the rows are kept`, async () => {
        const descriptors = randomSchema(seed);
        const driver = await target.open();
        const old = defineSchema(descriptors.map(earlier).map(defineTable));
        await ensureTables(old, driver);
        const rows = descriptors.map((one) =>
          extremeRow({ ...earlier(one), indexes: [{ columns: Object.keys(one.columns) }] }, 0),
        );
        for (const [i, { name }] of descriptors.entries()) await createMapper(old, driver).insert(name, rows[i]);

        // SQLite cannot add a foreign key of several columns.
        const canAdd = ([, { through, foreignKey }]) =>
          target.engine !== "sqlite" || through || foreignKey.length === 1;
        const grown = descriptors.map((one) => ({
          ...one,
          relations: Object.fromEntries(Object.entries(one.relations).filter(canAdd)),
        }));
        const schema = defineSchema(grown.map(defineTable));
        await ensureTables(schema, driver);
        assert.deepEqual([await checkSchema(schema, driver), await ensureTables(schema, driver)], [[], []]);
        for (const [i, { name, columns }] of descriptors.entries()) {
          const filled = Object.entries(columns).map(([key, column]) => [key, column.default ?? null]);
          assert.deepEqual(await createMapper(schema, driver).all(name), [
            { ...Object.fromEntries(filled), ...rows[i] },
          ]);
        }
      });
    }
  });
}
