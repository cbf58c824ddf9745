import { PlainmetaError } from "../errors.ts";
import { ANY, checkOptions, type Rules } from "../options.ts";

export function invalid(message: string, cause?: unknown): PlainmetaError {
  return new PlainmetaError("INVALID_RESOURCE", message, { cause });
}

export function reasonOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Throws for an unknown or invalid option of `call`. Unlike `checkOptions`, it accepts an instance of a class. */
export function checkWebOptions(options: unknown, known: Rules, call: string): void {
  const isInstance = Object.prototype.toString.call(options) === "[object Object]";
  checkOptions(isInstance ? { ...(options as object) } : options, known, `for ${call}`, "INVALID_RESOURCE");
}

/** Checks only the options' names, for a call that checks their values itself. */
export function checkOptionNames(options: unknown, known: readonly string[], call: string): void {
  checkWebOptions(options, new Map(known.map((name) => [name, ANY])), call);
}
