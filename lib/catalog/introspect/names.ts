import { pluralize, snakeCase } from "../../schema/naming.ts";

export const capitalize = (word: string): string => word.replace(/^./u, (letter) => letter.toUpperCase());

/** `InvoiceLine` and `invoice line` both give `invoiceLine`. The result is an identifier, or else `fallback`. */
export function camelCase(sqlName: string, fallback: string): string {
  const [first = fallback, ...rest] = snakeCase(sqlName).match(/(?:(?!\p{Pc})\p{ID_Continue})+/gu) ?? [];
  return (first + rest.map(capitalize).join("")).replace(/^\P{ID_Start}/u, "_$&");
}

/** Takes the first of `wishes` that is free, or else the last with a number. */
export function claim(taken: Set<string>, ...wishes: string[]): string {
  let name = wishes.find((wish) => !taken.has(wish));
  for (let n = 2; name === undefined || taken.has(name); n++) name = `${wishes.at(-1)}${n}`;
  taken.add(name);
  return name;
}

/** A distinct logical name for each SQL name. Of several that want one name, the one that it stands for gets it. */
export function logicalNames(sqlNames: readonly string[], fallback: string): string[] {
  const wishes = sqlNames.map((sqlName) => camelCase(sqlName, fallback));
  const owners = new Map<string, number>();
  for (const [i, wish] of wishes.entries()) {
    const exact = (at: number | undefined): boolean => snakeCase(wish) === sqlNames[at ?? -1];
    if (!owners.has(wish) || (exact(i) && !exact(owners.get(wish)))) owners.set(wish, i);
  }
  const taken = new Set(wishes);
  return wishes.map((wish, i) => (owners.get(wish) === i ? wish : claim(taken, wish)));
}

// The first rule that matches applies. They only name relations, so a miss costs no more than an odd name.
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

/** Tables are named in either number, and `users` must not give `userses`. */
export const plural = (name: string): string => (singular(name) === name ? pluralize(name) : name);
