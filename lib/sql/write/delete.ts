import type { AnyRow } from "../../schema/objects.ts";
import { holdsKey, idTuple, plainRow } from "../filter/keys.ts";
import type { SqlTable } from "../model/sql-table.ts";
import type { Statement } from "../writer.ts";
import { writeAssignments } from "./assign.ts";
import { type Cells, Filler } from "./cells.ts";
import { endWrite } from "./scope-check.ts";
import { type Picker, type RowTest, startWrite, versionOf, type WriteOptions, writePicked } from "./update.ts";

export function planDelete(table: SqlTable, idOrRow: unknown, options: AnyRow | undefined): RowTest {
  const id = idTuple(table, idOrRow);
  const isRow = holdsKey(table, idOrRow) && Object.keys(plainRow(table, idOrRow)).length > id.length;
  return { id, version: isRow ? versionOf(table, idOrRow) : undefined, where: options?.where };
}

/** Removes the rows that are picked, or with soft delete marks them, which is a change like any other. */
export function buildDelete(table: SqlTable, pick: Picker, { returning, joins }: WriteOptions = {}): Statement {
  const { softDelete } = table;
  const w = startWrite(softDelete ? "UPDATE " : "DELETE FROM ", table, joins ? pick : undefined);
  if (softDelete) {
    const cells: Cells = [];
    const filler = new Filler(table);
    filler.touch(cells, softDelete);
    writeAssignments(w.add(" SET "), table, [{ cells: filler.touchChanged(cells) }]);
  }
  w.picksRows = true;
  return endWrite(writePicked(w, table, pick), table, { returns: returning && w.dialect.returning });
}
