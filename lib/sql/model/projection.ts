import type { AnyRow } from "../../schema/objects.ts";
import type { Field } from "./field.ts";

/** A choice of columns: how to select them, and how to make an object of the array row that comes back. */
export class Projection {
  readonly fields: readonly Field[];
  readonly sql: string;
  /**
   * Never read. While it lives, V8 gives rows with the same keys its hidden class. Otherwise wide rows, which are built
   * key by key, would become slow hash tables.
   */
  readonly shape: AnyRow;

  constructor(fields: readonly Field[]) {
    this.fields = fields;
    this.sql = fields.map((field) => field.read).join(", ");
    this.shape = Object.fromEntries(fields.map((field) => [field.key, null]));
  }

  /** Reads the columns that start at `at`. */
  read(raw: readonly unknown[], at = 0): AnyRow {
    const { fields } = this;
    // With many tables in a program, this is faster than filling a copy of `shape`.
    const row: AnyRow = {};
    for (let i = 0; i < fields.length; i++) {
      const field = fields[i] as Field;
      row[field.key] = cellValue(field, raw[at + i]);
    }
    return row;
  }

  readAll(raws: readonly (readonly unknown[])[]): AnyRow[] {
    const rows: AnyRow[] = new Array(raws.length);
    for (let i = 0; i < raws.length; i++) rows[i] = this.read(raws[i] as unknown[]);
    return rows;
  }
}

/** Most cells are text, integers or NULL, which need no conversion, and testing that here saves a call. */
function cellValue(field: Field, stored: unknown): unknown {
  if (stored === null) return field.column.nullable ? null : field.decode(stored);
  const { simpleType } = field;
  const isReady =
    typeof stored === "string" ? simpleType === "text" : simpleType === "integer" && Number.isSafeInteger(stored);
  return isReady ? stored : field.decodeValue(stored);
}
