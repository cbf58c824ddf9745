import type { CatalogColumn } from "../../catalog/catalog.ts";
import { rootColumns } from "../../ddl/engine.ts";
import type { Column } from "../../schema/descriptor.ts";
import type { Change } from "./change.ts";
import type { ColumnInput, Tools } from "./column-edit.ts";
import type { Definitions, StoredTable } from "./definitions.ts";
import { nameOf } from "./find-parts.ts";
import type { Part } from "./parts.ts";

function typeOf({ parser, target }: Tools, table: StoredTable, part: Part, column: Column): CatalogColumn {
  const { type, clauses } = parser.column(part.sql);
  const own = clauses.filter(({ keyword }) => /^(collate|character)$/.test(keyword)).map(({ sql }) => sql);
  const options = own.join(" ") || table.options.replace(/\/\*.*/s, "");
  const collation = /char|text/i.test(type) ? /collate[ =](\w+)/i.exec(options)?.[1] : undefined;
  const length = /char\w* ?\((\d+)\)/i.exec(type)?.[1];
  // MariaDB shows JSON as LONGTEXT.
  const sqlType = target.engine.key === "mysql" && (column.type === "json" || column.array) ? "JSON" : type;
  return { sqlType, collation, maxLength: length && Number(length) } as CatalogColumn;
}

/**
 * The SQL types that stay as they are, and that new ones must fit: a foreign key needs the type of its parent, and MySQL
 * limits the size of a row. `inputs` are the columns of the tables that change.
 */
export function storedTypes(
  edits: Tools & { readonly change: Change; readonly definitions: Definitions },
  inputs: readonly Pick<ColumnInput, "after" | "isRetyped">[],
): Map<Column, CatalogColumn> {
  const { after, previous } = edits.change;
  const wanted = new Set([...inputs.map((input) => input.after), ...rootColumns(after).values()]);
  for (const input of inputs) if (input.isRetyped) wanted.delete(input.after);
  const types = new Map<Column, CatalogColumn>();
  for (const table of after) {
    const old = previous(table);
    const stored = old && edits.definitions.find(nameOf(old));
    if (!stored) continue;
    for (const column of table.columns.filter((one) => wanted.has(one))) {
      const part = stored.parts.find(({ kind, name }) => kind === "column" && name === previous(column)?.sqlName);
      if (part) types.set(column, typeOf(edits, stored, part, column));
    }
  }
  return types;
}
