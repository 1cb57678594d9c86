import type { FailureKind } from "./event.ts";
import type { Advice } from "./problem.ts";

/** The present state of each stage. It is shown over HTTP, so it holds no event content and no secret. */
export interface Vitals {
  readonly startedAtMs: number;
  readonly shuttingDown: boolean;
  /** As bound, such as `http://127.0.0.1:3000` or a socket's path. */
  readonly listeners: { readonly http: readonly string[]; readonly socket: string | undefined; readonly tcp?: string };
  readonly connections: number;
  readonly host: HostVitals;
  readonly following?: FollowVitals;
  /** Its one pattern is the spool's path. */
  readonly spool?: FollowVitals;
  readonly journal: JournalVitals;
  readonly workers: WorkerVitals;
  readonly outbox: OutboxVitals;
  /** The main destination. */
  readonly shipper: ShipperVitals;
  /** The main one first. */
  readonly destinations: readonly DestinationVitals[];
  /** What the last look at the index found: no template, no retention, or a mapping near its limit. */
  readonly indexWarnings: readonly Advice[];
  readonly deadLetters: DeadLetterVitals;
  readonly recent: RecentVitals;
  readonly settings: SettingsVitals;
}

export interface SettingsVitals {
  /** Variables that are missing, and secrets that could not be read again. */
  readonly warnings: readonly Advice[];
  /** What to do when the cluster refuses the credentials. Nothing if there is no cluster. */
  readonly howToSignIn: string | undefined;
}

/** What became of the latest events, where the counters only give totals since the start. */
export interface RecentVitals {
  readonly lastStoredAtMs: number | undefined;
  readonly lastDroppedAtMs: number | undefined;
  readonly lastUnmatchedAtMs: number | undefined;
  readonly areMostlyDeadLetters: boolean;
}

/** No working disk takes this long. */
export const HUNG_SYNC_MS = 5000;

export interface HostVitals {
  /** How long the oldest sync under way has taken so far. */
  readonly syncWaitMs: number;
  /** Why a listener that is gone cannot be made again. */
  readonly listenError: string | undefined;
  /** The limit on open files, if it was reached in the last minute. */
  readonly reachedFileLimit: number | undefined;
}

export interface FollowVitals {
  readonly patterns: readonly PatternVitals[];
  readonly gaps: GapVitals;
}

export interface PatternVitals {
  readonly pattern: string;
  readonly fileCount: number;
  readonly behindBytes: number;
  /** The few that are furthest behind. */
  readonly files: readonly FileState[];
  readonly problemCount: number;
  /** The first few. */
  readonly problems: readonly FileProblem[];
}

export interface FileState {
  readonly path: string;
  readonly behindBytes: number;
}

export interface FileProblem {
  readonly path: string;
  readonly cause: string;
  readonly fix: string;
}

/** Files that went away with lines that were, or may have been, unread. */
export interface GapVitals {
  readonly count: number;
  /** Those that are known to be lost. */
  readonly bytes: number;
  readonly last: { readonly path: string; readonly cause: string } | undefined;
}

export interface JournalVitals {
  /** Of the journal and the outbox together. */
  readonly bytes: number;
  /** The part of that which would not be removed to make room for new events. */
  readonly neededBytes: number;
  readonly maxBytes: number;
  /** Those that the main destination lacks, in the journal or in the outbox. */
  readonly pendingEvents: number;
  /** When the oldest event without an outcome was received. */
  readonly oldestPendingAtMs: number | undefined;
  /** Why new events are refused, if they are. */
  readonly refusal: { readonly kind: "full" | "disk" | "closing"; readonly message: string } | undefined;
}

export interface OutboxVitals {
  readonly bytes: number;
  readonly writeError: string | undefined;
  readonly held: HeldVitals | undefined;
}

/** Events that wait in the journal because the transform fails on nearly all of them. */
export interface HeldVitals {
  readonly events: number;
  readonly kind: FailureKind;
  readonly sinceMs: number;
}

export interface WorkerVitals {
  /** From 0 to 1, for each worker. */
  readonly ringFill: readonly number[];
  readonly transform: string | undefined;
  /** Why the newest version of the transform is not the one that runs. */
  readonly reloadError: string | undefined;
}

export interface ShipperVitals {
  /** The cluster's URLs without credentials, or the output directory. */
  readonly destination: string;
  readonly nodes: readonly { readonly url: string; readonly alive: boolean }[];
  readonly requestsInFlight: number;
  readonly requestLimit: number;
  readonly heldDocuments: number;
  /** Why documents are being held, if they are. */
  readonly trouble: { readonly kind: string; readonly message: string; readonly sinceMs: number } | undefined;
}

export interface DestinationVitals extends ShipperVitals {
  readonly name: string;
  readonly isMain: boolean;
  /** In the outbox. Until they are read, those that the destination's filter leaves out count too. */
  readonly pendingDocuments: number;
  readonly oldestPendingAtMs: number | undefined;
  /** How long documents wait on purpose, so that they are sent together. */
  readonly gatherMs: number;
  readonly storedDocuments: number;
  readonly refusedDocuments: number;
  /** Removed from the outbox to make room, before the destination had them. */
  readonly droppedDocuments: number;
}

export interface DeadLetterVitals {
  /** On disk, those of earlier processes included. */
  readonly count: number;
  readonly bytes: number;
  readonly maxBytes: number;
}
