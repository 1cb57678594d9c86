import type { Clock } from "../../base/clock.ts";
import type { Counters } from "../../base/counters.ts";
import { Timer } from "../../base/timer.ts";
import type { RecentVitals } from "../../base/vitals.ts";

const SAMPLE_INTERVAL_MS = 1000;
const LONGEST_PERIOD_MS = 5000;
/** So many outcomes are judged together, so that one bad line on a quiet host is no failure. */
const FEWEST_OUTCOMES = 5;

interface DeliveryCounts {
  readonly stored: number;
  readonly deadLetters: number;
}

/**
 * Tells what became of the latest events. It samples the lifetime counters, so it costs an event nothing.
 *
 * The dead letters of one batch are counted earlier or later than its stored documents. So outcomes are judged by
 * period, and a period ends only when no event is pending, or after a few seconds under steady load.
 */
export class RecentOutcomes {
  readonly #timer: Timer;
  #seen = { stored: 0, dropped: 0, unmatched: 0 };
  #lastStoredAtMs: number | undefined;
  #lastDroppedAtMs: number | undefined;
  #lastUnmatchedAtMs: number | undefined;
  /** The counters when the present period began. */
  #periodStart = { stored: 0, deadLetters: 0, folded: 0, refusedDocuments: 0 };
  #periodStartMs: number;
  #latest: DeliveryCounts = { stored: 0, deadLetters: 0 };

  constructor(
    private readonly parts: { readonly counters: Counters; readonly clock: Clock },
    private readonly pendingEvents: () => number,
  ) {
    this.#periodStartMs = parts.clock.monotonicMs();
    this.#timer = new Timer(parts.clock, () => this.#sample());
    this.#timer.set(SAMPLE_INTERVAL_MS);
  }

  vitals(): RecentVitals {
    this.#sample();
    return {
      lastStoredAtMs: this.#lastStoredAtMs,
      lastDroppedAtMs: this.#lastDroppedAtMs,
      lastUnmatchedAtMs: this.#lastUnmatchedAtMs,
      areMostlyDeadLetters: this.#latest.deadLetters > this.#latest.stored,
    };
  }

  close(): void {
    this.#timer.disable();
  }

  #sample(): void {
    const { counters, clock } = this.parts;
    const { dropped, unmatched, folded, refusedDocuments } = counters;
    // Heartbeats are no logs. They are counted before they are stored, so the difference dips for a moment.
    const stored = Math.max(this.#seen.stored, counters.stored - counters.heartbeats);
    this.#timer.set(SAMPLE_INTERVAL_MS);
    if (stored > this.#seen.stored) this.#lastStoredAtMs = clock.wallMs();
    if (dropped > this.#seen.dropped) this.#lastDroppedAtMs = clock.wallMs();
    if (unmatched > this.#seen.unmatched) this.#lastUnmatchedAtMs = clock.wallMs();
    this.#seen = { stored, dropped, unmatched };

    const deadLetters = counters.deadLetterKinds.total;
    // Folded events outweigh broken input, but they are no evidence that the destination stores anything.
    const hasOnlyBrokenInput =
      deadLetters > this.#periodStart.deadLetters && refusedDocuments === this.#periodStart.refusedDocuments;
    const period = {
      stored: stored - this.#periodStart.stored + (hasOnlyBrokenInput ? folded - this.#periodStart.folded : 0),
      deadLetters: deadLetters - this.#periodStart.deadLetters,
    };
    if (countOf(period) > 0) {
      if (this.pendingEvents() > 0 && clock.monotonicMs() - this.#periodStartMs < LONGEST_PERIOD_MS) return;
      this.#latest = toppedUp(period, this.#latest);
    }
    this.#periodStart = { stored, deadLetters, folded, refusedDocuments };
    this.#periodStartMs = clock.monotonicMs();
  }
}

/** A period with too few outcomes to judge borrows the rest from the ones before it, in their proportion. */
function toppedUp(period: DeliveryCounts, earlier: DeliveryCounts): DeliveryCounts {
  const missing = FEWEST_OUTCOMES - countOf(period);
  if (missing <= 0) return period;
  const share = Math.min(1, missing / countOf(earlier));
  return {
    stored: period.stored + earlier.stored * share,
    deadLetters: period.deadLetters + earlier.deadLetters * share,
  };
}

function countOf({ stored, deadLetters }: DeliveryCounts): number {
  return stored + deadLetters;
}
