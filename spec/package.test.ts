// The package as a user gets it: how it installs, and what it exports.
import assert from "node:assert/strict";
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { defineSchema, defineTable } from "../lib/index.ts";
import { draftMigration } from "../lib/migrate/index.ts";
import { examplesOf, runExample } from "./support/examples.ts";
import { emptyProject, installedProject, lend, output, root, scratch, typeCheck } from "./support/package.ts";

const words = (text) => text.split(/\s+/).sort();

const EXPORTS = {
  plainmeta: {
    values: `PlainmetaError and between binaryOp contains createBuilder createMapper defineSchema defineTable endsWith eq
      every everyRow ge gt ilike isNull le like lt mysql ne none not oneOf or parseCriteria parseOrderBy pluralize
      postgres some sql sqlite startsWith at hasAll hasAny increment validator incoming omitUndefined`,
    types: `Builder Built BuiltRowWrite BuiltSelect BuiltWrite Column ColumnDescriptor ColumnFilter ColumnType Connection
      Dialect Driver ErrorCode Filter Fragment Group Health Include Insert Json LogEntry Logger Mapper MapperOptions
      Operator OrderTerm Page Param RelatedFilter RelationDescriptor RelationFilter Row RowOf RunResult Schema Statement
      Table TableDescriptor TextOperator Transaction TransactionOptions Update Where
      ArrayOperator Id Incoming Increment JsonOperator TableName Validator`,
  },
  "plainmeta/drivers": {
    values: `betterSqlite3Driver bunSqliteDriver mysql2Driver nodeSqliteDriver pgDriver pgliteDriver sqlJsDriver
      d1Driver durableObjectDriver libsqlDriver postgresJsDriver`,
  },
  "plainmeta/connect": { values: "connect" },
  "plainmeta/catalog": { values: "checkSchema introspect", types: "IntrospectOptions Problem" },
  "plainmeta/ddl": { values: "ensureTables planTables tableStatements" },
  "plainmeta/migrate": {
    values: "draftMigration migrate planMigrations",
    types: "DraftOptions MigrateOptions Migration MigrationStep",
  },
  "plainmeta/migrate/node": { values: "readMigrations" },
  "plainmeta/web": { values: "FileSet bundle resolve walk", types: "Asset BundleOptions Module ModuleFile Site" },
  "plainmeta/web/node": {
    values: "fromDirectory fromPackage toNodeHandler writeSite",
    types: "DirectoryOptions PackageOptions",
  },
};

const installed = (project) => readdirSync(join(project, "node_modules")).filter((name) => name[0] !== ".");

function runsFirstExample(project) {
  lend(project, ["@types/sql.js", "@types/node"]);
  runExample(project, "readme", examplesOf("README.md").run[0]);
}

test("the tarball installs alone, and runs the README's first example with its types", () => {
  const project = installedProject();
  assert.deepEqual(installed(project), ["plainmeta"]);
  lend(project, ["sql.js"]);
  runsFirstExample(project);
});

test("the README's own install line works, and then its first example runs with its types", () => {
  // A repository of the files as they are now, committed or not, beside an empty project.
  const folder = scratch();
  const [repository, project] = [join(folder, "plainmeta"), join(folder, "app")];
  const git = (cwd, ...args) =>
    output("git", ["-c", "user.name=test", "-c", "user.email=test@example.com", ...args], { cwd });
  for (const file of git(root, "ls-files", "--cached", "--others", "--exclude-standard").trim().split("\n")) {
    if (existsSync(join(root, file))) cpSync(join(root, file), join(repository, file));
  }
  for (const args of [["init"], ["add", "."], ["commit", "-m", "snapshot"]]) git(repository, ...args);
  cpSync(emptyProject(), project, { recursive: true });

  const [, lines] = /```sh\n(.*?)```/s.exec(readFileSync(join(root, "README.md"), "utf8"));
  output("sh", ["-ec", lines], { cwd: project, env: { npm_config_prefer_offline: "true", npm_config_audit: "false" } });
  assert.deepEqual(installed(project), ["plainmeta", "sql.js"]);
  runsFirstExample(project);
});

test("each entry point exports these names and no others", () => {
  const project = installedProject(["@types/node"]);
  const { exports, dependencies = {} } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  assert.deepEqual(dependencies, {});
  assert.deepEqual(
    Object.keys(exports).map((path) => join("plainmeta", path)),
    [...Object.keys(EXPORTS), "plainmeta/package.json"],
  );
  for (const [entry, { values }] of Object.entries(EXPORTS)) {
    const script = `console.log(Object.keys(await import("${entry}")).join(" "))`;
    assert.deepEqual(
      words(output("node", ["--input-type=module", "-e", script], { cwd: project }).trim()),
      words(values),
    );
  }
  const imports = Object.entries(EXPORTS).map(
    ([entry, { values, types = "" }]) => `import type { ${words(`${values} ${types}`.trim())} } from "${entry}";`,
  );
  writeFileSync(join(project, "all.ts"), imports.join("\n"));
  const { status, stdout } = typeCheck(project, ["all.ts"], { types: ["node"] });
  assert.equal(status, 0, stdout);
});

test("a migration that is imported from its JSON file type-checks as an argument, and other JSON does not", () => {
  const project = installedProject();
  const id = { type: "integer", primaryKey: true };
  const author = defineTable({ name: "author", columns: { id, state: { type: "text", values: ["new", "known"] } } });
  const relations = { author: { kind: "belongsTo", table: "author", onDelete: "cascade" } };
  const book = defineTable({ name: "book", columns: { id, authorId: "integer" }, relations });
  const migration = draftMigration(defineSchema([author, book]), [], { name: "0001-start" });
  writeFileSync(join(project, "first.json"), JSON.stringify(migration));
  writeFileSync(
    join(project, "start.ts"),
    `import type { Driver, Schema } from "plainmeta";
    import { draftMigration, migrate, planMigrations } from "plainmeta/migrate";
    import first from "./first.json" with { type: "json" };
    import manifest from "./package.json" with { type: "json" };
    declare const driver: Driver, schema: Schema;
    const names: string[] = await migrate([first], driver);
    await planMigrations([first], driver);
    draftMigration(schema, [first], { name: "0002-next" });
    // @ts-expect-error
    await migrate([manifest], driver);`,
  );
  const { status, stdout } = typeCheck(project, ["start.ts"], { resolveJsonModule: true });
  assert.equal(status, 0, stdout);
});
