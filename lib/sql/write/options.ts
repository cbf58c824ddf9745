import { ANY, checkOptions, FLAG, isPlain, type Rule, rules } from "../../options.ts";
import type { SqlTable, TableOwner } from "../model/sql-table.ts";

const upsert: Record<string, Rule> = {
  on: ANY,
  indexWhere: ANY,
  update: [
    "false, a list of column keys, or an object of changes",
    (value) => typeof value === "boolean" || Array.isArray(value) || isPlain(value),
  ],
};

export const NO_OPTIONS = rules({});

/** The options that each kind of write takes. */
export const WRITES = {
  row: rules({ where: ANY }),
  many: rules({ returning: FLAG }),
  upsert: rules(upsert),
  upsertMany: rules({ ...upsert, returning: FLAG }),
};

/** Returns the table that a call names, after checking the call's options. */
export function tableFor(model: TableOwner, name: string, options: unknown, known = NO_OPTIONS): SqlTable {
  const table = model.table(name);
  checkOptions(options, known, table.place);
  return table;
}
