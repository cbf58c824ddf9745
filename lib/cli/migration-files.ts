// The directory of migrations: reading it, and naming and writing a new file.
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { quoted } from "../errors.ts";
import type { Migration } from "../migrate/format.ts";
import { readMigrations } from "../migrate/node/index.ts";
import { isPlain } from "../options.ts";
import { isConnectionString, shown } from "./given-file.ts";

const TITLE = /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.-]*$/u;
// File systems allow 255 bytes, which must also hold the time and the extension.
const MAX_TITLE_BYTES = 200;
const LAST_SECOND = Date.UTC(9999, 11, 31, 23, 59, 59) / 1000;
const LINE_WIDTH = 120;

export function readDirectory(directory: string, { mayBeMissing }: { mayBeMissing: boolean }): Migration[] {
  if (existsSync(directory)) return readMigrations(resolve(directory));
  if (mayBeMissing && directory !== "" && !isConnectionString(directory)) return [];
  throw new Error(`There is no directory ${shown(directory)}. Name the one that holds the migrations with --dir.`);
}

/** Such as `20240131235959`. */
const stampOf = (second: number): string => new Date(second * 1000).toISOString().replace(/\D/g, "").slice(0, 14);

/** The title after the current time or, if that would not sort after every migration, the first time that does. */
export function nextName(given: string, migrations: readonly Migration[]): string {
  const title = given.trim().replace(/\s+/g, "-");
  // The message leaves out what was given, which may be a database's URL.
  if (!TITLE.test(title) || Buffer.byteLength(title) > MAX_TITLE_BYTES) {
    throw new Error(
      `A migration's name becomes part of a file's name. Use letters, digits, "-", "_" and ".", up to ${MAX_TITLE_BYTES} bytes.`,
    );
  }
  const last = migrations.at(-1)?.name ?? "";
  if (stampOf(LAST_SECOND) <= last) {
    throw new Error(
      `Migrations run in order of name, and no name that starts with a time sorts after ${quoted(last)}. ` +
        "If that migration has not been deployed, rename it. Otherwise, name the new one yourself with draftMigration.",
    );
  }
  let [low, high] = [Math.floor(Date.now() / 1000), LAST_SECOND];
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (stampOf(middle) > last) high = middle;
    else low = middle + 1;
  }
  return `${stampOf(low)}-${title}`;
}

const member = ([key, value]: [string, unknown], format = inline): string => `${JSON.stringify(key)}: ${format(value)}`;

function inline(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(inline).join(", ")}]`;
  const members = isPlain(value) ? Object.entries(value).map((entry) => member(entry)) : [];
  return members.length > 0 ? `{ ${members.join(", ")} }` : JSON.stringify(value);
}

const block = ([open, close]: string, items: readonly string[]): string =>
  `${open}\n${items.join(",\n").replace(/(?<=^|\n)/g, "  ")}\n${close}`;

/** A step takes one line if it fits. A new table takes one for each column. */
function stepText(step: object): string {
  const isTable = "createTable" in step;
  if (!isTable && inline(step).length < LINE_WIDTH - 4) return inline(step);
  const columns = (value: unknown): string =>
    block(
      "{}",
      Object.entries(value as object).map((entry) => member(entry)),
    );
  return block(
    "{}",
    Object.entries(step).map((entry) => member(entry, isTable && entry[0] === "columns" ? columns : inline)),
  );
}

/** Writes a new file, and returns its path. */
export function writeMigration(directory: string, migration: Migration): string {
  const { steps, ...head } = migration;
  const members = [
    ...Object.entries(head).map((entry) => member(entry)),
    `"steps": ${block("[]", steps.map(stepText))}`,
  ];
  const path = join(directory, `${migration.name}.json`);
  try {
    mkdirSync(directory, { recursive: true });
    writeFileSync(path, `${block("{}", members)}\n`, { flag: "wx" });
  } catch (cause) {
    throw new Error(`Cannot write ${JSON.stringify(path)}: ${(cause as Error).message}`, { cause });
  }
  return path;
}
