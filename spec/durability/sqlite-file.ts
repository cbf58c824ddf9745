// The durability test on an SQLite file, for any client.
import { join } from "node:path";
import { describe, test } from "node:test";
import { scratch } from "../support/package.ts";
import { checkDurability, failuresFor, READ_IDS, SET_UP } from "./failures.ts";

const FEATURES = ["transactions", "rollbackTrigger", "deferredKeys", "survivesFailedAutocommit", "holdLock"];

/**
 * `openDriver(file)` returns a driver that does not wait for locks. `openOther(file)` returns a second connection,
 * which must come from the same library: two copies of SQLite in one process do not see each other's locks.
 */
export function durabilityOnFile(name, { openDriver, openOther, skip = false }) {
  const folder = scratch();
  for (const journal of ["DELETE", "WAL"]) {
    describe(`${name}, journal_mode ${journal}`, { skip }, () => {
      // In WAL mode a reader blocks no writer.
      const features = journal === "WAL" ? FEATURES : [...FEATURES, "holdReadLock"];
      for (const [i, failure] of failuresFor(features).entries()) {
        test(failure.name, async () => {
          const file = join(folder, `${journal}-${i}.db`);
          const other = openOther(file);
          other.exec(`PRAGMA synchronous = OFF; PRAGMA journal_mode = ${journal}; ${SET_UP.sqlite.join(";")}`);
          const readIds = () =>
            other
              .prepare(READ_IDS)
              .all()
              .map(({ id }) => id);
          const holding = (begin) => async (work) => {
            other.exec(begin);
            readIds();
            await work().finally(() => other.exec("ROLLBACK"));
          };
          const driver = openDriver(file);
          try {
            await checkDurability(failure, {
              driver,
              readIds,
              holdLock: holding("BEGIN IMMEDIATE"),
              holdReadLock: holding("BEGIN"),
            });
          } finally {
            await driver.close();
            other.close();
          }
        });
      }
    });
  }
}
