// Checks and messages for a file that is named on the command line.
import { existsSync, statSync } from "node:fs";

/**
 * Quotes a path for a message. The argument may really be a connection string with a password, which is never shown.
 */
export const shown = (path: string): string =>
  /@|password|pwd=|:\/\//i.test(path) && !existsSync(path) ? "of that name" : JSON.stringify(path);

export function checkFile(path: string): void {
  if (!existsSync(path)) throw new Error(`There is no file ${shown(path)}.`);
  if (!statSync(path).isFile()) throw new Error(`${shown(path)} is not a file.`);
}
