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
// A server's first calls are slow, and through the relay a short warm-up would make too few for V8 to optimize.
const WARM_UP_MS = 300;

async function resultsOf({ run, reset }) {
  await reset?.();
  const results = [];
  for (let i = 0; i < CHECKED_CALLS; i++) results.push(await run(i));
  return results;
}

/** A workload's sides, on pools that connect to `location`. */
async function contextOf(driver, location) {
  const { adapt, handle, engine } = await open({ driver, location });
  const mapper = (options) => createMapper(schema, adapt(handle()), options);
  return { engine, client: PREPARED[driver](handle()), db: mapper(), unmerged: mapper({ mergeReads: false }) };
}

async function timeSides(name, context, reset, { rounds, ms }) {
  const { sides, input, period, writes } = WORKLOADS[name];
  const tasks = Object.entries(sides(context)).map(([side, call]) => ({
    side,
    period,
    reset: writes && reset,
    run: (i) => call(input(i)),
  }));
  const expected = await resultsOf(tasks[0]);
  assert.ok(expected.every(Boolean), `${name}: the baseline gave nothing.`);
  for (const task of tasks) {
    assert.deepEqual(await resultsOf(task), expected, `${name}: ${task.side} differs from the baseline.`);
    await sample(task, await calibrate(task, WARM_UP_MS));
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
  const results = {};
  for (const [route, location] of Object.entries({ loopback: target.location, delayed })) {
    const context = await contextOf(target.driver, location);
    results[route] = {};
    for (const name of workloads)
      results[route][name] = await timeSides(name, context, () => redraft(database), options);
  }
  return results;
}
