import { parseArgs } from "node:util";
import { draftMigration } from "../migrate/index.ts";
import { describeStep, warningOf } from "./describe-steps.ts";
import { draftOptions } from "./draft-options.ts";
import { loadSchema } from "./load-schema.ts";
import { counted, oneLine } from "./messages.ts";
import { nextName, readDirectory, writeMigration } from "./migration-files.ts";

const HELP = `Usage: plainmeta migration SCHEMA_MODULE NAME [options]
       plainmeta migration SCHEMA_MODULE --check

Writes the migration that leads from the migrations so far to a schema, and lists its steps. It needs no database.
SCHEMA_MODULE is a TypeScript or JavaScript module that exports a schema or tables, or a JSON list of descriptors.
The module is run. The file is named after the UTC time and NAME.
Tables and columns go by their SQL names, as TABLE or TABLE.COLUMN. The first four options may be repeated.

      --rename OLD=NEW        Rename a table or a column, and keep its data
      --drop OLD              Drop a table or a column, and delete its data
      --fill COLUMN=VALUE     Give stored rows a value for a column that is new, becomes required or changes its type
      --fill-sql COLUMN=SQL   The same, with an SQL expression over the row's old columns
      --check                 Write nothing, and exit with 1 if the schema needs a migration
      --dir DIRECTORY         Where the migrations are. Default: migrations
  -h, --help                  Show this text`;

export const OPTIONS = {
  rename: { type: "string", multiple: true },
  drop: { type: "string", multiple: true },
  fill: { type: "string", multiple: true },
  "fill-sql": { type: "string", multiple: true },
  check: { type: "boolean" },
  dir: { type: "string", default: "migrations" },
  help: { type: "boolean", short: "h" },
} as const;

export async function run(args: string[]): Promise<void> {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  if (values.help) return console.log(HELP);
  const [path, title = values.check ? "check" : undefined] = positionals;
  if (!path || title === undefined || positionals.length > 2) {
    throw new Error('Name a schema, then the new migration. See "plainmeta migration --help".');
  }

  const migrations = readDirectory(values.dir, { mayBeMissing: true });
  const name = nextName(title, migrations);
  const schema = await loadSchema(path);
  const draft = draftMigration(schema, migrations, { name, ...draftOptions(values, schema, migrations) });
  if (!draft) return console.log("The migrations already match the schema.");

  console.log(values.check ? "No migration has these steps:" : `Wrote ${oneLine(writeMigration(values.dir, draft))}`);
  for (const step of draft.steps) console.log(`  ${oneLine(describeStep(step))}`);
  if (values.check) {
    throw new Error(
      `The schema is ${counted(draft.steps.length, "step")} ahead of the migrations. Draft one with "plainmeta migration SCHEMA_MODULE NAME".`,
    );
  }
  for (const warning of draft.steps.flatMap((step) => warningOf(step) ?? [])) {
    console.error(`Warning: ${oneLine(warning)} To give them a value, delete the file and draft it again with --fill.`);
  }
}
