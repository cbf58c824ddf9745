import { measureInChild } from "../child.ts";
import { DRIVERS, withDatabase } from "../drivers.ts";
import { count, duration, mebibytes, paragraph, table, verdict, verdictUnless, withSpread } from "../markdown.ts";
import { median, ratioOf } from "../timing.ts";
import { CHANGES } from "./rebuild.ts";

const SIZES = [100_000, 1_000_000];
const MAX_RATIO = 1.5;
const MAX_MEMORY_GROWTH = 1.5;
const COUNTS = [50, 100, 200];

export const workloads = ["rebuild", "nothing-to-do", "draft"];

async function reportRebuild(drivers, rounds) {
  paragraph("### Rebuilding an SQLite table");
  if (!drivers.includes("better-sqlite3")) return paragraph("Skipped: it needs better-sqlite3.");
  const [rows, misses, peaks] = [[], [], []];
  async function measureSize(target, size) {
    const measure = (options) => measureInChild("migrations/rebuild.ts", { target, size, ...options });
    await measure({});
    for (const change of Object.keys(CHANGES)) {
      const [byHand, migrated] = await measure({ change, rounds });
      const [ratio, rss] = [ratioOf(migrated, byHand), await measure({ change })];
      rows.push([change, count(size), duration(median(byHand)), withSpread(ratio), mebibytes(rss)]);
      if (ratio.median > MAX_RATIO) misses.push(`${change}, ${count(size)} rows`);
      peaks[SIZES.indexOf(size)] = Math.max(peaks[SIZES.indexOf(size)] ?? 0, rss);
    }
  }
  for (const size of SIZES) await withDatabase("better-sqlite3", (target) => measureSize(target, size), { file: true });
  table(["Change", "Rows", "By hand", "`migrate`", "Peak RSS"], rows);
  paragraph(`- At most ${MAX_RATIO} times the CPU time of the same statements by hand: ${verdictUnless(misses)}
- Ten times the rows take at most ${MAX_MEMORY_GROWTH} times the memory: ${verdict(peaks[1] / peaks[0] <= MAX_MEMORY_GROWTH)}`);
}

async function reportNothingToDo(drivers) {
  paragraph("### With nothing to do");
  const counts = [1, COUNTS.at(-1)];
  const rows = [];
  for (const driver of drivers.filter((name) => !DRIVERS[name].variant)) {
    const sent = await withDatabase(driver, (target) => measureInChild("migrations/history.ts", { target, counts }));
    rows.push([DRIVERS[driver].title, ...sent.map(count), verdict(sent[0] === sent[1])]);
  }
  table(["Statements, after so many migrations", ...counts.map(count), "Fixed"], rows);
}

async function reportDraft(rounds) {
  paragraph("### Drafting");
  const samples = await measureInChild("migrations/history.ts", { counts: COUNTS, rounds });
  const ratios = samples.map((times) => ratioOf(times, samples[0]));
  table(
    ["Migrations so far", "Tables", "CPU time", "Growth"],
    COUNTS.map((size, i) => [count(size), count(size * 2), duration(median(samples[i])), withSpread(ratios[i])]),
  );
  paragraph(
    `- It grows no faster than the history, within the margin: ${verdict(ratios.at(-1).low <= COUNTS.at(-1) / COUNTS[0])}`,
  );
}

export async function report({ drivers, workloads, rounds }) {
  paragraph("## Migrations");
  if (workloads.includes("rebuild")) await reportRebuild(drivers, Math.ceil(rounds / 3));
  if (workloads.includes("nothing-to-do")) await reportNothingToDo(drivers);
  if (workloads.includes("draft")) await reportDraft(rounds);
}
