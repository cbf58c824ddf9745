import { measureInChild } from "../child.ts";
import { DRIVERS, withDatabase } from "../drivers.ts";
import { count, duration, paragraph, table, verdictUnless, withSpread } from "../markdown.ts";
import { median, ratioOf } from "../timing.ts";

const SIZES = [3000, 30_000];
const UPDATES = [10_000, 100_000];
const MAX_GROWTH = 12;
const TITLES = {
  driverRows: "Rows read by the driver alone",
  rows: "Rows read",
  insertMany: "Rows inserted and returned",
  parentsByHand: "Parents of 2 children, by hand",
  integerParents: "Parents of 2 children, integer keys",
  textParents: "Parents of 2 children, text keys",
  integerIds: "Ids in `oneOf`, integers",
  textIds: "Ids in `oneOf`, text",
  updateMany: "Rows in `updateMany`",
  syncIds: "Ids in `syncIds`, half of them new",
};
// These show what the database, the client and V8 do without plainmeta.
const REFERENCES = ["driverRows", "parentsByHand"];

export const workloads = Object.keys(TITLES);

const growthOf = ([small, large], timeOf) => ratioOf(large.map(timeOf), small.map(timeOf));
const wholeTime = ({ time }) => time;
const lessCollecting = ({ time, collecting }) => time - collecting;

export async function report({ drivers: chosen, workloads, rounds: speedRounds }) {
  // These samples are many times as long as the speed section's.
  const rounds = Math.ceil(speedRounds / 3);
  const drivers = chosen.filter((driver) => !DRIVERS[driver].variant);
  paragraph("## Scaling");
  paragraph(
    `The time for ${count(SIZES[1])} over the time for ${count(SIZES[0])}, on tables ten times the size. \`updateMany\` ` +
      `goes from ${count(UPDATES[0])} to ${count(UPDATES[1])}. Medians of ${rounds} interleaved rounds.`,
  );
  const results = [];
  for (const driver of drivers) {
    const options = { workloads, rounds, sizes: SIZES, updates: UPDATES };
    results.push(await withDatabase(driver, (target) => measureInChild("scaling/measure.ts", { target, ...options })));
  }
  const print = (head, cell) =>
    table(
      [head, ...drivers],
      workloads.map((name) => [TITLES[name], ...results.map((result) => cell(result[name]))]),
    );
  print("Growth", (samples) => withSpread(growthOf(samples, wholeTime)));
  print("Growth, without garbage collection", (samples) => withSpread(growthOf(samples, lessCollecting)));
  print("Time at the larger size", ([, large]) => duration(median(large.map(wholeTime))));

  const targets = drivers.map((driver, i) => {
    const over = workloads
      .filter((name) => !REFERENCES.includes(name) && growthOf(results[i][name], wholeTime).low > MAX_GROWTH)
      .map((name) => TITLES[name]);
    return `- ${driver}, at most ${MAX_GROWTH}, or within noise of it: ${verdictUnless(over)}`;
  });
  paragraph(targets.join("\n"));
}
