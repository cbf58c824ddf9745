/** Milliseconds for each of `calls` awaited calls, after an untimed `reset`. A call is given its number. */
export async function sample({ run, reset }, calls) {
  await reset?.();
  const start = performance.now();
  for (let i = 0; i < calls; i++) await run(i);
  return (performance.now() - start) / calls;
}

/** Milliseconds of this process's CPU time, which other processes and waits for the disk do not add to. */
export async function cpuTime(run) {
  const before = process.cpuUsage();
  await run();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

const WARM_UP_MS = 60;

/** Warms a task up, and finds how many calls take about `ms`. The count is a multiple of the task's `period`. */
export async function calibrate(task, ms) {
  const { period = 1 } = task;
  for (let calls = period; ; calls *= 2) {
    const each = await sample(task, calls);
    if (each * calls >= WARM_UP_MS) return Math.max(1, Math.round(ms / each / period)) * period;
  }
}

/** One sample of each task in every round. The order rotates and reverses, so none always inherits the same garbage. */
export async function interleave(tasks, rounds, take = sample) {
  const samples = tasks.map(() => []);
  for (let round = 0; round < rounds; round++) {
    const order = tasks.map((_, i) => (i + (round >> 1)) % tasks.length);
    for (const i of round % 2 ? order.reverse() : order) samples[i].push(await take(tasks[i], tasks[i].calls));
  }
  return samples;
}

function quantile(values, q) {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (sorted.length - 1) * q;
  return sorted[Math.floor(at)] + (sorted[Math.ceil(at)] - sorted[Math.floor(at)]) * (at % 1);
}

export const median = (values) => quantile(values, 0.5);

/**
 * The median of the ratios within each round, where a temporary slowdown of the machine cancels out. `low` and
 * `high` bound its 95% confidence interval, by rank.
 */
export function ratioOf(samples, baseline) {
  const ratios = samples.map((time, round) => time / baseline[round]);
  const reach = Math.min(0.5, 0.98 / Math.sqrt(ratios.length));
  return { median: median(ratios), low: quantile(ratios, 0.5 - reach), high: quantile(ratios, 0.5 + reach) };
}
