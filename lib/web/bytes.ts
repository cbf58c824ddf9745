import { invalid } from "./checks.ts";

export type Bytes = Uint8Array<ArrayBuffer>;

export function streamOf(bytes: Bytes): ReadableStream<Bytes> {
  return new ReadableStream({
    start(controller) {
      if (bytes.length > 0) controller.enqueue(bytes);
      controller.close();
    },
  });
}

export async function collect(stream: ReadableStream<Bytes>): Promise<Bytes> {
  const reader = stream.getReader();
  const chunks: Bytes[] = [];
  for (let next = await reader.read(); !next.done; next = await reader.read()) chunks.push(next.value);
  const bytes = new Uint8Array(chunks.reduce((size, chunk) => size + chunk.length, 0));
  let offset = 0;
  for (const chunk of chunks) {
    bytes.set(chunk, offset);
    offset += chunk.length;
  }
  return bytes;
}

export function encodeText(text: string, label: string): Bytes {
  // TextEncoder would silently replace an unpaired surrogate with U+FFFD.
  if (/\p{Surrogate}/u.test(text)) throw invalid(`The text of ${label} holds half of a surrogate pair.`);
  return new TextEncoder().encode(text);
}

export function notUtf8(label: string, cause?: unknown): Error {
  return invalid(`The file ${label} is not UTF-8. Save it in that encoding, with or without a BOM.`, cause);
}

export function decodeText(bytes: Uint8Array, label: string): string {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch (cause) {
    throw notUtf8(label, cause);
  }
}
