const DIGITS = "0123456789abcdef";

/** A blob may be megabytes long, so the digits are collected as bytes and decoded once. */
export function hex(bytes: Uint8Array): string {
  const digits = new Uint8Array(bytes.length * 2);
  for (let i = 0; i < bytes.length; i++) {
    digits[i * 2] = DIGITS.charCodeAt((bytes[i] as number) >> 4);
    digits[i * 2 + 1] = DIGITS.charCodeAt((bytes[i] as number) & 15);
  }
  return new TextDecoder().decode(digits);
}

/** Returns undefined for anything but pairs of hex digits. */
export function fromHex(digits: unknown): Uint8Array | undefined {
  if (typeof digits !== "string" || digits.length % 2 > 0 || /[^\da-f]/i.test(digits)) return undefined;
  return Uint8Array.from(digits.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));
}

/** Also accepts a Uint8Array from another realm, such as an iframe. Under Jest, every Buffer comes from one. */
export function isBytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === "Uint8Array";
}

/** Encodes text as UTF-8, with one character for each byte. Most text is ASCII, and skips the slow encoder. */
export function utf8String(text: string): string {
  if (!/[^ -~]/.test(text)) return text;
  return Array.from(new TextEncoder().encode(text), (byte) => String.fromCharCode(byte)).join("");
}

/** The FNV-1a hash of a text's UTF-8, as eight hex digits. Cursors and index names hold it, so it must never change. */
export function shortHash(text: string): string {
  const bytes = utf8String(text);
  let hash = 0x811c9dc5;
  for (let i = 0; i < bytes.length; i++) hash = Math.imul(hash ^ bytes.charCodeAt(i), 0x01000193);
  return (hash >>> 0).toString(16).padStart(8, "0");
}
