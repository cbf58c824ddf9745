// What SQLite keeps only in the text of a CREATE TABLE statement: its checks, and which foreign keys are deferred.
import { singleQuote } from "../../../sql/dialects/standard.ts";
import type { CatalogCheck } from "../../catalog.ts";
import { allLimitsOf } from "../expressions.ts";
import { closing, is, type Quoting, type Token, tokensOf } from "../tokens.ts";

export const QUOTING: Quoting = { brackets: true };

/** SQLite ignores the case of ASCII letters only. */
export const fold = (name: string): string => name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());

export interface DeclaredCheck {
  readonly name: string | undefined;
  readonly condition: readonly Token[];
}

/** A table's CREATE statement, parsed once. */
export interface Definition {
  readonly sql: string;
  readonly checks: readonly DeclaredCheck[];
  /** For each foreign key, in the order of declaration: whether it is checked only at the commit. */
  readonly deferred: readonly boolean[];
}

export function parseDefinition(sql: string): Definition {
  const tokens = tokensOf(sql, QUOTING);
  const checks: DeclaredCheck[] = [];
  const deferred: boolean[] = [];
  for (const [i, token] of tokens.entries()) {
    if (is(token, "check") && is(tokens[i + 1], "(")) {
      const name = is(tokens[i - 2], "constraint") ? tokens[i - 1]?.text : undefined;
      checks.push({ name, condition: tokens.slice(i + 2, closing(tokens, i + 1)) });
    }
    if (is(token, "references")) deferred.push(false);
    // Any other form of the clause leaves the key immediate.
    if (is(token, "deferrable") && !is(tokens[i - 1], "not") && is(tokens[i + 2], "deferred")) {
      deferred.fill(true, -1);
    }
  }
  return { sql, checks, deferred };
}

/** SQLite reads a double-quoted name as a string if no column has that name. Many builds refuse that in new tables. */
function conditionSql(sql: string, condition: readonly Token[], columns: ReadonlySet<string>): string {
  const parts = condition.map((token, i) => {
    const [before, after] = [condition[i - 1], condition[i + 1]];
    const isName =
      columns.has(fold(token.text)) || is(after, ".") || is(after, "(") || is(before, "collate") || is(before, "as");
    const isString = sql[token.start] === '"' && !isName;
    const gap = sql.slice(before?.end ?? token.start, token.start);
    return gap + (isString ? singleQuote(token.text) : sql.slice(token.start, token.end));
  });
  return parts.join("");
}

export function catalogChecks({ sql, checks }: Definition, columnNames: readonly string[]): CatalogCheck[] {
  const columns = new Set([...columnNames.map(fold), "rowid", "_rowid_", "oid"]);
  return checks.map(({ name, condition }) => ({
    name,
    sql: conditionSql(sql, condition, columns),
    limits: allLimitsOf(condition),
  }));
}

/** A default that is a single name, such as `""` or `draft`, is a string. Comments around an expression are dropped. */
export function defaultSqlOf(declared: string): string | undefined {
  const tokens = tokensOf(declared, QUOTING);
  const [first, second] = tokens;
  if (!first || (!second && is(first, "null"))) return undefined;
  const isBareWord = first.kind === "word" && !/^(true|false|current_(date|time|timestamp)|\d.*)$/i.test(first.text);
  if (!second && (first.kind === "name" || isBareWord)) return singleQuote(first.text);
  return declared.slice(first.start, tokens.at(-1)?.end);
}
