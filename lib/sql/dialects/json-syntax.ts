/** Object keys and array indexes, from the top of a document down. */
export type JsonPath = readonly (string | number)[];

/** The type to read a JSON value as. A `string` compares by code points, and a `pattern` is a string for LIKE. */
export type JsonKind = "string" | "pattern" | "number" | "boolean";

/** The type to read an array's items as. A `decimal` is a string with no trailing zeros after the point. */
export type ItemKind = "string" | "decimal" | "number" | "boolean";

/** An array inside a document. */
export interface JsonList {
  /** Whether there is an array at the path. */
  readonly isArray: string;
  /** A table of its items. */
  readonly source: string;
  /** One item as a document, for `jsonValue` to read. */
  readonly item: string;
}

/** The part of a dialect that looks inside documents and arrays. */
export interface JsonSyntax {
  /** The value at a path, or NULL if there is none of this kind. */
  jsonValue?(sql: string, path: JsonPath, kind: JsonKind): string;
  /** The array at a path. */
  jsonList?(sql: string, path: JsonPath): JsonList;
  /** For a database with no arrays of its own: a table of a JSON list's items, and the SQL for one of them. */
  jsonItems?(sql: string, kind: ItemKind): { readonly source: string; readonly item: string };
}

/** Formats a path in the syntax that all three databases share. `quote` puts a key in quotes. */
export function pathText(path: JsonPath, quote: (key: string) => string = JSON.stringify): string {
  return `$${path.map((step) => (typeof step === "number" ? `[${step}]` : `.${quote(step)}`)).join("")}`;
}
