/** What went wrong, in a form that programs can rely on. */
export type ErrorCode =
  | "INVALID_SCHEMA"
  | "INVALID_QUERY"
  | "INVALID_VALUE"
  | "INVALID_CRITERIA"
  | "LIMIT_EXCEEDED"
  | "NOT_FOUND"
  | "STALE_VERSION"
  | "UNIQUE_VIOLATION"
  | "FOREIGN_KEY_VIOLATION"
  | "NOT_NULL_VIOLATION"
  | "CHECK_VIOLATION"
  | "DEADLOCK"
  | "SERIALIZATION_FAILURE"
  | "BUSY"
  | "TRANSACTION_CLOSED"
  | "CONNECTION_FAILED"
  | "DATABASE_ERROR"
  | "ALREADY_EXISTS"
  | "DEPENDENCY_CYCLE"
  | "MODULE_CONFLICT"
  | "INVALID_RESOURCE";

interface ErrorDetails {
  cause?: unknown;
  problems?: readonly string[];
  path?: string;
  commitUnknown?: true;
  table?: string;
  constraint?: string;
  columns?: readonly string[];
}

/** Every error that plainmeta raises. `cause` holds the driver's own error, if there was one. */
export class PlainmetaError extends Error {
  override readonly name = "PlainmetaError";
  readonly code: ErrorCode;
  /** With `INVALID_SCHEMA`: each problem found. */
  declare readonly problems?: readonly string[];
  /** Where the problem is in the input: in criteria, a row of `updateMany` as `[3]`, or a child as `lines[3]`. */
  declare readonly path?: string;
  /** With `CONNECTION_FAILED`: the connection was lost while committing, so the work may or may not be stored. */
  declare readonly commitUnknown?: true;
  /** With a violated constraint: the logical name of its table. */
  declare readonly table?: string;
  /** With a violated constraint: its name in the database, if the database reports it. */
  declare readonly constraint?: string;
  /** With a violated constraint: the keys of its columns, if the database or the descriptor identifies them. */
  declare readonly columns?: readonly string[];

  constructor(code: ErrorCode, message: string, { cause, ...details }: ErrorDetails = {}) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    Object.assign(this, details);
  }
}

/** Returns a copy of an error, with the same code, cause and details but another message. */
export function copyError(error: PlainmetaError, message: string, more?: ErrorDetails): PlainmetaError {
  return new PlainmetaError(error.code, message, { ...error, cause: error.cause, ...more });
}

export function invalidQuery(message: string): never {
  throw new PlainmetaError("INVALID_QUERY", message);
}

export function invalidValue(message: string, cause?: unknown): never {
  throw new PlainmetaError("INVALID_VALUE", message, { cause });
}

const MAX_NAME_LENGTH = 80;

/** Quotes a name for a message. Names can come from clients, so a long one is truncated. */
export function quoted(name: unknown): string {
  const text = String(name);
  return JSON.stringify(text.length > MAX_NAME_LENGTH ? `${text.slice(0, MAX_NAME_LENGTH)}...` : text);
}

export function onTable(name: string): string {
  return `on table ${quoted(name)}`;
}

const MAX_NAMES_LISTED = 12;

/**
 * Returns a message such as `Unknown column "emial" on table "user". Did you mean "email"?` If no known name is
 * similar, it lists the known names, provided there are only a few.
 */
export function unknownName(kind: string, name: unknown, known: Iterable<string>, place = ""): string {
  const typed = String(name).slice(0, MAX_NAME_LENGTH).toLowerCase();
  const names = [...known];
  let hint = names.length > MAX_NAMES_LISTED ? "" : ` Expected one of ${names.map(quoted).join(", ")}.`;
  if (names.length === 0) hint = " There are none.";
  let least = Infinity;
  for (const candidate of names) {
    const distance = editDistance(typed, candidate.toLowerCase());
    // A name is similar if it has at most one typo for every three letters.
    if (distance < least && distance * 3 <= Math.max(typed.length, candidate.length)) {
      least = distance;
      hint = ` Did you mean ${quoted(candidate)}?`;
    }
  }
  return `Unknown ${kind} ${quoted(name)}${place && ` ${place}`}.${hint}`;
}

/** How many letters must be added, dropped, changed or swapped with a neighbour. */
function editDistance(a: string, b: string): number {
  const table: number[][] = [];
  const between = (i: number, j: number): number => table[i]?.[j] ?? Infinity;
  for (let i = 0; i <= a.length; i++) {
    const row = [i];
    table.push(row);
    for (let j = 1; j <= b.length; j++) {
      const changed = between(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? between(i - 2, j - 2) + 1 : Infinity;
      row.push(Math.min(between(i - 1, j) + 1, between(i, j - 1) + 1, changed, swapped));
    }
  }
  return between(a.length, b.length);
}
