// 10 to the power of the scale, for scales 1 to 4. The 0 turns off the fast path in decimalOfFloat.
const UNITS = [0, 10, 100, 1e3, 1e4];
const DECIMAL = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i;

/** Whether the text is already normalized, as it nearly always is. A loop is several times faster than a regex. */
function isNormalized(text: string, scale: number | undefined): boolean {
  const start = text[0] === "-" && text[1] !== "0" ? 1 : 0;
  let point = text.length;
  for (let i = start; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code === 46 && point === text.length && i < point - 1) point = i;
    else if (code < 48 || code > 57) return false;
  }
  const wholeIsNormalized = point === start + 1 || (point > start && text[start] !== "0");
  return wholeIsNormalized && (scale === undefined || scale === Math.max(text.length - point - 1, 0));
}

export function fractionDigits(decimal: string): number {
  const point = decimal.indexOf(".");
  return point < 0 ? 0 : decimal.length - point - 1;
}

/**
 * Normalizes a decimal string: no exponent, no leading zeros, and `scale` digits after the point unless that would
 * drop a nonzero digit. Returns undefined if the text is not a decimal.
 */
export function normalizeDecimal(text: string, scale?: number): string | undefined {
  if (isNormalized(text, scale)) return text;
  const [, sign, before = "", after = "", exponent = 0] = DECIMAL.exec(text) ?? [];
  if (!before && !after) return undefined;

  const point = before.length + Number(exponent);
  const digits = "0".repeat(Math.max(-point, 0)) + (before + after).padEnd(point, "0");
  const whole = digits.slice(0, Math.max(point, 0)).replace(/^0+/, "") || "0";
  let fraction = digits.slice(Math.max(point, 0));
  if (scale !== undefined) {
    let end = fraction.length;
    while (end > scale && fraction[end - 1] === "0") end--;
    fraction = fraction.slice(0, end).padEnd(scale, "0");
  }
  return (sign === "-" && /[1-9]/.test(digits) ? "-" : "") + whole + (fraction && `.${fraction}`);
}

/** SQLite stores a decimal as a float, which is accurate to 15 digits. So 0.1 + 0.2 must be read as 0.30. */
export function decimalOfFloat(float: number, scale?: number): string | undefined {
  // Fast path: money is a whole number of cents, and an integer is much cheaper to format than a float.
  const unit = UNITS[scale ?? 0] ?? 0;
  const units = Math.round(float * unit);
  if (units > 0 && units < 1e15 && units / unit === float) {
    const fraction = units % unit;
    return `${(units - fraction) / unit}.${`${unit + fraction}`.slice(1)}`;
  }
  const text = normalizeDecimal(`${float}`, scale);
  const hasFloatError = text !== undefined && scale !== undefined && fractionDigits(text) > scale;
  return hasFloatError ? normalizeDecimal(float.toPrecision(15), scale) : text;
}
