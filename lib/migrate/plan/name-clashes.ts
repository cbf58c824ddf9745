import type { DdlTarget } from "../../ddl/target.ts";
import { quoted } from "../../errors.ts";
import { refuseFault } from "./change.ts";
import type { Definitions, StoredTable } from "./definitions.ts";
import { nameOf } from "./find-parts.ts";
import type { Part } from "./parts.ts";
import type { NewTable, TableEdit } from "./table-edit.ts";

interface PlannedTables {
  readonly target: DdlTarget;
  readonly definitions: Definitions;
  readonly changed: readonly TableEdit[];
  readonly created: readonly NewTable[];
  readonly dropped: readonly StoredTable[];
}

/** Refuses a new name that is taken, unless by a part in `freed`. MySQL would fail only after other changes. */
export function checkNames(edits: PlannedTables, freed: ReadonlySet<Part>): void {
  const { definitions, target } = edits;
  const leaving = new Set([...edits.dropped, ...edits.changed.map(({ stored }) => stored)]);
  const staying = definitions.tables.filter((table) => !edits.dropped.includes(table));
  const seen = new Set<string>();
  for (const one of [...edits.changed, ...edits.created]) {
    const { after } = one;
    const holder = definitions.find(nameOf(after));
    refuseFault(after, "It", target.engine.nameFault(after.sqlName));
    refuseFault(
      after,
      "It",
      holder &&
        !leaving.has(holder) &&
        'exists already. To adopt a database that has the tables, pass "baseline" (--baseline).',
    );
    const own = "stored" in one ? [one.stored] : [];
    for (const { kind, name, isStatement } of "parts" in one ? one.parts : one.added) {
      if (name === undefined || !(isStatement || kind === "check")) continue;
      const isPerTable =
        kind === "check" ? target.engine.key !== "mysql" || definitions.isMariaDb : target.engine.indexNamesPerTable;
      const neighbours = isPerTable ? own : staying.filter(({ schema }) => schema === after.sqlSchema);
      const fold = target.reader.foldColumn;
      const key = JSON.stringify([kind, after.sqlSchema, isPerTable && after.sqlName, fold(name)]);
      const isTaken = neighbours.some(({ parts }) =>
        parts.some((part) => part.kind === kind && fold(part.name ?? "") === fold(name) && !freed.has(part)),
      );
      refuseFault(after, `The name ${quoted(name)}`, (isTaken || seen.has(key)) && `is taken by another ${kind}.`);
      seen.add(key);
    }
  }
}
