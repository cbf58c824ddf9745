// Streams one table from start to end, and watches the process's memory.
import assert from "node:assert/strict";
import { createMapper, defineSchema, defineTable } from "../../../dist/index.js";
import { open } from "../open.ts";

const ROWS_BETWEEN_LOOKS = 250;
const COLLECTIONS = 20;

/** With `collect`, garbage is collected before each sample, which leaves only the memory in use. */
export async function measure({ target, size, collect }) {
  const database = await open(target);
  const event = defineTable({
    name: "event",
    sqlName: `event_${size}`,
    columns: {
      id: { type: "integer", primaryKey: true },
      title: "text",
      note: { type: "text", nullable: true },
      amount: { type: "decimal", scale: 2 },
      happenedAt: "timestamp",
    },
  });
  const db = createMapper(defineSchema([event]), database.adapt(database.handle()));
  await db.open();

  // The system's own peak, maxRSS, is no use: on Linux a child starts with its parent's.
  function look() {
    if (collect) globalThis.gc();
    return process.memoryUsage();
  }
  const every = collect ? size / COLLECTIONS : ROWS_BETWEEN_LOOKS;
  const before = look();
  const peak = { rss: 0, heapUsed: 0 };
  let seen = 0;
  for await (const row of db.stream("event")) {
    assert.equal(row.id, ++seen);
    if (seen % every > 0) continue;
    const { rss, heapUsed } = look();
    peak.rss = Math.max(peak.rss, rss);
    peak.heapUsed = Math.max(peak.heapUsed, heapUsed);
  }
  assert.equal(seen, size);
  return { before, peak };
}
