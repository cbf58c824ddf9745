import { hex } from "../../../schema/bytes.ts";
import { type JsonPath, type JsonSyntax, pathText } from "../json-syntax.ts";

// In hex, because what a backslash means depends on sql_mode.
export const literal = (text: string): string =>
  `_utf8mb4 X'${hex(new TextEncoder().encode(text))}' COLLATE utf8mb4_bin`;

const escaped = (key: string): string =>
  JSON.stringify(key).replace(/[\x7f-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);

/**
 * MariaDB finds a key only if it is escaped as in the document. These are the escapings of JavaScript, Python and PHP.
 */
const KEY_ESCAPINGS = [undefined, escaped, (key: string) => escaped(key).replaceAll("/", "\\/")];

function extract(sql: string, path: JsonPath): string {
  const paths = new Set(KEY_ESCAPINGS.map((quote) => pathText(path, quote)));
  const found = Array.from(paths, (text) => `JSON_EXTRACT(${sql}, ${literal(text)})`);
  return found.length > 1 ? `COALESCE(${found.join(", ")})` : (found[0] as string);
}

const hasType = (json: string, types: string): string => `JSON_TYPE(${json}) IN (${types})`;

/** Strings are compared as bytes, since even a binary collation ignores trailing spaces. */
const VALUE_OF = {
  string: (text: string) => `CAST(${text} AS BINARY)`,
  pattern: (text: string) => `CONVERT(${text} USING utf8mb4) COLLATE utf8mb4_bin`,
  decimal: (text: string) =>
    `CAST(IF(LOCATE('.', ${text}), TRIM(TRAILING '.' FROM TRIM(TRAILING '0' FROM ${text})), ${text}) AS BINARY)`,
  number: (text: string) => `(${text} + 0e0)`,
  boolean: (text: string) => `(${text} = 'true')`,
};

const TYPES_OF = {
  string: "'STRING'",
  pattern: "'STRING'",
  number: "'INTEGER', 'UNSIGNED INTEGER', 'DOUBLE', 'DECIMAL'",
  boolean: "'BOOLEAN'",
};

/** These databases take `[0]` of a value that is not an array to be the value itself. These tests rule that out. */
const indexesArrays = (sql: string, path: JsonPath): string[] =>
  path.flatMap((step, i) => (step === 0 ? hasType(extract(sql, path.slice(0, i)), "'ARRAY'") : []));

const itemsOf = (json: string): string => `JSON_TABLE(${json}, '$[*]' COLUMNS (item JSON PATH '$')) AS _items`;

export const mysqlJson: JsonSyntax = {
  jsonValue(sql, path, kind) {
    const json = extract(sql, path);
    const tests = [hasType(json, TYPES_OF[kind]), ...indexesArrays(sql, path)].join(" AND ");
    return `CASE WHEN ${tests} THEN ${VALUE_OF[kind](`JSON_UNQUOTE(${json})`)} END`;
  },

  jsonList: (sql, path) => ({
    isArray: [hasType(extract(sql, path), "'ARRAY'"), ...indexesArrays(sql, path)].join(" AND "),
    source: itemsOf(extract(sql, path)),
    item: "_items.item",
  }),

  // Not JSON_CONTAINS, which on MariaDB tells "é" from "\u00e9", and does not tell 1e-13 from 0.
  jsonItems: (sql, kind) => ({
    source: itemsOf(sql),
    item: VALUE_OF[kind]("JSON_UNQUOTE(_items.item)"),
  }),
};
