/** The messages between the main thread and a worker. Events do not travel this way: they go through the ring. */

import type { Log, LogFields } from "../base/log/log.ts";
import type { Routing } from "../ship/destinations.ts";
import type { RulesUpdate } from "../ship/elasticsearch/repair/learned-rules.ts";
import type { ChainSnapshot } from "../transform/types.ts";
import type { WorkerReport } from "./feed/worker.ts";
import type { WorkerSettings } from "./settings.ts";

export interface WorkerAssignment {
  readonly settings: WorkerSettings;
  readonly routings: readonly Routing[];
  /** Shared by all workers, on a host that folds repeats. */
  readonly repeatCounts: SharedArrayBuffer | undefined;
  readonly pipe: SharedArrayBuffer;
  /** The transform, if one has been loaded before. */
  readonly chain: ChainSnapshot | undefined;
  readonly isolation: CrashIsolation;
}

/** How a worker helps to find the event that made the one before it crash. */
export interface CrashIsolation {
  /** Events below this number are worked on one at a time. */
  readonly until: number;
  /** Shared. Holds the number of such an event while it is worked on, and NO_EVENT otherwise. */
  readonly currentEvent: Float64Array;
  /** Events that become dead letters without another try. */
  readonly poisonEvents: ReadonlySet<number>;
}

export const NO_EVENT = -1;

export type WorkerOrder =
  | { readonly kind: "start"; readonly assignment: WorkerAssignment }
  /** Answered by "loaded". */
  | { readonly kind: "load"; readonly chain: ChainSnapshot }
  | { readonly kind: "rules"; readonly update: RulesUpdate }
  /** One more report may be sent. */
  | { readonly kind: "credit" }
  | { readonly kind: "flush" };

/** The chain with every file that loading it has read, or why it does not load. */
export type LoadResult = { readonly chain: ChainSnapshot } | { readonly error: string };

export type Notice =
  | { readonly kind: "report"; readonly report: WorkerReport }
  | { readonly kind: "loaded"; readonly result: LoadResult }
  /** The transform's instance was replaced. */
  | { readonly kind: "replaced"; readonly reason: string }
  | { readonly kind: "log"; readonly level: keyof Log; readonly message: string; readonly fields?: LogFields };

/** Events from a backlog are all overdue. A worker gives their batch this long to fill, or each would be sent by itself. */
export const LEAST_OPEN_MS = 100;
