// Checks and messages for a file that is named on the command line.
import { existsSync, statSync } from "node:fs";

/** Whether an argument may really be a connection string. */
export const mayHoldPassword = (text: string): boolean => /@|password|pwd=|:\/\//i.test(text);

/** Whether an argument has the form of a connection string, and so must not become the name of a new file. */
export const isConnectionString = (text: string): boolean => /(password|pwd)\s*=|:\/\/|:[^\\/].*@/i.test(text);

/** Quotes a path for a message, unless that could show a password. */
export const shown = (path: string): string =>
  mayHoldPassword(path) && !existsSync(path) ? "of that name" : JSON.stringify(path);

export function checkFile(path: string): void {
  if (!existsSync(path)) throw new Error(`There is no file ${shown(path)}.`);
  if (!statSync(path).isFile()) throw new Error(`${shown(path)} is not a file.`);
}
