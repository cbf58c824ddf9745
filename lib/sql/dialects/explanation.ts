import type { ErrorCode } from "../../errors.ts";

/** The fields that client libraries put on their errors. */
export interface DatabaseError {
  readonly message: string;
  readonly [field: string]: unknown;
}

/** What is known of a violated constraint. A dialect returns SQL names, not those of descriptors. */
export interface Violation {
  readonly table?: string;
  readonly constraint?: string;
  readonly columns?: readonly string[];
}

/** The code for a client's error, and the database's message with any values removed. */
export type Explanation = readonly [code: ErrorCode, detail: string, violation?: Violation];
