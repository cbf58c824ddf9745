// Generates a schema module. It has no type syntax, so it is also valid JavaScript and loads where TypeScript does not.
import type { Problem } from "../catalog/index.ts";
import { claim } from "../catalog/introspect/names.ts";
import type { TableDescriptor } from "../schema/descriptor.ts";
import { oneLine, problemLine } from "./messages.ts";

const WIDTH = 120;

/** JavaScript's reserved words, and the names that the generated module already uses. */
const RESERVED = `arguments await break case catch class const continue debugger default delete do else enum eval export
  extends false finally for function if implements import in instanceof interface let new null package private protected
  public return static super switch this throw true try typeof undefined var void while with yield
  exports require globalThis then defineSchema defineTable schema`.split(/\s+/);

/** A JSON default can have any key. `__proto__` must be written as a computed key, or it would set the prototype. */
function keyText(key: string): string {
  if (key === "__proto__") return '["__proto__"]';
  return /^[\p{ID_Start}_]\p{ID_Continue}*$/u.test(key) ? key : inline(key);
}

const members = (value: object): [prefix: string, value: unknown][] =>
  Object.entries(value).map(([key, item]) => [Array.isArray(value) ? "" : `${keyText(key)}: `, item]);

function inline(value: unknown): string {
  if (typeof value !== "object" || value === null) return oneLine(JSON.stringify(value));
  const items = members(value).map(([prefix, item]) => prefix + inline(item));
  if (Array.isArray(value)) return `[${items.join(", ")}]`;
  return items.length > 0 ? `{ ${items.join(", ")} }` : "{}";
}

/**
 * Formats a member of an object or an array: on one line if it fits, and otherwise with one line for each nested
 * member.
 */
function member(indent: string, prefix: string, value: unknown): string[] {
  const line = `${indent}${prefix}${inline(value)},`;
  if (line.length <= WIDTH || typeof value !== "object" || value === null) return [line];
  const [open, close] = Array.isArray(value) ? "[]" : "{}";
  const inner = members(value).flatMap(([key, item]) => member(`${indent}  `, key, item));
  return [`${indent}${prefix}${open}`, ...inner, `${indent}${close},`];
}

function tableLines(variable: string, descriptor: TableDescriptor, warnings: readonly Problem[]): string[] {
  const { columns, relations, indexes, checks, ...names } = descriptor;
  const notes = (indent: string, column?: string): string[] =>
    warnings
      .filter((warning) => warning.table === names.name && warning.column === column)
      .map(({ problem }) => `${indent}// ${oneLine(problem)}`);
  const block = (title: string, entries: object): string[] => [
    `  ${title}: {`,
    ...Object.entries(entries).flatMap(([key, value]) => [...notes("    ", key), ...member("    ", `${key}: `, value)]),
    "  },",
  ];
  return [
    ...notes(""),
    `export const ${variable} = defineTable({`,
    ...members(names).flatMap(([prefix, value]) => member("  ", prefix, value)),
    ...block("columns", columns),
    ...(relations ? block("relations", relations) : []),
    ...(indexes ? member("  ", "indexes: ", indexes) : []),
    ...(checks ? member("  ", "checks: ", checks) : []),
    "});",
    "",
  ];
}

export function schemaModule(tables: readonly TableDescriptor[], warnings: readonly Problem[]): string {
  const names = new Set(tables.map(({ name }) => name));
  const taken = new Set([...RESERVED, ...names]);
  const variables = tables.map(({ name }) => (RESERVED.includes(name) ? claim(taken, `${name}Table`) : name));
  const leftOut = warnings.filter(({ table }) => !names.has(table)).map((warning) => `// ${problemLine(warning)}`);
  const schema = (list: string): string => `export const schema = defineSchema([${list}]);`;
  const short = schema(variables.join(", "));
  return [
    '// Written by "plainmeta introspect", and yours to edit. "plainmeta check" compares it with a database.',
    `import { defineSchema${tables.length > 0 ? ", defineTable" : ""} } from "plainmeta";`,
    "",
    ...tables.flatMap((table, i) => tableLines(variables[i] as string, table, warnings)),
    ...leftOut,
    short.length <= WIDTH ? short : schema(`\n${variables.map((variable) => `  ${variable},\n`).join("")}`),
    "",
  ].join("\n");
}
