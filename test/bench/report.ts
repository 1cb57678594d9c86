export interface Table {
  readonly header: readonly string[];
  readonly rows: readonly (readonly string[])[];
}

export interface Target {
  readonly what: string;
  /** Undefined when a contender that the figure needs did not run. */
  readonly measured: number | undefined;
  readonly bound: "at most" | "at least" | "under";
  readonly limit: number;
}

/** What a scenario hands back. */
export interface Report {
  /** A sentence or two on the load that was really applied. */
  readonly summary: string;
  readonly tables: readonly Table[];
  readonly targets: readonly Target[];
}

export function verdictOf({ measured, bound, limit }: Target): "met" | "missed" | "not measured" {
  if (measured === undefined || !Number.isFinite(measured)) return "not measured";
  const met = { "at most": measured <= limit, "at least": measured >= limit, under: measured < limit };
  return met[bound] ? "met" : "missed";
}

export function ratio(figure: number | undefined, baseline: number | undefined): number | undefined {
  return figure === undefined || baseline === undefined ? undefined : figure / baseline;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((left, right) => left - right);
  const lower = sorted[Math.floor((sorted.length - 1) / 2)];
  const upper = sorted[Math.floor(sorted.length / 2)];
  if (lower === undefined || upper === undefined) throw new Error("There are no values to take the median of");
  return (lower + upper) / 2;
}

/** Three significant digits, but never fewer than the whole number has. */
export function figure(value: number): string {
  const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return value.toLocaleString("en-US", digits);
}

export function renderTable({ header, rows }: Table): string {
  return [header, header.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

export function renderReport({ summary, tables, targets }: Report): string {
  const rows = targets.map((target) => [
    target.what,
    target.measured === undefined ? "-" : figure(target.measured),
    `${target.bound} ${figure(target.limit)}`,
    verdictOf(target),
  ]);
  const targetTables = rows.length > 0 ? [{ header: ["target", "measured", "limit", "verdict"], rows }] : [];
  return [summary, ...[...tables, ...targetTables].map(renderTable)].join("\n\n");
}
