import { realpathSync } from "node:fs";
import nodeModule from "node:module";
import { extname } from "node:path";
import { pathToFileURL } from "node:url";
import { readJsonFile, readTextFile } from "../migrate/node/json-file.ts";
import { type AnyRow, isObject } from "../schema/objects.ts";
import { defineSchema, type Schema } from "../schema/schema.ts";
import { type AnyTable, defineTable } from "../schema/table.ts";
import { checkFile, shown } from "./given-file.ts";
import type { SchemaFile } from "./load-hooks.ts";

/** Whether an import failed before the module ran, so that another way of loading it is worth trying. */
const neverRan = (error: unknown): boolean =>
  error instanceof SyntaxError ||
  /UNKNOWN_FILE_EXTENSION|MODULE_NOT_FOUND|TYPESCRIPT/.test(`${(error as AnyRow)?.code}`);

function importWithHooks(path: string, url: string): Promise<AnyRow> {
  const stripsTypes = path.endsWith("ts") && "typescript" in process.features && process.features.typescript;
  const format = stripsTypes ? "module-typescript" : "module";
  const data: SchemaFile = { url: `${url}?plainmeta`, source: readTextFile(path), format };
  nodeModule.register(`./load-hooks${extname(import.meta.url)}`, import.meta.url, { data });
  return import(data.url);
}

async function importWithTsx(url: string, failure: Error): Promise<AnyRow> {
  let tsx: string;
  try {
    tsx = nodeModule.createRequire(url).resolve("tsx");
  } catch {
    const advice = "If the module uses TypeScript that this runtime cannot load, run: npm install --save-dev tsx";
    throw new Error(`${failure.message}\n${advice}`);
  }
  await import(pathToFileURL(tsx).href);
  // Node caches a failed import, so the retry needs a different URL.
  return import(`${url}?tsx`);
}

/**
 * Tries the runtime's own import, then importing it as JavaScript, which is what generated modules are, and then the
 * user's tsx.
 */
async function importModule(path: string): Promise<AnyRow> {
  const url = pathToFileURL(realpathSync(path)).href;
  const orElse = (next: (error: Error) => Promise<AnyRow>) => (error: Error) =>
    neverRan(error) ? next(error) : Promise.reject(error);
  const hasHooks = "register" in nodeModule && !process.versions.bun && !process.versions.deno;
  return import(url)
    .catch(orElse((error) => (hasHooks ? importWithHooks(path, url) : Promise.reject(error))))
    .catch(orElse((error) => (hasHooks && path.endsWith("ts") ? importWithTsx(url, error) : Promise.reject(error))));
}

const isSchema = (value: unknown): value is Schema =>
  isObject(value) && Array.isArray(value.tables) && "table" in value;
const isTable = (value: unknown): value is AnyTable => isObject(value) && typeof value.sqlColumns === "function";
const schemaOf = (list: unknown[]): Schema =>
  defineSchema(list.map((item) => (isTable(item) ? item : defineTable(item as never)))) as Schema;

function exportedSchema(module: AnyRow): Schema {
  // The exports of a CommonJS module are inside its default one.
  const exported = { ...(isObject(module.default) && module.default), ...module };
  const values = [...new Set(Object.values(exported))];
  const schemas = values.filter(isSchema);
  const chosen = [exported.schema, exported.default].find(isSchema) ?? (schemas.length === 1 ? schemas[0] : undefined);
  if (chosen) return chosen;
  if (schemas.length > 1) throw new Error('It exports several schemas. Export the one to check as "schema".');
  const tables = Array.isArray(exported.default) ? exported.default : values.filter(isTable);
  if (tables.length === 0) throw new Error('It exports no schema and no tables. Export a "schema" from defineSchema.');
  return schemaOf(tables);
}

/** Loads a module's schema, or a JSON list of descriptors. */
export async function loadSchema(path: string): Promise<Schema> {
  checkFile(path);
  const isJson = /\.json$/i.test(path);
  const list = isJson ? readJsonFile(path) : undefined;
  try {
    if (/\.[cm]?[jt]s$/.test(path)) return exportedSchema(await importModule(path));
    if (!isJson) throw new Error("The schema comes first, and is a .ts, .js or .json file.");
    if (!Array.isArray(list)) throw new Error('Expected a list of descriptors, as "introspect --json" writes.');
    return schemaOf(list);
  } catch (cause) {
    throw new Error(`Cannot load ${shown(path)}: ${cause instanceof Error ? cause.message : cause}`, { cause });
  }
}
