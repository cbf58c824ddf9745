// Finds the stored rows that a new key or check would refuse, before anything is changed.

import { listed, sqlFor, type WantedTable } from "../../catalog/compare/wanted.ts";
import { bytesOf } from "../../ddl/engines/mysql-types.ts";
import { quoted } from "../../errors.ts";
import type { Column } from "../../schema/descriptor.ts";
import { changesType } from "../specs.ts";
import type { RowCheck } from "./change.ts";
import { type ColumnEdit, expressionOf } from "./column-edit.ts";
import type { Edits } from "./edits.ts";
import { nameOf } from "./find-parts.ts";
import { changesKey, type TableEdit } from "./table-edit.ts";

/** A table's rows as they will be, with the new names. Undefined for a new table. */
function futureRows(edits: Edits, table: WantedTable, sqlOf = ({ value }: ColumnEdit) => value): string | undefined {
  const edit = edits.changed.find(({ after }) => after === table);
  if (!edit) return edits.change.previous(table) && edits.sqlName(nameOf(table));
  const { quote } = edits.target.dialect;
  const described = new Set(edit.columns.map(({ stored }) => stored));
  const others = edit.finder.all("column").filter((part) => !described.has(part) && !edit.removed.has(part));
  const values = [
    ...edit.columns.map((column) => `${sqlOf(column)} AS ${quote(column.after.sqlName)}`),
    ...others.map(({ name }) => quote(`${name}`)),
  ];
  return `(SELECT ${values.join(", ")} FROM ${edits.sqlName(edit.stored)})`;
}

/** MySQL compares computed text without regard to case, unlike the new text column that will hold it. */
function caseSensitive({ before, after, value }: ColumnEdit): string {
  const isNewText = after.type === "text" && !after.array && (!before || changesType(before, after));
  return isNewText ? `CONVERT(${value} USING utf8mb4) COLLATE utf8mb4_bin` : value;
}

function uniqueCheck(edits: Edits, edit: TableEdit, columns: readonly Column[], condition: string): RowCheck {
  const { engine, dialect } = edits.target;
  const names = columns.map(({ sqlName }) => dialect.quote(sqlName));
  const groups = edit.columns.flatMap(({ after, type, fill }) => {
    if (!columns.includes(after)) return [];
    // MySQL groups long text by its beginning, and computed text without regard to case.
    const isHashed = engine.key === "mysql" && (bytesOf(type) > 1000 || (fill !== undefined && after.type === "text"));
    return isHashed ? `SHA2(${dialect.quote(after.sqlName)}, 256)` : dialect.quote(after.sqlName);
  });
  const where = [...names.map((name) => `${name} IS NOT NULL`), condition].filter(Boolean).join(" AND ");
  const repeats = `SELECT row_number() OVER (PARTITION BY ${groups.join(", ")}) AS n FROM ${futureRows(edits, edit.after)} AS _rows WHERE ${where}`;
  return {
    rows: `FROM (${repeats}) AS _repeats WHERE n > 1`,
    code: "UNIQUE_VIOLATION",
    message: (count) =>
      `${listed(columns)} of table ${quoted(edit.after.name)} must be unique, but repeats an earlier value in ${count}.`,
  };
}

/** The checks for what is new, and for what holds a column whose values a `fill` replaces. */
export function constraintChecks(edits: Edits): RowCheck[] {
  const { change, target, writer } = edits;
  const { previous, fills } = change;
  const { quote } = target.dialect;
  const isFilled = (columns: readonly Column[]): boolean => columns.some((column) => fills.has(column));
  // Different texts, such as "1.5" and "1.50", can convert to one number.
  const mayRepeat = (columns: readonly Column[]): boolean =>
    isFilled(columns) ||
    columns.some((column) => previous(column)?.type === "text" && /^(real|decimal)$/.test(column.type));
  const checks: RowCheck[] = [];

  for (const edit of edits.changed) {
    const { before, after } = edit;
    const { primaryKey } = after;
    if (primaryKey.length > 0 && (changesKey(change, before, after, false) || mayRepeat(primaryKey)))
      checks.push(uniqueCheck(edits, edit, primaryKey, ""));
    const counter = after.columns.find(
      (column) => column.autoIncrement && previous(column) && !previous(column)?.autoIncrement,
    );
    if (counter && target.engine.key === "sqlite") checks.push(uniqueCheck(edits, edit, [counter], ""));
    for (const index of after.indexes) {
      const isAffected = !previous(index) || mayRepeat([...index.columns, ...index.where.map(([column]) => column)]);
      if (index.unique && isAffected) checks.push(uniqueCheck(edits, edit, index.columns, writer.condition(index)));
    }
    for (const check of after.checks) {
      const condition = sqlFor(target.engine.key, check.sql);
      if (condition === undefined || (previous(check) && !isFilled(after.columns))) continue;
      const rows = futureRows(edits, after, target.engine.key === "mysql" ? caseSensitive : undefined);
      checks.push({
        rows: `FROM ${rows} AS ${quote(after.sqlName)} WHERE NOT ${expressionOf(edits, condition)}`,
        code: "CHECK_VIOLATION",
        message: (count) => `Check ${quoted(check.name)} of table ${quoted(after.name)} fails in ${count}.`,
      });
    }
  }

  for (const table of change.after.filter(previous)) {
    for (const key of table.foreignKeys) {
      if (previous(key) && !isFilled([...key.columns, ...key.references])) continue;
      const own = key.columns.map(({ sqlName }) => `_child.${quote(sqlName)}`);
      const pairs = key.references.map(({ sqlName }, i) => `_parent.${quote(sqlName)} = ${own[i]}`);
      const parents = futureRows(edits, key.parent);
      const join = parents ? ` LEFT JOIN ${parents} AS _parent ON ${pairs.join(" AND ")}` : "";
      const isOrphan = [
        ...own.map((name) => `${name} IS NOT NULL`),
        ...(parents ? [`_parent.${quote(`${key.references[0]?.sqlName}`)} IS NULL`] : []),
      ];
      checks.push({
        rows: `FROM ${futureRows(edits, table)} AS _child${join} WHERE ${isOrphan.join(" AND ")}`,
        code: "FOREIGN_KEY_VIOLATION",
        message: (count) =>
          `${listed(key.columns)} of table ${quoted(table.name)} refers to no row of table ${quoted(key.parent.name)} in ${count}.`,
      });
    }
  }
  return checks;
}
