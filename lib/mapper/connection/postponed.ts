// Reads that wait a moment for others to merge with. One list serves all mappers, because they may share a connection.

export interface Postponed {
  /** Runs the read by itself. It asks for its connection before it returns. */
  runAlone(): void;
}

// Resolvers that start together reach the mapper a few awaits apart. No timer is used, so no I/O can come in between.
const QUIET_MICROTASKS = 10;

let waiting: Postponed[] = [];

/** Adds a read to the list. Once no more are being added, the list is passed to `runTogether`. */
export function postpone<T extends Postponed>(read: T, runTogether: (reads: T[]) => void): void {
  if (waiting.push(read) === 1) void runWhenQuiet(waiting as T[], runTogether);
}

async function runWhenQuiet<T>(reads: T[], runTogether: (reads: T[]) => void): Promise<void> {
  for (let seen = 0; seen < reads.length; ) {
    seen = reads.length;
    for (let i = 0; i < QUIET_MICROTASKS; i++) await undefined;
  }
  if (reads !== waiting) return;
  waiting = [];
  runTogether(reads);
}

/**
 * Starts the waiting reads, so that a write that was called after them cannot overtake them. They are not merged,
 * because if a merged statement failed, its reads would be repeated after that write.
 */
export function runPostponed(): void {
  if (waiting.length === 0) return;
  const reads = waiting;
  waiting = [];
  for (const read of reads) read.runAlone();
}
