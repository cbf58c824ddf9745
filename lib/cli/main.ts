#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { type ParseArgsConfig, parseArgs } from "node:util";
import { unknownName } from "../errors.ts";

/** A command parses its own arguments and throws to fail. */
interface Command {
  OPTIONS: NonNullable<ParseArgsConfig["options"]>;
  run(args: string[]): unknown;
}

/** Each command's module is loaded only when that command runs. */
const commands = new Map<string, { summary: string; load(): Promise<Command> }>([
  ["introspect", { summary: "Describe an existing database's tables", load: () => import("./introspect.ts") }],
  ["check", { summary: "List where a schema and a database disagree", load: () => import("./check.ts") }],
  ["ddl", { summary: "Print the SQL that creates a schema's tables", load: () => import("./ddl.ts") }],
  ["migration", { summary: "Write the migration that leads to a schema", load: () => import("./migration.ts") }],
  ["migrate", { summary: "Run the migrations that a database has not run", load: () => import("./migrate.ts") }],
  ["pack", { summary: "Write a directory's files as an importable module", load: () => import("./pack.ts") }],
]);

const usage = `Usage: plainmeta COMMAND [options]

${Array.from(commands, ([name, { summary }]) => `  ${name.padEnd(12)}${summary}`).join("\n")}

"plainmeta help COMMAND" lists a command's options. "plainmeta --version" prints the version.`;

async function main([name, ...args]: string[]): Promise<void> {
  if (name === "--version" || name === "-v") return console.log(version());
  if (name === "help" || name === "--help" || name === "-h") {
    return args[0] === undefined ? console.log(usage) : main([args[0], ...(commands.has(args[0]) ? ["--help"] : [])]);
  }
  if (name === undefined) throw new Error(`Name a command.\n\n${usage}`);
  const entry = commands.get(name);
  if (!entry) throw new Error(unknownName("command", name, [...commands.keys(), "help", "--help", "--version"]));
  const command = await entry.load();
  checkFlags(name, args, command.OPTIONS);
  await command.run(args);
}

function version(): string {
  return JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8")).version;
}

/** The error of `parseArgs` suggests passing an unknown flag as a positional, which is never what was meant. */
function checkFlags(command: string, args: string[], options: Command["OPTIONS"]): void {
  for (const token of parseArgs({ args, options, strict: false, tokens: true }).tokens) {
    if (token.kind !== "option" || Object.hasOwn(options, token.name)) continue;
    const flags = Object.keys(options).map((name) => `--${name}`);
    throw new Error(`${unknownName("flag", token.rawName, flags)} See "plainmeta help ${command}".`);
  }
}

try {
  await main(process.argv.slice(2));
} catch (error) {
  console.error(`plainmeta: ${error instanceof Error ? error.message : error}`);
  process.exitCode = 1;
}
