import { type IndexIdentity, identifyIndex } from "../catalog/compare/index-names.ts";
import type { WantedIndex, WantedTable } from "../catalog/compare/wanted.ts";
import type { Engine } from "./engine.ts";
import type { DdlWriter } from "./writer.ts";

export type { IndexIdentity };

/** How the engine will store an index. `Names.claim(parts, condition)` finds a free name for it. */
export function indexIdentity(
  engine: Engine,
  writer: DdlWriter,
  table: WantedTable,
  given: WantedIndex,
): IndexIdentity {
  return identifyIndex(engine.key, table, given, (index) => writer.condition(index));
}
