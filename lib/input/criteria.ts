import { quoted, unknownName } from "../errors.ts";
import { ANY, COUNT, checkOptions, rules, sortOf } from "../options.ts";
import type { Column, TableDescriptor } from "../schema/descriptor.ts";
import type { AnyRow } from "../schema/objects.ts";
import type { ColumnKey } from "../schema/schema-types.ts";
import type { Table } from "../schema/table.ts";
import { isText } from "../schema/values.ts";
import { and, eq, type Group, ge, gt, le, like, lt, ne, not, oneOf, or } from "../sql/filter/operators.ts";
import {
  allowedColumns,
  allowedName,
  checkEntry,
  flag,
  invalidCriteria,
  limitExceeded,
  MAX_INPUT_LENGTH,
  parseInput,
} from "./client-input.ts";
import { clientValue, opaqueContent } from "./client-value.ts";

const MAX_ENTRIES = 200;
const MAX_DEPTH = 8;
const MAX_LIST = 1000;
const MAX_PATTERN = 1000;

const COMPARISONS = new Map<string, (value: never) => unknown>([
  ["=", eq],
  ["<>", ne],
  ["!=", ne],
  ["<", lt],
  ["<=", le],
  [">", gt],
  [">=", ge],
]);

export interface CriteriaOptions<K> {
  /** The columns that a client may filter by. */
  readonly fields: readonly K[];
  /** Rejects criteria that restrict none of these columns. A `like` must start with `likePrefix` literal characters. */
  readonly requireMatch?: { readonly fields: readonly K[]; readonly likePrefix?: number };
}

interface Parsing {
  readonly allowed: ReadonlyMap<unknown, Column>;
  readonly indexed: ReadonlyMap<unknown, Column>;
  readonly likePrefix: number;
  entries: number;
  length: number;
}

interface Parsed {
  /** Undefined for an empty entry. */
  readonly where: unknown;
  /** Whether it restricts one of the columns in `requireMatch`. */
  readonly narrows: boolean;
}

const isBlank = (value: unknown): boolean => value === undefined || value === null || value === "";

function pattern(state: Parsing, column: Column, value: unknown, path: string): Parsed {
  if (column.array || (column.type !== "text" && column.type !== "uuid"))
    invalidCriteria(path, `like needs text, and ${quoted(column.key)} is not.`);
  if (!isText(value)) invalidCriteria(path, `like takes a string with no NUL, not ${sortOf(value)}.`);
  if (value.length > MAX_PATTERN) limitExceeded(path, `the pattern is longer than ${MAX_PATTERN} characters.`);
  const tokens: string[] = value.match(/\\.|./gsu) ?? [];
  if (tokens.includes("\\")) invalidCriteria(path, "the pattern ends in an unescaped backslash.");
  const wildcard = tokens.findIndex((token) => token === "%" || token === "_");
  return { where: like(value), narrows: (wildcard < 0 ? tokens.length : wildcard) >= state.likePrefix };
}

function operator(state: Parsing, column: Column, { op, value }: AnyRow, path: string): Parsed {
  const name = typeof op === "string" ? op.trim().toLowerCase() : "";
  const compare = COMPARISONS.get(name);
  if (!compare && name !== "like" && name !== "in") {
    invalidCriteria(`${path}.op`, unknownName("operator", name, [...COMPARISONS.keys(), "like", "in"]));
  }
  const at = `${path}.value`;
  const convert = (item: unknown, where: string): unknown => {
    // Input that arrived already parsed has not had its length checked, so count it here.
    state.length += typeof item === "string" ? item.length : 1;
    if (state.length > MAX_INPUT_LENGTH)
      limitExceeded(where, `the values are longer than ${MAX_INPUT_LENGTH} characters.`);
    return clientValue(column, item, where);
  };
  if (name === "like") return pattern(state, column, value, at);
  if (!compare) {
    if (!Array.isArray(value) || opaqueContent(column))
      invalidCriteria(at, "in takes a list, and a field that is neither JSON nor a list.");
    if (value.length > MAX_LIST) limitExceeded(at, `the list has more than ${MAX_LIST} values.`);
    return { where: oneOf(Array.from(value, (item, i) => convert(item, `${at}[${i}]`))), narrows: true };
  }
  if (value === null && compare !== eq && compare !== ne) invalidCriteria(at, `${name} cannot compare with null.`);
  const decoded = convert(value, at);
  // eq and ne treat an array as a list of alternatives, so an array that a codec returned must be wrapped.
  const listed = Array.isArray(decoded) && (compare === eq || compare === ne);
  return { where: compare((listed ? [decoded] : decoded) as never), narrows: compare !== ne };
}

function entry(state: Parsing, given: unknown, path: string, depth: number): Parsed {
  if (++state.entries > MAX_ENTRIES) limitExceeded(path, `there are more than ${MAX_ENTRIES} entries.`);
  checkEntry(given, ["field", "op", "value", "not", "or"], path);
  const negated = flag(given.not, `${path}.not`);
  const parts: Parsed[] = [];

  if (!isBlank(given.field) || !isBlank(given.op) || !isBlank(given.value)) {
    const column = state.allowed.get(allowedName(state.allowed, given.field, `${path}.field`)) as Column;
    const { where, narrows } = operator(state, column, given, path);
    parts.push({ where: { [column.key]: where }, narrows: narrows && state.indexed.has(column.key) });
  }
  const branches = isBlank(given.or) ? [] : entries(state, given.or, `${path}.or`, depth + 1);
  if (branches.length > 0) {
    const empty = branches.findIndex(({ where }) => where === undefined);
    if (empty >= 0) invalidCriteria(`${path}.or[${empty}]`, "the entry is empty, and would match every row.");
    parts.push({ where: or(...branches.map(({ where }) => where)), narrows: branches.every(({ narrows }) => narrows) });
  }
  // As in tmeta, `not` negates the entry's own comparison. It negates the `or` only if there is no comparison.
  if (negated)
    parts[0] = { where: not((parts[0] ?? invalidCriteria(path, "there is nothing to negate.")).where), narrows: false };
  return all(parts);
}

function entries(state: Parsing, list: unknown, path: string, depth: number): Parsed[] {
  if (!Array.isArray(list)) invalidCriteria(path, `expected a list, not ${sortOf(list)}.`);
  if (depth > MAX_DEPTH) limitExceeded(path, `"or" nests deeper than ${MAX_DEPTH} levels.`);
  return Array.from(list, (item, i) => entry(state, item, `${path}[${i}]`, depth));
}

function all(parsed: readonly Parsed[]): Parsed {
  const parts = parsed.flatMap(({ where }) => (where === undefined ? [] : [where]));
  return { where: parts.length > 1 ? and(...parts) : parts[0], narrows: parsed.some(({ narrows }) => narrows) };
}

/** Turns a client's JSON, as text or parsed, into a `where`. Throws `INVALID_CRITERIA` or `LIMIT_EXCEEDED`. */
export function parseCriteria<D extends TableDescriptor>(
  table: Table<D>,
  input: unknown,
  options: CriteriaOptions<ColumnKey<D>>,
): Group<never> {
  checkOptions(options, rules({ fields: ANY, requireMatch: ANY }), "of parseCriteria");
  const allowed = allowedColumns(table, options?.fields);
  const { requireMatch } = options;
  checkOptions(requireMatch, rules({ fields: ANY, likePrefix: COUNT }), "of requireMatch");
  const indexed = allowedColumns(table, requireMatch ? requireMatch.fields : []);
  const likePrefix = requireMatch?.likePrefix ?? 1;

  const state = { allowed, indexed, likePrefix, entries: 0, length: 0 };
  const { where = and(), narrows } = all(entries(state, parseInput(input) ?? [], "$", 0));
  if (requireMatch && !narrows) {
    const names = requireMatch.fields.map(quoted).join(" or ");
    invalidCriteria(
      "$",
      `the criteria must narrow ${names}, with =, in, a range, or a like that starts with ${likePrefix} literal characters.`,
    );
  }
  return where as never;
}
