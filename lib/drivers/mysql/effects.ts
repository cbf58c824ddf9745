// Decides whether SQL that the library did not write may have changed a MySQL session. Only SQL that is known to be
// safe is trusted. Anything else costs one round trip to read the settings again, which is better than losing a write.

const BEGINS_OR_ENDS = /^\s*(begin|start transaction|commit|rollback)\s*$/i;
const READS_OR_WRITES = /^[\s(]*(select|with|insert|replace|update|delete|show)\s/i;
// A second statement, or a comment, which the server may execute.
const HIDES_MORE = /;\s*\S|\/\*|--|#/;
const KEYWORDS = "select|from|join|on|using|where|and|or|not|in|exists|as|union|all|values|over";
const BUILT_INS = "count|sum|min|max|avg|coalesce|ifnull|if|cast|concat|lower|upper|now";
// Any other name before a parenthesis may be a stored function, which can run SET.
const CALLS = new RegExp(
  String.raw`\((?<!(^|[(,=<>+*/-]|[\s(,=](${KEYWORDS}|${BUILT_INS}|into\s+[\w.\x60]+))\s*\()`,
  "i",
);

/** Whether the SQL certainly leaves the session's settings as they are. */
export function keepsSettings(sql: string): boolean {
  return BEGINS_OR_ENDS.test(sql) || (READS_OR_WRITES.test(sql) && !HIDES_MORE.test(sql) && !CALLS.test(` ${sql}`));
}

/** Whether one statement may begin a transaction. A stored function or a trigger is not allowed to. */
export const mayBeginTransaction = (sql: string): boolean => !READS_OR_WRITES.test(sql);

const DIAGNOSTICS =
  /\b(found_rows|row_count)\s*\(|@@(session\.)?(warning|error)_count\b|^\s*(show|get)\b.*\b(warnings|errors|diagnostics)\b/i;

/**
 * Whether the SQL asks about the statement before it, as `SELECT FOUND_ROWS()` does, so that nothing may be sent
 * between the two. A write outside a transaction never counts, because it depends on knowing `autocommit`.
 */
export function asksAboutPrevious(sql: string, inTransaction: boolean): boolean {
  return DIAGNOSTICS.test(sql) && (inTransaction || /^\s*(select|show|get)\b/i.test(sql));
}
