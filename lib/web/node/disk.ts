// Helpers shared by the code that reads and writes files on disk.
import { fileURLToPath } from "node:url";
import { PlainmetaError } from "../../errors.ts";
import { invalid, reasonOf } from "../checks.ts";

/** Accepts a URL object, or a string such as `import.meta.url` or the result of `import.meta.resolve`. */
export function isFileUrl(value: unknown): boolean {
  return (typeof value === "string" || value instanceof URL) && String(value).startsWith("file:/");
}

export function directoryPath(directory: string | URL, call: string): string {
  const path = isFileUrl(directory) ? fileURLToPath(directory) : directory;
  if (typeof path !== "string" || path === "") throw invalid(`${call} takes a directory's path or file: URL.`);
  return path;
}

/** Runs `read`, and wraps any error in one that names the path on disk. */
export function attempt<T>(location: string, read: () => T): T {
  try {
    return read();
  } catch (cause) {
    const missing = (cause as { code?: string }).code === "ENOENT";
    const message = `Cannot read ${JSON.stringify(location)}: ${missing ? "it does not exist" : reasonOf(cause)}.`;
    throw new PlainmetaError(missing ? "NOT_FOUND" : "INVALID_RESOURCE", message, { cause });
  }
}
