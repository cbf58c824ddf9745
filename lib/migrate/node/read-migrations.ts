import { readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { invalidQuery, PlainmetaError } from "../../errors.ts";
import { checkMigration, checkMigrations, invalidSchema, type Migration } from "../format.ts";
import { readJsonFile } from "./json-file.ts";

function listFiles(directory: string): string[] {
  try {
    // Editors and macOS leave hidden files beside the real ones.
    return readdirSync(directory).filter((name) => /^[^.].*\.json$/is.test(name));
  } catch (cause) {
    const reason = (cause as NodeJS.ErrnoException).code === "ENOENT" ? "It does not exist." : (cause as Error).message;
    throw new PlainmetaError(
      "INVALID_SCHEMA",
      `Cannot read the migrations in ${JSON.stringify(directory)}. ${reason}`,
      { cause },
    );
  }
}

/** Reads and validates the JSON files in a directory, and returns their migrations in order of name. */
export function readMigrations(directory: string | URL): Migration[] {
  if (typeof directory !== "string" && !(directory instanceof URL))
    invalidQuery("readMigrations needs the path or URL of a directory.");
  const path = directory instanceof URL || directory.startsWith("file:") ? fileURLToPath(directory) : directory;
  const migrations = listFiles(path).map((name) => {
    const file = join(path, name);
    const given = readJsonFile(file);
    try {
      return checkMigration(given, "the file");
    } catch (error) {
      return invalidSchema(`Cannot load ${JSON.stringify(file)}: ${(error as Error).message}`);
    }
  });
  return checkMigrations(migrations);
}
