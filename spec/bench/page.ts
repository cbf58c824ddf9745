// Copies the tables of a run into a page of the manual.
import { readFileSync, writeFileSync } from "node:fs";
import { paragraph } from "./markdown.ts";

const TABLE = /^\|.*(\n\|.*)*/gm;

const headOf = (table) => table.slice(0, table.indexOf("\n")).replace(/ +/g, " ");

/** A table is found by its head. Those that share a head are replaced in order, and only if all of them were run. */
export function updatePage(file, printed) {
  const page = readFileSync(file, "utf8");
  const existing = page.match(TABLE) ?? [];
  const replacements = new Map();
  for (const head of new Set(printed.map(headOf))) {
    const [fresh, old] = [printed, existing].map((tables) => tables.filter((table) => headOf(table) === head));
    if (fresh.length === old.length) replacements.set(head, fresh);
    else paragraph(`Not copied, because the run has ${fresh.length} of these and the page ${old.length}: ${head}`);
  }
  writeFileSync(
    file,
    page.replace(TABLE, (table) => replacements.get(headOf(table))?.shift() ?? table),
  );
}
