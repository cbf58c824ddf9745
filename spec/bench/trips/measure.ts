// Checks and times the sides of each workload on one driver.
import assert from "node:assert/strict";
import { createMapper } from "../../../dist/index.js";
import { open } from "../open.ts";
import { redraft, seed } from "../speed/data.ts";
import { schema } from "../speed/plainmeta.ts";
import { PREPARED } from "../speed/prepared.ts";
import { calibrate, interleave, sample } from "../timing.ts";
import { WORKLOADS } from "./workloads.ts";

const CHECKED_CALLS = 10;
// V8 optimizes a function only after many calls. They are made on loopback, where they are quick.
const WARM_UP = { calls: 2000, ms: 1000 };

async function resultsOf(call, input) {
  const results = [];
  for (let i = 0; i < CHECKED_CALLS; i++) results.push(await call(input(i)));
  return results;
}

async function warmUp(task) {
  const deadline = performance.now() + WARM_UP.ms;
  for (let calls = 0; calls < WARM_UP.calls && performance.now() < deadline; calls += task.period)
    await sample(task, task.period);
}

/** A workload's sides, on pools that connect to `location`. */
async function contextOf(driver, location) {
  const { adapt, handle, engine } = await open({ driver, location });
  const mapper = (options) => createMapper(schema, adapt(handle()), options);
  return { engine, client: PREPARED[driver](handle()), db: mapper(), unmerged: mapper({ mergeReads: false }) };
}

async function timeSides(name, context, { isCold, rounds, ms }) {
  const { sides, input, period = 1 } = WORKLOADS[name];
  const byName = sides(context);
  const expected = await resultsOf(byName.byHand, input);
  assert.ok(expected.every(Boolean), `${name}: the baseline gave nothing.`);
  // The sides share one sequence of inputs, so that no update writes what its row already holds.
  let next = CHECKED_CALLS;
  const tasks = [];
  for (const [side, call] of Object.entries(byName)) {
    assert.deepEqual(await resultsOf(call, input), expected, `${name}: ${side} differs from the baseline.`);
    tasks.push({ side, period, run: () => call(input(next++)) });
    if (isCold) await warmUp(tasks.at(-1));
  }
  const calls = await calibrate(tasks[0], ms);
  const samples = await interleave(
    tasks.map((task) => ({ ...task, calls })),
    rounds,
  );
  return Object.fromEntries(tasks.map(({ side }, i) => [side, samples[i]]));
}

/** For each route, workload and side: milliseconds per call in each round. */
export async function measure({ target, delayed, workloads, ...options }) {
  const database = await open(target);
  await seed(database);
  await redraft(database);
  const results = {};
  for (const [route, location] of Object.entries({ loopback: target.location, delayed })) {
    const context = await contextOf(target.driver, location);
    results[route] = {};
    for (const name of workloads)
      results[route][name] = await timeSides(name, context, { ...options, isCold: route === "loopback" });
  }
  return results;
}
