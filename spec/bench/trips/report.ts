import { measureInChild } from "../child.ts";
import { DRIVERS, withDatabase } from "../drivers.ts";
import { duration, paragraph, table, verdict, withSpread } from "../markdown.ts";
import { median, ratioOf } from "../timing.ts";
import { withDelay } from "./relay.ts";
import { WORKLOADS } from "./workloads.ts";

const DELAY_MS = 1;
const ROUTES = { delayed: `With ${DELAY_MS} ms added to each reply`, loopback: "On loopback" };

export const workloads = Object.keys(WORKLOADS);

/** Each workload has a row for the baseline's time, and one for each other side's ratio to it. */
function printRoute(route, chosen, byDriver) {
  const results = Object.values(byDriver).map((routes) => routes[route]);
  const rows = [];
  const targets = [];
  for (const name of chosen) {
    const { title, limits } = WORKLOADS[name];
    const ratios = (side) => results.map(({ [name]: sides }) => ratioOf(sides[side], sides.byHand));
    const { byHand: _, ...others } = results[0][name];
    rows.push([`**${title}**, by hand`, ...results.map((result) => duration(median(result[name].byHand)))]);
    for (const side of Object.keys(others)) rows.push([side, ...ratios(side).map(withSpread)]);
    const limit = limits?.[route];
    if (limit)
      targets.push(`- ${title}, at most ${limit}: ${verdict(ratios("plainmeta").every((r) => r.median <= limit))}`);
  }
  table([ROUTES[route], ...Object.keys(byDriver).map((driver) => DRIVERS[driver].title)], rows);
  if (targets.length > 0) paragraph(targets.join("\n"));
}

export async function report({ drivers, workloads: chosen, rounds, ms }) {
  const networked = drivers.filter((driver) => DRIVERS[driver].server && !DRIVERS[driver].variant);
  if (networked.length === 0) return;
  paragraph("## Round trips");
  const byDriver = {};
  for (const driver of networked) {
    byDriver[driver] = await withDatabase(driver, (target) =>
      withDelay(target.location, DELAY_MS, (delayed) =>
        // Waits on a network vary widely, and many short samples give a steadier median than a few long ones.
        measureInChild("trips/measure.ts", { target, delayed, workloads: chosen, rounds: rounds * 3, ms: ms / 2 }),
      ),
    );
  }
  for (const route of Object.keys(ROUTES)) printRoute(route, chosen, byDriver);
}
