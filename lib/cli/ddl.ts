import { parseArgs } from "node:util";
import { planTables, tableStatements } from "../ddl/index.ts";
import { quoted } from "../errors.ts";
import { mysql, postgres, sqlite } from "../index.ts";
import { withDatabase } from "./database.ts";
import { loadSchema } from "./load-schema.ts";
import { counted, problemLine } from "./messages.ts";

const HELP = `Usage: plainmeta ddl SCHEMA_MODULE --dialect NAME
       plainmeta ddl SCHEMA_MODULE [URL_OR_FILE]

Prints the SQL that creates a schema's tables or, given a database, the SQL that adds what is missing from it.
If the database differs in a way that adding cannot fix, it lists that on stderr and exits with 1.
Differences that stop nothing are listed on stderr as notes.
SCHEMA_MODULE is a TypeScript or JavaScript module that exports a schema or tables, or a JSON list of descriptors.
URL_OR_FILE is a postgres:, mysql:, sqlite: or libsql: URL, or an SQLite file. Default: DATABASE_URL.
The module is run. The database is only read.

  -d, --dialect NAME   sqlite, postgres or mysql
  -h, --help           Show this text`;

export const OPTIONS = { dialect: { type: "string", short: "d" }, help: { type: "boolean", short: "h" } } as const;

const DIALECTS = new Map([sqlite, postgres, mysql].map((dialect) => [dialect.name, dialect]));

function print(statements: readonly string[]): void {
  if (statements.length > 0) console.log(statements.map((statement) => `${statement};`).join("\n\n"));
}

export async function run(args: string[]): Promise<void> {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  if (values.help) return console.log(HELP);
  const [path, database] = positionals;
  const hasDialect = values.dialect !== undefined;
  if (!path || positionals.length > (hasDialect ? 1 : 2) || !(hasDialect || database || process.env.DATABASE_URL)) {
    throw new Error('Name a schema, then either --dialect or a database. See "plainmeta ddl --help".');
  }
  if (hasDialect) {
    const dialect = DIALECTS.get(`${values.dialect}`);
    if (!dialect) throw new Error(`Unknown dialect ${quoted(values.dialect)}. Use sqlite, postgres or mysql.`);
    return print(tableStatements(await loadSchema(path), dialect));
  }

  const schema = await loadSchema(path);
  const { statements, problems, notes } = await withDatabase(database, (driver) => planTables(schema, driver));
  print(statements);
  for (const problem of problems) console.error(problemLine(problem));
  for (const note of notes) console.error(`Note: ${problemLine(note)}`);
  if (problems.length > 0) throw new Error(`Found ${counted(problems.length, "difference")} that adding cannot fix.`);
  if (statements.length === 0) console.error("The database lacks nothing.");
}
