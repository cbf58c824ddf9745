// Rebuilds an SQLite table through `migrate`, and by sending the same statements straight to the client.
import assert from "node:assert/strict";
import { once } from "node:events";
import { copyFileSync } from "node:fs";
import { Worker } from "node:worker_threads";
import { defineSchema, defineTable } from "../../../dist/index.js";
import { draftMigration, migrate, planMigrations } from "../../../dist/migrate/index.js";
import { open, series } from "../open.ts";
import { cpuTime, interleave } from "../timing.ts";

const COLUMNS = {
  id: { type: "integer", primaryKey: true, autoIncrement: true },
  title: "text",
  note: { type: "text", nullable: true },
  code: "text",
};
const schemaWith = (columns) =>
  defineSchema([
    defineTable({ name: "event", columns: { ...COLUMNS, ...columns }, indexes: [{ columns: ["title"] }] }),
  ]);
const first = draftMigration(schemaWith({}), [], { name: "1" });

/** Each change, with a condition that every row meets afterwards. */
export const CHANGES = {
  "A column becomes required, with a fill": {
    columns: { note: "text" },
    fill: { "event.note": "" },
    holds: "note IS NOT NULL",
  },
  "A size shrinks": { columns: { title: { type: "text", maxLength: 40 } }, holds: "length(title) <= 40" },
  "Text becomes an integer": { columns: { code: "integer" }, holds: "code = id % 1000 AND typeof(code) = 'integer'" },
};

async function seed(target, size) {
  const database = await open(target);
  await migrate([first], database.adapt(database.handle()));
  database.exec(`INSERT INTO event SELECT n, 'Event number ' || n,
    CASE WHEN n % 4 > 0 THEN 'A note about event ' || n END, n % 1000 FROM ${series(size)}`);
  database.close();
}

/** The main thread is busy inside SQLite, so another one samples the process's memory. */
async function peakRss(work) {
  const peak = new Float64Array(new SharedArrayBuffer(8));
  const sampler = `const { workerData: peak, parentPort } = require("node:worker_threads");
    setInterval(() => { peak[0] = Math.max(peak[0], process.memoryUsage.rss()); parentPort.postMessage(0); }, 2);`;
  const worker = new Worker(sampler, { eval: true, workerData: peak });
  await once(worker, "message");
  await work();
  await worker.terminate();
  return peak[0];
}

async function byHand(database, driver, migrations) {
  const [{ statements }] = await planMigrations(migrations, driver);
  // The first and the last turn foreign keys off and on, which works only outside a transaction.
  const script = [statements[0], "BEGIN IMMEDIATE", ...statements.slice(1, -1), "COMMIT", statements.at(-1)];
  return () => database.exec(script.join(";"));
}
const throughMigrate = (_, driver, migrations) => () => migrate(migrations, driver);

/** With no `change`, it fills the database. With no `rounds`, it measures memory. */
export async function measure({ target, size, change, rounds }) {
  if (!change) return seed(target, size).then(() => true);
  const { columns, fill, holds } = CHANGES[change];
  const migrations = [first, draftMigration(schemaWith(columns), [first], { name: "2", fill })];
  async function onCopy(prepare, observe) {
    const location = `${target.location}.copy`;
    copyFileSync(target.location, location);
    const database = await open({ ...target, location });
    const result = await observe(await prepare(database, database.adapt(database.handle()), migrations));
    assert.deepEqual(database.rows(`SELECT count(*) FROM event WHERE ${holds}`), [[size]]);
    database.close();
    return result;
  }
  if (!rounds) return onCopy(throughMigrate, peakRss);
  return interleave([byHand, throughMigrate], rounds, (prepare) => onCopy(prepare, cpuTime));
}
