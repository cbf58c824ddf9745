import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { measureInChild } from "../child.ts";
import { DRIVERS, withDatabase } from "../drivers.ts";
import { duration, paragraph, table, verdict, verdictUnless, withSpread } from "../markdown.ts";
import { median, ratioOf } from "../timing.ts";
import { drawChart } from "./chart.ts";
import { WORKLOADS } from "./workloads.ts";

const MAX_MEAN = 1.15;
const MAX_RATIO = 1.4;
const MAX_SCOPED = 1.1;
const LIBRARIES = {
  plainmeta: "plainmeta",
  kysely: "Kysely",
  drizzlePlain: "Drizzle",
  drizzlePrepared: "Drizzle, prepared",
};
const SIDES = Object.keys(LIBRARIES);

export const workloads = Object.keys(WORKLOADS);

const geometricMean = (values) => Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
const meansOf = (rows) => SIDES.map((_, i) => geometricMean(rows.map(({ ratios }) => ratios[i].median)));

/** One row for each workload that has a baseline, with each library's ratio to it. */
function ratioRows(results) {
  return Object.entries(results)
    .filter(([, sides]) => sides.byHand)
    .map(([name, sides]) => ({
      ...WORKLOADS[name],
      baseline: median(sides.byHand.samples),
      ratios: SIDES.map((side) => ratioOf(sides[side].samples, sides.byHand.samples)),
    }));
}

function printForms(results) {
  const forms = Object.entries(results).flatMap(([name, { byHand }]) =>
    byHand?.form ? `${WORKLOADS[name].title}: ${byHand.form}` : [],
  );
  if (forms.length > 0) paragraph(`The fastest forms by hand. ${forms.join("; ")}.`);
}

/** Prints what a scope costs beside the same filter as a `where`. */
function printScopes(byDriver) {
  const rows = [];
  const misses = [];
  for (const [driver, { scope }] of Object.entries(byDriver)) {
    const { filtered, scoped, scopedEachCall } = scope;
    const [kept, fresh] = [scoped, scopedEachCall].map(({ samples }) => ratioOf(samples, filtered.samples));
    rows.push([DRIVERS[driver].title, duration(median(filtered.samples)), withSpread(kept), withSpread(fresh)]);
    if (kept.median > MAX_SCOPED) misses.push(driver);
  }
  paragraph("### Scopes");
  table(["Driver", "With a `where`", "Under a scope", "Calling `with` for each read"], rows);
  paragraph(`- A scope within ${MAX_SCOPED} of a \`where\`: ${verdictUnless(misses)}`);
}

function standing(results, peer) {
  const behind = Object.entries(results)
    .filter(([, sides]) => sides[peer] && ratioOf(sides.plainmeta.samples, sides[peer].samples).low > 1)
    .map(([name]) => WORKLOADS[name].title);
  return `- Ahead of ${LIBRARIES[peer]}, or level within noise: ${verdictUnless(behind)}`;
}

function printDriver(results) {
  const rows = ratioRows(results);
  const targets = SIDES.slice(1)
    .filter((peer) => Object.values(results).some((sides) => sides[peer]))
    .map((peer) => standing(results, peer));
  if (rows.length > 0) {
    const means = meansOf(rows);
    table(
      ["Workload", "By hand", ...Object.values(LIBRARIES)],
      [
        ...rows.map(({ title, baseline, ratios }) => [title, duration(baseline), ...ratios.map(withSpread)]),
        ["**Geometric mean**", "", ...means.map((mean) => `**${mean.toFixed(2)}**`)],
      ],
    );
    const over = rows.filter(({ ratios }) => ratios[0].median > MAX_RATIO).map(({ title }) => title);
    targets.unshift(
      `- Geometric mean at most ${MAX_MEAN}: ${verdict(means[0] <= MAX_MEAN)}`,
      `- No workload above ${MAX_RATIO}: ${verdictUnless(over)}`,
      ...rows
        .filter(({ limit }) => limit)
        .map(({ title, limit, ratios }) => `- ${title}, at most ${limit}: ${verdict(ratios[0].median <= limit)}`),
    );
  }
  if (results.build) {
    const times = Object.entries(results.build).map(
      ([side, { samples }]) => `${LIBRARIES[side]} ${duration(median(samples))}`,
    );
    paragraph(`${WORKLOADS.build.title}: ${times.join(", ")}. By hand it is a constant, so it is not in the mean.`);
  }
  printForms(results);
  paragraph(targets.join("\n"));
}

function writeChart(file, byDriver) {
  const panels = Object.entries(byDriver).map(([driver, results]) => {
    const rows = ratioRows(results);
    const medians = rows.map(({ title, ratios }) => ({ title, ratios: ratios.map((ratio) => ratio.median) }));
    return { driver: DRIVERS[driver].title, rows: [...medians, { title: "Geometric mean", ratios: meansOf(rows) }] };
  });
  if (!(panels[0]?.rows.length > 1)) throw new Error("There is nothing to chart: no workload with a baseline ran.");
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, drawChart(Object.values(LIBRARIES), panels));
}

export async function report({ drivers, workloads: chosen, chart, ...options }) {
  paragraph("## Speed");
  paragraph(
    `Time relative to hand-written prepared SQL that returns the same objects: the median of ${options.rounds} ` +
      "interleaved rounds, ± half its 95% confidence interval. Two sides are level when the interval of their ratio " +
      "includes 1. SQLite is in memory, and PostgreSQL has `synchronous_commit` off.",
  );
  const byDriver = {};
  for (const driver of drivers) {
    const { title, variant } = DRIVERS[driver];
    const workloads = chosen.filter((name) => !variant || WORKLOADS[name].inserts);
    if (workloads.length === 0) continue;
    const results = await withDatabase(driver, (target) =>
      measureInChild("speed/measure.ts", { target, workloads, ...options }),
    );
    paragraph(`### ${title}`);
    printDriver(results);
    if (!variant) byDriver[driver] = results;
  }
  if (chosen.includes("scope")) printScopes(byDriver);
  if (chart) writeChart(chart, byDriver);
}
