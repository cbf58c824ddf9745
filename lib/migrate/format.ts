// The format of a migration. Every name in one is an SQL name.
import { tokensOf } from "../catalog/readers/tokens.ts";
import { PlainmetaError, quoted, unknownName } from "../errors.ts";
import { ANY, choice, FLAG, isPlain, optionProblem, type Rule, rules } from "../options.ts";
import type { ColumnDescriptor, SqlText } from "../schema/descriptor.ts";
import { sqlTextProblem } from "../schema/sql-text.ts";
import { isText } from "../schema/values.ts";

export const FORMAT = 1;

/** The options of a column that the database knows about. */
export const COLUMN_OPTIONS = [
  "type",
  "sqlType",
  "array",
  "format",
  "maxLength",
  "precision",
  "scale",
  "values",
  "nullable",
  "autoIncrement",
  "default",
  "defaultSql",
  "hasDefault",
  "readOnly",
] as const;

export type ColumnSpec = Pick<ColumnDescriptor, (typeof COLUMN_OPTIONS)[number]>;
export type TableName = string | { readonly schema: string; readonly name: string };
type NameList = readonly string[];

export interface IndexSpec {
  table: TableName;
  unique?: boolean;
  desc?: NameList;
  where?: Readonly<Record<string, unknown>>;
  name?: string;
}

export interface ForeignKeySpec {
  table: TableName;
  references: { table: TableName; columns: NameList };
  onDelete: "cascade" | "set null" | "restrict";
}

/** The steps by kind. One that changes or drops something says what that was, so that a conflict can be noticed. */
export interface Steps {
  createTable: { createTable: TableName; columns: Readonly<Record<string, ColumnSpec>>; primaryKey?: NameList };
  dropTable: { dropTable: TableName; columns?: NameList };
  renameTable: { renameTable: TableName; to: TableName };
  addColumn: { addColumn: string; table: TableName; column: ColumnSpec; fill?: unknown };
  changeColumn: { changeColumn: string; table: TableName; from: ColumnSpec; to: ColumnSpec; fill?: unknown };
  dropColumn: { dropColumn: string; table: TableName; column?: ColumnSpec };
  renameColumn: { renameColumn: string; table: TableName; to: string };
  setPrimaryKey: { setPrimaryKey: NameList; table: TableName; from: NameList };
  addIndex: { addIndex: NameList } & IndexSpec;
  dropIndex: { dropIndex: NameList } & IndexSpec;
  addForeignKey: { addForeignKey: NameList } & ForeignKeySpec;
  dropForeignKey: { dropForeignKey: NameList } & ForeignKeySpec;
  addCheck: { addCheck: string; table: TableName; condition: SqlText };
  dropCheck: { dropCheck: string; table: TableName; condition?: SqlText };
  sql: { sql: SqlText };
}

export type MigrationStep = Steps[keyof Steps];

/** One change to a schema, as plain data. */
export interface Migration {
  name: string;
  format: number;
  /** With `false`, each `sql` step commits on its own, and may be one that cannot run in a transaction. */
  transaction?: boolean;
  steps: MigrationStep[];
}

/** A migration whose type was inferred from a JSON file, or that has not been validated yet. */
export type MigrationInput = Readonly<Omit<Migration, "steps"> & { steps: readonly object[] }>;

const MAX_NAME_LENGTH = 255;
const MAX_DEPTH = 100;

const isName = (value: unknown): value is string => isText(value) && value !== "";
const isNameList = (value: unknown): value is string[] =>
  Array.isArray(value) && value.every(isName) && new Set(value).size === value.length;
const isTableName = (value: unknown): boolean =>
  isName(value) || (isPlain(value) && isName(value.schema) && isName(value.name) && Object.keys(value).length === 2);

const NAME: Rule = ["a name", isName];
const NAMES: Rule = ["a list of different names", isNameList];
const COLUMNS: Rule = ["a list of one or more different names", (value) => isNameList(value) && value.length > 0];
const TABLE: Rule = ["a name, or { schema, name }", isTableName];
const OBJECT: Rule = ["an object", isPlain];
const SQL: Rule = ["SQL, as a string or as { sqlite, postgres, mysql }", (value) => !sqlTextProblem(value, "")];
const INDEX = { table: TABLE, "unique?": FLAG, "desc?": NAMES, "where?": OBJECT, "name?": NAME };
const REFERENCES: Rule = [
  "{ table, columns }",
  (value) => isPlain(value) && isTableName(value.table) && COLUMNS[1](value.columns) && Object.keys(value).length === 2,
];
const FOREIGN_KEY = { table: TABLE, references: REFERENCES, onDelete: choice("cascade", "set null", "restrict") };

/** The fields of each kind of step. Those that end in a question mark are optional. */
const FIELDS: Record<keyof Steps, Record<string, Rule>> = {
  createTable: { createTable: TABLE, columns: OBJECT, "primaryKey?": NAMES },
  dropTable: { dropTable: TABLE, "columns?": NAMES },
  renameTable: { renameTable: TABLE, to: TABLE },
  addColumn: { addColumn: NAME, table: TABLE, column: OBJECT, "fill?": ANY },
  changeColumn: { changeColumn: NAME, table: TABLE, from: OBJECT, to: OBJECT, "fill?": ANY },
  dropColumn: { dropColumn: NAME, table: TABLE, "column?": OBJECT },
  renameColumn: { renameColumn: NAME, table: TABLE, to: NAME },
  setPrimaryKey: { setPrimaryKey: NAMES, table: TABLE, from: NAMES },
  addIndex: { addIndex: COLUMNS, ...INDEX },
  dropIndex: { dropIndex: COLUMNS, ...INDEX },
  addForeignKey: { addForeignKey: COLUMNS, ...FOREIGN_KEY },
  dropForeignKey: { dropForeignKey: COLUMNS, ...FOREIGN_KEY },
  addCheck: { addCheck: NAME, table: TABLE, condition: SQL },
  dropCheck: { dropCheck: NAME, table: TABLE, "condition?": SQL },
  sql: { sql: SQL },
};
const KINDS = Object.keys(FIELDS) as (keyof Steps)[];

export const MIGRATION_NAME: Rule = [
  `a name of at most ${MAX_NAME_LENGTH} characters, with no space at either end`,
  (value) => isName(value) && value.length <= MAX_NAME_LENGTH && value === value.trim(),
];
const MIGRATION = { name: MIGRATION_NAME, format: ANY, "transaction?": FLAG, steps: ["a list", Array.isArray] as Rule };

export const kindOf = (step: object): keyof Steps => KINDS.find((kind) => Object.hasOwn(step, kind)) as keyof Steps;

export function invalidSchema(message: string): never {
  throw new PlainmetaError("INVALID_SCHEMA", message, { problems: [message] });
}

function checkFields(given: Record<string, unknown>, fields: Record<string, Rule>, place: string): void {
  const known = rules(Object.fromEntries(Object.entries(fields).map(([name, rule]) => [name.replace("?", ""), rule])));
  for (const [name, value] of Object.entries(given)) {
    const problem = optionProblem(known, name, value, `of ${place}`);
    if (problem) invalidSchema(problem);
  }
  const missing = Object.keys(fields).find((name) => !name.endsWith("?") && given[name] === undefined);
  if (missing) invalidSchema(`There is no ${quoted(missing)} in ${place}.`);
}

/** Refuses SQL that would end the migration's transaction, or that SQLite would silently ignore inside it. */
function checkStatement(sql: SqlText, place: string): void {
  for (const text of typeof sql === "string" ? [sql] : Object.values(sql)) {
    const words = tokensOf(text ?? "", {}).map((token) => token.text.toLowerCase());
    if (/^(begin(?! not atomic)|start transaction|commit|end|abort|rollback)\b/.test(words.join(" "))) {
      invalidSchema(`The SQL of ${place} begins or ends a transaction. Remove it: migrate does that itself.`);
    }
    if (words[0] === "pragma" && words.includes("foreign_keys")) {
      invalidSchema(`The SQL of ${place} sets foreign_keys, which has no effect inside a transaction. Remove it.`);
    }
  }
}

/** Throws unless `given` has the shape of a migration. `source` names it until its own name is known. */
export function checkMigration(given: unknown, source: string): Migration {
  if (!isPlain(given)) invalidSchema(`Expected an object with a "name", a "format" and "steps" as ${source}.`);
  const place = isName(given.name) ? `migration ${quoted(given.name)}` : source;
  if (given.format !== FORMAT) {
    const isLater = typeof given.format === "number" && given.format > FORMAT;
    const advice = isLater ? `It is ${given.format}, so upgrade plainmeta.` : "The file may be damaged.";
    invalidSchema(`The "format" of ${place} must be ${FORMAT}. ${advice}`);
  }
  checkFields(given, MIGRATION, place);
  for (const [i, step] of (given.steps as unknown[]).entries()) {
    const stepPlace = `step ${i + 1} of ${place}`;
    if (!isPlain(step)) invalidSchema(`There must be an object as ${stepPlace}.`);
    const kind = kindOf(step) ?? invalidSchema(unknownName("kind", Object.keys(step)[0], KINDS, `of ${stepPlace}`));
    checkFields(step, FIELDS[kind], stepPlace);
    if (kind === "sql") checkStatement(step.sql as SqlText, stepPlace);
  }
  canonicalJson(given);
  return given as unknown as Migration;
}

/** Validates a list of migrations, and returns it in order of name. */
export function checkMigrations(given: unknown): Migration[] {
  if (!Array.isArray(given)) invalidSchema("The migrations must be a list.");
  const sorted = Array.from(given, (one, i) => checkMigration(one, `migration ${i + 1} in the list`));
  sorted.sort((a, b) => (a.name < b.name ? -1 : 1));
  const repeated = sorted.find(({ name }, i) => name === sorted[i - 1]?.name);
  return repeated ? invalidSchema(`Two migrations are named ${quoted(repeated.name)}.`) : sorted;
}

/** JSON text that does not depend on the order of keys. Ledgers store hashes of it. */
export function canonicalJson(value: unknown, depth = 0): string {
  if (depth > MAX_DEPTH) throw new PlainmetaError("LIMIT_EXCEEDED", `A migration may nest ${MAX_DEPTH} levels deep.`);
  const inner = (item: unknown): string => canonicalJson(item, depth + 1);
  if (Array.isArray(value)) return `[${Array.from(value, inner)}]`;
  if (isPlain(value)) {
    const keys = Object.keys(value).filter((key) => value[key] !== undefined);
    return `{${keys.sort().map((key) => `${JSON.stringify(key)}:${inner(value[key])}`)}}`;
  }
  const isJson = value === null || typeof value === "string" || typeof value === "boolean" || Number.isFinite(value);
  if (!isJson)
    invalidSchema("A migration holds only JSON. Write a bigint as digits, a time in ISO form and bytes as hex.");
  return JSON.stringify(value);
}
