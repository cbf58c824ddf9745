// Runs queries that never repeat a shape, and measures the process's memory as they run.
import assert from "node:assert/strict";
import { setImmediate } from "node:timers/promises";
import { createMapper, defineSchema, defineTable, ge, le, ne, oneOf } from "../../../dist/index.js";
import { open } from "../open.ts";

const COLUMNS = Array.from({ length: 24 }, (_, i) => `c${i}`);
const FILTERS = [1, ge(1), le(1), ne(0), oneOf([1, 2])];

/** The bits of `n` choose the columns, so that both the SQL and the row's keys are new. */
const optionsOf = (n) => ({
  select: COLUMNS.filter((_, bit) => n & (1 << bit)),
  where: { [COLUMNS[n % 23]]: FILTERS[n % FILTERS.length] },
  orderBy: { field: COLUMNS[n % 19], desc: n % 2 === 0 },
});

export async function measure({ target, checkpoints }) {
  assert.ok(checkpoints.at(-1) < 2 ** COLUMNS.length, "There are not that many shapes.");
  const database = await open(target);
  await database.exec(`CREATE TABLE wide (id INTEGER PRIMARY KEY, ${COLUMNS.map((name) => `${name} INTEGER`)});
    INSERT INTO wide VALUES (1, ${COLUMNS.map(() => 1)})`);
  const columns = Object.fromEntries(COLUMNS.map((name) => [name, "integer"]));
  const wide = defineTable({ name: "wide", columns: { id: { type: "integer", primaryKey: true }, ...columns } });
  const db = createMapper(defineSchema([wide]), database.adapt(database.handle()));

  const usage = [];
  let n = 0;
  for (const checkpoint of checkpoints) {
    while (n < checkpoint) {
      assert.equal((await db.all("wide", optionsOf(++n))).length, 1);
      // Yield to the event loop, as a server does. Native objects are freed only then.
      if (n % 1000 === 0) await setImmediate();
    }
    // V8 keeps an unused hidden class through a few collections.
    for (let i = 0; i < 3; i++) globalThis.gc();
    usage.push(process.memoryUsage());
  }
  // The mapper must outlive the last measurement, or whatever it holds would have been collected.
  await db.close();
  return usage;
}
