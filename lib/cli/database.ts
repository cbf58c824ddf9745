import { closeSync, existsSync, openSync, readSync } from "node:fs";
import { resolve } from "node:path";
import { connect } from "../connect.ts";
import type { Driver } from "../mapper/connection/driver.ts";
import { decodePath } from "../sqlite-url.ts";
import { checkFile, shown } from "./given-file.ts";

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

/** Opens a URL or an SQLite file, by default DATABASE_URL, runs `work` and closes it. It never creates a file. */
export async function withDatabase<T>(
  given: string | undefined,
  work: (driver: Driver, path: string | undefined) => Promise<T>,
): Promise<T> {
  const target = given ?? process.env.DATABASE_URL?.trim();
  if (!target) throw new Error("Name a database, as a URL or an SQLite file, or set DATABASE_URL.");
  const path = pathOf(target);
  if (path !== undefined) {
    checkFile(path);
    checkHeader(path);
  }
  const keepsClient = path === undefined || /^libsql:/i.test(target);
  const driver = await connect(keepsClient ? target : `sqlite:${encodeURIComponent(resolve(path))}?mode=ro`);
  try {
    return await work(driver, path);
  } finally {
    await driver.close();
  }
}
