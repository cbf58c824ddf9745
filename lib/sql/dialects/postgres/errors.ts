import type { ErrorCode } from "../../../errors.ts";
import type { DatabaseError, Explanation, Violation } from "../explanation.ts";

// By SQLSTATE, or by its first characters.
const ERRORS: Readonly<Record<string, ErrorCode>> = {
  "22": "INVALID_VALUE",
  "23001": "FOREIGN_KEY_VIOLATION",
  "23502": "NOT_NULL_VIOLATION",
  "23503": "FOREIGN_KEY_VIOLATION",
  "23505": "UNIQUE_VIOLATION",
  "23514": "CHECK_VIOLATION",
  "40001": "SERIALIZATION_FAILURE",
  "40P01": "DEADLOCK",
  "54": "LIMIT_EXCEEDED",
  "55P03": "BUSY",
};

export function explainPostgres(error: DatabaseError): Explanation {
  const { message, code, severity, routine } = error;
  const state = `${code}`;
  // Only an error from the server has a severity, and a fatal one ends the connection. A pooler's has no `routine`.
  if (!severity || severity === "FATAL" || (routine ? /^57P/ : /^08/).test(state))
    return ["CONNECTION_FAILED", message];
  // Data errors quote the value, others put it after a colon, and a function's own error can hold anything.
  const detail = /^P0|exec_stmt_raise/.test(state + routine)
    ? "a function raised an error"
    : message.replace(state.startsWith("22") ? /["«»].*["«»]/s : /(?<=: )".*"/s, '"..."');
  const explained = [
    ERRORS[state] ?? ERRORS[state.slice(0, 2)] ?? "DATABASE_ERROR",
    `${detail} (SQLSTATE ${state})`,
  ] as const;
  return state.startsWith("23") ? [...explained, violationIn(error)] : explained;
}

function violationIn(error: DatabaseError): Violation {
  // postgres.js has its own names for these.
  const field = (name: string): string | undefined => (error[name] ?? error[`${name}_name`]) as string | undefined;
  const [table, constraint, column] = ["table", "constraint", "column"].map(field);
  if (column || error.code === "23514") return { table, constraint, columns: column ? [column] : undefined };
  // The detail is left out for a user who may not see the row.
  const listed = /^[^(]*\((.*?)\)=\(/.exec(`${error.detail}`)?.[1]?.split(", ");
  const columns = listed?.map((name) => name.replace(/^"(.*)"$/, "$1").replaceAll('""', '"'));
  if (error.code === "23505") return { table, constraint, columns };
  // A foreign key fails on either of its tables, and only the message, if in English, says which.
  const side = /^(?:insert or update|update or delete) on table "(.*?)" violates/.exec(error.message)?.[1];
  return side ? { table: side, constraint, columns } : { constraint };
}
