import type { ErrorCode } from "../../../errors.ts";
import type { DatabaseError, Explanation, Violation } from "../explanation.ts";

// By message, which is all that older sql.js reports. SQLite's messages hold names, not values.
const ERRORS: readonly (readonly [RegExp, ErrorCode])[] = [
  [/^UNIQUE constraint/, "UNIQUE_VIOLATION"],
  [/^FOREIGN KEY constraint/, "FOREIGN_KEY_VIOLATION"],
  [/^NOT NULL constraint/, "NOT_NULL_VIOLATION"],
  [/^CHECK constraint/, "CHECK_VIOLATION"],
  [/^database .*is locked/, "BUSY"],
  [/^(datatype mismatch|cannot store)/, "INVALID_VALUE"],
  [/^(too many|Expression tree|parser stack|string or blob too big|at most \d+ tables)/, "LIMIT_EXCEEDED"],
  [/database.* (not open|closed)|closed database|^DB has been closed|not a database/i, "CONNECTION_FAILED"],
];

// Some clients put the result code before SQLite's message. sqlite-wasm writes both its name and its number.
const RESULT_CODE = /^(?:(SQLITE_[A-Z_]+): )?(?:sqlite3 result code (\d+): )?/;

export function explainSqlite({ message: text, code, errcode }: DatabaseError): Explanation {
  const [prefix = "", name, number] = RESULT_CODE.exec(text) ?? [];
  const message = text.slice(prefix.length);
  if ([code, name].includes("SQLITE_BUSY_SNAPSHOT") || Number(errcode ?? number) === 517)
    return ["SERIALIZATION_FAILURE", message];
  const known = ERRORS.find(([pattern]) => pattern.test(message));
  const [, kind, subject] = /^(UNIQUE|NOT NULL|CHECK) constraint failed: (.*)/s.exec(message) ?? [];
  if (known && subject) return [known[1], message, violationIn(kind, subject)];
  return [known?.[1] ?? "DATABASE_ERROR", message.replace(/(JSON.*?)'.*/s, "$1'...'")];
}

function violationIn(kind: string | undefined, subject: string): Violation {
  // A check with no name is reported by its expression, and an index on an expression by its name.
  const named = (kind === "CHECK" ? /^([\p{L}\d_]+)$/u : /^index '(.*)'$/).exec(subject);
  if (named || kind === "CHECK") return { constraint: named?.[1] };
  const table = subject.slice(0, subject.indexOf("."));
  return { table, columns: subject.slice(table.length + 1).split(`, ${table}.`) };
}
