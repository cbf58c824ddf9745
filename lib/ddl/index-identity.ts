import { shortHash } from "../schema/bytes.ts";
import type { Engine } from "./engine.ts";
import { preferredName } from "./names.ts";
import { sqlNames, type WantedIndex, type WantedTable } from "./wanted.ts";
import type { DdlWriter } from "./writer.ts";

/** How an engine stores an index, and what the index is called. */
export interface IndexIdentity {
  /** The index as the engine builds it. On MySQL, one that is not unique loses its condition and covers every row. */
  readonly index: WantedIndex;
  /** Its condition as SQL, or "" if it has none. */
  readonly condition: string;
  /** Its `sqlName`, or else the name that it gets if that is free. */
  readonly usualName: string;
  /** For `Names.claim(parts, condition)`, which finds a free name. */
  readonly parts: readonly string[];
  /** The name of its hidden column on MySQL, if it needs one. */
  readonly helper: string;
}

/** Databases store these names, so the way that they are derived must never change. */
export function indexIdentity(
  engine: Engine,
  writer: DdlWriter,
  table: WantedTable,
  given: WantedIndex,
): IndexIdentity {
  const index = engine.partialIndexes || given.unique ? given : { ...given, where: [] };
  const { unique, sqlName, desc = [] } = index;
  const columns = sqlNames(index.columns);
  const parts = [table.sqlName, ...columns, unique ? "key" : "idx"];
  const condition = writer.condition(index);
  const definition = [columns, unique, condition, ...sqlNames(desc)];
  const helper = `_plainmeta_${shortHash(JSON.stringify(definition))}`;
  return { index, condition, usualName: sqlName ?? preferredName(parts, condition), parts, helper };
}
