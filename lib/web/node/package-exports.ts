// The "exports" and "imports" of a package.json, read as a bundler for browsers reads them.
import { isPlain } from "../../options.ts";

const CONDITIONS = new Set(["browser", "import", "module", "production", "default"]);

/** Maps each subpath or pattern to its target in a browser, or to null if it has none. */
export type Targets = ReadonlyMap<string, string | null>;

/** Returns undefined if the package has no `exports`, in which case any of its files can be imported. */
export function exportsOf(exports: unknown): Targets | undefined {
  if (exports === undefined || exports === null) return undefined;
  const hasSubpaths = isPlain(exports) && Object.keys(exports).some((key) => key.startsWith("."));
  return targetsOf(hasSubpaths ? exports : { ".": exports });
}

export function targetsOf(field: unknown): Targets {
  return new Map(Object.entries(isPlain(field) ? field : {}).map(([key, value]) => [key, chosen(value) ?? null]));
}

/** The first target whose conditions hold. A null target counts as a match, and ends the search. */
function chosen(value: unknown): string | null | undefined {
  if (typeof value === "string" || value === null) return value;
  const options = isPlain(value) ? Object.keys(value).flatMap((key) => (CONDITIONS.has(key) ? [value[key]] : [])) : [];
  if (!Array.isArray(value)) return options.map(chosen).find((target) => target !== undefined);
  // A list holds fallbacks for targets that are not understood.
  const targets = value.map(chosen).filter((target) => typeof target === "string");
  return targets.find((target) => target.startsWith("./")) ?? targets[0];
}

/** An exact key wins, and then the pattern with the longest text before its star. */
export function targetFor(targets: Targets, subpath: string): string | undefined {
  if (targets.has(subpath)) return targets.get(subpath) ?? undefined;
  const [best] = [...targets.keys()]
    .filter((key) => starIn(key, subpath) !== undefined)
    .sort((a, b) => b.indexOf("*") - a.indexOf("*") || b.length - a.length);
  return best && targets.get(best)?.replaceAll("*", () => starIn(best, subpath) ?? "");
}

/** The part of `text` that the pattern's `*` matches, if the pattern matches. A target may have several stars. */
export function starIn(pattern: string, text: string): string | undefined {
  const stars = pattern.split("*").length - 1;
  const length = (text.length - pattern.length + stars) / stars;
  if (stars === 0 || length < 1) return undefined;
  const star = text.slice(pattern.indexOf("*"), pattern.indexOf("*") + length);
  return pattern.replaceAll("*", () => star) === text ? star : undefined;
}
