import type { TableDescriptor } from "../../schema/descriptor.ts";
import type { ChangesOf, Fragment } from "../../schema/row-types.ts";
import type { Descriptors } from "../../schema/schema.ts";
import type { ColumnKey } from "../../schema/schema-types.ts";
import type { Condition } from "../filter/filter-types.ts";

export interface UpsertOptions<S extends Descriptors, D extends TableDescriptor> {
  /** The columns of the unique index to conflict on, by default the primary key. Use a fragment for an expression. */
  on?: ColumnKey<D> | Fragment | readonly (ColumnKey<D> | Fragment)[];
  /** The condition of a partial unique index. */
  indexWhere?: Condition<D, S>;
  /** What to write on a conflict, in place of the row's own columns. `false` leaves the stored row as it is. */
  update?: boolean | ChangesOf<D, Fragment>;
}

export interface GuardOptions<S extends Descriptors, D extends TableDescriptor> {
  /** The row is written only if it also matches this. */
  where?: Condition<D, S>;
}
