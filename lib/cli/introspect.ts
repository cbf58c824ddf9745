import { statSync } from "node:fs";
import { parseArgs } from "node:util";
import { introspect, type Problem } from "../catalog/index.ts";
import { quoted } from "../errors.ts";
import { replaceFile } from "../web/node/replace-file.ts";
import { withDatabase } from "./database.ts";
import { diagram } from "./diagram.ts";
import { counted, problemLine } from "./messages.ts";
import { schemaModule } from "./schema-module.ts";

const HELP = `Usage: plainmeta introspect [URL_OR_FILE] [options]

Describes a database's tables and views as a module that exports each table and "schema".
URL_OR_FILE is a postgres:, mysql:, sqlite: or libsql: URL, or an SQLite file. Default: DATABASE_URL.
The database is only read.

  -o, --out FILE        Write to FILE, not to standard output. .json and .mmd choose their formats
      --full            Add sizes, defaults, checks, indexes, views, delete rules, arrays and better relations
      --bigint number   Describe 64-bit columns as "integer", so that ids can be serialized as JSON
      --json            Write the descriptors as JSON
      --mermaid         Write an entity diagram for Mermaid
      --schema NAME     Read this schema as well as the connection's own. May be repeated
  -h, --help            Show this text`;

export const OPTIONS = {
  out: { type: "string", short: "o" },
  full: { type: "boolean" },
  bigint: { type: "string" },
  json: { type: "boolean" },
  mermaid: { type: "boolean" },
  schema: { type: "string", multiple: true },
  help: { type: "boolean", short: "h" },
} as const;

const FORMATS = {
  module: schemaModule,
  json: (tables: unknown) => `${JSON.stringify(tables, null, 2)}\n`,
  mermaid: diagram,
};

function formatOf(out: string | undefined, json?: boolean, mermaid?: boolean): keyof typeof FORMATS {
  if (json && mermaid) throw new Error("Choose one of --json and --mermaid.");
  const asked = json ? "json" : mermaid ? "mermaid" : undefined;
  if (out === undefined) return asked ?? "module";
  const endings = { module: /\.m?[jt]s$/i, json: /\.json$/i, mermaid: /\.(mmd|mermaid)$/i };
  const implied = (["module", "json", "mermaid"] as const).find((format) => endings[format].test(out));
  if (asked && implied && asked !== implied) throw new Error(`--${asked} does not fit the name ${quoted(out)}.`);
  const format = asked ?? implied;
  if (!format) throw new Error(`--out must name a .ts, .mts, .js, .mjs, .json or .mmd file, not ${quoted(out)}.`);
  return format;
}

function isSameFile(a: string, b: string): boolean {
  const [first, second] = [a, b].map((path) => statSync(path, { bigint: true, throwIfNoEntry: false }));
  return first?.ino === second?.ino && first?.dev === second?.dev;
}

export async function run(args: string[]): Promise<void> {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  if (values.help) return console.log(HELP);
  if (positionals.length > 1) throw new Error('Name one database. See "plainmeta introspect --help".');
  const { out, schema: sqlSchemas, full, bigint = "bigint" } = values;
  if (bigint !== "bigint" && bigint !== "number") throw new Error('--bigint takes "number" or "bigint".');
  const format = formatOf(out, values.json, values.mermaid);

  const warnings: Problem[] = [];
  const tables = await withDatabase(positionals[0], (driver, path) => {
    if (path && out && isSameFile(path, out)) throw new Error("--out names the database itself. Choose another file.");
    return introspect(driver, { sqlSchemas, full, bigint, onWarning: (warning) => warnings.push(warning) });
  });
  for (const warning of warnings) console.error(`Warning: ${problemLine(warning)}`);
  if (tables.length === 0) {
    // This is probably the wrong database, so the user's schema file must not be overwritten.
    if (out && statSync(out, { throwIfNoEntry: false })?.size) {
      throw new Error(`The database has no tables, so ${quoted(out)} is left as it is.`);
    }
    console.error("Warning: the database has no tables.");
  }

  const text = FORMATS[format](tables, warnings);
  if (out === undefined) return console.log(text.trimEnd());
  replaceFile(out, text);
  console.log(`Wrote ${counted(tables.length, "table")} to ${out}`);
}
