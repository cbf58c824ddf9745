import { onTable, PlainmetaError, quoted, unknownName } from "../errors.ts";
import type { Rule, Rules } from "../options.ts";
import { ANY, choice, FLAG, isCount, isPlain, optionProblem, rules, withMethods } from "../options.ts";
import { declaredValue, defaultsToNow } from "./declared.ts";
import type { Column, ColumnType, IndexDescriptor } from "./descriptor.ts";
import { snakeCase } from "./naming.ts";
import type { AnyRow } from "./objects.ts";
import { isObject, listOf } from "./objects.ts";
import { sqlTextProblem } from "./sql-text.ts";
import { expectedOf, isText, named, sizeProblem, VALUE_TYPES } from "./values.ts";

const isName = (value: unknown): value is string => isText(value) && value !== "" && value !== "__proto__";
const isListOf = (test: (item: unknown) => boolean, value: unknown): boolean =>
  Array.isArray(value) && value.length > 0 && value.every(test);

const NAME: Rule = ["a name", isName];
const KEYS: Rule = ["a column's key, or a list of them", (value) => isListOf(isName, listOf(value))];
const OBJECT: Rule = ["an object", isObject];

const SIZE: Rule = ["a whole number, 1 or more", (value) => isCount(value) && value > 0];

const TABLE = rules({
  name: NAME,
  sqlName: NAME,
  sqlSchema: NAME,
  columns: OBJECT,
  relations: OBJECT,
  indexes: ["a list", Array.isArray],
  checks: ["an object of SQL conditions by name", isPlain],
  view: FLAG,
});

const COLUMN = rules({
  type: ANY,
  sqlName: NAME,
  sqlType: NAME,
  nullable: FLAG,
  primaryKey: FLAG,
  autoIncrement: FLAG,
  hasDefault: FLAG,
  omitEmpty: FLAG,
  insertOnly: FLAG,
  readOnly: FLAG,
  version: FLAG,
  generate: ['"uuid" or a function', (value) => value === "uuid" || typeof value === "function"],
  touch: choice("insert", "write"),
  format: choice("iso", "unix", "unixMs"),
  values: ["a list of strings", (value) => isListOf(isText, value)],
  scale: ["a whole number from 0 to 1000", (value) => isCount(value) && value <= 1000],
  array: FLAG,
  ordered: FLAG,
  maxLength: SIZE,
  precision: SIZE,
  unique: FLAG,
  default: ANY,
  defaultSql: ANY,
  softDelete: FLAG,
  fromScope: FLAG,
  codec: withMethods("encode", "decode"),
});

const RELATION = rules({
  kind: ANY,
  table: NAME,
  foreignKey: KEYS,
  references: KEYS,
  otherKey: KEYS,
  onDelete: choice("cascade", "set null", "restrict"),
  through: [
    "a table's name, or { sqlName }",
    (value) => isName(value) || (isObject(value) && isName(value.sqlName) && Object.keys(value).length === 1),
  ],
});

const INDEX = rules({
  columns: ["a list of columns' keys", (value) => isListOf(isName, value)],
  desc: ["a list of columns' keys", (value) => Array.isArray(value) && value.every(isName)],
  unique: FLAG,
  where: OBJECT,
  sqlName: NAME,
});

const KINDS = ["belongsTo", "hasOne", "hasMany", "belongsToMany", "belongsToManyIds"];

const TYPES_OF_OPTION: Partial<Record<keyof Column, readonly ColumnType[]>> = {
  autoIncrement: ["integer", "bigint"],
  version: ["integer", "bigint"],
  touch: ["timestamp"],
  softDelete: ["timestamp"],
  format: ["timestamp"],
  values: ["text"],
  maxLength: ["text"],
  scale: ["decimal"],
  precision: ["decimal"],
};

/** A column can have at most one option from each list. */
const EXCLUSIVE: readonly (readonly (keyof Column)[])[] = [
  ["autoIncrement", "generate", "version", "touch"],
  ["readOnly", "generate", "version", "touch"],
  ["primaryKey", "nullable", "version"],
  ["version", "insertOnly"],
  ["version", "omitEmpty"],
  ["version", "codec"],
  ["touch", "codec"],
  ["autoIncrement", "default"],
  ["autoIncrement", "defaultSql"],
];

/** The first option in each list cannot be combined with any of the others. */
const EXCLUDES: readonly (readonly (keyof Column)[])[] = [
  ["array", "primaryKey", "autoIncrement", "version", "touch", "softDelete", "format", "ordered"],
  ["softDelete", "touch", "generate", "default", "defaultSql", "readOnly", "insertOnly", "codec"],
  ["fromScope", "autoIncrement", "generate", "version", "touch", "readOnly", "array", "softDelete"],
];

const CLASHES = EXCLUSIVE.concat(
  EXCLUDES.flatMap(([option, ...others]) => others.map((other) => [option as keyof Column, other])),
);

/** The options that need a type or exclude another. */
const RESTRICTED = [...new Set([...(Object.keys(TYPES_OF_OPTION) as (keyof Column)[]), ...CLASHES.flat()])];

/** Every column has every option, in one order, because reading from objects of one shape is much faster. */
const BLANK_COLUMN = Object.fromEntries([...COLUMN.keys(), "key", "table"].map((option) => [option, undefined]));

export function refuseProblems(found: readonly string[]): void {
  const problems = [...new Set(found)];
  if (problems.length === 0) return;
  const message = problems.length > 1 ? `${problems.length} problems:\n- ${problems.join("\n- ")}` : problems[0];
  throw new PlainmetaError("INVALID_SCHEMA", message as string, { problems });
}

function optionProblems(options: AnyRow, known: Rules, place: string): string[] {
  return Object.keys(options).flatMap((name) => optionProblem(known, name, options[name], place) ?? []);
}

/** Builds a `Column`, with its names filled in. It accepts any input, because the result is validated afterwards. */
export function toColumn(table: string, key: string, given: unknown): Column {
  const options = isObject(given) ? given : { type: given };
  const column: AnyRow = { ...BLANK_COLUMN };
  for (const option of COLUMN.keys()) {
    const value = (options as AnyRow)[option];
    if (value !== undefined) column[option] = value;
  }
  const declaresDefault = options.default !== undefined || options.defaultSql !== undefined;
  const { hasDefault = declaresDefault || undefined } = options as AnyRow;
  return Object.assign(column, { key, table, sqlName: options.sqlName ?? snakeCase(key), hasDefault }) as never;
}

function valueProblems(column: Column, given: unknown, subject: string): string[] {
  if (declaredValue(column, given) !== undefined) return [];
  return [`${subject} does not fit ${named(column)}: expected ${expectedOf(column)}, within the column's limits.`];
}

function defaultSqlProblems({ default: constant, defaultSql, hasDefault }: Column, place: string): string[] {
  if (constant !== undefined) return [`Options default and defaultSql ${place} exclude each other.`];
  if (!hasDefault) return [`Option defaultSql ${place} implies hasDefault.`];
  const problem = sqlTextProblem(defaultSql, `Option "defaultSql" ${place}`);
  return problem ? [problem] : [];
}

function columnProblems(column: Column, given: unknown): string[] {
  const place = `of ${named(column)}`;
  const problems = isObject(given) ? optionProblems(given, COLUMN, place) : [];
  if (!Object.hasOwn(VALUE_TYPES, column.type)) {
    return [...problems, unknownName("type", column.type, Object.keys(VALUE_TYPES), place)];
  }
  const has = (option: string): boolean => {
    const value = column[option as keyof Column];
    return value !== undefined && value !== false;
  };
  const used = RESTRICTED.filter(has);
  for (const option of used) {
    const types = option === "generate" && column.generate === "uuid" ? ["text", "uuid"] : TYPES_OF_OPTION[option];
    if (types && !types.includes(column.type)) {
      problems.push(`Option "${option}" ${place} needs the type ${types.join(" or ")}.`);
    }
  }
  // Most columns have at most one of these options, and testing every list for each column would slow start-up.
  for (const options of used.length > 1 ? CLASHES : []) {
    const clash = options.filter(has);
    if (clash.length > 1) problems.push(`Options ${clash.join(" and ")} ${place} exclude each other.`);
  }
  const need = (option: string, what: string, met: unknown): void => {
    if (has(option) && !met) problems.push(`Option ${option} ${place} needs ${what}.`);
  };
  need("insertOnly", 'touch "insert"', column.touch !== "write");
  need("softDelete", "nullable", column.nullable);
  need("array", "a function as generate", column.generate !== "uuid");
  need("precision", "to be at least the scale", (column.precision as number) >= (column.scale ?? 0));
  // The remaining checks assume that each option has the right type.
  if (problems.length > 0) return problems;

  const { values } = column;
  need("ordered", "values, of which no two are the same", values && new Set(values).size === values.length);
  need("maxLength", "room for all the values", values?.every((one) => !sizeProblem(column, one)) ?? true);
  if (column.defaultSql !== undefined) return [...problems, ...defaultSqlProblems(column, place)];
  if (column.default === undefined) return problems;
  if (!column.hasDefault) problems.push(`Option default ${place} implies hasDefault.`);
  if (defaultsToNow(column)) return problems;
  const advice = column.type === "timestamp" ? ' For the time of the insert, use "now".' : "";
  return [...problems, ...valueProblems(column, column.default, "The default").map((problem) => problem + advice)];
}

/** `valid` holds the columns that have no problems of their own. */
function indexProblems(index: unknown, keys: readonly string[], valid: readonly Column[], place: string): string[] {
  if (!isObject(index) || !index.columns) return [`The descriptor ${place} needs "columns".`];
  const problems = optionProblems(index, INDEX, place);
  if (problems.length > 0) return problems;

  const { columns, desc = [], where = {} } = index as unknown as IndexDescriptor;
  if (new Set(columns).size < columns.length) problems.push(`The columns ${place} must differ.`);
  for (const key of [...columns, ...Object.keys(where)]) {
    if (!keys.includes(key)) problems.push(unknownName("column", key, keys, place));
  }
  for (const key of desc) {
    if (!columns.includes(key))
      problems.push(`Option "desc" ${place} has ${quoted(key)}, which is not in its columns.`);
  }
  for (const column of valid) {
    if (!Object.hasOwn(where, column.key) || where[column.key] === null) continue;
    const subject = `The "where" ${place}`;
    if (column.array || column.type === "json") problems.push(`${subject} can only test ${named(column)} for null.`);
    else problems.push(...valueProblems(column, where[column.key], subject));
  }
  return problems;
}

function checkProblems(checks: AnyRow, place: string): string[] {
  const seen = new Map<string, string>();
  return Object.entries(checks).flatMap(([name, condition]) => {
    if (!isName(name)) return `${quoted(name)} cannot be the name of a check ${place}.`;
    // SQLite and MySQL ignore the case of a constraint's name.
    const other = seen.get(name.toLowerCase());
    seen.set(name.toLowerCase(), name);
    if (other) return `The names of checks ${quoted(other)} and ${quoted(name)} ${place} differ only in case.`;
    return sqlTextProblem(condition, `Check ${quoted(name)} ${place}`) ?? [];
  });
}

function relationProblems(relation: unknown, place: string): string[] {
  if (!isObject(relation) || !relation.table) return [`The descriptor ${place} needs a "kind" and a "table".`];
  const problems = optionProblems(relation, RELATION, place);
  if (!KINDS.includes(relation.kind as string)) return [...problems, unknownName("kind", relation.kind, KINDS, place)];
  if (relation.kind === "belongsToMany" || relation.kind === "belongsToManyIds") {
    if (!relation.through) problems.push(`Option "through" ${place} must name the link table.`);
    if (relation.onDelete === "set null") problems.push(`A link ${place} cannot be set to null. Use "cascade".`);
  } else if (relation.through || relation.otherKey) {
    problems.push(`Options "through" and "otherKey" ${place} are for many-to-many relations.`);
  }
  return problems;
}

/** Lists every problem in a descriptor that can be found without looking at other tables. */
export function tableProblems(descriptor: unknown): string[] {
  if (!isObject(descriptor)) return ["A table's descriptor must be an object."];
  const table = String(descriptor.name);
  const place = onTable(table);
  const problems = optionProblems(descriptor, TABLE, place);
  if (descriptor.name === undefined) problems.push('A table needs a "name".');

  const given = isObject(descriptor.columns) ? descriptor.columns : {};
  const relations = isObject(descriptor.relations) ? descriptor.relations : {};
  const columns = Object.keys(given).map((key) => toColumn(table, key, given[key]));
  if (columns.length === 0) problems.push(`There are no columns ${place}.`);

  const bySqlName = new Map<string, string>();
  const valid: Column[] = [];
  for (const column of columns) {
    const own = columnProblems(column, given[column.key]);
    if (own.length === 0) valid.push(column);
    problems.push(...own);
    // SQLite and MySQL ignore the case of column names.
    const sqlName = String(column.sqlName).toLowerCase();
    const duplicate = bySqlName.get(sqlName);
    if (duplicate)
      problems.push(`Column ${quoted(duplicate)} and ${named(column)} share the SQL name ${quoted(column.sqlName)}.`);
    bySqlName.set(sqlName, column.key);
  }
  for (const option of ["version", "autoIncrement", "softDelete"] as const) {
    const keys = columns.filter((column) => column[option]).map((column) => quoted(column.key));
    if (keys.length > 1) problems.push(`Only one column ${place} can have "${option}": ${keys.join(" and ")} do.`);
  }
  for (const [i, index] of Array.isArray(descriptor.indexes) ? descriptor.indexes.entries() : []) {
    problems.push(...indexProblems(index, Object.keys(given), valid, `of index ${i + 1} ${place}`));
  }
  if (isObject(descriptor.checks)) problems.push(...checkProblems(descriptor.checks, place));
  for (const [name, relation] of Object.entries(relations)) {
    problems.push(...relationProblems(relation, `of relation ${quoted(name)} ${place}`));
    if (Object.hasOwn(given, name)) problems.push(`${quoted(name)} ${place} is both a column and a relation.`);
  }
  for (const name of Object.keys({ ...given, ...relations })) {
    if (!isName(name)) problems.push(`${quoted(name)} cannot be a name ${place}.`);
  }
  return problems;
}
