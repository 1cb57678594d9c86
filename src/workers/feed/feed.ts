/** Hands the journal's events to the workers, and commits what they make of them to the outbox. */

import type { Counters } from "../../base/counters.ts";
import { messageOf } from "../../base/errors.ts";
import { Timer } from "../../base/timer.ts";
import type { HeldVitals } from "../../base/vitals.ts";
import { TIME_WARNINGS } from "../../formats/time/doubts.ts";
import { type Documents, NO_DOCUMENTS } from "../../journal/outbox/documents.ts";
import type { Outbox } from "../../journal/outbox/outbox.ts";
import { Ranges } from "../../journal/ranges.ts";
import { RecordCursor } from "../../journal/record.ts";
import type { RecordSpan } from "../../journal/types.ts";
import { LEAST_OPEN_MS } from "../protocol.ts";
import { SPAN_BYTES } from "../ring/span-pipe.ts";
import { FailedEvents, type FailedEventsParts } from "./failed-events.ts";
import { InFlightEvents, type SentSpan } from "./in-flight.ts";
import type { WorkerHandle, WorkerListener, WorkerReport } from "./worker.ts";

/**
 * Waking a worker costs more than many events do. So events gather until there are this many bytes of them, which fit
 * a ring with room to spare, or until their batch is nearly due.
 */
const GATHER_BYTES = 2.5 * SPAN_BYTES;
const MAX_GATHER_MS = 1000 - LEAST_OPEN_MS;
const RETRY_DELAY_MS = 1000;

export interface FeedParts extends FailedEventsParts {
  readonly settings: { readonly flushInterval: number };
  readonly outbox: Pick<Outbox, "append">;
  readonly space: { readonly hasRoom: boolean; onRoom(listener: () => void): void };
  readonly counters: Counters;
  /** Sees the documents of each batch on their way to the outbox. */
  readonly onDocuments: (documents: Documents) => void;
}

export class Feed implements WorkerListener {
  readonly #inFlight = new InFlightEvents();
  /** Reports whose dead letters are being written. */
  readonly #uncommitted = new Set<WorkerReport>();
  readonly #failed: FailedEvents;
  /** The one that has waited longest for a span comes first. */
  readonly #workers: WorkerHandle[] = [];
  /** What restarted workers must be given again before anything new. */
  readonly #toResend = new Map<WorkerHandle, SentSpan[]>();
  readonly #waitingForRoom: (() => void)[] = [];
  readonly #timer: Timer;
  readonly #gatherMs: number;
  #latestReport: Promise<void> | undefined;
  /** Unset from when the events have gathered until all of them are with workers. */
  #isGathering = true;
  #isDraining = false;
  #isClosed = false;

  constructor(private readonly parts: FeedParts) {
    const { clock, journal, settings, space } = parts;
    this.#failed = new FailedEvents(parts);
    this.#gatherMs = Math.min(MAX_GATHER_MS, Math.max(0, settings.flushInterval - LEAST_OPEN_MS));
    this.#timer = new Timer(clock, () => this.#dispatch());
    journal.onWritten(() => this.roomMade());
    space.onRoom(() => {
      for (const resume of this.#waitingForRoom.splice(0)) resume();
    });
  }

  /** Whether every event is in the outbox, or is held because the transform fails. */
  get isCaughtUp(): boolean {
    return !this.parts.journal.hasUnread && this.#inFlight.isEmpty && this.#uncommitted.size === 0;
  }

  get waitingWorkers(): number {
    return this.#waitingForRoom.length;
  }

  /** When the oldest event on its way to the outbox was received, or infinity. */
  get oldestReceivedAtMs(): number {
    const uncommitted = this.#uncommitted.values().map(({ receivedAtMs }) => receivedAtMs);
    return Math.min(this.#inFlight.oldestReceivedAtMs, ...uncommitted);
  }

  get held(): HeldVitals | undefined {
    return this.#failed.vitals();
  }

  add(worker: WorkerHandle): void {
    this.#workers.push(worker);
    this.#timer.set(0);
  }

  /** Stops waiting for batches to fill. */
  drain(): void {
    this.#isDraining = true;
    this.roomMade();
  }

  /** Every worker runs a new version of the transform. */
  reloaded(): void {
    this.#failed.reloaded(this.#inFlight.events);
  }

  /** What is not in the outbox yet stays in the journal. */
  close(): void {
    this.#isClosed = true;
    this.#failed.close();
    this.#timer.disable();
  }

  roomMade(): void {
    const { journal } = this.parts;
    if (!this.#isGathering || this.#isHurried || journal.unreadBytes >= GATHER_BYTES) this.#dispatch();
    else if (journal.hasUnread) this.#timer.set(this.#gatherMs);
  }

  restarted(worker: WorkerHandle): void {
    this.#toResend.set(worker, [...this.#inFlight.spansOf(worker)]);
    this.#dispatch();
  }

  async reported(worker: WorkerHandle, report: WorkerReport): Promise<void> {
    if (this.#isClosed) return;
    const events = new Ranges(report.events);
    this.#inFlight.remove(worker, events);
    this.#uncommitted.add(report);
    // Reports are committed in the order in which they came, though one may have to wait for its letters.
    const handled = Promise.all([this.#failed.handle(report, events), this.#latestReport]);
    this.#latestReport = handled.then(() => {});
    const rest = events.minus((await handled)[0]);
    this.#uncommitted.delete(report);
    if (this.#isClosed) return;
    if (!rest.isEmpty) this.#commit(rest, report.documents, report.receivedAtMs);
    if (!rest.isEmpty || events.isEmpty) this.#count(report);
    if (!this.parts.space.hasRoom) await new Promise<void>((resume) => this.#waitingForRoom.push(resume));
  }

  /** Only a batch lets a full journal go of its events, so then none may wait to fill. */
  get #isHurried(): boolean {
    return this.#isDraining || this.parts.journal.refusal?.kind === "full";
  }

  #commit(events: Ranges, documents: Documents, receivedAtMs: number): void {
    const { journal, onDocuments, outbox } = this.parts;
    onDocuments(documents);
    outbox.append({ documents, events, receivedAtMs, mayBeRepeat: journal.mayBeRepeat(events.first ?? 0) });
  }

  /** Lost events are committed too, or they would be pending for ever. */
  #commitLost(events: Ranges): void {
    if (!events.isEmpty) this.#commit(events, NO_DOCUMENTS, this.parts.clock.wallMs());
  }

  /** Goes on while a worker has room and events are unread. */
  #dispatch(): void {
    if (this.#isClosed) return;
    const { journal } = this.parts;
    this.#timer.cancel();
    for (const [worker, spans] of this.#toResend) this.#resend(worker, spans);
    for (;;) {
      const place = this.#workers.findIndex((worker) => worker.hasRoom && !this.#toResend.has(worker));
      const worker = this.#workers[place];
      if (!worker) break;
      const span = journal.next(SPAN_BYTES);
      if (!span) break;
      this.#inFlight.add(worker, span, cursorAt(span, span.sequence).receivedAtMs);
      worker.send(span);
      this.#workers.push(...this.#workers.splice(place, 1));
    }
    this.#isGathering = !journal.hasUnread && this.#toResend.size === 0;
    this.#commitLost(journal.takeLost());
    if (this.#isHurried) for (const worker of this.#workers) worker.flush();
  }

  #resend(worker: WorkerHandle, spans: SentSpan[]): void {
    const { journal, log } = this.parts;
    try {
      for (let sent = spans[0]; sent && worker.hasRoom; sent = spans[0]) {
        const { place, unreported } = sent;
        const span = journal.reread(place);
        if (span) {
          worker.send(startingAt(span, unreported.first ?? place.sequence));
        } else {
          this.#inFlight.remove(worker, unreported);
          this.#commitLost(unreported);
        }
        spans.shift();
      }
    } catch (error) {
      log.error("The journal cannot be read. Its events wait until it can", { error: messageOf(error) });
      this.#timer.set(RETRY_DELAY_MS);
    }
    if (spans.length === 0) this.#toResend.delete(worker);
  }

  #count({ counts, timeDoubts, repaired, busySeconds }: WorkerReport): void {
    const { counters, journal, log } = this.parts;
    for (const name of ["dropped", "folded", "unmatched", "invalidUtf8"] as const) counters[name] += counts[name];
    if (counts.erased > 0) journal.countLost(counts.erased);
    for (const [kind, count] of repaired) counters.repaired.add(kind, count);
    counters.transformSeconds.add(busySeconds);
    for (const [kind, { events, example }] of timeDoubts) {
      counters.timeDoubts.add(kind, events);
      log.warn(TIME_WARNINGS[kind], { events, example });
    }
    if (counts.invalidUtf8 > 0) {
      log.warn("Events held bytes that are not UTF-8, which were stored as U+FFFD", { events: counts.invalidUtf8 });
    }
  }
}

function cursorAt(span: RecordSpan, sequence: number): RecordCursor {
  const cursor = new RecordCursor(span);
  do cursor.next();
  while (cursor.sequence < sequence);
  return cursor;
}

/** The span without its records below `first`. */
function startingAt(span: RecordSpan, first: number): RecordSpan {
  const { sequence, offset } = cursorAt(span, first);
  const count = span.sequence + span.count - sequence;
  return { ...span, sequence, offset, count, bytes: span.bytes.subarray(offset - span.offset) };
}
