import { pluralize, snakeCase } from "../../schema/naming.ts";

export const capitalize = (word: string): string => word.replace(/^./u, (letter) => letter.toUpperCase());

/** `InvoiceLine` and `invoice line` both become `invoiceLine`. Returns a valid identifier, or else `fallback`. */
export function camelCase(sqlName: string, fallback: string): string {
  const [first = fallback, ...rest] = snakeCase(sqlName).match(/(?:(?!\p{Pc})\p{ID_Continue})+/gu) ?? [];
  return (first + rest.map(capitalize).join("")).replace(/^\P{ID_Start}/u, "_$&");
}

/** Reserves the first candidate that is free. If none is, it adds a number to the last. */
export function claim(taken: Set<string>, ...candidates: string[]): string {
  let name = candidates.find((candidate) => !taken.has(candidate));
  for (let n = 2; name === undefined || taken.has(name); n++) name = `${candidates.at(-1)}${n}`;
  taken.add(name);
  return name;
}

/**
 * Returns a distinct logical name for each SQL name. If several map to one name, it goes to the one that is its
 * snake_case form.
 */
export function logicalNames(sqlNames: readonly string[], fallback: string): string[] {
  const candidates = sqlNames.map((sqlName) => camelCase(sqlName, fallback));
  const owners = new Map<string, number>();
  for (const [i, candidate] of candidates.entries()) {
    const exact = (at: number | undefined): boolean => snakeCase(candidate) === sqlNames[at ?? -1];
    if (!owners.has(candidate) || (exact(i) && !exact(owners.get(candidate)))) owners.set(candidate, i);
  }
  const taken = new Set(candidates);
  return candidates.map((candidate, i) => (owners.get(candidate) === i ? candidate : claim(taken, candidate)));
}

// The first rule that matches applies. These are used only to name relations, so a mistake causes just an odd name.
const SINGULARS: readonly (readonly [RegExp, string])[] = [
  [/(ss|us|is|alias|news|series|species)$/i, "$1"],
  [/(p)eople$/i, "$1erson"],
  [/(child)ren$/i, "$1"],
  [/(movie|cookie)s$/i, "$1"],
  [/(..)ies$/, "$1y"],
  [/(ss|x|[^a]ch|sh|status|alias)es$/i, "$1"],
  [/(.)s$/, "$1"],
];

export function singular(name: string): string {
  const rule = SINGULARS.find(([ending]) => ending.test(name));
  return rule ? name.replace(rule[0], rule[1]) : name;
}

/** A table's name may already be plural, and `users` must not become `userses`. */
export const plural = (name: string): string => (singular(name) === name ? pluralize(name) : name);
