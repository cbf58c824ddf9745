// Runs the chosen sections against the built dist/, and prints Markdown.
import { existsSync, readFileSync } from "node:fs";
import { cpus, totalmem, type } from "node:os";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { pathOf } from "./child.ts";
import { DRIVERS } from "./drivers.ts";
import { paragraph, printedTables } from "./markdown.ts";
import * as memory from "./memory/report.ts";
import * as migrations from "./migrations/report.ts";
import { updatePage } from "./page.ts";
import * as scaling from "./scaling/report.ts";
import * as size from "./size/report.ts";
import * as speed from "./speed/report.ts";
import * as startup from "./startup/report.ts";
import * as trips from "./trips/report.ts";
import * as types from "./types/report.ts";

const SECTIONS = { speed, trips, startup, scaling, memory, migrations, size, types };

const workloadLines = Object.entries(SECTIONS).map(
  ([name, { workloads }]) => `${" ".repeat(22)}${name}: ${workloads.join(", ")}`,
);
const USAGE = `Usage: npm run bench -- [${Object.keys(SECTIONS).join("] [")}] [options]

  --driver A,B      ${Object.keys(DRIVERS).join(", ")}
                    The servers are those of POSTGRES_URL and MYSQL_URL. Each run makes a database of its own
  --workload A,B    only these:
${workloadLines.join("\n")}
  --rounds N        samples of each side (default 15). scaling and rebuild take a third as many
  --ms N            length of a speed sample (default 20)
  --shapes N        queries of differing shape (default 1000000)
  --chart FILE.svg  draw the speed ratios
  --update FILE.md  replace the page's tables with those just printed
  --profile FOLDER  write a CPU profile of plainmeta for each speed workload`;

function fail(message) {
  console.error(`${message}\n\n${USAGE}`);
  process.exit(2);
}

function chosen(kind, given, known) {
  const stray = given?.find((name) => !known.includes(name));
  if (stray !== undefined) fail(`Unknown ${kind} "${stray}". Choose from ${known.join(", ")}.`);
  return known.filter((name) => !given?.length || given.includes(name));
}

const positive = (flag, text) =>
  /^[1-9]\d*$/.test(text) ? Number(text) : fail(`--${flag} takes a whole number above 0.`);

// npm runs this in spec/bench, but the command is typed at the repository's root.
const fromRoot = (path) => path && resolve(pathOf("../.."), path);

function readArguments() {
  const text = { type: "string" };
  const options = {
    driver: text,
    workload: text,
    rounds: text,
    ms: text,
    shapes: text,
    chart: text,
    update: text,
    profile: text,
  };
  try {
    return parseArgs({ options: { ...options, help: { type: "boolean" } }, allowPositionals: true });
  } catch (error) {
    return fail(error.message);
  }
}

async function printSetting(drivers) {
  const version = (name) => {
    const file = [".", "../.."].map((folder) => pathOf(`${folder}/node_modules/${name}/package.json`)).find(existsSync);
    return `${name} ${JSON.parse(readFileSync(file, "utf8")).version}`;
  };
  const used = drivers.map((driver) => DRIVERS[driver]);
  const libraries = new Set(["kysely", "drizzle-orm", ...used.map(({ library }) => library)]);
  const versions = [`Node ${process.versions.node}`, ...[...libraries].map(version)];
  for (const server of new Set(used.flatMap(({ server }) => server ?? []))) {
    const [{ text }] = await server.admin("SELECT version() AS text");
    versions.push(`${server.name} ${/[\d.]+/.exec(text)}`);
  }
  const machine = `${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, ${type()} ${process.arch}`;
  paragraph(`${machine}. ${[...versions, version("esbuild"), version("typescript")].join(", ")}.`);
}

const { values, positionals } = readArguments();
if (values.help) {
  console.log(USAGE);
  process.exit();
}
const sections = chosen("section", positionals, Object.keys(SECTIONS)).map((name) => SECTIONS[name]);
const drivers = chosen("driver", values.driver?.split(","), Object.keys(DRIVERS));
const workloads = chosen(
  "workload",
  values.workload?.split(","),
  sections.flatMap((section) => section.workloads),
);
const options = {
  drivers: drivers.filter((driver) => !DRIVERS[driver].skip),
  rounds: positive("rounds", values.rounds ?? "15"),
  ms: positive("ms", values.ms ?? "20"),
  shapes: positive("shapes", values.shapes ?? "1000000"),
  chart: fromRoot(values.chart),
  profile: fromRoot(values.profile),
};
if ((options.chart || options.profile) && !workloads.some((name) => speed.workloads.includes(name))) {
  fail("--chart and --profile need the speed section.");
}
if (values.update && values.workload) fail("--update needs whole tables, so it cannot be used with --workload.");

await printSetting(options.drivers);
for (const driver of drivers) if (DRIVERS[driver].skip) paragraph(`Skipped ${driver}: ${DRIVERS[driver].skip}.`);
for (const section of sections) {
  const own = section.workloads.filter((name) => workloads.includes(name));
  if (own.length > 0) await section.report({ ...options, workloads: own });
}
if (values.update) updatePage(fromRoot(values.update), printedTables);
