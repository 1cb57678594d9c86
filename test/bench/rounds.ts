import { figure, median } from "./report.ts";

type Figures = Record<string, number>;

/** The figures of every run, by the name of what ran. */
export class Results<Run extends Figures> {
  constructor(private readonly runs: ReadonlyMap<string, Run[]>) {}

  /** The median of each figure on its own. It is undefined for a name that did not run. */
  of(name: string): Run | undefined {
    const runs = this.runs.get(name);
    return runs && mediansOf(runs);
  }

  range(name: string, key: keyof Run): string {
    const values = (this.runs.get(name) ?? []).map((run) => Number(run[key]));
    return `${figure(Math.min(...values))} to ${figure(Math.max(...values))}`;
  }

  /** A table row for each name, which is its first cell. */
  rows(cells: (medians: Run, name: string) => string[]): string[][] {
    return [...this.runs].map(([name, runs]) => [name, ...cells(mediansOf(runs), name)]);
  }
}

function mediansOf<Run extends Figures>(runs: Run[]): Run {
  const keys = Object.keys(runs[0] ?? {});
  return Object.fromEntries(keys.map((key) => [key, median(runs.map((run) => Number(run[key])))])) as Run;
}

/** Measures each entry once in every round, so that a change in the machine's speed falls on all alike. */
export async function inRounds<Entry extends { name: string }, Run extends Figures>(
  rounds: number,
  entries: readonly Entry[],
  measure: (entry: Entry) => Promise<Run>,
): Promise<Results<Run>> {
  const runs = new Map<string, Run[]>();
  for (let round = 1; round <= rounds; round++) {
    for (const entry of entries) {
      const run = await measure(entry);
      runs.set(entry.name, [...(runs.get(entry.name) ?? []), run]);
      const shown = Object.entries(run).map(([key, value]) => `${key}=${figure(value)}`);
      process.stderr.write(`  ${round}/${rounds} ${entry.name}: ${shown.join(" ")}\n`);
    }
  }
  return new Results(runs);
}
