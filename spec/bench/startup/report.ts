import { pathToFileURL } from "node:url";
import { measureInChild, pathOf } from "../child.ts";
import { duration, paragraph, table, withSpread } from "../markdown.ts";
import { median, ratioOf } from "../timing.ts";

const TABLES = 391;
const STEPS = {
  import: "Importing `plainmeta`",
  defineTable: `\`defineTable\`, ${TABLES} times`,
  defineSchema: "`defineSchema`",
};

export const workloads = ["coldStart"];

export async function report({ rounds }) {
  const entry = pathToFileURL(pathOf("../../dist/index.js")).href;
  const runs = [];
  for (let i = 0; i < rounds; i++) runs.push(await measureInChild("startup/measure.ts", { entry, tables: TABLES }));
  const samples = (step) => runs.map((run) => run[step]);
  paragraph("## Start-up");
  table(
    ["Step", "CPU time", "Relative to the import"],
    Object.entries(STEPS).map(([step, title]) => [
      title,
      duration(median(samples(step))),
      withSpread(ratioOf(samples(step), samples("import"))),
    ]),
  );
}
