import { join } from "node:path";
import { KiB } from "../settings/values.ts";
import { type Disk, withFile } from "../system/disk.ts";

export const RESERVE_BYTES = 128 * KiB;

/**
 * Disk space that is held back for dead letters. When the journal has filled the disk, it frees a segment only once
 * every event in it has an outcome, and for a dead letter that takes a write.
 */
export class Reserve {
  readonly #path: string;
  #isWhole = false;

  constructor(
    private readonly disk: Disk,
    directory: string,
  ) {
    this.#path = join(directory, "reserve");
  }

  /** Takes as much of it as the disk has to give. */
  fill(): void {
    if (this.#isWhole) return;
    try {
      withFile(this.disk, this.#path, "write", (file) => file.write([noise()], 0));
      this.#isWhole = true;
    } catch {
      // What was written stays, and the next call tries for the rest.
    }
  }

  /** Use the space in the same turn of the event loop, before the journal can. */
  release(): void {
    this.#isWhole = false;
    withFile(this.disk, this.#path, "write", (file) => file.truncate(0));
  }
}

/** Zeros would take no space on a file system that compresses. */
function noise(): Buffer {
  return crypto.getRandomValues(Buffer.alloc(RESERVE_BYTES));
}
