import { PlainmetaError } from "../errors.ts";
import { type Bytes, collect, streamOf } from "./bytes.ts";
import { invalid } from "./checks.ts";

const MIB = 1024 * 1024;
const MAX_UNPACKED_SIZE = 64 * MIB;
const MIN_GZIP_SIZE = 18;

export function checkUnpackedSize(size: number, label: string): void {
  if (size > MAX_UNPACKED_SIZE) {
    const limit = `${MAX_UNPACKED_SIZE / MIB} MiB`;
    throw new PlainmetaError("LIMIT_EXCEEDED", `The file ${label} exceeds the limit of ${limit} when unpacked.`);
  }
}

export function gzip(bytes: Bytes): Promise<Bytes> {
  return collect(streamOf(bytes).pipeThrough(new CompressionStream("gzip")));
}

/** The unpacked size that gzip records in its last four bytes. `gunzip` checks it. */
export function recordedSize(gzipped: Bytes): number {
  if (gzipped.length < MIN_GZIP_SIZE) return 0;
  return new DataView(gzipped.buffer, gzipped.byteOffset).getUint32(gzipped.length - 4, true);
}

export function gunzip(gzipped: Bytes, label: string): ReadableStream<Bytes> {
  const reader = streamOf(gzipped).pipeThrough(new DecompressionStream("gzip")).getReader();
  const corrupt = (cause?: unknown) =>
    invalid(`The file ${label} is corrupt: its contents are not one whole gzip stream.`, cause);
  let size = 0;
  return new ReadableStream({
    async pull(controller) {
      try {
        const { done, value } = await reader.read();
        if (done) {
          // Some runtimes accept empty input, trailing bytes and concatenated streams.
          if (gzipped.length < MIN_GZIP_SIZE || size !== recordedSize(gzipped)) throw corrupt();
          return controller.close();
        }
        size += value.length;
        checkUnpackedSize(size, label);
        controller.enqueue(value);
      } catch (error) {
        // Cancelling a stream that has failed rejects with the error that was just caught.
        await reader.cancel().catch(() => {});
        throw error instanceof PlainmetaError ? error : corrupt(error);
      }
    },
    cancel: (reason) => reader.cancel(reason),
  });
}
