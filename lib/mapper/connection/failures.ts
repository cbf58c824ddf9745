import { type ErrorCode, onTable, PlainmetaError } from "../../errors.ts";
import { isObject } from "../../schema/objects.ts";
import type { DatabaseError, Violation } from "../../sql/dialects/explanation.ts";
import type { Model } from "../../sql/model/model.ts";
import type { Scope } from "../../sql/model/scope.ts";
import { hidesDeleted, outsideScope, raisedBy, SEE_DELETED } from "../../sql/write/raised-errors.ts";
import type { Statement } from "./driver.ts";
import { describeViolation } from "./violation.ts";

const RETRY = 'Run it again, or set the "retries" option of the transaction.';

const ADVICE: Partial<Record<ErrorCode, string>> = {
  UNIQUE_VIOLATION: "Use other values, or upsert.",
  FOREIGN_KEY_VIOLATION: "Add the row that it refers to, or first remove those that refer to it.",
  NOT_NULL_VIOLATION: "Give the column a value.",
  DEADLOCK: RETRY,
  SERIALIZATION_FAILURE: RETRY,
};

function adviceFor(code: ErrorCode, detail: string): string {
  if (code !== "BUSY") return ADVICE[code] ?? "";
  // D1 and libSQL servers also report BUSY when they are overloaded.
  return /lock/i.test(detail) ? "Another connection holds a lock." : "Try again later.";
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): boolean {
  return error instanceof PlainmetaError && codes.includes(error.code);
}

/** sql.js throws bare strings, and a refused connection can have an empty message. */
function asError(cause: unknown): DatabaseError {
  if (isObject(cause) && cause.message) return cause as DatabaseError;
  return { message: String((isObject(cause) && cause.code) || cause) };
}

/**
 * Whether a write referred to a missing row through a relation that its scope checks. Without RETURNING, the foreign
 * key can fail before the scope check does. The error must be the same as for a row outside the scope, or it would
 * reveal which ids exist.
 */
function missesScopedParent(model: Model, scope: Scope, statement: Statement, { table, columns }: Violation): boolean {
  if (model.dialect.returning || table !== statement.table || statement.sql.startsWith("DELETE")) return false;
  const tested = scope.entries.flatMap((entry) => (entry.table === table ? entry.names : []));
  const [, relations = []] = [...model.relations].find(([{ name }]) => name === table) ?? [];
  return relations.some(({ name, own }) => tested.includes(name) && `${own.toSorted()}` === `${columns?.toSorted()}`);
}

export function statementFailed(
  { model, scope = model.scope }: { model: Model; scope?: Scope },
  cause: unknown,
  statement: Statement,
  inTransaction: boolean,
): PlainmetaError {
  if (cause instanceof PlainmetaError) return cause;
  const error = asError(cause);
  const table = [...model.relations.keys()].find(({ name }) => name === statement.table);
  const raised = raisedBy(statement, error.message, scope, table);
  const [code, detail, violation = {}] = raised ?? model.dialect.explain(error);
  const subject = statement.table
    ? `A ${statement.writes ? "write" : "read"} ${onTable(statement.table)}`
    : "A statement";
  // Outside a transaction a write commits by itself, so it may be stored even though the reply was lost.
  if (code === "CONNECTION_FAILED" && statement.writes && !inTransaction) return commitUnknown(subject, detail, cause);
  let advice = raised ? "" : adviceFor(code, detail);
  const violated = code.endsWith("_VIOLATION") && describeViolation(model, code, statement.table, violation);
  if (code === "FOREIGN_KEY_VIOLATION" && table && violated && missesScopedParent(model, scope, statement, violated))
    return outsideScope("CHECK_VIOLATION", scope, table);
  if (code === "UNIQUE_VIOLATION" && !raised && table && hidesDeleted(scope, table))
    advice += ` A soft-deleted row keeps its keys, unless their index is partial. Only ${SEE_DELETED}.`;
  const sentence = detail.endsWith(".") ? detail : `${detail}.`;
  return new PlainmetaError(code, `${subject} failed: ${sentence} ${advice}`.trim(), { cause, ...violated });
}

export function commitUnknown(subject: string, detail: string, cause: unknown): PlainmetaError {
  const message = `${subject} got no answer, so its outcome is unknown. Check whether it was stored before repeating it. (${detail})`;
  return new PlainmetaError("CONNECTION_FAILED", message, { cause, commitUnknown: true });
}

export function connectFailed(cause: unknown): never {
  if (cause instanceof PlainmetaError) throw cause;
  const detail = asError(cause).message.replace(/:\/\/\S*@/g, "://");
  throw new PlainmetaError("CONNECTION_FAILED", `Could not connect to the database: ${detail}`, { cause });
}
