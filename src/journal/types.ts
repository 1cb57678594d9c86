import type { Clock } from "../base/clock.ts";
import type { Counters } from "../base/counters.ts";
import type { Disk } from "../base/disk.ts";
import type { Format, RawEvent, Source } from "../base/event.ts";
import type { Log } from "../base/log/log.ts";
import type { JournalVitals } from "../base/vitals.ts";
import type { JournalSettings } from "./settings.ts";

/**
 * No client waits for an appended event, so it is held this long to share a write with others. At low rates, waking up
 * costs more than writing.
 */
export const APPEND_DELAY_MS = 20;

export interface JournalParts {
  readonly settings: JournalSettings;
  readonly disk: Disk;
  readonly clock: Clock;
  readonly counters: Counters;
  readonly log: Log;
  /** Lets a simulation draw id prefixes from its seed. */
  readonly drawPrefix?: () => string;
}

/** The outbox, as the journal's limit on size sees it. */
export interface SharedSpace {
  readonly bytes: number;
  /** How much of the two together would be removed before a new event is refused. */
  spareBytes(): number;
  /** Whether processing or removing is about to make room, with no help from a destination. */
  isMakingRoom(): boolean;
}

/** The journal as ingest sees it. */
export interface JournalWriter {
  readonly refusal: JournalVitals["refusal"];
  /**
   * Takes an event that nobody waits for, copying its bytes. It is written with the next group, and kept in memory
   * while the disk fails, so the caller stops reading while there is a `refusal`.
   */
  append(source: Source, format: Format, bytes: Buffer, start: number, end: number): void;
  /** Writes the appended events now, since they have waited elsewhere already. */
  writeAppended(): void;
  /** Resolves once all the events are written. Rejects with a `JournalRefusal` if none of them was taken. */
  commit(source: Source, events: Iterable<RawEvent>): Promise<void>;
  /** A full journal often has room again in a moment, once its events are in the outbox. This waits for that, briefly. */
  waitForRoom(): Promise<void>;
  /** Calls `listener` each time a refusal ends. */
  onRoom(listener: () => void): void;
}

export class JournalRefusal extends Error {
  constructor(
    readonly kind: NonNullable<JournalVitals["refusal"]>["kind"],
    message: string,
  ) {
    super(message);
  }
}

/** Where a record is, so that it can be read again while it is pending. */
export interface Position {
  /** Events are numbered one after another across segments and restarts. */
  readonly sequence: number;
  /** From the start of its segment's file. */
  readonly offset: number;
}

/** Whole, verified records with consecutive numbers, from one segment. The position is that of the first. */
export interface RecordSpan extends Position {
  readonly count: number;
  /** The segment's random id prefix, in base64url. */
  readonly prefix: string;
  readonly bytes: Buffer;
}
