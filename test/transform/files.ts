import { mkdirSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { scratchDirectory } from "../support/binary.ts";

/** Writes files by their relative paths, into a new directory unless one is given, and returns the directory. */
export function writeFiles(files: Record<string, string | Uint8Array>, directory = scratchDirectory()): string {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), content);
  }
  return directory;
}

/** Points a link at `target` in one step, as deployers and Kubernetes do. */
export function swapLink(link: string, target: string): void {
  symlinkSync(target, `${link}.new`);
  renameSync(`${link}.new`, link);
}
