const DIGITS = "0123456789abcdef";

/** A blob may have megabytes, so the digits are collected as bytes and decoded once. */
export function hex(bytes: Uint8Array): string {
  const digits = new Uint8Array(bytes.length * 2);
  for (let i = 0; i < bytes.length; i++) {
    digits[i * 2] = DIGITS.charCodeAt((bytes[i] as number) >> 4);
    digits[i * 2 + 1] = DIGITS.charCodeAt((bytes[i] as number) & 15);
  }
  return new TextDecoder().decode(digits);
}

/** Gives undefined for anything but pairs of hex digits. */
export function fromHex(digits: unknown): Uint8Array | undefined {
  if (typeof digits !== "string" || digits.length % 2 > 0 || /[^\da-f]/i.test(digits)) return undefined;
  return Uint8Array.from(digits.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));
}

/** Bytes of another realm count too. Under Jest, every Buffer is one. */
export function isBytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === "Uint8Array";
}
