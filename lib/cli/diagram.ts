import type { Column, TableDescriptor } from "../schema/descriptor.ts";
import { listOf } from "../schema/objects.ts";
import { defineTable } from "../schema/table.ts";

const KEYWORD = /^(one|many|to|u|end|style|class|classDef|subgraph|\w*direction|title|accTitle|accDescr|erDiagram)$/i;

// Logical names are identifiers, so they need no escapes.
const entity = (name: string): string => (/^[a-z]\w*$/i.test(name) && !KEYWORD.test(name) ? name : `"${name}"`);

/** An attribute cannot be quoted, so one that Mermaid would read as a key marker such as PK gets a `_` suffix. */
const attribute = (key: string): string => key.replace(/[ªµ·º]/g, "_").replace(/^[pfu]k(?!\w)/i, "$&_");

/** A Mermaid entity diagram, with a line for each foreign key. */
export function diagram(descriptors: readonly TableDescriptor[]): string {
  const tables = new Map(descriptors.map((descriptor) => [descriptor.name, defineTable(descriptor)]));
  const boxes: string[] = [];
  const lines: string[] = [];
  for (const { name, columns, relations } of tables.values()) {
    const foreign = new Set<string>();
    for (const [label, { kind, table, foreignKey = `${label}Id` }] of Object.entries(relations)) {
      if (kind !== "belongsTo") continue;
      const keys = listOf(foreignKey);
      for (const key of keys) foreign.add(key);
      const single = Object.values(tables.get(table)?.relations ?? {}).some(
        (inverse) =>
          inverse.kind === "hasOne" && inverse.table === name && `${inverse.foreignKey ?? `${table}Id`}` === `${keys}`,
      );
      const parent = keys.some((key) => columns[key]?.nullable) ? "|o" : "||";
      lines.push(`  ${entity(table)} ${parent}--${single ? "o|" : "o{"} ${entity(name)} : ${entity(label)}`);
    }
    const rows = Object.values<Column>(columns).map(({ key, type, primaryKey }) => {
      const marks = [primaryKey && "PK", foreign.has(key) && "FK"].filter(Boolean).join(", ");
      return `    ${type} ${attribute(key)} ${marks}`.trimEnd();
    });
    boxes.push(`  ${entity(name)} {`, ...rows, "  }");
  }
  return ["erDiagram", ...boxes, ...lines, ""].join("\n");
}
