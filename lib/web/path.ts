import { PlainmetaError, quoted } from "../errors.ts";
import { sortOf } from "../options.ts";
import { invalid } from "./checks.ts";

const MAX_PATH_DEPTH = 100;

export function checkDepth(depth: number, path: string): void {
  if (depth > MAX_PATH_DEPTH) {
    throw new PlainmetaError("LIMIT_EXCEEDED", `The path ${quoted(path)} has more than ${MAX_PATH_DEPTH} parts.`);
  }
}

/** Splits a path into segments, resolving `.` and `..`. The leading slash is optional. */
export function pathParts(path: string): string[] {
  if (typeof path !== "string") throw invalid(`A path must be a string, not ${sortOf(path)}.`);
  const parts: string[] = [];
  for (const part of path.split("/")) {
    if (part === "..") {
      if (parts.pop() === undefined) throw invalid(`The path ${quoted(path)} leads out of its module.`);
    } else if (part !== "" && part !== ".") {
      checkDepth(parts.push(part), path);
    }
  }
  return parts;
}

/** Normalizes a path to the form `/css/site.css`. */
export function absolutePath(path: string): string {
  return `/${pathParts(path).join("/")}`;
}

export function isScript(path: string): boolean {
  return ["js", "mjs"].includes(extensionOf(path));
}

export function isStylesheet(path: string): boolean {
  return extensionOf(path) === "css";
}

/** The extension in lower case, without the dot. Empty if there is none. */
export function extensionOf(path: string): string {
  return /\.([^./]+)$/.exec(path)?.[1]?.toLowerCase() ?? "";
}

/** Adds a trailing slash if there is none. */
export function asFolder(path: string): string {
  return path.endsWith("/") ? path : `${path}/`;
}

/** Whether a segment of the path is empty, `.` or `..`, which a browser would not keep in a URL. */
export function hasUnnamedPart(path: string): boolean {
  return /\/\.{0,2}(?:\/|$)/.test(path);
}

/** Tests a path without its leading slash. Unlike `test`, `search` ignores a global regex's `lastIndex`. */
export function matchesPath(pattern: RegExp, path: string): boolean {
  return path.slice(1).search(pattern) >= 0;
}
