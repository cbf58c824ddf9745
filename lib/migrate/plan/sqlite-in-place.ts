// SQLite can add and drop most columns without rebuilding their table.
import { closing, is } from "../../catalog/readers/tokens.ts";
import { defaultsToNow } from "../../schema/declared.ts";
import type { ColumnEdit } from "./column-edit.ts";
import type { Edits } from "./edits.ts";
import { nameOf } from "./find-parts.ts";
import type { Part } from "./parts.ts";
import type { Renames } from "./renames.ts";
import type { TableEdit } from "./table-edit.ts";

/** The added constraints that can stand in the definition of this new column. */
function ownConstraints({ parser }: Edits, { added, after }: TableEdit, column: ColumnEdit): Part[] {
  const names = after.columns.map(({ sqlName }) => sqlName);
  return added.filter((part) => {
    const used = parser.mentions(part).filter((name) => names.includes(name));
    const fits = part.kind === "check" || (part.kind === "foreignKey" && column.default === undefined);
    return fits && used.length > 0 && used.every((name) => name === column.after.sqlName);
  });
}

export function needsRebuild(edits: Edits, edit: TableEdit): boolean {
  const added = edit.columns.filter(({ before }) => !before);
  const inline = added.flatMap((column) => ownConstraints(edits, edit, column));
  const cannotBeAdded = ({ after, default: defaultSql }: ColumnEdit) =>
    after.defaultSql !== undefined || defaultsToNow(after) || (!after.nullable && defaultSql === undefined);
  // When SQLite 3.45 tests a new check, it takes a fractional default that older rows do not store yet for NULL.
  const hasFractionalDefault = edit.columns.some(
    ({ after }) => /^(real|decimal)$/.test(after.type) && after.default !== undefined,
  );
  return (
    edit.columns.some(
      (column) => column.fill !== undefined || (column.before ? column.definition : cannotBeAdded(column)),
    ) ||
    [...edit.removed, ...edit.added].some(
      (part) => !part.isStatement && part.kind !== "column" && !inline.includes(part),
    ) ||
    (hasFractionalDefault && inline.some(({ kind }) => kind === "check"))
  );
}

export function alterInPlace(edits: Edits, renames: Renames, edit: TableEdit): string[] {
  const { parser } = edits;
  const asClause = (given: Part): string => {
    const { sql, kind } = parser.renamed(given, nameOf(edit.after), renames.backward);
    const tokens = parser.tokens(sql);
    const at = tokens.findIndex((token) => is(token, "foreign"));
    return kind === "check"
      ? sql
      : sql.slice(0, tokens[at]?.start) + sql.slice(tokens[closing(tokens, at + 2) + 1]?.start);
  };
  const clauses = [
    ...edit.columns.flatMap((column) =>
      column.before
        ? []
        : ["ADD COLUMN", column.definition?.sql, ...ownConstraints(edits, edit, column).map(asClause)].join(" "),
    ),
    ...[...edit.removed].flatMap(({ kind, name }) =>
      kind === "column" ? `DROP COLUMN ${edits.target.dialect.quote(`${name}`)}` : [],
    ),
  ];
  return clauses.map((clause) => `ALTER TABLE ${edits.sqlName(edit.stored)} ${clause}`);
}
