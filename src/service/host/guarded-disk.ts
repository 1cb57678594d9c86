/**
 * The system's disk, guarded against what happens to a data directory under a running service.
 *
 * - Nothing is changed in a directory whose lock this process does not hold.
 * - A write to a file that has been deleted fails, so it is never acknowledged, and what the file held is put back.
 * - A sync that does not return can be seen.
 */
import { dirname } from "node:path";
import {
  type Disk,
  type DiskFile,
  identityAt,
  SystemFile,
  systemDisk,
  unlessMissing,
  withFile,
} from "../../base/disk.ts";
import { codeOf } from "../../base/errors.ts";
import type { Lock } from "../../base/lock.ts";
import type { Log } from "../../base/log/log.ts";
import { MiB } from "../../base/units.ts";

/** Whatever deleted a file may still be at work, and take the copy too. */
const KEPT_AFTER_CLOSE_MS = 10_000;

export class GuardedDisk implements Disk {
  readonly list = systemDisk.list;
  readonly sizeOf = systemDisk.sizeOf;
  /** Those that can be put back. Newest first, since an older one with the same path is out of date. */
  #files: GuardedFile[] = [];
  /** Oldest first. */
  readonly #syncs = new Set<{ readonly startedMs: number }>();

  constructor(
    private readonly lock: Lock,
    private readonly log: Log,
  ) {}

  /** How long the oldest sync under way has taken so far. */
  get syncWaitMs(): number {
    const [oldest] = this.#syncs;
    return oldest ? Math.round(performance.now() - oldest.startedMs) : 0;
  }

  /** Puts back what has been deleted. It throws if the directory cannot be claimed again. */
  restore(): void {
    if (this.lock.renew()) this.log.error("The data directory or its lock was deleted, and has been made again");
    for (const file of this.#files) {
      if (file.restore()) this.log.error("A file in use was deleted, and has been put back", { path: file.path });
    }
  }

  makeDirectory(path: string): void {
    this.restore();
    systemDisk.makeDirectory(path);
  }

  open(path: string, purpose: "read" | "write"): DiskFile {
    if (purpose === "read") return this.#openToRead(path);
    this.restore();
    const file = new GuardedFile(
      path,
      () => this.restore(),
      () => this.#close(file),
    );
    this.#files.unshift(file);
    return file;
  }

  rename(from: string, to: string): void {
    this.restore();
    systemDisk.rename(from, to);
    this.#files = this.#files.filter(({ path }) => path !== from && path !== to);
  }

  async remove(path: string): Promise<void> {
    this.restore();
    this.#files = this.#files.filter((file) => file.path !== path);
    await systemDisk.remove(path);
  }

  sync(path: string): Promise<void> {
    return this.#timed(systemDisk.sync, path);
  }

  syncDirectory(path: string): Promise<void> {
    return this.#timed(systemDisk.syncDirectory, path);
  }

  /** A reader gives up the events of a missing file, but tries again after any other error. */
  #openToRead(path: string): DiskFile {
    try {
      return systemDisk.open(path, "read");
    } catch (error) {
      const isComingBack = codeOf(error) === "ENOENT" && this.#files.some((file) => file.path === path);
      throw isComingBack ? new Error(`${path} was deleted, and is being put back`) : error;
    }
  }

  #close(file: GuardedFile): void {
    const release = (): void => {
      this.#files = this.#files.filter((other) => other !== file);
      file.release();
    };
    try {
      if (!this.#files.includes(file) || !file.isDeleted) {
        release();
        return;
      }
      this.restore();
    } catch {
      // The watchdog tries again, and reports it.
    }
    setTimeout(release, KEPT_AFTER_CLOSE_MS).unref();
  }

  async #timed(sync: (path: string) => Promise<void>, path: string): Promise<void> {
    const entry = { startedMs: performance.now() };
    this.#syncs.add(entry);
    try {
      await sync(path);
    } catch (error) {
      unlessMissing(error);
      this.restore();
      await sync(path);
    } finally {
      this.#syncs.delete(entry);
    }
  }
}

class GuardedFile extends SystemFile {
  readonly #identity: string | undefined;

  constructor(
    readonly path: string,
    private readonly onDeleted: () => void,
    private readonly onClose: () => void,
  ) {
    super(path, "write");
    this.#identity = identityAt(path);
  }

  get isDeleted(): boolean {
    return identityAt(this.path) !== this.#identity;
  }

  override write(parts: readonly Buffer[], position: number): void {
    super.write(parts, position);
    if (!this.isDeleted) return;
    this.onDeleted();
    throw Object.assign(new Error(`${this.path} was deleted`), { code: "ENOENT" });
  }

  override close(): void {
    this.onClose();
  }

  /** Lets go of the descriptor, and with it of a deleted file's content. */
  release(): void {
    super.close();
  }

  /** Copies the content to its path, unless another file has taken that. Later writes still fail. */
  restore(): boolean {
    if (identityAt(this.path) !== undefined) return false;
    systemDisk.makeDirectory(dirname(this.path));
    withFile(systemDisk, this.path, "write", (copy) => {
      const buffer = Buffer.allocUnsafe(MiB);
      for (let position = 0; ; position += MiB) {
        const piece = this.read(buffer, position);
        if (piece.length === 0) return;
        copy.write([piece], position);
      }
    });
    return true;
  }
}
