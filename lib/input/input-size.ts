import { isPlain } from "../options.ts";
import type { Column } from "../schema/descriptor.ts";
import type { Issue } from "./validator-types.ts";

export const MAX_ISSUES = 1000;
const MAX_KEYS = 1000;
const MAX_VALUES = 100_000;
const MAX_CHARACTERS = 4_194_304;
// MariaDB stores no JSON that is deeper.
const MAX_DEPTH = 31;

const tooMany = (limit: number, things: string): string => `The input has more than ${limit} ${things}.`;
const tooDeep = (): string => `The value nests deeper than ${MAX_DEPTH} levels.`;

/** The maximum digits before and after the decimal point. If the column sets no limit, MySQL's limit applies. */
export function decimalDigits({ precision, scale }: Column): { whole: number; fraction: number } {
  return { whole: precision === undefined ? 35 : precision - (scale ?? 0), fraction: scale ?? precision ?? 30 };
}

/** Reports the first size limit that a client's row exceeds, if any. Stopping there bounds the time it takes. */
export function exceededLimit(row: Record<string, unknown>): Issue | undefined {
  let values = 0;
  let characters = 0;

  function measure(value: unknown, depth: number): string | undefined {
    if (typeof value === "string") characters += value.length;
    if (characters > MAX_CHARACTERS) return tooMany(MAX_CHARACTERS, "characters");
    if (!Array.isArray(value) && !isPlain(value)) return undefined;
    if (depth > MAX_DEPTH) return tooDeep();
    const keys = Array.isArray(value) ? undefined : Object.keys(value);
    values += (keys ?? (value as unknown[])).length;
    if (values > MAX_VALUES) return tooMany(MAX_VALUES, "values");
    for (const item of [...(keys ?? []), ...Object.values(value)]) {
      const message = measure(item, depth + 1);
      if (message) return message;
    }
    return undefined;
  }

  const keys = Object.keys(row);
  if (keys.length > MAX_KEYS) return { message: tooMany(MAX_KEYS, "keys"), path: [] };
  for (const key of keys) {
    const message = measure(key, 1) ?? measure(row[key], 1);
    if (message) return { message, path: [key] };
  }
  return undefined;
}

/** The same for a form, before its entries are converted. A file counts as one value, whatever its size. */
export function exceededFormLimit(form: Iterable<readonly [string, unknown]>): Issue | undefined {
  let values = 0;
  let characters = 0;
  for (const [name, value] of form) {
    characters += name.length + (typeof value === "string" ? value.length : 0);
    if (characters > MAX_CHARACTERS) return { message: tooMany(MAX_CHARACTERS, "characters"), path: [name] };
    if (++values > MAX_VALUES) return { message: tooMany(MAX_VALUES, "values"), path: [name] };
    if (name.split(/[.[]/, MAX_DEPTH + 2).length > MAX_DEPTH + 1) return { message: tooDeep(), path: [name] };
  }
  return undefined;
}
