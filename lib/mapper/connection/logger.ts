import type { ErrorCode } from "../../errors.ts";
import type { Param } from "../../sql/dialects/dialect.ts";

export interface LogEntry {
  sql?: string;
  /** Only with `logValues`. */
  params?: readonly Param[];
  /** The logical name of the table that the statement reads or writes, if the mapper wrote it for one. */
  table?: string;
  /** How long the statement waited for a connection. `durationMs` starts after that. */
  waitMs?: number;
  durationMs?: number;
  rowCount?: number;
  /** The error code, if the statement failed. */
  code?: ErrorCode;
  /** What an `afterCommit` callback threw. */
  err?: unknown;
}

/** Both `console` and a pino logger satisfy this interface. */
export interface Logger {
  debug(entry: LogEntry, message: string): void;
  error(entry: LogEntry, message: string): void;
}
