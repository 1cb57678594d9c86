import type { Contender } from "../contenders/contender.ts";
import type { Report } from "../report.ts";

/** What the command line chose. */
export interface Bench {
  /** The logsluice executable, and the settings that differ from its defaults. */
  readonly executable: string;
  readonly settings: Record<string, string>;
  /** Those that were chosen and are installed. */
  readonly contenders: readonly Contender[];
  readonly runs: number;
  /** The length of the main corpus. Every other count is a share of it. */
  readonly events: number;
  /** How long a timed load lasts. */
  readonly seconds: number;
  readonly corpora: readonly string[];
}

export interface Scenario {
  readonly title: string;
  /** The names of the contenders that can take part. */
  readonly contenders: readonly string[];
  /** Programs that must be on the PATH. */
  readonly needs?: readonly string[];
  /** For a scenario too long to repeat unless `--runs` asks for it. */
  readonly runsOnce?: boolean;
  run(bench: Bench): Promise<Report>;
}
