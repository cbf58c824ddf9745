import { parseArgs } from "node:util";
import { is, tokensOf } from "../catalog/readers/tokens.ts";
import type { Driver } from "../mapper/connection/driver.ts";
import type { Migration } from "../migrate/format.ts";
import { type MigrateOptions, planMigrations, runMigrations } from "../migrate/migrate.ts";
import { withDatabase } from "./database.ts";
import { mayHoldPassword } from "./given-file.ts";
import { counted, oneLine } from "./messages.ts";
import { readDirectory } from "./migration-files.ts";

const HELP = `Usage: plainmeta migrate [URL_OR_FILE] [options]

Runs the migrations that a database has not run yet, in order of name.
URL_OR_FILE is a postgres:, mysql:, sqlite: or libsql: URL, or an SQLite file. Default: DATABASE_URL.
An SQLite file is created if it is missing.

      --dry-run         Print the SQL, and change nothing. Stored rows are not checked
      --baseline NAME   Adopt a database that matches the migrations up to NAME: record those, and run the rest
      --dir DIRECTORY   Where the migrations are. Default: migrations
  -h, --help            Show this text`;

export const OPTIONS = {
  "dry-run": { type: "boolean" },
  baseline: { type: "string" },
  dir: { type: "string", default: "migrations" },
  help: { type: "boolean", short: "h" },
} as const;

const NOTHING = "There is no migration to run.";

const duration = (ms: number): string => (ms < 1000 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(1)} s`);

/** Ends a statement with a semicolon, on a line of its own if a comment would hide it. */
function terminated(statement: string): string {
  const sql = statement.trimEnd();
  const tokens = tokensOf(sql, {});
  const endsInComment = tokens.at(-1)?.end !== sql.length || tokens.some((token) => is(token, "#"));
  return endsInComment ? `${sql}\n;` : sql.replace(/;?$/, ";");
}

async function printPlan(migrations: Migration[], driver: Driver, options: MigrateOptions): Promise<void> {
  const plans = await planMigrations(migrations, driver, options);
  if (plans.length === 0) return console.error(NOTHING);
  const scripts = plans.map(({ name, statements }) =>
    [`-- ${oneLine(name)}`, ...statements.map(terminated)].join("\n"),
  );
  console.log(scripts.join("\n\n"));
}

async function apply(migrations: Migration[], driver: Driver, options: MigrateOptions): Promise<void> {
  let start = 0;
  const ran = await runMigrations(migrations, driver, options, {
    started(name) {
      console.log(`Running ${oneLine(name)}`);
      start = performance.now();
    },
    finished: () => console.log(`  done in ${duration(performance.now() - start)}`),
  });
  if (options.baseline !== undefined)
    console.log(`The migrations up to ${oneLine(options.baseline)} are recorded as run.`);
  console.log(ran.length === 0 ? NOTHING : `Ran ${counted(ran.length, "migration")}.`);
}

export async function run(args: string[]): Promise<void> {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  if (values.help) return console.log(HELP);
  if (positionals.length > 1) throw new Error('Name one database. See "plainmeta migrate --help".');
  const { baseline, "dry-run": isDry = false } = values;
  const migrations = readDirectory(values.dir, { mayBeMissing: false });
  if (baseline && mayHoldPassword(baseline) && !migrations.some(({ name }) => name === baseline)) {
    throw new Error("--baseline takes the name of a migration.");
  }

  // A baseline adopts tables that exist, so with one, a missing file is a mistake in the path.
  const access = { writes: !isDry, mayBeMissing: baseline === undefined };
  await withDatabase(positionals[0], (driver) => (isDry ? printPlan : apply)(migrations, driver, { baseline }), access);
}
