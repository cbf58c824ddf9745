import { measureInChild } from "../child.ts";
import { withDatabase } from "../drivers.ts";
import { count, mebibytes, paragraph, table, verdict, verdictUnless } from "../markdown.ts";
import { open, series } from "../open.ts";

const STREAM_SIZES = [100_000, 1_000_000];
const MAX_STREAM_GROWTH = 1.5;
// The heap's size fluctuates by less than this. Over a million queries, a leak of three bytes each would exceed it.
const MAX_HEAP_GAIN = 2 * 2 ** 20;

export const workloads = ["shapes", "stream"];

async function reportShapes(drivers, shapes) {
  // Each query is prepared afresh, which takes minutes on a server. One driver is measured: the quickest of those chosen.
  const driver = drivers.includes("better-sqlite3") ? "better-sqlite3" : drivers[0];
  const checkpoints = [0.1, 0.25, 0.5, 0.75, 1].map((share) => Math.ceil(shapes * share));
  const usage = await withDatabase(driver, (target) => measureInChild("memory/shapes.ts", { target, checkpoints }));
  paragraph(`### Queries of differing shape, on ${driver}`);
  table(
    ["After collecting garbage, at query", ...checkpoints.map(count)],
    [
      ["Heap", ...usage.map(({ heapUsed }) => mebibytes(heapUsed))],
      ["RSS", ...usage.map(({ rss }) => mebibytes(rss))],
    ],
  );
  const gain = usage.at(-1).heapUsed - usage[0].heapUsed;
  paragraph(`- The heap gains at most ${mebibytes(MAX_HEAP_GAIN)}: ${verdict(gain <= MAX_HEAP_GAIN)}`);
}

async function streamEachSize(target) {
  const { exec, close } = await open(target);
  for (const size of STREAM_SIZES) {
    await exec(`
      CREATE TABLE event_${size} (
        id INTEGER PRIMARY KEY, title TEXT NOT NULL, note TEXT, amount NUMERIC(10, 2), happened_at TIMESTAMP);
      INSERT INTO event_${size} SELECT n, 'Event number ' || n, CASE WHEN n % 4 > 0 THEN 'A note about event ' || n END,
        n % 1000 / 4.0, '2024-05-06 07:08:09' FROM ${series(size)};
      ANALYZE event_${size}`);
  }
  await close();
  const runs = { plain: [], collected: [] };
  for (const size of STREAM_SIZES) {
    runs.plain.push(await measureInChild("memory/stream.ts", { target, size }));
    runs.collected.push(await measureInChild("memory/stream.ts", { target, size, collect: true }));
  }
  return runs;
}

async function reportStream(drivers) {
  paragraph("### Streaming");
  // sql.js holds the whole database in the process's memory, and one server is representative of the others.
  const onDisk = drivers.filter((driver) => driver === "better-sqlite3" || driver === "pg");
  if (onDisk.length === 0) return paragraph("Skipped: it needs better-sqlite3 or pg.");
  const rows = [];
  const misses = [];
  for (const driver of onDisk) {
    const { plain, collected } = await withDatabase(driver, streamEachSize, { file: true });
    for (const [title, key, [small, large]] of [
      ["RSS", "rss", plain],
      ["heap, garbage included", "heapUsed", plain],
      ["heap after collection", "heapUsed", collected],
    ]) {
      const growth = large.peak[key] / small.peak[key];
      const figures = [large.before, small.peak, large.peak].map((usage) => mebibytes(usage[key]));
      rows.push([`${driver}, ${title}`, ...figures, growth.toFixed(2)]);
      if (growth > MAX_STREAM_GROWTH) misses.push(`${driver}, ${title}`);
    }
  }
  paragraph("Peaks of a fresh process with Node's default heap settings. SQLite reads a file.");
  const sizes = STREAM_SIZES.map((size) => `${count(size)} rows`);
  table(["Memory", "Before", ...sizes, "Growth"], rows);
  paragraph(`- Growth of at most ${MAX_STREAM_GROWTH}: ${verdictUnless(misses)}`);
}

export async function report({ drivers, workloads, shapes }) {
  paragraph("## Memory");
  if (drivers.length === 0) return;
  if (workloads.includes("shapes")) await reportShapes(drivers, shapes);
  if (workloads.includes("stream")) await reportStream(drivers);
}
