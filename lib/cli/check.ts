import { parseArgs } from "node:util";
import { compareSchema } from "../catalog/compare/check-schema.ts";
import { withDatabase } from "./database.ts";
import { loadSchema } from "./load-schema.ts";
import { counted, problemLine } from "./messages.ts";

const HELP = `Usage: plainmeta check SCHEMA_MODULE [URL_OR_FILE]

Lists each mismatch between descriptors and a database, and exits with 1 if there is any.
Differences that stop nothing, such as an index that no descriptor has, are listed on stderr as notes.
SCHEMA_MODULE is a TypeScript or JavaScript module that exports a schema or tables, or a JSON list of descriptors.
URL_OR_FILE is a postgres:, mysql:, sqlite: or libsql: URL, or an SQLite file. Default: DATABASE_URL.
The module is run. The database is only read.

  -h, --help   Show this text`;

const ABOUT_NOTES = 'Notes stop nothing. "plainmeta introspect --full" describes sizes, defaults and indexes too.';

export const OPTIONS = { help: { type: "boolean", short: "h" } } as const;

export async function run(args: string[]): Promise<void> {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  if (values.help) return console.log(HELP);
  const [path, database] = positionals;
  if (!path || positionals.length > 2) throw new Error('Name a schema, then a database. See "plainmeta check --help".');

  const schema = await loadSchema(path);
  const { problems, notes } = await withDatabase(database, (driver) => compareSchema(schema, driver));
  // Notes come first, so that many of them do not push the mismatches off the screen.
  for (const note of notes) console.error(`Note: ${problemLine(note)}`);
  if (notes.length > 0) console.error(ABOUT_NOTES);
  for (const problem of problems) console.log(problemLine(problem));
  if (problems.length > 0) throw new Error(`Found ${counted(problems.length, "mismatch", "mismatches")}.`);
  console.log(`${counted(schema.tables.length, "table agrees", "tables agree")} with the database.`);
}
