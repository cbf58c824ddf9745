// A draft is the intermediate form of a table, between the catalog and its descriptor.
import { quoted } from "../../errors.ts";
import type { IndexDescriptor, RelationDescriptor } from "../../schema/descriptor.ts";
import {
  type CatalogColumn,
  type CatalogTable,
  isIndexHelper,
  type Problem,
  type Reader,
  type RunQuery,
  type Shape,
} from "../catalog.ts";
import { type Choice, chooseShapeWithDefault } from "../shapes.ts";
import { detailedShapes, fittingSizes, type Sizes, withDetailedShapes } from "./full.ts";
import { logicalNames } from "./names.ts";
import { type TimeEvidence, timeEvidence } from "./time-formats.ts";

/** The database and the options of one call of `introspect`. */
export interface IntrospectContext {
  readonly reader: Reader;
  readonly query: RunQuery;
  readonly full: boolean;
  readonly bigint: "bigint" | "number";
  warn(warning: Problem): void;
}

export interface DraftColumn {
  readonly key: string;
  /** The column as the catalog reports it. */
  readonly actual: CatalogColumn;
  shape: Shape;
  readonly nullable: boolean;
  readonly primaryKey: boolean;
  readonly sizes: Sizes;
  readonly time: TimeEvidence | undefined;
}

export interface Draft {
  readonly name: string;
  readonly sqlSchema: string | undefined;
  readonly actual: CatalogTable;
  readonly columns: readonly DraftColumn[];
  readonly relations: Map<string, RelationDescriptor>;
  readonly indexes: IndexDescriptor[];
}

export const isInteger = ({ type, array }: Shape): boolean => !array && (type === "integer" || type === "bigint");

/** The names that `defineTable` refuses. */
export const isInvalidName = ({ name }: { name: string }): boolean => name === "" || name === "__proto__";

/** Returns the reason if a table cannot be described. */
export function unusable(table: CatalogTable): string | undefined {
  if (isInvalidName(table)) return "has a name that a descriptor cannot hold";
  return table.columns.every(isInvalidName) ? "has no columns that can be read" : undefined;
}

/** Whether the options allow a shape that the column's declared type does not guarantee. */
const needsSamples = ({ full, bigint }: IntrospectContext, column: CatalogColumn): boolean =>
  (full && detailedShapes(column).length > 0) || (bigint === "number" && column.shapes[0]?.type === "bigint");

function shapeOf({ reader, bigint }: IntrospectContext, column: CatalogColumn, values: readonly unknown[]): Choice {
  const choice = chooseShapeWithDefault(reader, column, values);
  if (bigint !== "number" || choice.shape.type !== "bigint") return choice;
  const shape: Shape = { ...choice.shape, type: "integer" };
  if (reader.holds(shape, values, column)) return { ...choice, shape };
  return { shape: choice.shape, warning: "holds values past 2^53, which a number would round. It stays a bigint." };
}

async function withExactDefaults(
  { reader, query }: IntrospectContext,
  table: CatalogTable,
  columns: readonly CatalogColumn[],
): Promise<CatalogColumn[]> {
  const result: CatalogColumn[] = [];
  for (const column of columns) {
    const exact = column.hasDefault ? await reader.exactDefault?.(query, table, column) : undefined;
    result.push(exact === undefined ? column : { ...column, default: exact });
  }
  return result;
}

export async function draftOf(
  context: IntrospectContext,
  table: CatalogTable,
  names: Pick<Draft, "name" | "sqlSchema">,
): Promise<Draft> {
  const { reader, query, full } = context;
  const report = (problem: string, column?: string): void =>
    context.warn({ table: names.name, ...(column && { column }), problem });
  if (table.caveat) report(`Table ${quoted(table.name)} ${table.caveat}`);
  const seen = new Set<string>();
  let kept = table.columns.filter((column) => {
    const lower = column.name.toLowerCase();
    if (isIndexHelper(column.name)) return false;
    if (!isInvalidName(column) && !seen.has(lower)) return seen.add(lower);
    const reason = seen.has(lower) ? "differs from another only in case" : "has a name that a descriptor cannot hold";
    report(`Column ${quoted(column.name)} ${reason}. It is left out.`);
    return false;
  });

  if (full && !table.view) kept = await withExactDefaults(context, table, kept);
  const asked = kept.filter((column) => needsSamples(context, column));
  const samples = await reader.samples(query, table, asked);
  const holdsNull = (name: string): boolean => samples.get(name)?.includes(null) ?? false;
  const hasKey = table.primaryKey.every((name) => !holdsNull(name) && kept.some((column) => column.name === name));
  if (!hasKey) report("The primary key holds NULL, or one of its columns was left out, so the descriptor has no key.");

  const keys = logicalNames(
    kept.map(({ name }) => name),
    "column",
  );
  const columns = kept.map((actual, i): DraftColumn => {
    const key = keys[i] as string;
    const values = (samples.get(actual.name) ?? []).filter((value) => value !== null);
    const primaryKey = hasKey && table.primaryKey.includes(actual.name);
    // An array cannot be a primary key.
    const isDetailed = full && !(primaryKey && actual.element);
    const { shape, warning } = shapeOf(context, isDetailed ? withDetailedShapes(actual) : actual, values);
    const warnings = [warning, table.view ? undefined : actual.caveats?.[shape.type]].filter(Boolean);
    if (warnings.length > 0) report(`Column ${quoted(actual.name)} ${warnings.join(" It ")}`, key);
    const nullable = !primaryKey && Boolean(actual.nullable || actual.keepsOldNulls || holdsNull(actual.name));
    const sizes = full ? fittingSizes(actual, shape, values) : {};
    return { key, actual, shape, primaryKey, nullable, sizes, time: timeEvidence(reader, actual, shape, values) };
  });
  return { ...names, actual: table, columns, relations: new Map(), indexes: [] };
}

/** Finds columns by their SQL names. Any that were left out of the draft are skipped. */
export function columnsNamed(reader: Reader, draft: Draft | undefined, names: readonly string[]): DraftColumn[] {
  const find = (name: string) => draft?.columns.find(({ actual }) => reader.foldColumn(actual.name) === name);
  return names.flatMap((name) => find(reader.foldColumn(name)) ?? []);
}

export const keysOf = (columns: readonly DraftColumn[]): string[] => columns.map(({ key }) => key);

/** Removes the options that are undefined or false. */
export function withoutUnset<T extends object>(options: T): T {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined && value !== false)) as T;
}
