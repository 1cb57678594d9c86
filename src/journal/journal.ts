/**
 * Every event as it came, from before its acknowledgement until it is delivered or the outbox has taken over.
 *
 * An event is settled once the main destination has its documents, or it was dropped or became a dead letter. All events
 * below `settled` are. A restart reads the others again, except those whose documents are in the outbox. The cleaner
 * decides when events are removed.
 */
import { join } from "node:path";
import { codeOf, messageOf, UserError } from "../base/errors.ts";
import { Format, type RawEvent, type Source, type StoredEvent } from "../base/event.ts";
import { Timer } from "../base/timer.ts";
import { MiB } from "../base/units.ts";
import type { JournalVitals } from "../base/vitals.ts";
import { Checkpoint } from "./checkpoint.ts";
import { FileKind } from "./file-header.ts";
import { readProcessedEvents } from "./outbox/outbox.ts";
import { FilePositions } from "./positions/positions.ts";
import { Ranges } from "./ranges.ts";
import { type Gap, RecordReader } from "./reader.ts";
import { type JournaledEvent, RecordCursor } from "./record.ts";
import { Remover } from "./remover.ts";
import { Segments } from "./segments.ts";
import { setAside } from "./set-aside.ts";
import type { JournalParts, JournalWriter, Position, RecordSpan, SharedSpace } from "./types.ts";
import { GroupWriter } from "./writer.ts";

const MAX_SEGMENT_BYTES = 16 * MiB;
/** How soon the checkpoint learns of new events while nothing is being settled. */
const CHECKPOINT_DELAY_MS = 1000;
const RETRY_DELAY_MS = 1000;
const MAX_WAIT_FOR_ROOM_MS = 2000;
const ROOM_POLL_MS = 5;

export class Journal implements JournalWriter {
  readonly positions: FilePositions;
  /** The events that needed no processing at the start, and those of them that were known to be delivered. */
  readonly atStart: { readonly processed: Ranges; readonly delivered: Ranges };
  /** How many times dead letters have been replayed into the journal. */
  replays = 0;
  #settled: number;
  /** The events that have not been handed to a worker. Its last range is endless, so it includes future events. */
  #unread: Ranges;
  #lost = Ranges.NONE;
  #oldestPendingAtMs: number | undefined;
  /** Events from this number on cannot have been sent before: they came after the start and after the latest replay. */
  #freshFrom: number;
  #requeuesUnderWay = 0;
  readonly #remover: Remover;
  readonly #checkpoint: Checkpoint;
  readonly #segments: Segments;
  readonly #reader: RecordReader;
  readonly #writer: GroupWriter;
  readonly #writtenListeners: (() => void)[] = [];
  readonly #removedListeners: (() => void)[] = [];
  readonly #checkpointTimer: Timer;
  readonly #retryTimer: Timer;

  /** The caller holds the lock on the data directory. */
  static open(parts: JournalParts): Journal {
    const directory = join(parts.settings.dataDir, "journal");
    try {
      return new Journal(parts, directory);
    } catch (error) {
      if (codeOf(error) === undefined) throw error;
      throw new UserError(`Cannot open the journal in ${directory}: ${messageOf(error)}`);
    }
  }

  private constructor(
    private readonly parts: JournalParts,
    directory: string,
  ) {
    const { clock, disk, log, settings } = parts;
    disk.makeDirectory(directory);
    this.#checkpoint = new Checkpoint(directory, disk, log);
    const progress = this.#checkpoint.load();
    const processed = readProcessedEvents(parts);
    this.#segments = new Segments(
      parts,
      { directory, kind: FileKind.journal, maxBytes: settings.journalMaxSize, maxSegmentBytes: MAX_SEGMENT_BYTES },
      // A power cut can take the end of the journal and leave the outbox, whose numbers must not be used again.
      Math.max(progress?.written ?? 0, processed.end),
    );
    const [oldest] = this.#segments.all;
    if (oldest && !progress) {
      log.warn("The checkpoint is missing or damaged. Nothing is lost, but some events may be sent again", {
        path: this.#checkpoint.path,
      });
    }
    this.#settled = progress?.settled ?? (processed.isEmpty ? (oldest?.first ?? 0) : 0);
    const delivered = Ranges.between(0, this.#settled);
    this.atStart = { processed: processed.plus(delivered), delivered };
    this.#unread = Ranges.between(0, Infinity).minus(this.atStart.processed);
    this.#freshFrom = this.#segments.nextSequence;
    this.#reader = new RecordReader(disk, this.#segments, this.#settled, (gap) => this.#noteGap(gap));
    this.#checkpointTimer = new Timer(clock, () => this.#saveCheckpoint());
    this.#retryTimer = new Timer(clock, () => this.#afterWrite());
    // Reading the positions may fail, so it comes before the writer, which sets timers.
    this.positions = new FilePositions(parts, this.#segments, () => this.#writer);
    this.#writer = new GroupWriter(parts, this.#segments, () => this.#afterWrite());
    this.#remover = new Remover(parts, this.#segments, {
      prepare: async (end) => {
        // A checkpoint that still pointed into a removed segment after a power cut would report its events as lost.
        await this.syncCheckpoint();
        await this.positions.release(end);
      },
      closeFile: () => this.#reader.closeFile(),
      removed: () => {
        this.#writer.reviewRefusal();
        for (const listener of this.#removedListeners) listener();
      },
    });
    this.#saveCheckpoint();
    this.#remover.release(delivered);
  }

  get bytes(): number {
    return this.#segments.bytes;
  }

  /** The number that the next event will get. */
  get nextSequence(): number {
    return this.#segments.nextSequence;
  }

  get unsettled(): Ranges {
    return Ranges.between(this.#settled, this.nextSequence);
  }

  get isRemoving(): boolean {
    return this.#remover.isWorking;
  }

  get isDiskFull(): boolean {
    return this.#writer.isDiskFull;
  }

  get refusal(): JournalVitals["refusal"] {
    return this.#writer.refusal;
  }

  append(source: Source, format: Format, bytes: Buffer, start: number, end: number): void {
    this.#writer.append(source, format, bytes, start, end);
  }

  writeAppended(): void {
    this.#writer.writeUnlessFailing();
  }

  commit(source: Source, events: Iterable<RawEvent>): Promise<void> {
    return this.#writer.commit(source, events);
  }

  /** Like `commit`, for events that keep their ids and times. It resolves once they are synced. */
  async requeue(events: readonly StoredEvent[]): Promise<void> {
    this.#requeuesUnderWay++;
    this.replays++;
    try {
      await this.#writer.requeue(events);
    } finally {
      this.#requeuesUnderWay--;
      this.#freshFrom = this.#segments.nextSequence;
    }
  }

  /** Whether an earlier process may have sent the event, or a replay may have put it in the journal twice. */
  mayBeRepeat(sequence: number): boolean {
    return this.#requeuesUnderWay > 0 || sequence < this.#freshFrom;
  }

  /** From now on, these bytes count towards `--journal-max-size` too. Call `reviewRefusal` when they change. */
  shareLimitWith(other: SharedSpace): void {
    this.#writer.sharesLimitWith = other;
    this.reviewRefusal();
  }

  reviewRefusal(): void {
    this.#writer.reviewRefusal();
  }

  async waitForRoom(): Promise<void> {
    const { clock } = this.parts;
    const endMs = clock.monotonicMs() + MAX_WAIT_FOR_ROOM_MS;
    const isWorthWaiting = () => this.refusal?.kind === "full" && this.#writer.sharesLimitWith.isMakingRoom();
    while (isWorthWaiting() && clock.monotonicMs() < endMs) {
      await new Promise<void>((resume) => clock.after(ROOM_POLL_MS, resume));
    }
  }

  onRoom(listener: () => void): void {
    this.#writer.roomListeners.push(listener);
  }

  onRemoved(listener: () => void): void {
    this.#removedListeners.push(listener);
  }

  /** Calls `listener` whenever `next` may have more to give. */
  onWritten(listener: () => void): void {
    this.#writtenListeners.push(listener);
  }

  get unreadBytes(): number {
    if (!this.hasUnread) return 0;
    this.#reader.seek(this.#unread.first as number);
    return this.#reader.unreadBytes;
  }

  get hasUnread(): boolean {
    return (this.#unread.first as number) < this.nextSequence;
  }

  /** The next unread records: at least one, however large. The bytes are valid until the next call. */
  next(maxBytes: number): RecordSpan | undefined {
    try {
      while (this.hasUnread) {
        const [first = 0, end] = this.#unread.bounds;
        this.#reader.seek(first);
        const span = this.#reader.next(maxBytes, end);
        if (!span) continue;
        this.#unread = this.#unread.minus(Ranges.between(span.sequence, span.sequence + span.count));
        return span;
      }
    } catch (error) {
      this.#reader.closeFile();
      this.parts.log.error("The journal cannot be read. Its events wait until it can", {
        directory: this.#segments.directory,
        error: messageOf(error),
      });
      this.#retryTimer.set(RETRY_DELAY_MS);
    }
    return undefined;
  }

  /** The events found damaged or missing since the last call. The caller must mark them as processed. */
  takeLost(): Ranges {
    const lost = this.#lost;
    this.#lost = Ranges.NONE;
    return lost;
  }

  /** Makes events unread again. They may have been sent before. */
  readAgain(events: Ranges): void {
    this.#unread = this.#unread.plus(events);
    this.#freshFrom = Math.max(this.#freshFrom, events.end);
    this.#remover.keep(events);
    this.#retryTimer.set(0);
  }

  /**
   * Returns nothing, and counts the events as lost, if they were damaged since the first read. Throws if the disk
   * fails.
   */
  reread(span: Omit<RecordSpan, "bytes">): RecordSpan | undefined {
    const again = this.#reader.reread(span, span.count);
    if (!again) this.countLost(span.count);
    return again;
  }

  /** Returns nothing if the event is no longer in the journal. Throws if the disk fails. */
  eventAt(position: Position): JournaledEvent | undefined {
    const span = this.#reader.reread(position, 1);
    const event = span && firstOf(span).event();
    return event?.format === Format.erased ? undefined : event;
  }

  countLost(lostEvents: number): void {
    this.parts.counters.lostEvents += lostEvents;
    this.parts.log.error("Events were damaged in the journal while they were being delivered, and are lost", {
      directory: this.#segments.directory,
      lostEvents,
    });
  }

  /** Marks every event before `oldestPending` as settled. Without one, it marks every event that has been read. */
  settle(oldestPending: { readonly sequence: number; readonly receivedAtMs: number } | undefined): void {
    if (oldestPending) this.#oldestPendingAtMs = oldestPending.receivedAtMs;
    const settled = oldestPending?.sequence ?? this.#reader.sequence;
    if (settled === this.nextSequence) this.#oldestPendingAtMs = undefined;
    if (settled <= this.#settled) return;
    this.#settled = settled;
    this.#saveCheckpoint();
    this.#remover.release(Ranges.between(0, settled));
  }

  /** Removes each segment that holds only these events. If the newest segment holds any, it is sealed first. */
  release(events: Ranges): void {
    this.#sealIfAny(events);
    this.#remover.release(events);
  }

  /** Like `release`, but only for as many of the oldest segments as it takes to free `byteCount`. */
  evict(events: Ranges, byteCount: number): void {
    const { all } = this.#segments;
    let [evicted, leftBytes] = [Ranges.NONE, byteCount];
    for (const [index, segment] of all.entries()) {
      const numbers = this.#segments.numbersOf(index);
      if (index === all.length - 1) this.#sealIfAny(events);
      if (!events.covers(numbers)) continue;
      evicted = evicted.plus(numbers);
      leftBytes -= segment.size;
      if (leftBytes < 0) break;
    }
    this.#remover.release(evicted);
  }

  /** Like `release`, but where a segment must stay, the bytes of these events are overwritten. */
  erase(events: Ranges): void {
    this.#sealIfAny(events);
    this.#remover.erase(events);
  }

  /** The size of the segments that hold only these events. */
  bytesOf(events: Ranges): number {
    return this.#segments.bytesOf(events);
  }

  syncCheckpoint(): Promise<void> {
    this.#saveCheckpoint();
    return this.#checkpoint.sync();
  }

  vitals(): JournalVitals {
    const other = this.#writer.sharesLimitWith;
    const bytes = this.bytes + other.bytes;
    return {
      bytes,
      neededBytes: Math.max(0, bytes - other.spareBytes()),
      maxBytes: this.parts.settings.journalMaxSize,
      pendingEvents: this.#segments.nextSequence - this.#settled,
      oldestPendingAtMs: this.#oldestPendingAtMs,
      refusal: this.refusal,
    };
  }

  /** Writes the events that are still in memory, and refuses new ones from now on. Reading and settling go on. */
  stopTaking(): Promise<void> {
    return this.#writer.stopTaking();
  }

  async close(): Promise<void> {
    await this.#writer.stopTaking();
    await this.positions.close();
    await this.#writer.close();
    this.#checkpointTimer.disable();
    this.#retryTimer.disable();
    this.#saveCheckpoint();
    await this.#remover.close();
    await this.#checkpoint.sync();
    this.#checkpoint.close();
    this.#reader.closeFile();
  }

  #afterWrite(): void {
    if (this.#settled < this.#segments.nextSequence) this.#oldestPendingAtMs ??= this.parts.clock.wallMs();
    this.#checkpointTimer.set(CHECKPOINT_DELAY_MS);
    this.#remover.review();
    for (const listener of this.#writtenListeners) listener();
  }

  #sealIfAny(events: Ranges): void {
    const newest = this.#segments.numbersOf(this.#segments.all.length - 1);
    if (!events.within(newest).isEmpty) this.#writer.seal();
  }

  #noteGap({ missing, segment, damage }: Gap): void {
    const { counters, disk, log } = this.parts;
    const [lostEvents, damagedBytes] = [missing.size, damage.end - damage.start];
    this.#unread = this.#unread.minus(missing);
    this.#lost = this.#lost.plus(missing);
    counters.lostEvents += lostEvents;
    counters.damagedBytes += damagedBytes;
    if (segment && damagedBytes > 0) {
      log.error("The journal is damaged. The events in the damaged bytes are lost, and delivery goes on after them", {
        path: segment.path,
        offset: damage.start,
        lostEvents,
        damagedBytes,
        setAside: setAside(disk, segment, damage.start, damage.end),
      });
    } else {
      log.error("A part of the journal is missing. Its events are lost, and delivery goes on after them", {
        directory: this.#segments.directory,
        lostEvents,
      });
    }
  }

  #saveCheckpoint(): void {
    this.#checkpointTimer.cancel();
    this.#checkpoint.save({ settled: this.#settled, written: this.nextSequence });
  }
}

function firstOf(span: RecordSpan): RecordCursor {
  const cursor = new RecordCursor(span);
  cursor.next();
  return cursor;
}
