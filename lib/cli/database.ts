import { closeSync, existsSync, openSync, readSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { connect } from "../connect.ts";
import type { Driver } from "../mapper/connection/driver.ts";
import { decodePath } from "../sqlite-url.ts";
import { checkFile, isConnectionString, shown } from "./given-file.ts";

const SQLITE_HEADER = "SQLite format 3\0";

function checkHeader(path: string): void {
  const header = Buffer.alloc(SQLITE_HEADER.length);
  const file = openSync(path, "r");
  const length = readSync(file, header);
  closeSync(file);
  // To SQLite, an empty file is an empty database.
  if (length > 0 && header.toString("latin1") !== SQLITE_HEADER) {
    throw new Error(
      `${shown(path)} is not an SQLite database. Load a dump into one first, and decrypt an encrypted one.`,
    );
  }
}

/** Returns the file path in a command's database argument, or undefined if it is a server's URL. */
function pathOf(target: string): string | undefined {
  if (existsSync(target)) return target;
  const [, location] = /^(?:sqlite|file|libsql(?!:\/\/[^/])):([^?]*)/i.exec(target) ?? [];
  // One letter before a colon is a Windows drive.
  if (location === undefined) return /^[a-z][\w+.-]+:/i.test(target) ? undefined : target;
  const path = decodePath(location);
  if (path !== undefined) return path;
  throw new Error("The path in a URL is percent-encoded. Write a % as %25, or give the path alone.");
}

interface OpenOptions {
  readonly writes?: boolean;
  /** Whether an SQLite file may be missing. It is then created for writing, and is an empty database for reading. */
  readonly mayBeMissing?: boolean;
}

/** The URL with which to open an SQLite file. */
function fileUrl(target: string, path: string, { writes, mayBeMissing }: OpenOptions): string {
  const isLibsql = /^libsql:/i.test(target);
  if (writes && path !== target && /[?&]mode=ro\b/.test(target)) {
    throw new Error('This command writes to the database, but the URL has "mode=ro".');
  }
  if (mayBeMissing && path !== "" && !existsSync(path) && !isConnectionString(path)) {
    if (!existsSync(dirname(path))) throw new Error(`There is no directory ${shown(dirname(path))} for the database.`);
    if (!writes || path === ":memory:") return `${isLibsql ? "libsql" : "sqlite"}::memory:`;
  } else {
    checkFile(path);
    checkHeader(path);
  }
  return isLibsql ? target : `sqlite:${encodeURIComponent(resolve(path))}${writes ? "" : "?mode=ro"}`;
}

/** Opens a URL or an SQLite file, by default DATABASE_URL, runs `work` and closes it. */
export async function withDatabase<T>(
  given: string | undefined,
  work: (driver: Driver, path: string | undefined) => Promise<T>,
  access: OpenOptions = {},
): Promise<T> {
  const target = given ?? process.env.DATABASE_URL?.trim();
  if (!target) throw new Error("Name a database, as a URL or an SQLite file, or set DATABASE_URL.");
  const path = pathOf(target);
  const driver = await connect(path === undefined ? target : fileUrl(target, path, access));
  try {
    return await work(driver, path);
  } finally {
    await driver.close();
  }
}
