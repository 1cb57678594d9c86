import type { Random } from "./random.ts";

/** Tiny, so that a power cut tears records, yet large enough for the checkpoint, which counts on one sector. */
const SECTOR_BYTES = 64;

/** A file as the page cache has it, and as the device has it. */
export class SimulatedFile {
  #cached: Buffer;
  #durable: Buffer;
  #dirty = new Set<number>();
  readonly #syncing: Set<number>[] = [];

  constructor(content: Buffer = Buffer.alloc(0)) {
    this.#cached = content;
    this.#durable = content;
  }

  /** Never changed in place, so it may be kept. */
  get content(): Buffer {
    return this.#cached;
  }

  write(bytes: Buffer, position: number): void {
    this.#cached = resized(this.#cached, Math.max(this.#cached.length, position + bytes.length));
    bytes.copy(this.#cached, position);
    this.#soil(position, position + bytes.length);
  }

  truncate(size: number): void {
    this.#cached = resized(this.#cached, size);
    this.#soil(size, size + 1);
  }

  /** Returns what ends the sync. As on Linux, sectors whose sync failed are not tried again. */
  beginSync(): (succeeded: boolean) => void {
    const [content, sectors] = [this.#cached, this.#unsynced];
    this.#dirty = new Set();
    this.#syncing.push(sectors);
    return (succeeded) => {
      // A sync covers those that began before it, so one that is overtaken has nothing left to do.
      if (this.#syncing.splice(0, this.#syncing.indexOf(sectors) + 1).length === 0) return;
      if (succeeded) this.#durable = this.#withSectors(content, sectors, content.length);
    };
  }

  /** Any of the sectors that were not synced may have reached the device, and so may the new size. */
  afterPowerCut(random: Random): SimulatedFile {
    const share = random.pick([0, 0.5, 0.9, 1]);
    const [before, now] = [this.#durable.length, this.#cached.length];
    const size = random.pick([before, now, now > before ? random.between(before, now) : now]);
    const written = [...this.#unsynced].filter(() => random.chance(share));
    return new SimulatedFile(this.#withSectors(this.#cached, written, size));
  }

  get #unsynced(): Set<number> {
    return this.#syncing.reduce((all, sectors) => all.union(sectors), new Set(this.#dirty));
  }

  #withSectors(source: Buffer, sectors: Iterable<number>, size: number): Buffer {
    const result = resized(this.#durable, size);
    for (const start of sectors)
      result.set(source.subarray(start, Math.min(start + SECTOR_BYTES, size)), Math.min(start, size));
    return result;
  }

  #soil(start: number, end: number): void {
    for (let at = start - (start % SECTOR_BYTES); at < end; at += SECTOR_BYTES) this.#dirty.add(at);
  }
}

function resized(bytes: Buffer, size: number): Buffer {
  const copy = Buffer.alloc(size);
  bytes.copy(copy);
  return copy;
}
