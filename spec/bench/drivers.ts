// Which drivers can run here, and a database of the benchmark's own for each measurement.
import { existsSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { mysqlServer, postgresServer } from "../support/servers.ts";
import { pathOf } from "./child.ts";

/** It takes minutes to compile, so the tests' copy is symlinked to where Drizzle can import it. */
function linkBetterSqlite3() {
  const installed = pathOf("../runtimes/node_modules/better-sqlite3");
  const link = pathOf("node_modules/better-sqlite3");
  if (!existsSync(installed)) return "it is not installed. Run `npm --prefix spec/runtimes ci`";
  if (!existsSync(link)) symlinkSync(installed, link, "junction");
  return false;
}

const on = (server, title, library) => ({ title, library, server, skip: server.skip });

/** `skip` says why a driver cannot run, if so. One that is a `variant` of another is timed only where they differ. */
export const DRIVERS = {
  "sql.js": { title: "sql.js", library: "sql.js", skip: false },
  "better-sqlite3": { title: "better-sqlite3", library: "better-sqlite3", skip: linkBetterSqlite3() },
  pg: on(postgresServer, "pg", "pg"),
  "postgres.js": on(postgresServer, "postgres.js", "postgres"),
  mysql2: on(mysqlServer, "mysql2 on MariaDB", "mysql2"),
  "mysql2-no-returning": { ...on(mysqlServer, "mysql2 on MariaDB, without RETURNING", "mysql2"), variant: true },
};

/** Calls `use` with a target for `open`, then removes the database. SQLite is in memory unless `file` is set. */
export async function withDatabase(driver, use, { file = false } = {}) {
  const { server } = DRIVERS[driver];
  if (server) {
    const { url, drop } = await server.newDatabase();
    return use({ driver, location: url }).finally(drop);
  }
  if (!file) return use({ driver, location: ":memory:" });
  const folder = mkdtempSync(join(tmpdir(), "plainmeta-bench-"));
  return use({ driver, location: join(folder, "bench.sqlite") }).finally(() => rmSync(folder, { recursive: true }));
}
