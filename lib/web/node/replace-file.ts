import { existsSync, mkdirSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";

/** Writes a temporary file and then renames it, so that a failure leaves the old contents intact. */
export function replaceFile(path: string, contents: string | Uint8Array): void {
  const exists = existsSync(path);
  // If the path is a symlink, replace its target and keep the link.
  const target = exists ? realpathSync(path) : path;
  const temporary = join(dirname(target), `.${basename(target)}.${process.pid}.tmp`);
  try {
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(temporary, contents, { mode: exists ? statSync(target).mode : undefined });
    renameSync(temporary, target);
  } catch (cause) {
    if (existsSync(temporary)) rmSync(temporary);
    throw new Error(`Cannot write ${JSON.stringify(path)}: ${(cause as Error).message}`, { cause });
  }
}
