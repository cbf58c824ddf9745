// Applies the options `scope`, `deleted` and `strict` to a model.
import { invalidQuery, PlainmetaError, quoted } from "../../../errors.ts";
import { FLAG, isPlain, type Rule } from "../../../options.ts";
import { appliesTo, type ScopeEntry } from "../../model/scope.ts";
import type { TableOwner } from "../../model/sql-table.ts";
import { refuseEmptied } from "../omit-undefined.ts";
import { isNode } from "../operators.ts";
import { writeScope, writeWhere } from "../where.ts";
import { conjunctsOf } from "./patterns.ts";
import { hasRelationFilter, ScopeResolver } from "./resolve.ts";
import { snapshot } from "./snapshot.ts";

export interface NarrowOptions {
  readonly scope?: unknown;
  readonly deleted?: boolean;
  readonly strict?: boolean;
}

export const NARROW_RULES: Record<keyof NarrowOptions, Rule> = {
  scope: ["an object of filters, by table name", isPlain],
  deleted: FLAG,
  strict: FLAG,
};

/** Lists the columns and relations that a filter names, also in `sql.column`. `isFilter` is false inside a column's value. */
function namesIn(part: unknown, isFilter = true): string[] {
  if (isFilter && isPlain(part)) return Object.keys(part).flatMap((key) => [key, ...namesIn(part[key], false)]);
  if (!isNode(part)) return [];
  const kind = part["~kind"];
  if (kind === "sql.column") return [part["~args"][0] as string];
  const isGroup = kind === "and" || kind === "or" || kind === "not";
  return part["~args"].flatMap((arg) => namesIn(arg, isFilter && isGroup));
}

/** Runs `work`, and rewrites a LIMIT_EXCEEDED error so that it names the scope. */
function withinLimits<T>(name: string, work: () => T): T {
  try {
    return work();
  } catch (cause) {
    if (!(cause instanceof PlainmetaError) || cause.code !== "LIMIT_EXCEEDED") throw cause;
    // Keep only the first sentence. The rest is advice about a query's own filter.
    const [reason] = cause.message.split(". ");
    const message = `The scope of ${quoted(name)} is too large. ${reason?.replace(/\.?$/, ".")} Simplify its entries.`;
    throw new PlainmetaError("LIMIT_EXCEEDED", message, { cause });
  }
}

/** Splits a filter that names a relation into its ANDed parts, so that ending a cycle omits only one of them. */
function entriesOf(model: TableOwner, name: string, filter: unknown, layer: number): ScopeEntry[] {
  const definition = name === "*" ? undefined : model.table(name).definition;
  const entryOf = (where: unknown): ScopeEntry => ({ table: definition?.name, where, names: namesIn(where), layer });
  const whole = entryOf(snapshot(model, definition, filter));
  return definition && hasRelationFilter(whole, definition) ? conjunctsOf(whole.where).map(entryOf) : [whole];
}

function firstTableOf(model: TableOwner, entry: ScopeEntry): string {
  for (const definition of model.relations.keys()) if (appliesTo(entry, definition)) return definition.name;
  return invalidQuery(
    `The scope's "*" applies to no table, since none has the column ${entry.names.map(quoted).join(" and ")}.`,
  );
}

/** Throws if a table has no entry that filters it. An empty filter does not count, and `everyRow` does. */
function refuseOpenTables(model: TableOwner): void {
  const filtering = model.scope.entries.filter((entry) =>
    writeWhere(model.writer(), model.table(entry.table ?? firstTableOf(model, entry)), entry.where),
  );
  const open = [...model.relations.keys()].filter((table) => !filtering.some((entry) => appliesTo(entry, table)));
  if (open.length === 0) return;
  const names = open.map(({ name }) => quoted(name)).join(", ");
  invalidQuery(`The strict scope has no filter for ${names}. Give each one, or everyRow to leave it open.`);
}

/** Returns the model with these options added to its scope. An invalid filter throws here, rather than at its first use. */
export function narrow(model: TableOwner, options: NarrowOptions): TableOwner {
  const narrowed = withEntries(model, options);
  if (options.strict) refuseOpenTables(narrowed);
  return narrowed;
}

function withEntries(model: TableOwner, options: NarrowOptions): TableOwner {
  const { scope, deleted = model.scope.deleted } = options;
  // A failed lookup of the tenant must not be treated as "no scope".
  if (scope === undefined && "scope" in options)
    invalidQuery('"scope" is undefined. If you want no scope, omit the option.');
  if (scope === undefined && deleted === model.scope.deleted) return model;

  refuseEmptied(scope, "a scope");
  const given = [...(model.scope.given ?? [])];
  const layer = given.length;
  const checked = new Set<string>();
  const filters = scope as Record<string, unknown> | undefined;
  for (const name in filters) {
    for (const entry of withinLimits(name, () => entriesOf(model, name, filters[name], layer))) {
      given.push(entry);
      checked.add(entry.table ?? firstTableOf(model, entry));
    }
  }

  // Earlier entries are resolved again, since their relation filters see the new ones too.
  const entries = given.map((entry) => {
    const definition = entry.table === undefined ? undefined : model.table(entry.table).definition;
    if (!definition || !hasRelationFilter(entry, definition)) return entry;
    checked.add(definition.name);
    const resolver = new ScopeResolver(model, { entries: given, deleted });
    return withinLimits(definition.name, () => resolver.resolve(entry, definition));
  });
  const narrowed = model.within({ entries, given, deleted });
  for (const name of checked) withinLimits(name, () => writeScope(model.writer(), narrowed.table(name), " WHERE "));
  return narrowed;
}
