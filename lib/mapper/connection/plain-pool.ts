// Merged reads and chosen joins change which statements a call sends, when, and from whose async context. Nobody can
// notice that on a plain pool: a client library's own, unwrapped pool of several connections. A single connection runs
// statements in order and may have a transaction open, and a wrapper may choose a tenant or a role for each caller.
import type { Driver } from "./driver.ts";

// Keyed by the driver itself, because a property would be copied to a wrapper by `{ ...driver }`.
const checks = new WeakMap<object, () => boolean>();

/** Records how to tell whether one of the library's own drivers has a plain pool. */
export function checkPoolWith(driver: Driver, isPlain: () => boolean): Driver {
  const { acquire } = driver;
  checks.set(driver, () => driver.acquire === acquire && isPlain());
  return driver;
}

export const hasPlainPool = (driver: object): boolean => checks.get(driver)?.() ?? false;
