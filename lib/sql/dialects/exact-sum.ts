// Sums for a dialect that `addsAsFloats`, in SQLite's functions. Only `increment` brings them into a bundle.
import type { Column, ColumnType } from "../../schema/descriptor.ts";
import { decimalText, failUnless } from "./sqlite/writes.ts";

export const IS_SAFE_INTEGER = "BETWEEN -9007199254740991 AND 9007199254740991";

// A sum of integers that overflows becomes a float, and one of floats becomes infinite, as 9e999 is.
const VALID_SUMS: Partial<Record<ColumnType, string>> = {
  integer: `s ${IS_SAFE_INTEGER}`,
  bigint: "typeof(s) = 'integer'",
  real: "abs(s) < 9e999",
};

// Without an OFFSET, SQLite merges a subquery into its parent and copies each expression to every use of its name.
// That multiplies at each level, until a few sums exceed the size that Cloudflare allows a statement.
const from = (select: string): string => `FROM (${select} LIMIT 1 OFFSET 0)`;

// Each side of the point is added as an integer of this many digits.
const DIGITS = 18;
const UNIT = `1${"0".repeat(DIGITS)}`;

const wholePart = (text: string): string => `CAST(${text} AS INTEGER)`;
const afterPoint = (text: string): string => `substr(${text}, instr(${text} || '.', '.') + 1)`;
const fraction = (text: string): string =>
  `substr(${afterPoint(text)} || '${UNIT.slice(1)}', 1, ${DIGITS}) * iif(${text} LIKE '-%', -1, 1)`;
const fits = (text: string): string =>
  `${text} NOT GLOB '*[^0-9.-]*' AND abs(${text}) < 2e18 AND length(${afterPoint(text)}) <= ${DIGITS}`;

/** SQLite adds decimals as floats. This adds their digits, and fails where the column could not hold them all. */
function decimalSum({ scale, precision }: Column, stored: string, amount: string, marker: string): string {
  const texts = `SELECT ${decimalText(stored, scale)} AS a, ${amount} AS b`;
  const parts = `SELECT ${wholePart("a")} + ${wholePart("b")} AS w, ${fraction("a")} + ${fraction("b")} AS f, ${fits("a")} AND ${fits("b")} AS ok FROM (${texts})`;
  const carried = `SELECT w + f / ${UNIT} AS w, f % ${UNIT} AS f, ok ${from(parts)}`;
  // sql.js prints a warning each time that sign() runs.
  const borrow = "((w > 0 AND f < 0) - (w < 0 AND f > 0))";
  const aligned = `SELECT w - ${borrow} AS w, f + ${borrow} * ${UNIT} AS f, ok ${from(carried)}`;
  const digits = `rtrim(printf('%0${DIGITS}d', abs(f)), '0')`;
  const text = `iif(w < 0 OR f < 0, '-', '') || abs(w) || rtrim('.' || ${digits} || substr('${"0".repeat(scale ?? 0)}', length(${digits}) + 1), '.')`;
  const isText = `typeof(${stored}) = 'text'`;
  const isHeld = `(${isText} OR f = 0 OR length(ltrim(abs(w) || ${digits}, '0')) <= 15)`;
  // SQLite enforces no size, and a row that is past its precision could not be saved again.
  const withinPrecision = precision ? ` AND abs(w) < 1e${precision - (scale ?? 0)}` : "";
  const exact = failUnless(marker).join(`ok AND ${isHeld}${withinPrecision}`);
  return `(SELECT iif(${exact}, iif(${isText} OR f, ${text}, w), NULL) ${from(aligned)} WHERE w IS NOT NULL)`;
}

/** A sum that fails with `marker` if the column could not hold it exactly. It names `amount` once. */
export function exactSum(column: Column, stored: string, amount: string, marker: string, isStored: boolean): string {
  if (column.type === "decimal") {
    // An amount that is read from a column may be a float there, and the sum needs its digits.
    const digits = isStored ? `(SELECT ${decimalText("v", column.scale)} FROM (SELECT ${amount} AS v))` : amount;
    return decimalSum(column, stored, digits, marker);
  }
  const isValid = `${VALID_SUMS[column.type]} OR ${failUnless(marker).join("s IS NULL")}`;
  return `(SELECT iif(${isValid}, s, NULL) FROM (SELECT ${stored} + ${amount} AS s))`;
}
