// A path, a computed value and a measure are each an expression. Given a name it becomes a field, and from there on
// filtering, ordering, paging and decoding cannot tell it from a column.
import { toColumn } from "../../../schema/check-descriptor.ts";
import type { Column, ColumnDescriptor } from "../../../schema/descriptor.ts";
import type { Param } from "../../dialects/dialect.ts";
import { type Field, fieldOf } from "../../model/field.ts";
import type { SqlTable } from "../../model/sql-table.ts";
import type { Writer } from "../../writer.ts";

export interface Expression {
  /** Describes its values. The column's key and SQL name are ignored. */
  readonly column: Column;
  /** Its SQL, which needs no further brackets beside any operator. */
  readonly sql: string;
  /** How to select it, where wrapping `sql` would evaluate it twice. */
  readonly read?: string;
  /** Whether `read` selects the value as it was before `sql` converted it. See `Declared`. */
  readonly readsOriginal?: boolean;
}

export type ExpressionField = Field & Pick<Expression, "readsOriginal">;

const MAX_CACHED_LENGTH = 2000;

const BLANK = /* @__PURE__ */ toColumn("", "", "text");

export function columnOf(descriptor: Pick<ColumnDescriptor, "type" | "nullable" | "scale" | "codec">): Column {
  return { ...BLANK, ...descriptor };
}

/** Every column has every option, so it is enough to go through those of one. */
function isSameColumn(a: Column, b: Column): boolean {
  if (a === b) return true;
  for (const option in a) if (a[option as keyof Column] !== b[option as keyof Column]) return false;
  return true;
}

/** Makes a field of an expression. They are cached, because making one takes longer than running a small statement. */
export function toField({ model, definition, cache }: SqlTable, key: string, expression: Expression): ExpressionField {
  const { column, sql, read, readsOriginal } = expression;
  const id = `${key}\0${sql}`;
  const known = cache.expressions.get(id);
  if (known && known.read === read && isSameColumn(known.column, column)) return known.field;
  const named = { ...column, key, table: column.table || definition.name };
  const made = fieldOf(model.dialect, named, { name: "", table: "", ref: sql, index: -1 });
  const field = read === undefined ? made : { ...made, read, readsOriginal };
  if (id.length <= MAX_CACHED_LENGTH) cache.expressions.set(id, { column, read, field });
  return field;
}

/**
 * The parameters that the expressions of one read and its includes have bound. An expression is written before any
 * statement that uses it, so its text holds marks in place of placeholders. See `Writer.withMarks`.
 */
export class Bindings {
  readonly #params: Param[] = [];
  #hasFragment = false;
  /** The locking clause of every subquery and include, where they need one to see the latest rows. */
  readonly relatedLock: string | undefined;

  constructor(relatedLock?: string) {
    this.relatedLock = relatedLock;
  }

  /** Writes part of an expression, and returns its text. */
  text({ model }: SqlTable, write: (w: Writer) => void): string {
    const w = model.writer().withMarks(this.#params);
    w.subqueryLock = this.relatedLock ?? "";
    write(w);
    this.#hasFragment ||= w.hasFragment;
    return w.text;
  }

  /** Starts a statement that can use the expressions. */
  writer({ model }: SqlTable): Writer {
    const w = model.writer();
    w.hasFragment = this.#hasFragment;
    return this.#params.length > 0 ? w.withMarks([...this.#params]) : w;
  }
}
