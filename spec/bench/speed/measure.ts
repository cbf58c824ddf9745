// Checks and times every side on one driver. A side is a library under comparison, or the hand-written baseline. It
// maps each workload to a function, or to several named forms of it, of which the fastest is timed.
import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { Session } from "node:inspector/promises";
import { join } from "node:path";
import { open } from "../open.ts";
import { calibrate, interleave, median, sample } from "../timing.ts";
import { byHand } from "./by-hand.ts";
import { seed } from "./data.ts";
import { drizzlePlain, drizzlePrepared } from "./drizzle.ts";
import { kysely } from "./kysely.ts";
import { filtered, plainmeta, scoped, scopedEachCall } from "./plainmeta.ts";
import { WORKLOADS } from "./workloads.ts";

const SIDES = { byHand, plainmeta, kysely, drizzlePlain, drizzlePrepared, filtered, scoped, scopedEachCall };
const CHECKED_CALLS = 3;
const PROFILE_MS = 1500;

const isOurs = ({ side }) => side === "plainmeta" || side === "scoped";

function tasksOf(database, sides, name) {
  const { input, period, writes } = WORKLOADS[name];
  const reset = writes && (() => writes.reset(database));
  return Object.entries(sides).flatMap(([side, { [name]: forms = {} }]) =>
    (typeof forms === "function" ? [[undefined, forms]] : Object.entries(forms)).map(([form, call]) => ({
      side,
      form,
      period,
      reset,
      run: (i) => call(input(i)),
    })),
  );
}

/** What a task returns and what it leaves in the database. A statement that was only built is run. */
async function outcomeOf(database, { writes, bulk, returnsNothing, buildsOnly }, task) {
  await task.reset?.();
  const outcome = [];
  for (let i = 0; i < (bulk ? 1 : CHECKED_CALLS); i++) {
    const result = await task.run(i);
    if (buildsOnly) outcome.push(await database.rows(result.sql, [...result.params]));
    // postgres.js returns a subclass of Array.
    else if (!returnsNothing) outcome.push(Array.isArray(result) ? [...result] : result);
  }
  if (writes) outcome.push(await database.rows(`SELECT * FROM ${writes.table} ORDER BY 1`));
  return outcome;
}

async function check(database, name, [first, ...others]) {
  const expected = await outcomeOf(database, WORKLOADS[name], first);
  assert.ok(
    expected.every((part) => Object.keys(part ?? {}).length > 0),
    `${name}: ${first.side} gave nothing.`,
  );
  for (const task of others) {
    const actual = await outcomeOf(database, WORKLOADS[name], task);
    assert.deepEqual(actual, expected, `${name}: ${task.side} and ${first.side} differ on ${database.driver}.`);
  }
}

/** Picks the form with the fastest of a few samples. One that is far slower after one sample is not tried again. */
async function fastest(forms) {
  let candidates = forms.map((task) => ({ task, best: Infinity }));
  for (let round = 0; round < 4 && candidates.length > 1; round++) {
    for (const candidate of candidates)
      candidate.best = Math.min(candidate.best, await sample(candidate.task, candidate.task.calls));
    candidates.sort((a, b) => a.best - b.best);
    candidates = candidates.filter(({ best }) => best < candidates[0].best * (1 + 1 / (round + 1)));
  }
  return candidates[0].task;
}

async function contenders(name, tasks, ms) {
  // The check has warmed up a bulk insert, and one call of it is a sample.
  for (const task of tasks) task.calls = WORKLOADS[name].bulk ? 1 : await calibrate(task, ms);
  const chosen = [];
  for (const side of new Set(tasks.map((task) => task.side))) {
    chosen.push(await fastest(tasks.filter((task) => task.side === side)));
  }
  if (!WORKLOADS[name].writes) return chosen;
  // Every side makes the same number of calls on identical tables, so that no side works on more rows than another.
  const calls = Math.round(median(chosen.map((task) => task.calls)));
  return chosen.map((task) => ({ ...task, calls }));
}

/** Runs a workload that was not chosen. The other libraries' bulk inserts would take seconds, and are left out. */
async function exercise(name, task) {
  if (isOurs(task)) await calibrate(task, 1);
  else if (!WORKLOADS[name].bulk) await sample(task, CHECKED_CALLS);
}

async function writeProfile(task, folder, file) {
  const calls = await calibrate(task, PROFILE_MS / 10);
  const session = new Session();
  session.connect();
  await session.post("Profiler.enable");
  await session.post("Profiler.setSamplingInterval", { interval: 200 });
  await session.post("Profiler.start");
  await sample(task, calls * 10);
  const { profile } = await session.post("Profiler.stop");
  session.disconnect();
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, file), JSON.stringify(profile));
}

/** For each workload and side: the form that was timed, and milliseconds per call in each round. */
export async function measure({ target, workloads, rounds, ms, profile }) {
  const database = await open(target);
  await seed(database);
  const sides = {};
  for (const [side, create] of Object.entries(SIDES)) sides[side] = await create(database);

  // Every workload runs before any is timed, chosen or not, so that shared code has seen rows of many shapes.
  const plans = {};
  for (const name of Object.keys(WORKLOADS)) {
    const tasks = tasksOf(database, sides, name);
    if (workloads.includes(name)) {
      await check(database, name, tasks);
      plans[name] = await contenders(name, tasks, ms);
    } else for (const task of tasks) await exercise(name, task);
  }

  const results = {};
  for (const [name, tasks] of Object.entries(plans)) {
    const samples = await interleave(tasks, rounds);
    results[name] = Object.fromEntries(tasks.map(({ side, form }, i) => [side, { form, samples: samples[i] }]));
  }
  for (const [name, tasks] of profile ? Object.entries(plans) : []) {
    await writeProfile(tasks.find(isOurs), profile, `${target.driver}-${name}.cpuprofile`);
  }
  return results;
}
