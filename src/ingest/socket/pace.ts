/** Tells a client that writes a little from one whose socket's buffer could fill before the next tick. */
import { KiB } from "../../base/units.ts";

/** Shorter than Monolog takes to fill the buffer with events of the usual size. */
export const TICK_MS = 10;
/** Linux lets a client leave 208 KiB unread. A third of that within one tick is a burst. */
export const BURST_BYTES = 64 * KiB;
/** What Linux counts for each write beside its bytes. */
const WRITE_OVERHEAD_BYTES = 768;
const CALM_AFTER_MS = 250;

export class Pace {
  /** Nothing is known of a new client, which may have come to send a backlog. */
  #calmFromMs = performance.now() + CALM_AFTER_MS;
  #tickEndMs = 0;
  /** What the connection had brought when that tick began, and by the last read. */
  #loadAtTick = 0;
  #load = 0;

  /** To be called after each read, with all that the connection has brought so far. */
  isCalm(nowMs: number, byteCount: number, eventCount: number): boolean {
    if (nowMs >= this.#tickEndMs) {
      this.#tickEndMs = nowMs + TICK_MS;
      this.#loadAtTick = this.#load;
    }
    this.#load = byteCount + eventCount * WRITE_OVERHEAD_BYTES;
    if (this.#load - this.#loadAtTick >= BURST_BYTES) this.#calmFromMs = nowMs + CALM_AFTER_MS;
    return nowMs >= this.#calmFromMs;
  }
}
