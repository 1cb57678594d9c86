import type { Counters } from "./counters.ts";
import type { Vitals } from "./vitals.ts";

export interface Health {
  readonly flowing: boolean;
}

export function diagnose(_counters: Counters, vitals: Vitals, _nowMs: number): Health {
  return { flowing: !vitals.journal.refusal && !vitals.shipper.trouble };
}
