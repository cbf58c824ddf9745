import type { ErrorCode } from "../../errors.ts";
import type { Param } from "../../sql/dialects/dialect.ts";

export interface LogEntry {
  sql?: string;
  /** Only with `logValues`. */
  params?: readonly Param[];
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
