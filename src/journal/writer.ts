/**
 * Gathers events into groups and writes each group with one system call.
 *
 * - A group is taken whole or not at all, and the reader sees it only once it is taken.
 * - While a group waits for its sync, the next one gathers and nothing else is written.
 * - After a failure, events are refused until a probe and the events that were kept have both been written.
 */

import { isDiskFull } from "../base/disk.ts";
import { messageOf } from "../base/errors.ts";
import type { Format, RawEvent, Source, StoredEvent } from "../base/event.ts";
import { collectGarbageInLoop } from "../base/garbage.ts";
import { Timer } from "../base/timer.ts";
import { KiB, MiB } from "../base/units.ts";
import type { JournalVitals } from "../base/vitals.ts";
import { WriteGroup } from "./group.ts";
import type { Run } from "./positions/position.ts";
import type { Segments, UnconfirmedWrite } from "./segments.ts";
import { APPEND_DELAY_MS, type JournalParts, JournalRefusal, type SharedSpace } from "./types.ts";

type RefusalReason = NonNullable<JournalVitals["refusal"]>;

/** An event that comes this late in the wait ends it, which saves waking for the timer. */
const LATE_APPEND_MS = 14;
const GROUP_BYTES = 256 * KiB;
const MAX_BYTES_BEHIND_SYNC = 32 * MiB;
const PROBE_INTERVAL_MS = 500;

const FULL: RefusalReason = { kind: "full", message: "the journal is full (--journal-max-size)" };
const SLOW: RefusalReason = { kind: "disk", message: "the journal's disk cannot keep up" };
const CLOSING: RefusalReason = { kind: "closing", message: "logsluice is shutting down" };

export class GroupWriter {
  refusal: RefusalReason | undefined;
  /** What else counts towards the limit on the journal's size. */
  sharesLimitWith: SharedSpace = { bytes: 0, spareBytes: () => 0, isMakingRoom: () => false };
  readonly roomListeners: (() => void)[] = [];
  #gathering = new WriteGroup();
  #spare = new WriteGroup();
  #isWriteDue = false;
  #isClosing = false;
  #failure: { refusal: RefusalReason; byteCount: number; isDiskFull: boolean } | undefined;
  #groupSync: Promise<void> | undefined;
  #periodicSync: Promise<void> | undefined;
  #probe: Promise<void> | undefined;
  #firstAppendAtMs = 0;
  readonly #writeTimer: Timer;
  readonly #syncTimer: Timer;
  readonly #probeTimer: Timer;

  constructor(
    private readonly parts: JournalParts,
    private readonly segments: Segments,
    private readonly onWritten: () => void,
  ) {
    this.#writeTimer = new Timer(parts.clock, () => this.writeUnlessFailing());
    this.#syncTimer = new Timer(parts.clock, () => this.#syncPeriodically());
    this.#probeTimer = new Timer(parts.clock, () => this.#startProbe());
    this.#scheduleSync();
    this.reviewRefusal();
  }

  get isDiskFull(): boolean {
    return this.#failure?.isDiskFull ?? false;
  }

  /** Ends the newest segment, so that it can be removed. A write that is under way keeps it open. */
  seal(): void {
    if (!this.#groupSync) this.segments.seal();
  }

  append(source: Source, format: Format, bytes: Buffer, start: number, end: number): void {
    const { appended } = this.#gathering;
    const nowMs = this.parts.clock.wallMs();
    if (appended.records.count === 0) this.#firstAppendAtMs = nowMs;
    appended.add(source, format, nowMs, bytes, start, end);
    const isLate = nowMs - this.#firstAppendAtMs >= LATE_APPEND_MS;
    if (isLate || this.#gathering.byteCount >= GROUP_BYTES) this.writeUnlessFailing();
    else this.#writeTimer.set(APPEND_DELAY_MS);
    this.reviewRefusal();
  }

  writeUnlessFailing(): void {
    if (!this.#failure) this.#write();
  }

  commit(source: Source, events: Iterable<RawEvent>): Promise<void> {
    if (this.refusal) return Promise.reject(errorFor(this.refusal));
    const { committed } = this.#gathering;
    const countBefore = committed.records.count;
    const nowMs = this.parts.clock.wallMs();
    for (const { format, bytes } of events) {
      committed.add(source, format, nowMs, bytes, 0, bytes.length);
      collectGarbageInLoop(committed.records.count);
    }
    return committed.records.count > countBefore ? this.#writeSoon() : Promise.resolve();
  }

  commitRun(run: Run): Promise<void> {
    if (this.refusal) return Promise.reject(errorFor(this.refusal));
    this.#gathering.committed.addRun(run, this.parts.clock.wallMs());
    return this.#writeSoon();
  }

  /** Syncs all that has been taken so far. */
  async syncWritten(): Promise<void> {
    // A sync that is already under way may not cover the latest writes.
    await Promise.allSettled([this.#periodicSync, this.#groupSync]);
    if (this.#groupSync) {
      await this.#groupSync;
      if (this.#failure) throw errorFor(this.#failure.refusal);
      return;
    }
    if (this.segments.needsSync) void this.#syncPeriodically();
    await this.#periodicSync;
  }

  requeue(events: readonly StoredEvent[]): Promise<void> {
    if (this.refusal) return Promise.reject(errorFor(this.refusal));
    if (events.length === 0) return Promise.resolve();
    for (const event of events) this.#gathering.committed.records.addStored(event);
    this.#gathering.mustSync = true;
    return this.#writeSoon();
  }

  /** To be called after anything that may begin or end a refusal. */
  reviewRefusal(): void {
    const [before, now] = [this.refusal, this.#reasonToRefuse()];
    if (now === before) return;
    this.refusal = now;
    const { log, settings } = this.parts;
    if (now === FULL) {
      log.warn("The journal is full. Events are refused until some are delivered", { bytes: settings.journalMaxSize });
    }
    if (!now) for (const listener of this.roomListeners) listener();
  }

  async stopTaking(): Promise<void> {
    this.#isClosing = true;
    this.reviewRefusal();
    await this.#probe;
    await this.#groupSync;
    this.#write();
    await this.#groupSync;
  }

  async close(): Promise<void> {
    await this.stopTaking();
    for (const timer of [this.#writeTimer, this.#syncTimer, this.#probeTimer]) timer.disable();
    await this.#sync().catch((error) => this.#fail(error));
    this.segments.seal();
    const events = this.#gathering.appended.records.count;
    if (events === 0) return;
    this.parts.counters.lostEvents += events;
    this.parts.log.error("Events read from the socket are lost: the disk was still failing at shutdown", { events });
  }

  #reasonToRefuse(): RefusalReason | undefined {
    if (this.#isClosing) return CLOSING;
    if (this.#failure) return this.#failure.refusal;
    const gatheredBytes = this.#gathering.byteCount;
    const writtenBytes = this.segments.bytes + this.sharesLimitWith.bytes;
    if (writtenBytes + this.#spare.byteCount + gatheredBytes >= this.parts.settings.journalMaxSize) return FULL;
    return this.#groupSync && gatheredBytes >= MAX_BYTES_BEHIND_SYNC ? SLOW : undefined;
  }

  #writeSoon(): Promise<void> {
    if (!this.#isWriteDue) {
      this.#isWriteDue = true;
      this.parts.clock.soon(() => {
        this.#isWriteDue = false;
        this.writeUnlessFailing();
      });
    }
    this.reviewRefusal();
    return this.#gathering.written;
  }

  #write(): void {
    const group = this.#gathering;
    if (this.#groupSync || group.byteCount === 0) return;
    this.#writeTimer.cancel();
    let write: UnconfirmedWrite;
    try {
      write = this.segments.write([group.appended.records, group.committed.records]);
    } catch (error) {
      this.#fail(error);
      return;
    }
    if (this.parts.settings.sync !== "always" && !group.mustSync) {
      this.#take(group, write);
      return;
    }
    [this.#gathering, this.#spare] = [this.#spare, group];
    this.#groupSync = this.#takeOnceSynced(group, write);
  }

  async #takeOnceSynced(group: WriteGroup, write: UnconfirmedWrite): Promise<void> {
    try {
      await this.#sync();
    } catch (error) {
      this.#gathering.appended.addAll(group.appended);
      group.appended.clear();
      this.#fail(error);
      return;
    } finally {
      this.#groupSync = undefined;
    }
    this.#take(group, write);
    if (this.#gathering.byteCount > 0) this.parts.clock.soon(() => this.writeUnlessFailing());
  }

  #take(group: WriteGroup, write: UnconfirmedWrite): void {
    this.segments.confirm(write);
    group.acknowledge(this.parts.counters.accepted);
    this.#scheduleSync();
    this.#recover();
    this.onWritten();
  }

  #scheduleSync(): void {
    const { sync } = this.parts.settings;
    if (sync !== "always" && this.segments.needsSync) this.#syncTimer.set(sync);
  }

  /** The system may report a failed write to only one sync, so the result of a periodic sync under way counts too. */
  async #sync(): Promise<void> {
    await this.#periodicSync;
    await this.segments.sync();
  }

  async #syncPeriodically(): Promise<void> {
    if (this.#periodicSync || this.#groupSync) return;
    this.#periodicSync = this.segments.sync();
    await this.#periodicSync.catch((error) => this.#fail(error));
    this.#periodicSync = undefined;
    this.#scheduleSync();
  }

  #fail(error: unknown): void {
    const refusal: RefusalReason = { kind: "disk", message: `the journal cannot be written: ${messageOf(error)}` };
    this.#failure = {
      refusal,
      byteCount: this.#gathering.byteCount + this.#spare.byteCount,
      isDiskFull: isDiskFull(error),
    };
    this.segments.undo();
    for (const group of [this.#spare, this.#gathering]) group.refuseCommitted(errorFor(refusal));
    this.parts.log.error("The journal cannot be written. Events are refused until the disk works again", {
      directory: this.segments.directory,
      error: messageOf(error),
    });
    this.#probeTimer.set(PROBE_INTERVAL_MS);
    this.#scheduleSync();
    this.reviewRefusal();
    // The segment was sealed, and removing it may be what makes room.
    this.onWritten();
  }

  #startProbe(): void {
    if (!this.#failure || this.#probe) return;
    this.#probe = this.segments
      .probe(this.#failure.byteCount)
      .then(() => (this.#gathering.byteCount > 0 ? this.#write() : this.#recover()))
      .catch(() => this.#probeTimer.set(PROBE_INTERVAL_MS))
      .finally(() => {
        this.#probe = undefined;
      });
  }

  #recover(): void {
    if (this.#failure) this.parts.log.info("The journal can be written again");
    this.#failure = undefined;
    this.reviewRefusal();
  }
}

function errorFor({ kind, message }: RefusalReason): JournalRefusal {
  return new JournalRefusal(kind, message);
}
