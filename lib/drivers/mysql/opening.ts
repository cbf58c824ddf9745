// MariaDB has no UPDATE ... RETURNING, but one compound statement can begin a transaction, update a row and read it.
// COMMIT is sent separately, so that an abort, or a row that cannot be decoded, still rolls the update back.
import type { RunResult, Statement } from "../../mapper/connection/driver.ts";
import { mysql } from "../../sql/dialects/mysql/mysql.ts";
import type { ArrayRows, CoreConnection, ResultHeader } from "./core.ts";
import type { SessionSettings } from "./session.ts";

// Without FOUND_ROWS, ROW_COUNT() leaves out a row that already held the new values. Without MULTI_RESULTS, a compound
// statement cannot return rows.
const FOUND_ROWS = 0x2;
const MULTI_RESULTS = 0x20000;
const START = "BEGIN NOT ATOMIC START TRANSACTION; ";

/** Whether a compound statement behaves, on this connection, as its parts would one by one. */
export function allowsOpening({ config }: CoreConnection, settings: SessionSettings): boolean {
  const hasFlags = [FOUND_ROWS, MULTI_RESULTS].every((flag) => (config.clientFlags ?? 0) & flag);
  return hasFlags && settings.autocommit && settings.strict !== "none" && !settings.oracle && !settings.restoreCharset;
}

/** See `Connection.opening`. */
export function openingOf(update: Statement, select: Statement): Statement | undefined {
  const params = [...update.params, ...select.params];
  if (update.hasFragment || select.hasFragment || params.length > mysql.maxParams) return undefined;
  return { ...update, sql: `${START}${update.sql}; IF ROW_COUNT() > 0 THEN ${select.sql}; END IF; END`, params };
}

export const isOpening = ({ sql, expect }: Statement): boolean => expect === "count" && sql.startsWith(START);

/** The answer is a list of result sets if the read ran, and otherwise a header. */
export const openingResult = (answer: ArrayRows | ResultHeader): RunResult =>
  Array.isArray(answer) ? { rows: answer[0] as ArrayRows, rowCount: 1 } : { rows: [], rowCount: 0 };
