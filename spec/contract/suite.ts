// The behaviour that every driver must show. spec/drivers/ runs it once for each.
// Every other file in this folder is a part: raw-sql.ts exports `rawSql(target)`, which declares its tests.
import { readdirSync } from "node:fs";
import { after, describe } from "node:test";

// CONTRACT=paging,writes runs only those parts.
export const isChosen = (name) => process.env.CONTRACT?.split(",").includes(name) ?? true;
export const partNames = readdirSync(new URL(".", import.meta.url))
  .map((file) => file.replace(/\.[jt]s$/, ""))
  .filter((name) => name !== "suite" && isChosen(name))
  .sort();
if (partNames.length === 0 && !process.env.CONTRACT) throw new Error("The contract has no parts.");
export const exportOf = (name) => name.replace(/-(.)/g, (_, letter) => letter.toUpperCase());
const parts = await Promise.all(partNames.map(async (name) => [name, (await import(`./${name}.ts`))[exportOf(name)]]));

export function contract(target) {
  describe(target.name, { skip: target.skip }, () => {
    after(() => target.end());
    for (const [name, part] of parts) describe(name, () => part(target));
  });
}
