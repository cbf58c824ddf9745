// Refuses a change that would break something that a person made, where the database would not notice in time.
import { is, type Token } from "../../catalog/readers/tokens.ts";
import { quoted } from "../../errors.ts";
import { invalidSchema } from "../format.ts";
import type { StoredTable } from "./definitions.ts";
import type { Edits } from "./edits.ts";
import { PartFinder } from "./find-parts.ts";
import type { Part } from "./parts.ts";

/** A stored foreign key, with the tables at both of its ends. */
export interface StoredKey {
  readonly part: Part;
  readonly child: StoredTable;
  readonly parent: StoredTable | undefined;
  readonly referred: readonly string[];
}

export function storedKeys({ definitions, parser }: Edits): StoredKey[] {
  return definitions.tables.flatMap((child) =>
    child.parts.flatMap((part) => {
      if (!part.parent) return [];
      const parent = definitions.find(parser.parentOf(part, child));
      const primaryKey = parent?.parts.find(({ kind }) => kind === "primaryKey")?.columns ?? [];
      return { part, child, parent, referred: part.parent.columns.length > 0 ? part.parent.columns : primaryKey };
    }),
  );
}

function refuse(subject: string, dependent: string): never {
  return invalidSchema(
    `${subject} cannot be changed, since ${dependent} uses it. Drop that first with an "sql" step, and make it again in another.`,
  );
}

function checkUndescribedKeys(edits: Edits): void {
  const { definitions, change, dropped, target } = edits;
  const fold = target.reader.foldColumn;
  for (const { part, child, parent, referred } of storedKeys(edits)) {
    if (dropped.includes(child) || edits.editOf(child)?.removed.has(part)) continue;
    const dependent = `a foreign key of table ${quoted(child.name)}, which no migration describes,`;
    if (parent && dropped.includes(parent)) refuse(`Table ${quoted(parent.name)}`, dependent);

    const parentEdit = edits.editOf(parent);
    const replaced = (table: StoredTable | undefined, names: readonly string[]) =>
      edits.editOf(table)?.columns.find(({ name, fill }) => fill !== undefined && names.map(fold).includes(fold(name)))
        ?.name;
    const gone = [...(parentEdit?.removed ?? [])].find(
      ({ kind, name }) => kind === "column" && referred.map(fold).includes(fold(`${name}`)),
    );
    const column = gone?.name ?? replaced(parent, referred) ?? replaced(child, part.columns);
    const losesKey =
      parentEdit &&
      part.parent?.columns.length === 0 &&
      [...parentEdit.removed].some(({ kind }) => kind === "primaryKey");
    if (column === undefined && !losesKey) continue;
    const described = change.before.find(
      ({ sqlSchema, sqlName }) => definitions.find({ schema: sqlSchema, name: sqlName }) === child,
    );
    const finder = new PartFinder(definitions, child, fold);
    if (!described?.foreignKeys.some((key) => finder.foreignKey(key) === part)) {
      refuse(
        column === undefined ? `The primary key of table ${quoted(parent?.name)}` : `Column ${quoted(column)}`,
        dependent,
      );
    }
  }
}

/** MySQL leaves a view or a trigger with the old name, and it fails when it is next used. */
function checkViewsAndTriggers({ definitions, parser, changed, dropped }: Edits): void {
  const triggers = definitions.tables.flatMap((owner) =>
    owner.parts
      .filter(({ kind }) => kind === "trigger" && !dropped.includes(owner))
      .map((part) => ({ ...part, owner, noun: "trigger" })),
  );
  for (const { name, sql, owner, noun } of [
    ...triggers,
    ...definitions.views.map((view) => ({ ...view, owner: undefined, noun: "view" })),
  ]) {
    const tokens = parser.tokens(sql);
    const isNamed = (token: Token, text: string): boolean =>
      token.kind !== "string" && token.text.toLowerCase() === text.toLowerCase();
    const has = (text: string): boolean => tokens.some((token) => isNamed(token, text));
    const dependent = `the ${noun} ${quoted(name)}`;
    for (const table of dropped) if (has(table.name)) refuse(`Table ${quoted(table.name)}`, dependent);
    for (const { stored, before, after, columns, removed } of changed) {
      if (before.name !== after.name && has(stored.name)) refuse(`Table ${quoted(stored.name)}`, dependent);
      const renamed = columns.flatMap((one) =>
        one.before && one.before.sqlName !== one.after.sqlName ? one.name : [],
      );
      for (const column of [
        ...renamed,
        ...[...removed].flatMap((part) => (part.kind === "column" ? `${part.name}` : [])),
      ]) {
        const isOfRow = (token: Token, i: number) =>
          isNamed(token, column) && (is(tokens[i - 2], "new") || is(tokens[i - 2], "old"));
        if ((has(stored.name) && has(column)) || (owner === stored && tokens.some(isOfRow))) {
          refuse(`Column ${quoted(column)} of table ${quoted(stored.name)}`, dependent);
        }
      }
    }
  }
}

export function checkDependents(edits: Edits): void {
  checkUndescribedKeys(edits);
  if (edits.target.engine.key === "mysql") checkViewsAndTriggers(edits);
}
