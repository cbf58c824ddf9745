// Inspects SQL text for the SQLite adapters.
import { invalidQuery } from "../../errors.ts";
import type { Dialect, Param } from "../../sql/dialects/dialect.ts";

const LITERALS = /'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]|--.*|\/\*[\s\S]*?(?:\*\/|$)/g;

/** Replaces strings, quoted names and comments with spaces. Everything else keeps its position. */
export const bareSql = (sql: string): string => sql.replace(LITERALS, (literal) => " ".repeat(literal.length));

/**
 * Rejects mistakes that most clients hide: they run only the first of several statements, and bind NULL for a missing
 * value.
 */
export function checkUserSql(sql: string, params: readonly Param[]): void {
  const bare = bareSql(sql).replace(/^\s*create\s+(temp\w*\s+)?trigger\b.*?;\s*end\b/is, "");
  if (/;\s*[^\s;]/.test(bare)) invalidQuery("Run one statement at a time.");
  if (bare.split("?").length - 1 > params.length)
    invalidQuery("A ? in the SQL has no value. Bind values with the sql tag.");
}

/** Whether it is an INSERT, UPDATE, DELETE or REPLACE, perhaps after a WITH. */
export const changesRows = (sql: string): boolean =>
  /^\s*(with\b.*\)\s*)?(insert|update|delete|replace)\b(?!\s*\()/is.test(bareSql(sql));

/** Whether it only reads, and could be used as a subquery. */
export const isQuery = (sql: string): boolean => /^\s*(select|with|values)\b/i.test(bareSql(sql)) && !changesRows(sql);

/** Whether it changes rows or the schema. Unlike VACUUM and some PRAGMAs, such a statement can run in a transaction. */
export const changesTables = (sql: string): boolean =>
  changesRows(sql) || /^\s*(create|alter|drop|reindex|analyze)\b/i.test(bareSql(sql));

const WRITING_PRAGMA =
  /\b(user_version|schema_version|application_id|auto_vacuum|default_cache_size)\b.*[=(]|\b(incremental_vacuum|optimize)\b/is;

/** Whether a read-only transaction may run it. This is for databases that refuse `PRAGMA query_only`. */
export function writesNothing(sql: string): boolean {
  const bare = bareSql(sql);
  if (/^\s*pragma\b/i.test(bare)) return !WRITING_PRAGMA.test(sql);
  return isQuery(sql) || /^\s*(explain|savepoint|release|rollback|commit|end)\b/i.test(bare);
}

/**
 * For adapters that begin transactions through their client's API. To them, BEGIN without IMMEDIATE means read-only.
 */
export const beginByMode: Dialect["begin"] = async (run, { readOnly }) => {
  await run(readOnly ? "BEGIN" : "BEGIN IMMEDIATE");
  return undefined;
};
