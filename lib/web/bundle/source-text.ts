import { decodeText, notUtf8 } from "../bytes.ts";
import { extensionOf } from "../path.ts";

export function isSource(path: string): boolean {
  return ["js", "mjs", "cjs", "css"].includes(extensionOf(path));
}

/** Decodes a script or stylesheet as UTF-8. Also rejects other encodings whose bytes happen to be valid UTF-8. */
export function sourceText(bytes: Uint8Array, label: string): string {
  const text = decodeText(bytes, label);
  // UTF-16 and UTF-32 without a BOM. A NUL further on can be a real one, in a string.
  const wide = bytes[0] === 0 || bytes[1] === 0;
  // A BOM overrides @charset, and pure ASCII is the same in any declared encoding.
  const declaresOther = bytes[0] !== 0xef && /^@charset "(?!utf-?8")/i.test(text) && text.length < bytes.length;
  if (wide || declaresOther) throw notUtf8(label);
  return text;
}
