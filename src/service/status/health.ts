/** Sums up the list of problems: the headline, the exit code of `status --check`, and readiness. */
import type { Counters } from "../../base/counters.ts";
import type { OwnHealth } from "../../base/heartbeat.ts";
import type { Problem } from "../../base/problem.ts";
import type { Vitals } from "../../base/vitals.ts";
import { describeHungSync, listProblems } from "./problems.ts";

export interface Health {
  /** "bad" means that logs are not flowing. */
  readonly tone: "good" | "warning" | "bad";
  readonly headline: string;
  /** The most severe come first. */
  readonly findings: readonly Problem[];
}

const SEVERITIES: readonly Problem["severity"][] = ["failure", "delay", "warning"];
const RECENT_MS = 5 * 60_000;

export function diagnose(counters: Counters, vitals: Vitals, nowMs: number): Health {
  const problems = listProblems(counters, vitals, nowMs);
  const findings = SEVERITIES.flatMap((severity) => problems.filter((problem) => problem.severity === severity));
  const [worst] = findings;
  if (worst && worst.severity !== "warning") {
    return { tone: worst.severity === "failure" ? "bad" : "warning", headline: worst.headline, findings };
  }
  return { tone: worst ? "warning" : "good", headline: describeActivity(vitals, nowMs), findings };
}

/** "Logs are flowing" is said only when documents were stored in the last few minutes. */
function describeActivity({ recent, journal }: Vitals, nowMs: number): string {
  const isRecent = (atMs: number | undefined): boolean => atMs !== undefined && nowMs - atMs <= RECENT_MS;
  if (isRecent(recent.lastStoredAtMs) && !recent.areMostlyDeadLetters) return "Logs are flowing";
  if (journal.pendingEvents > 0) return "Events are on their way";
  if (isRecent(recent.lastUnmatchedAtMs)) return "No recent event matched a destination";
  return isRecent(recent.lastDroppedAtMs) ? "The transform dropped all recent events" : "Waiting for events";
}

/** What `status --check` exits by. A service that has nothing to deliver passes. */
export function passesCheck({ tone, findings }: Health): boolean {
  return tone !== "bad" && findings.every(({ severity }) => severity !== "delay");
}

/** The diagnosis in brief, for heartbeats and alerts. */
export function ownHealth(counters: Counters, vitals: Vitals, nowMs: number): OwnHealth {
  const health = diagnose(counters, vitals, nowMs);
  const summary = { headline: health.headline, pendingEvents: vitals.journal.pendingEvents };
  if (vitals.shuttingDown) return { ...summary, state: "stopped", cause: undefined };
  if (passesCheck(health)) return { ...summary, state: "healthy", cause: undefined };
  return { ...summary, state: health.tone === "bad" ? "unhealthy" : "behind", cause: health.findings[0]?.problem };
}

/** Why clients should not count on the service now, if there is a reason. */
export function whyNotReady({ shuttingDown, journal, host }: Vitals): string | undefined {
  if (shuttingDown) return "logsluice is shutting down";
  return journal.refusal?.message ?? describeHungSync(host.syncWaitMs) ?? host.listenError;
}
