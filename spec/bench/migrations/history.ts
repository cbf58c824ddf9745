// What a long history costs: drafting the next migration, and a `migrate` that has nothing to do.
import assert from "node:assert/strict";
import { defineSchema, defineTable } from "../../../dist/index.js";
import { draftMigration, migrate } from "../../../dist/migrate/index.js";
import { open } from "../open.ts";
import { cpuTime, interleave } from "../timing.ts";

const DRAFTS_PER_SAMPLE = 3;

/** The schema after `count` migrations. Each adds two tables, and replaces a column of an earlier one. */
function schemaAfter(count) {
  const tables = Array.from({ length: count * 2 }, (_, i) =>
    defineTable({
      name: `t${i}`,
      columns: {
        id: { type: "integer", primaryKey: true, autoIncrement: true },
        parentId: { type: "integer", nullable: true },
        name: { type: "text", maxLength: 40, unique: true },
        state: { type: "text", values: ["new", "done"], default: "new" },
        createdAt: { type: "timestamp", default: "now" },
        [i < count - 1 ? "later" : "earlier"]: { type: "text", nullable: true },
      },
      relations: { parent: { kind: "belongsTo", table: `t${i >> 1}`, foreignKey: "parentId" } },
    }),
  );
  return defineSchema(tables);
}

const optionsOf = (count) => ({ name: `${count}`.padStart(4, "0"), drop: count > 1 ? [`t${count - 2}.earlier`] : [] });

function timeDrafts(counts, rounds) {
  const history = [];
  for (let count = 1; count <= counts.at(-1); count++) {
    history.push(draftMigration(schemaAfter(count), history, optionsOf(count)));
  }
  const tasks = counts.map((count) => {
    const [schema, migrations] = [schemaAfter(count + 1), history.slice(0, count)];
    return () => {
      for (let i = 0; i < DRAFTS_PER_SAMPLE; i++) {
        assert.equal(draftMigration(schema, migrations, optionsOf(count + 1)).steps.at(-1).dropColumn, "earlier");
      }
    };
  });
  return interleave(tasks, rounds, async (task) => {
    globalThis.gc();
    return (await cpuTime(task)) / DRAFTS_PER_SAMPLE;
  });
}

async function countStatements(target, counts) {
  const database = await open(target);
  const driver = database.adapt(database.handle());
  let sent = 0;
  const counting = {
    ...driver,
    async acquire(...args) {
      const connection = await driver.acquire(...args);
      const run = (...statement) => {
        sent++;
        return connection.run(...statement);
      };
      return { run, release: (...how) => connection.release?.(...how) };
    },
  };
  const results = [];
  for (const count of counts) {
    const migrations = Array.from({ length: count }, (_, i) => ({ name: optionsOf(i).name, format: 1, steps: [] }));
    await migrate(migrations, driver);
    sent = 0;
    assert.deepEqual(await migrate(migrations, counting), []);
    results.push(sent);
  }
  return results;
}

export const measure = ({ target, counts, rounds }) =>
  target ? countStatements(target, counts) : timeDrafts(counts, rounds);
