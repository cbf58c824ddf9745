import { isPlain } from "../options.ts";
import type { Column } from "../schema/descriptor.ts";

const MAX_KEYS = 1000;
const MAX_VALUES = 100_000;
const MAX_CHARACTERS = 4_194_304;
// MariaDB stores no JSON that is deeper.
const MAX_DEPTH = 31;

/** The maximum digits before and after the decimal point. If the column sets no limit, MySQL's limit applies. */
export function decimalDigits({ precision, scale }: Column): { whole: number; fraction: number } {
  return { whole: precision === undefined ? 35 : precision - (scale ?? 0), fraction: scale ?? precision ?? 30 };
}

/** Reports the first size limit that a client's row exceeds, if any. Stopping there bounds the time it takes. */
export function exceededLimit(row: Record<string, unknown>): { message: string; key?: string } | undefined {
  let values = 0;
  let characters = 0;

  function measure(value: unknown, depth: number): string | undefined {
    if (typeof value === "string") characters += value.length;
    if (characters > MAX_CHARACTERS) return `The input has more than ${MAX_CHARACTERS} characters.`;
    if (!Array.isArray(value) && !isPlain(value)) return undefined;
    if (depth > MAX_DEPTH) return `The value nests deeper than ${MAX_DEPTH} levels.`;
    const keys = Array.isArray(value) ? undefined : Object.keys(value);
    values += (keys ?? (value as unknown[])).length;
    if (values > MAX_VALUES) return `The input has more than ${MAX_VALUES} values.`;
    for (const item of [...(keys ?? []), ...Object.values(value)]) {
      const message = measure(item, depth + 1);
      if (message) return message;
    }
    return undefined;
  }

  const keys = Object.keys(row);
  if (keys.length > MAX_KEYS) return { message: `The input has more than ${MAX_KEYS} keys.` };
  for (const key of keys) {
    const message = measure(key, 1) ?? measure(row[key], 1);
    if (message) return { message, key };
  }
  return undefined;
}
