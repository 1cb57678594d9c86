import * as fs from "node:fs";
import { unlink } from "node:fs/promises";
import { dirname } from "node:path";
import { promisify } from "node:util";
import { withSpareDescriptor } from "./descriptors.ts";
import { codeOf } from "./errors.ts";

/**
 * The disk is passed in, so that a simulation can fail it and cut its power. Reads and writes are synchronous, since
 * the page cache serves them sooner than a thread could be woken. What waits for the device is asynchronous.
 * Whatever is created is private to the user.
 */
export interface Disk {
  /** Does nothing if the directory exists. */
  makeDirectory(path: string): void;
  list(directory: string): string[];
  sizeOf(path: string): number;
  /** "write" creates the file if need be, and keeps what it holds. */
  open(path: string, purpose: "read" | "write"): DiskFile;
  rename(from: string, to: string): void;
  /** Does nothing if the file is missing. */
  remove(path: string): Promise<void>;
  /** Makes a file's content survive a power cut. */
  sync(path: string): Promise<void>;
  /** Makes the names in a directory survive a power cut. */
  syncDirectory(path: string): Promise<void>;
}

export interface DiskFile {
  /** Returns the part of `target` that was filled, which is all of it unless the file ends first. */
  read(target: Buffer, position: number): Buffer;
  /** Writes everything or throws, in which case a part may have been written. */
  write(parts: readonly Buffer[], position: number): void;
  truncate(size: number): void;
  close(): void;
}

const PRIVATE_DIRECTORY = 0o700;
export const PRIVATE_FILE = 0o600;

const fdatasync = promisify(fs.fdatasync);
const fsync = promisify(fs.fsync);

export const systemDisk: Disk = {
  makeDirectory: (path) => void makeLastingDirectory(path, PRIVATE_DIRECTORY),
  list: (directory) => withSpareDescriptor(() => fs.readdirSync(directory)),
  sizeOf: (path) => fs.statSync(path).size,
  open: (path, purpose) => new SystemFile(path, purpose),
  rename: (from, to) => fs.renameSync(from, to),
  remove: (path) => unlink(path).catch(unlessMissing),
  sync: (path) => syncWith(fdatasync, path),
  syncDirectory: (path) => syncWith(fsync, path),
};

/** Returns whether it was new. Its name is synced, or a power cut could take it with all that was synced inside it. */
export function makeLastingDirectory(path: string, mode?: number): boolean {
  const outermost = fs.mkdirSync(path, { recursive: true, mode });
  if (outermost === undefined) return false;
  for (let made = path; made.startsWith(outermost); made = dirname(made)) syncNow(dirname(made));
  return true;
}

function syncNow(directory: string): void {
  try {
    const descriptor = fs.openSync(directory, "r");
    try {
      fs.fsyncSync(descriptor);
    } finally {
      fs.closeSync(descriptor);
    }
  } catch {
    // A parent may be writable and not readable. A failing disk shows at the first sync of the files inside.
  }
}

/** Rethrows any error but "no such file". */
export function unlessMissing(error: unknown): undefined {
  if (codeOf(error) !== "ENOENT") throw error;
}

export function isDiskFull(error: unknown): boolean {
  return codeOf(error) === "ENOSPC" || codeOf(error) === "EDQUOT";
}

export function withFile<Result>(
  disk: Disk,
  path: string,
  purpose: "read" | "write",
  use: (file: DiskFile) => Result,
): Result {
  const file = disk.open(path, purpose);
  try {
    return use(file);
  } finally {
    file.close();
  }
}

/** A descriptor of its own lets the writer close the file while the sync is under way. */
async function syncWith(sync: (descriptor: number) => Promise<void>, path: string): Promise<void> {
  const descriptor = withSpareDescriptor(() => fs.openSync(path, "r"));
  try {
    await sync(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

/** An identity of the file that is at this path now, or undefined if there is none. */
export function identityAt(path: string): string | undefined {
  const found = fs.statSync(path, { throwIfNoEntry: false });
  return found && `${found.dev}:${found.ino}`;
}

export class SystemFile implements DiskFile {
  protected readonly descriptor: number;

  constructor(path: string, purpose: "read" | "write") {
    const { O_RDONLY, O_RDWR, O_CREAT } = fs.constants;
    const flags = purpose === "read" ? O_RDONLY : O_RDWR | O_CREAT;
    this.descriptor = withSpareDescriptor(() => fs.openSync(path, flags, PRIVATE_FILE));
  }

  read(target: Buffer, position: number): Buffer {
    let filled = 0;
    while (filled < target.length) {
      const count = fs.readSync(this.descriptor, target, filled, target.length - filled, position + filled);
      if (count === 0) return target.subarray(0, filled);
      filled += count;
    }
    return target;
  }

  write(parts: readonly Buffer[], position: number): void {
    let written = fs.writevSync(this.descriptor, parts, position);
    if (written === parts.reduce((sum, part) => sum + part.length, 0)) return;
    // A short write gives no reason. Going on either finishes it or throws the reason.
    const whole = Buffer.concat(parts);
    while (written < whole.length) {
      written += fs.writeSync(this.descriptor, whole, written, whole.length - written, position + written);
    }
  }

  truncate(size: number): void {
    fs.ftruncateSync(this.descriptor, size);
  }

  close(): void {
    try {
      fs.closeSync(this.descriptor);
    } catch {
      // The descriptor is gone either way, and a failed write-back is reported by `sync`.
    }
  }
}
