// A scope outlives the call that set it, so it must not share any object that the caller could change later.
import { PlainmetaError } from "../../../errors.ts";
import { isPlain } from "../../../options.ts";
import { passNote } from "../../../schema/as-read.ts";
import { isBytes } from "../../../schema/bytes.ts";
import type { Column } from "../../../schema/descriptor.ts";
import type { AnyTable } from "../../../schema/table.ts";
import { asDate } from "../../../schema/time.ts";
import { Encoded } from "../../../schema/values.ts";
import type { TableOwner } from "../../model/sql-table.ts";
import { isFragment } from "../fragment.ts";
import { refuseEmptied } from "../omit-undefined.ts";
import { isNode, Node } from "../operators.ts";

// Fragments may nest 1,000 deep, inside a filter that nests too.
const MAX_DEPTH = 1100;
// An object that is used twice counts twice, as it does in the SQL.
const MAX_OBJECTS = 200_000;

/** The operators whose argument may be a list of values. */
const LIST_OPERATORS = ["oneOf", "eq", "ne"];

/** What a part of a filter applies to: a table's rows or, with `key`, one of its columns. `"*"` has no table. */
interface FilterTarget {
  readonly table: AnyTable | undefined;
  readonly key?: string;
}

/** Returns a deep copy of a filter. A value for a codec may be of any class, so it is encoded instead of copied. */
export function snapshot(model: TableOwner, table: AnyTable | undefined, filter: unknown): unknown {
  let objects = 0;

  function subjectOf({ table }: FilterTarget, key: string): FilterTarget {
    const relation = table && model.relations.get(table)?.find(({ name }) => name === key);
    return relation ? { table: relation.target } : { table, key };
  }

  function codecColumns({ table, key }: FilterTarget): Column[] {
    if (key === undefined) return [];
    const columns = Array.from(table ? [table] : model.relations.keys(), (one) => one.columns[key]);
    return columns.filter((column): column is Column => column?.codec !== undefined);
  }

  function copy(value: unknown, subject: FilterTarget | undefined, depth: number, isList = false): unknown {
    if (typeof value !== "object" || value === null) return value;
    if (depth > MAX_DEPTH || ++objects > MAX_OBJECTS) {
      throw new PlainmetaError("LIMIT_EXCEEDED", "Its filter has too many parts, or contains itself.");
    }
    if (isNode(value)) {
      const kind = value["~kind"];
      const inner = isFragment(value) || kind === "at" ? undefined : subject;
      const args = value["~args"].map((arg) => copy(arg, inner, depth + 1, LIST_OPERATORS.includes(kind)));
      return new Node(kind, args);
    }

    const columns = subject ? codecColumns(subject) : [];
    if (Array.isArray(value) && (isList || columns.every((column) => column.array))) {
      const items = Array.from(value, (item) => copy(item, subject, depth + 1));
      return passNote(value, items);
    }
    if (columns.length > 0) return new Encoded(value, columns, (item) => copy(item, undefined, depth + 1));
    const date = asDate(value);
    if (date) return passNote(value, new Date(date));
    if (isBytes(value)) return new Uint8Array(value);
    if (!isPlain(value)) return value;
    refuseEmptied(value, "a scope");

    const pairs: [string, unknown][] = [];
    const isFilter = subject !== undefined && subject.key === undefined;
    for (const key in value)
      pairs.push([key, copy(value[key], isFilter ? subjectOf(subject, key) : undefined, depth + 1)]);
    return passNote(value, Object.fromEntries(pairs));
  }

  return copy(filter, { table }, 0);
}
