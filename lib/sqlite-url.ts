import { fileURLToPath } from "node:url";

/**
 * Returns the path in an SQLite URL, or undefined if its percent-encoding is invalid. `location` is the part of the
 * URL between its scheme and its query.
 */
export function decodePath(location: string): string | undefined {
  try {
    if (location.startsWith("///")) return fileURLToPath(`file:${location.replaceAll("#", "%23")}`);
    return decodeURIComponent(location.replace(/^\/\//, ""));
  } catch {
    return undefined;
  }
}
