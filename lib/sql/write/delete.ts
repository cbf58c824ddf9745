import type { AnyRow } from "../../schema/objects.ts";
import { holdsKey, idTuple, rowObject } from "../filter/keys.ts";
import type { SqlTable } from "../model/sql-table.ts";
import type { Statement } from "../writer.ts";
import { writeAssignments } from "./assign.ts";
import { type Cells, Filler } from "./cells.ts";
import { endWrite } from "./scope-check.ts";
import {
  type ConditionWriter,
  type RowMatch,
  startWrite,
  versionOf,
  type WriteOptions,
  writeScopedWhere,
} from "./update.ts";

export function planDelete(table: SqlTable, idOrRow: unknown, options: AnyRow | undefined): RowMatch {
  const id = idTuple(table, idOrRow);
  const isRow = holdsKey(table, idOrRow) && Object.keys(rowObject(table, idOrRow)).length > id.length;
  return { id, version: isRow ? versionOf(table, idOrRow) : undefined, where: options?.where };
}

/** Builds a DELETE. With soft delete it is an UPDATE, which also raises the version and sets `touch` columns. */
export function buildDelete(
  table: SqlTable,
  condition: ConditionWriter,
  { returning, joins }: WriteOptions = {},
): Statement {
  const { softDelete } = table;
  const w = startWrite(softDelete ? "UPDATE " : "DELETE FROM ", table, joins ? condition : undefined);
  if (softDelete) {
    const cells: Cells = [];
    const filler = new Filler(table);
    filler.touch(cells, softDelete);
    writeAssignments(w.add(" SET "), table, [{ cells: filler.touchChanged(cells) }]);
  }
  w.picksRows = true;
  return endWrite(writeScopedWhere(w, table, condition), table, { returns: returning && w.dialect.returning });
}
