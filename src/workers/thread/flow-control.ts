/** When a worker's batch is due, and when the worker must wait for the main thread. */
import { LEAST_OPEN_MS } from "../protocol.ts";

/** One being committed while the next is made. */
const MAX_UNANSWERED_REPORTS = 2;

export class FlowControl {
  #dueAtMs = Infinity;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #credits = MAX_UNANSWERED_REPORTS;
  #resume: (() => void) | undefined;
  #hasReported = false;
  #busyMs = 0;
  #busySinceMs: number | undefined;

  constructor(
    private readonly flushIntervalMs: number,
    private readonly flush: () => void,
  ) {}

  batchOpened(receivedAtMs: number): void {
    const leftMs = receivedAtMs + this.flushIntervalMs - Date.now();
    const delayMs = Math.min(this.flushIntervalMs, Math.max(LEAST_OPEN_MS, leftMs));
    this.#dueAtMs = performance.now() + delayMs;
    this.#timer = setTimeout(this.flush, delayMs);
  }

  /** Returns the seconds of work that went into the report. */
  reportSent(): number {
    clearTimeout(this.#timer);
    this.#dueAtMs = Infinity;
    this.#credits--;
    this.#hasReported = true;
    this.setBusy(this.#busySinceMs !== undefined);
    const busySeconds = this.#busyMs / 1000;
    this.#busyMs = 0;
    return busySeconds;
  }

  credit(): void {
    if (++this.#credits > 0) this.#resume?.();
  }

  setBusy(isBusy: boolean): void {
    const nowMs = performance.now();
    this.#busyMs += nowMs - (this.#busySinceMs ?? nowMs);
    this.#busySinceMs = isBusy ? nowMs : undefined;
  }

  /** A worker with a full ring never returns to its event loop by itself, so timers and messages get their turn here. */
  pause(): Promise<void> | undefined {
    if (performance.now() >= this.#dueAtMs) this.flush();
    return this.#hasReported ? this.#wait() : undefined;
  }

  async #wait(): Promise<void> {
    this.#hasReported = false;
    this.setBusy(false);
    await new Promise<void>((resume) => {
      if (this.#credits > 0) setImmediate(resume);
      else this.#resume = resume;
    });
    this.setBusy(true);
  }
}
