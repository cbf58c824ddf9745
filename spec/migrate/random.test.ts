// A random schema with rows takes a random run of changes. MIGRATION_SEEDS=1-200 tries more.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { ensureTables } from "../../lib/ddl/index.ts";
import { createMapper } from "../../lib/index.ts";
import { onEveryEngine } from "../ddl/helpers.ts";
import { range } from "../support/fixture.ts";
import { assertMatches, assertSameTables, describedTables, Project } from "./helpers.ts";
import { keysOn } from "./keys-on.ts";
import { Model } from "./model.ts";

const [first, last] = (process.env.MIGRATION_SEEDS ?? "1-6").split("-").map(Number);
const REFUSALS = ["INVALID_VALUE", "UNIQUE_VIOLATION", "CHECK_VIOLATION"];

async function addRows(model, driver, tables) {
  const db = createMapper(model.schema(), driver);
  const withoutKeys = (table) =>
    Object.fromEntries(table.keys.map(({ column }) => [`c${table.columns.indexOf(column)}`, null]));
  for (const table of tables) {
    await db.insertMany(
      model.logicalName(table),
      model.rowsOf(table).map((row) => ({ ...row, ...withoutKeys(table) })),
    );
  }
  for (const table of tables.filter(({ keys }) => keys.length > 0))
    await db.updateMany(model.logicalName(table), model.rowsOf(table));
}

async function assertRows(model, driver) {
  const db = createMapper(model.schema(), driver);
  for (const table of model.tables) {
    assert.deepEqual(await db.all(model.logicalName(table), { orderBy: "c0" }), model.rowsOf(table));
  }
}

function randomRuns(target) {
  for (const seed of range(last - first + 1, first)) {
    test(`run ${seed} keeps every value or changes nothing, and ends as a new database would`, async () => {
      const driver = await target.open();
      const model = new Model(seed);
      const project = new Project();
      await project.change(driver, model.schema());
      await addRows(model, driver, model.tables);

      for (const _ of range(12)) {
        const undo = model.checkpoint();
        const { kinds, isAllowed } = model.change();
        const before = isAllowed ? undefined : await describedTables(driver);
        const error = await project.change(driver, model.schema(), model.options).then(
          () => undefined,
          (thrown) => thrown,
        );
        if (error && (isAllowed || !REFUSALS.includes(error.code)))
          throw new Error(`${kinds}: ${error.message}`, { cause: error });
        if (!isAllowed) {
          assert.ok(error, `${kinds} should have been refused`);
          assertSameTables(await describedTables(driver), before);
          undo();
        }
        await assertRows(model, driver);
        await assertMatches(model.schema(), driver);
        await addRows(model, driver, model.fillEmptyTables());
      }

      const migrated = await describedTables(driver);
      const fresh = await target.open();
      await ensureTables(model.schema(), fresh);
      assertSameTables(migrated, await describedTables(fresh));
    });
  }
}

describe(keysOn.name, () => randomRuns(keysOn));
await onEveryEngine(randomRuns);
