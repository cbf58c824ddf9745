import { hex } from "../../../schema/bytes.ts";
import { singleQuote } from "../standard.ts";
import { excluded, onConflict, type Wrapping, type WriteSyntax } from "../write-syntax.ts";

// SQLite has no function that raises a custom error, but the error for a bad JSON path quotes the path.
export const failUnless = (marker: string): Wrapping => ["json_extract('{}', iif(", `, '$', '${marker}')) IS NOT NULL`];

/** A decimal as text. A float has 15 reliable digits. */
export const decimalText = (sql: string, scale: number | undefined): string =>
  scale === undefined
    ? `iif(typeof(${sql}) = 'real', printf(iif(abs(${sql}) < 1e-4, '%.18f', '%.15g'), ${sql}), ${sql})`
    : `iif(typeof(${sql}) = 'real', printf('%.${scale}f', ${sql}), ${sql})`;

export const sqliteWrites: WriteSyntax = {
  returning: true,
  defaultKeyword: false,
  assignsAtOnce: true,
  onConflict,
  excluded,
  partialIndexes: true,
  indexLiteral: (value) => (typeof value === "string" ? singleQuote(value) : `X'${hex(value)}'`),
  updateFrom: true,
  failUnless,
  addsAsFloats: true,
  utf8Hex: (sql) => `hex(${sql})`,

  // Arithmetic leaves float noise in a decimal, and a TEXT column would keep a whole number without its zeros.
  coerce({ type, scale, array }) {
    if (type !== "decimal" || array) return undefined;
    const whole = scale ? `iif(abs(v) < 1e15, v || '.${"0".repeat(scale)}', v)` : "v";
    return [`(SELECT iif(typeof(v) = 'integer', ${whole}, ${decimalText("v", scale)}) FROM (SELECT `, " AS v))"];
  },
};
